"""Options that are vectors."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import System


def require_one_an_axis(system: System, option: str, vector: Sequence[float]) -> None:
    if len(vector) != system.lattice.dimension:
        raise ValueError(f"{option}: {list(vector)} must have {system.lattice.dimension} entries, one an axis")
