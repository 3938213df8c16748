"""The velocities at which a norm that follows the flow exists."""

from __future__ import annotations

import numpy as np
import xarray as xr

from lbframe.interfaces.norm import LocalNorm, existence_of, weight_of
from lbframe.interfaces.plot import Plot
from lbframe.interfaces.system import System
from lbframe.reporting.panels import MOST_COLUMNS
from lbframe.spec.plan import Plan

#: Even, so that no sample falls on the edge of a table's cell.
_SAMPLES = 200


def norm_region(plan: Plan) -> Plot | None:
    """A panel for each different pairing of such a norm with a gas; None if the plan has none."""
    systems: dict[tuple[object, ...], System] = {}
    for system in (point.spec.system for point in plan.points):
        if isinstance(system.norm, LocalNorm):
            systems.setdefault((system.lattice, system.norm, system.equilibrium), system)
    shown = list(systems.values())[:MOST_COLUMNS]
    if not shown:
        return None
    reach = 1.1 * max(system.lattice.reach for system in shown)
    u = reach * ((2 * np.arange(_SAMPLES) + 1) / _SAMPLES - 1)
    labels = [f"{system.norm.name}, {system.equilibrium.name}" for system in shown]
    data = xr.Dataset(
        {"value": (("norm", "ux", "uy"), [_smallest_weight(system, u) for system in shown])},
        {"norm": ("norm", labels, {"long_name": ""}), "ux": u, "uy": u},
    )
    caption = "The smallest weight of the norm. It exists in the coloured region, and not in the grey."
    if any(system.lattice.dimension > 2 for system in shown):
        caption += " The plane is uz = 0."
    if all(system.lattice.dimension == 1 for system in shown):
        caption = "The smallest weight of the norm, at the velocities where it exists."
        return Plot("region", caption, data.isel(uy=0), x="ux", hue="norm", quantity="smallest weight")
    return Plot("region", caption, data, x="ux", y="uy", quantity="smallest weight")


def _smallest_weight(system: System, u: np.ndarray) -> np.ndarray:
    ux, uy = np.meshgrid(u, u, indexing="ij")
    velocity = [ux, uy, np.zeros_like(ux)][: system.lattice.dimension]
    with np.errstate(all="ignore"):
        weights = np.broadcast_arrays(ux, *weight_of(system.norm, system.gas, velocity))[1:]
        return np.where(existence_of(system.norm, system.gas, velocity), np.min(weights, axis=0), np.nan)
