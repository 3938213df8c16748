"""What a check of a plugin finds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from lbframe.interfaces.system import System

_MOST_SHARED = 1024


@dataclass(frozen=True)
class Finding:
    text: str
    #: Whether it can only give wrong numbers, so that the spec is refused. Otherwise it is a warning.
    is_fatal: bool = False


def shared(system: System, key: Hashable, check: Callable[[], Iterable[Finding]]) -> list[Finding]:
    """What `check` finds, worked out once for all of a sweep's points that agree on `key`."""
    known: dict[Hashable, list[Finding]] = system._shared.setdefault("findings", {})
    if (found := known.get(key)) is None:
        with np.errstate(all="ignore"):
            found = list(check())
        if len(known) < _MOST_SHARED:
            known[key] = found
    return found


def gravest(findings: Iterable[Finding]) -> list[Finding]:
    """The first that is fatal, or else the first: one fault shows in many ways."""
    return sorted(findings, key=lambda finding: not finding.is_fatal)[:1]


def worst(excess: np.ndarray, allowed: float) -> tuple[int, ...] | None:
    """The index of the entry furthest beyond `allowed`, if any is. NaN is the furthest of all."""
    size = np.nan_to_num(abs(np.asarray(excess, dtype=float)), nan=np.inf)
    return tuple(map(int, np.unravel_index(size.argmax(), size.shape))) if size.max(initial=0) > allowed else None
