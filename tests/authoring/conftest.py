import sys
from importlib import metadata

import pytest

from lbframe import registry


@pytest.fixture
def fresh_registry(monkeypatch):
    """The registry as a new process finds it. What a test registers or installs is gone afterwards."""
    current = registry.installed()

    def reload():
        for name, value in vars(registry.Registry(metadata.entry_points(group="lbframe"))).items():
            monkeypatch.setattr(current, name, value)

    reload()
    return reload


@pytest.fixture
def install(tmp_path, monkeypatch, fresh_registry):
    """Put a one-module distribution on the path, laid out as pip would leave it."""
    site, modules = tmp_path / "site-packages", []

    def install_package(distribution, source):
        module = distribution.replace("-", "_")
        info = site / f"{module}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[lbframe]\nplugins = {module}\n")
        (site / f"{module}.py").write_text(source)
        modules.append(module)
        monkeypatch.syspath_prepend(site)
        metadata.MetadataPathFinder().invalidate_caches()
        fresh_registry()

    yield install_package
    for module in modules:
        sys.modules.pop(module, None)
