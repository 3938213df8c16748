"""A sweep's document as one document for each of its points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any, NamedTuple

from lbframe.errors import SpecError
from lbframe.interfaces.plugin import Plugin
from lbframe.messages.wording import quoted
from lbframe.spec.axes import MOST_POINTS, Axis
from lbframe.spec.choice import as_document
from lbframe.spec.reading import plain


class PointDocument(NamedTuple):
    place: tuple[int, ...]
    name: str
    document: dict[str, Any]


class _Change(NamedTuple):
    axis: str
    key: str
    value: Any


def expand(base: dict[str, Any], axes: dict[str, Axis]) -> Iterator[PointDocument]:
    settings = {name: axis.settings for name, axis in axes.items()}
    labels = {name: axis.labels for name, axis in axes.items()}
    if len(axes) > 16 or math.prod(map(len, settings.values())) > MOST_POINTS:
        raise SpecError(f"sweep: at most 16 axes and {MOST_POINTS:,} points are allowed; split it into several")
    for first, second in combinations(axes, 2):
        if common := swept_keys(axes[first]) & swept_keys(axes[second]):
            raise SpecError(f"sweep: the axes `{first}` and `{second}` both set `{min(common)}`; keep it in one")
    for index in product(*(range(len(entries)) for entries in settings.values())):
        document = plain(base)
        places = dict(zip(axes, index, strict=True))
        changes = [
            _Change(name, key, value) for name, at in places.items() for key, value in settings[name][at].items()
        ]
        # Whole objects first, so that they do not wipe out what another axis sets inside them.
        for change in sorted(changes, key=lambda change: change.key.count(".")):
            _set(document, change.key, plain(change.value), f"sweep.{change.axis}")
        yield PointDocument(index, ", ".join(f"{name} = {labels[name][at]}" for name, at in places.items()), document)


def swept_keys(axis: Axis) -> set[str]:
    return {key for setting in axis.settings for key in setting}


def _set(document: dict[str, Any], key: str, value: Any, place: str) -> None:
    parts = key.split(".")
    parents = parts[:-1]
    if parts[0] in ("sweep", "checkpoint"):
        raise SpecError(f"{place}: `{parts[0]}` cannot be swept")
    if parents == ["velocity"] and document.get("velocity") is None and isinstance(document.get("shape"), list):
        document["velocity"] = [0.0] * len(document["shape"])
    container: Any = document
    for depth, part in enumerate(parts):
        slot: Any = part
        if isinstance(container, list) and part.isdecimal() and len(part) < 9 and int(part) < len(container):
            slot = int(part)
        elif not isinstance(container, dict):
            raise SpecError(f"{place}: cannot set `{key}`, since {'.'.join(parts[:depth])} is {quoted(container)}")
        if depth == len(parents):
            container[slot] = value
            return
        inner = container[slot] if isinstance(container, list) else container.get(slot)
        if inner is None and parts[depth + 1].isdecimal():
            raise SpecError(f"{place}: cannot set `{key}`; give `{'.'.join(parts[: depth + 1])}` a list in the spec")
        container[slot] = _opened(inner)
        container = container[slot]


def _opened(value: Any) -> Any:
    """A value in the form in which keys can be set inside it."""
    if isinstance(value, Plugin):
        return as_document(value)
    if isinstance(value, str):
        return {"name": value}
    return {} if value is None else value
