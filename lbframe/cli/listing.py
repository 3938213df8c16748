"""`init`, `schema` and `plugins`."""

from __future__ import annotations

import json
from argparse import Namespace
from importlib import metadata, resources

from lbframe.display.terminal import Terminal
from lbframe.errors import PluginError
from lbframe.interfaces.plugin import spec_keys
from lbframe.registry import KINDS, PROJECT, installed
from lbframe.spec.schema import spec_schema


def init(arguments: Namespace, terminal: Terminal) -> int:
    """The starter names plugins, so it lives with those that lbframe's own distribution brings."""
    for entry_point in metadata.entry_points(group=PROJECT):
        if entry_point.dist and entry_point.dist.name == PROJECT:
            print((resources.files(entry_point.module) / "starter.json").read_text(encoding="utf-8"), end="")
            return 0
    raise PluginError("the built-in plugins are not installed: reinstall lbframe with pip")


def schema(arguments: Namespace, terminal: Terminal) -> int:
    print(json.dumps(spec_schema(), indent=2))
    return 0


def plugins(arguments: Namespace, terminal: Terminal) -> int:
    rows = [
        [
            kind.noun,
            entry.plugin.name,
            entry.plugin.summary(),
            ", ".join(spec_keys(entry.plugin).values()),
            entry.distribution,
        ]
        for kind in KINDS
        for entry in installed().entries(kind)
    ]
    terminal.table(["kind", "name", "summary", "options", "distribution"], rows)
    return 0
