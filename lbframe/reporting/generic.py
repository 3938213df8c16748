"""Plots for any variable, chosen by its dimensions alone."""

from __future__ import annotations

import dataclasses
import itertools
import math

import numpy as np
import xarray as xr

from lbframe.basis.moments import AXES
from lbframe.interfaces.observable import companion
from lbframe.interfaces.plot import Plot, Sweep
from lbframe.measuring.datasets import STEP
from lbframe.reporting.panels import evenly, is_numeric

_SNAPSHOTS_SHOWN = 3
#: A field with more components than this is shown at its last step only.
_MOST_COMPONENTS = 3


def measured_variables(group: xr.Dataset) -> list[str]:
    """The numeric variables that are not another's error bar or prediction."""
    names = [str(name) for name in group.data_vars if is_numeric(group[name]) and group[name].size]
    companions = {companion(name, role) for name in names for role in ("stderr", "theory", "ideal")}
    return [name for name in names if name not in companions]


def plots_by_dimensions(group: xr.Dataset, variable: str, sweep: Sweep) -> list[Plot]:
    """There is none for a single number, which belongs in a table."""
    dimensions = [str(name) for name in group[variable].dims]
    own = [name for name in dimensions if name not in sweep and name != STEP]
    grid = [name for name in own if name in tuple(AXES)] or [name for name in own if is_numeric(group[name])][-3:]
    flat = [name for name in grid if group.sizes[name] == 1]
    group, grid = group.isel(dict.fromkeys(flat, 0)), [name for name in grid if name not in flat]
    names = [name for name in own if name not in (*grid, *flat)]
    swept = [name for name in dimensions if name in sweep]
    plot = Plot(variable, "", group, x="", variable=variable)

    if len(grid) > 1 and STEP in dimensions and math.prod(group.sizes[name] for name in names) > _MOST_COMPONENTS:
        last = dataclasses.replace(plot, data=group.isel({STEP: -1}), shared="none")
        return _maps(last, grid, f", at step {int(group[STEP][-1])}")
    if grid and STEP in dimensions:
        plot = dataclasses.replace(plot, data=group.isel({STEP: evenly(group.sizes[STEP], _SNAPSHOTS_SHOWN)}))
        swept.append(STEP)
    if len(grid) > 1:
        over_steps = dataclasses.replace(plot, columns=STEP, shared="row")
        return _maps(over_steps if STEP in dimensions else plot, grid)
    along = [*grid, *({STEP} & set(dimensions)), *(name for name in swept if is_numeric(group[name]))]
    if not along and len(names) > 1 and np.array_equal(group[names[-2]], group[names[-1]]):
        return [dataclasses.replace(plot, caption=f"{variable} as a matrix.", x=names[-1], y=names[-2])]
    candidates = [*along, *names, *swept]
    if not candidates or (group[variable].size == 1 and not swept and STEP not in dimensions):
        return []
    x = candidates[0]
    hue = next((name for name in swept if name != x), None)
    return [dataclasses.replace(plot, caption=f"{variable} against {x}.", x=x, hue=hue, shared="none")]


def _maps(plot: Plot, grid: list[str], when: str = "") -> list[Plot]:
    """A plane as it is; of a volume, the three planes through its middle."""
    plots = []
    for x, y in itertools.combinations(grid, 2):
        cut = {name: plot.data.sizes[name] // 2 for name in grid if name not in (x, y)}
        where = "".join(f", at {name} = {plot.data[name].values[n]:.4g}" for name, n in cut.items())
        plots.append(
            dataclasses.replace(
                plot,
                name=f"{plot.name}-{x}-{y}" if cut else plot.name,
                caption=f"{plot.variable} over {x} and {y}{where}{when}.",
                data=plot.data.isel(cut),
                x=x,
                y=y,
            )
        )
    return plots
