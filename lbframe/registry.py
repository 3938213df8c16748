"""Finding plugins through pluggy, and turning names into classes."""

from __future__ import annotations

import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from typing import Any, TypeVar

import pluggy

from lbframe.errors import LbframeWarning, PluginError
from lbframe.interfaces.collision import Collision
from lbframe.interfaces.equilibrium import Equilibrium
from lbframe.interfaces.force import Force
from lbframe.interfaces.initial_state import InitialState
from lbframe.interfaces.lattice import Lattice
from lbframe.interfaces.noise import Noise
from lbframe.interfaces.norm import Norm
from lbframe.interfaces.observable import Observable
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.wall import Wall
from lbframe.wording import did_you_mean

PROJECT = "lbframe"
#: Stands for the distribution of a class that `register` was given.
SCRIPT = "(script)"

P = TypeVar("P", bound=type[Plugin])

#: Marks a function as one of the hooks that list a package's plugin classes.
hookimpl = pluggy.HookimplMarker(PROJECT)


@dataclass(frozen=True)
class Kind:
    interface: type[Plugin]
    noun: str
    hook: str


KINDS = (
    Kind(Lattice, "lattice", "lbframe_lattices"),
    Kind(Norm, "norm", "lbframe_norms"),
    Kind(Equilibrium, "equilibrium", "lbframe_equilibria"),
    Kind(Collision, "collision", "lbframe_collisions"),
    Kind(Noise, "noise", "lbframe_noises"),
    Kind(InitialState, "initial state", "lbframe_initial_states"),
    Kind(Force, "force", "lbframe_forces"),
    Kind(Wall, "wall", "lbframe_walls"),
    Kind(Observable, "observable", "lbframe_observables"),
)


def kind_of(plugin: type) -> Kind:
    for kind in KINDS:
        if isinstance(plugin, type) and issubclass(plugin, kind.interface):
            return kind
    interfaces = ", ".join(kind.interface.__name__ for kind in KINDS)
    raise PluginError(f"{plugin!r} is not a plugin class: derive it from one of {interfaces}")


@dataclass(frozen=True)
class Entry:
    plugin: type[Plugin]
    distribution: str
    version: str


def _canonical(name: str) -> str:
    return name.lower().replace("_", "-")


def _hook_specifications() -> type:
    """One hook a kind, each returning that kind's classes."""

    def specification() -> Callable[[], None]:
        return pluggy.HookspecMarker(PROJECT)(lambda: None)

    return type("Hooks", (), {kind.hook: staticmethod(specification()) for kind in KINDS})


class Registry:
    """The plugin classes that specs can name."""

    def __init__(self, entry_points: Iterable[metadata.EntryPoint] = ()) -> None:
        self._entries: list[Entry] = []
        #: What went wrong with packages that were left out, whole or in part.
        self.faults: list[str] = []
        for entry_point in entry_points:
            self._load(entry_point)

    def _load(self, entry_point: metadata.EntryPoint) -> None:
        """Each package gets a manager of its own, so that no fault or name of one affects another."""
        dist = entry_point.dist
        distribution, version = (dist.name, dist.version) if dist else (entry_point.name, "")
        source = f"the plugin package {distribution} ({entry_point.value})"
        manager = pluggy.PluginManager(PROJECT)
        manager.add_hookspecs(_hook_specifications())
        try:
            module = entry_point.load()
            manager.register(module)
            self._check_hooks(module, manager, source)
            found = [
                (kind, plugin) for kind in KINDS for listed in getattr(manager.hook, kind.hook)() for plugin in listed
            ]
        except (Exception, SystemExit) as error:
            self.faults.append(f"{source} failed to load and is left out: {type(error).__name__}: {error}")
            return
        for kind, plugin in found:
            try:
                if kind_of(plugin) is not kind:
                    raise PluginError(f"{plugin.__name__} belongs in {kind_of(plugin).hook}, not in {kind.hook}")
                self.add(Entry(plugin, distribution, version))
            except PluginError as error:
                self.faults.append(f"{source}: {error}")

    def _check_hooks(self, module: Any, manager: pluggy.PluginManager, source: str) -> None:
        hooks = [kind.hook for kind in KINDS]
        for name in dir(module):
            marked = manager.parse_hookimpl_opts(module, name)
            hook = (marked and marked.get("specname")) or name
            if marked is not None and hook not in hooks:
                self.faults.append(f"{source} has an unknown hook `{hook}`; {did_you_mean(hook, hooks)}")
            elif marked is None and name.startswith("lbframe_") and inspect.isroutine(getattr(module, name)):
                self.faults.append(f"{source}: `{name}` is ignored until it is marked with @lbframe.hookimpl")

    def add(self, entry: Entry) -> None:
        """Add a class. One of the same kind and name from the same source gives way to it."""
        plugin = entry.plugin
        kind = kind_of(plugin)
        if not isinstance(vars(plugin).get("name"), str) or not plugin.name:
            raise PluginError(f'{plugin.__name__} needs a name of its own: add `name = "..."` to the class')
        if missing := sorted(plugin.__abstractmethods__):
            raise PluginError(f"{plugin.__name__} must define {', '.join(f'`{m}`' for m in missing)}")
        replaced = [e for e in self._claims(kind, plugin.name) if e.distribution == entry.distribution]
        self._entries = [e for e in self._entries if e not in replaced] + [entry]

    def entries(self, kind: Kind) -> list[Entry]:
        return [entry for entry in self._entries if issubclass(entry.plugin, kind.interface)]

    def _claims(self, kind: Kind, name: str) -> list[Entry]:
        return [entry for entry in self.entries(kind) if _canonical(entry.plugin.name) == _canonical(name)]

    def find(self, kind: Kind, name: str) -> type[Plugin]:
        claims = self._claims(kind, name)
        if not claims:
            names = [entry.plugin.name for entry in self.entries(kind)]
            raise PluginError(f"no installed plugin has this {kind.noun}; {did_you_mean(name, names)}")
        if len(claims) > 1:
            claimants = " and ".join(entry.distribution for entry in claims)
            raise PluginError(f"{claimants} both have the {kind.noun} `{name}`: uninstall or rename one")
        return claims[0].plugin

    def default(self, kind: Kind) -> type[Plugin]:
        """The default of a kind. Only lbframe's own distribution sets it: installing a package changes no run."""
        for entry in self.entries(kind):
            if entry.plugin.is_default and entry.distribution == PROJECT:
                return entry.plugin
        raise PluginError(f"no default {kind.noun} is installed: reinstall lbframe with pip")

    def versions(self) -> dict[str, str]:
        """The version of each distribution that supplies plugins."""
        return {entry.distribution: entry.version for entry in self._entries}


@functools.cache
def installed() -> Registry:
    """The registry of this environment's packages, with what `register` has added."""
    registry = Registry(metadata.entry_points(group=PROJECT))
    for fault in registry.faults:
        warnings.warn(fault, LbframeWarning, stacklevel=2)
    return registry


def register(plugin: P) -> P:
    """Let specs name a plugin class, without packaging it. It works as a decorator.

    Registering a name again replaces the class, and the next run uses the new code.
    """
    kind_of(plugin)
    module = sys.modules.get(plugin.__module__)
    installed().add(Entry(plugin, SCRIPT, str(getattr(module, "__version__", ""))))
    return plugin
