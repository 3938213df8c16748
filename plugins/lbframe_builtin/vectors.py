"""Options that are vectors."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import System


def require_one_an_axis(system: System, vector: Sequence[float], option: str = "") -> None:
    if len(vector) != system.lattice.dimension:
        place = f"{option}: " if option else ""
        raise ValueError(f"{place}{list(vector)} must have {system.lattice.dimension} entries, one an axis")
