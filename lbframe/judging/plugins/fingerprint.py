"""Telling whether a script's plugin has changed: its code, or a number or array that it reads from outside."""

from __future__ import annotations

import dis
import hashlib
import numbers
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from lbframe.judging.plugins.classes import enclosed, nested
from lbframe.registry import installed
from lbframe.spec.model import RunSpec, plugins_by_key


def fingerprints(spec: RunSpec) -> dict[str, str]:
    """By name, of the plugins that no package supplies. They are the same in any process."""
    found = {}
    for plugin in plugins_by_key(spec.system, spec.observables).values():
        if not installed().is_packaged(type(plugin)):
            classes = [cls for cls in type(plugin).__mro__ if cls.__module__ == type(plugin).__module__]
            members = [member for cls in classes for name, member in vars(cls).items() if not name.startswith("__")]
            parts = [part for member in members for part in _parts(member, set())]
            found[plugin.name] = hashlib.sha256(repr(parts).encode()).hexdigest()
    return found


def _parts(value: Any, seen: set[int]) -> Iterator[object]:
    """Lists and dictionaries are passed over, since a plugin may keep a log or a cache in one."""
    if isinstance(value, numbers.Number | str):
        yield value
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple):
        for entry in value:
            yield from _parts(entry, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, property):
        yield from _parts(value.fget, seen)
    elif isinstance(value, cached_property):
        yield from _parts(value.func, seen)
    elif isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        yield from _parts((value.__code__, value.__defaults__, *_read_by(value)), seen)


def _read_by(function: FunctionType) -> Iterator[Any]:
    """Its globals and enclosed variables, but for the functions of other modules."""
    instructions = (step for code in nested(function.__code__) for step in dis.get_instructions(code))
    read = [function.__globals__.get(step.argval) for step in instructions if step.opname == "LOAD_GLOBAL"]
    for value in (*read, *enclosed(function)):
        if not isinstance(value, FunctionType) or value.__globals__ is function.__globals__:
            yield value
