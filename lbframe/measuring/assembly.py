"""The results file: putting points together, writing it and opening it."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import lbframe
from lbframe.domain.geometry import closed_axes
from lbframe.errors import SpecError
from lbframe.files.writing import replaced_atomically
from lbframe.measuring.measurements import PointResults
from lbframe.messages import wording
from lbframe.registry import installed
from lbframe.spec.plan import Plan

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
RESULTS = "results.nc"
#: What the root holds about each point of a sweep.
ROOT_VARIABLES = (
    "point_status",
    "point_message",
    "point_seed",
    "point_steps_done",
    "point_clamped",
    "point_solid_fraction",
)
_NUMBER = re.compile(r"[0-9]+(?:,[0-9]{3})*(?:\.[0-9]+)?")
_COUNTS = ("samples", "blocks", "block_correlation")


def assemble(plan: Plan, points: Sequence[PointResults], source: str, ranks: int, threads: int) -> xr.DataTree:
    """`source` says whether the numbers are a `run`'s or the `theory`'s."""
    import xarray as xr

    statuses, seconds = {point.status for point in points}, sum(point.seconds for point in points)
    status = "stopped" if statuses & {"stopped", "not started"} else "failed" if "failed" in statuses else "complete"
    attributes: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "source": source,
        "spec": json.dumps(plan.document),
        "lbframe_version": lbframe.__version__,
        "plugin_versions": json.dumps(installed().versions()),
        "ranks": ranks,
        "threads": threads,
        "mlups": sum(point.updates for point in points) / seconds / 1e6 if seconds else np.nan,
        "complete": int(status == "complete"),
        "status": status,
        "message": "\n".join(each_once(plan, [[point.message] if point.message else [] for point in points])),
        "warnings": "\n".join(each_once(plan, [point.warnings for point in points])),
        "steps_done": min(point.steps_done for point in points),
        "clamped": sum(point.clamped for point in points),
    }
    fractions = solid_fractions(plan)
    if not plan.axes:
        attributes |= {"solid_fraction": fractions[0]} if fractions else {}
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **points[0].groups})

    shape = [len(axis.labels) for axis in plan.axes.values()]
    columns = (
        np.array([point.status for point in points]),
        np.array([point.message for point in points]),
        np.array([point.spec.seed for point in plan.points], dtype=np.uint64),
        np.array([point.steps_done for point in points]),
        np.array([point.clamped for point in points]),
        np.array(fractions),
    )
    variables = {
        name: (list(plan.axes), c.reshape(shape)) for name, c in zip(ROOT_VARIABLES, columns, strict=True) if c.size
    }
    root = xr.Dataset(variables, {name: list(axis.labels) for name, axis in plan.axes.items()}, attributes)
    names = dict.fromkeys(name for point in points for name in point.groups)
    groups = {name: _stacked(plan, [point.groups.get(name) for point in points]) for name in names}
    return xr.DataTree.from_dict({"/": root, **groups})


def solid_fractions(plan: Plan) -> list[float]:
    """The share of each point's sites that are solid. Empty if no wall does more than close the box."""
    systems = [point.spec.system for point in plan.points]
    if not any(s.fluid_sites < s.sites or len(s.walls) > sum(closed_axes(s)) for s in systems):
        return []
    return [(system.sites - system.fluid_sites) / system.sites for system in systems]


def percent_range(fractions: Sequence[float]) -> str:
    return wording.span(fractions, lambda fraction: f"{100 * fraction:.4g}%")


def each_once(plan: Plan, texts: list[list[str]]) -> list[str]:
    """The points' texts. Of those that differ only in their numbers, the two extremes stand for all."""
    alike: dict[str, dict[str, str]] = {}
    for point, lines in zip(plan.points, texts, strict=True):
        for line in lines:
            pattern = _NUMBER.sub("#", line) + "".join(re.findall("`.*?`", line))
            alike.setdefault(pattern, {})[point.name] = line
    merged: list[str] = []
    for lines_at in alike.values():
        ranked = sorted(lines_at, key=lambda name: [float(n.replace(",", "")) for n in _NUMBER.findall(lines_at[name])])
        shown = {lines_at[name]: name for name in (ranked[-1], ranked[0])}
        if len(lines_at) == len(texts) and len(shown) == 1:
            merged += shown
            continue
        for line, name in shown.items():
            others = len(lines_at) - len(shown) if name == ranked[0] else 0
            merged.append(f"at {name}{f', and likewise at {others} more' if others else ''}: {line}")
    return merged


def _stacked(plan: Plan, datasets: list[xr.Dataset | None]) -> xr.Dataset:
    """One group over the sweep's axes. What a point lacks, be it a variable or a label, is NaN there."""
    import xarray as xr

    present = {
        point.index: dataset for point, dataset in zip(plan.points, datasets, strict=True) if dataset is not None
    }
    labels: dict[Any, np.ndarray] = {}
    for dataset in present.values():
        for dimension in dataset.dims:
            own = dataset[dimension].values
            known = labels.setdefault(dimension, own)
            if not np.array_equal(known, own):
                merged = np.concatenate([known, own[~np.isin(own, known)]])
                labels[dimension] = np.sort(merged) if merged.dtype.kind in "iuf" else merged

    shape, variables = [len(axis.labels) for axis in plan.axes.values()], {}
    for index, dataset in present.items():
        if differing := {d: labels[d] for d in dataset.dims if not np.array_equal(dataset[d].values, labels[d])}:
            dataset = dataset.assign_coords({d: dataset[d].values for d in differing}).reindex(differing)
        for name in dataset.data_vars:
            variable = dataset.variables[name]
            if name not in variables:
                blank = np.array("", dtype=object) if variable.dtype.kind in "UO" else np.nan
                variables[name] = [*plan.axes, *variable.dims], np.full((*shape, *variable.shape), blank)
            if variables[name][0][len(shape) :] != list(variable.dims):
                raise SpecError(f"sweep: `{name}` has other dimensions at some points; label their observables apart")
            variables[name][1][index] = variable.values.item() if variable.ndim == 0 else variable.values
    attributes = dict(next(iter(present.values())).attrs)
    for name in attributes.keys() & _COUNTS:
        worst = max if name == "block_correlation" else min
        attributes[name] = worst(dataset.attrs.get(name, 0) for dataset in present.values())
    return xr.Dataset(variables, labels, attributes)


def write_results(results: xr.DataTree, path: Path) -> None:
    # Encoded in memory first: HDF5 does not survive a disk that fills up under it.
    content = results.to_netcdf(engine="h5netcdf", write_inherited_coords=True)
    with replaced_atomically(path) as file:
        file.write(content)


def open_results(path: Path) -> xr.DataTree:
    """The results in a folder or a file, read into memory."""
    import xarray as xr

    path = path / RESULTS if path.is_dir() else path
    if not path.is_file():
        raise SpecError(f"{path}: no such file; give the folder that `lbframe run` wrote")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            results = tree.load()
        version = int(results.attrs["format_version"])
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise SpecError(
            f"{path}: damaged, or not a results file of lbframe ({error}); `lbframe resume` rewrites it"
        ) from None
    if version > FORMAT_VERSION:
        raise SpecError(
            f"{path}: format version {version} is newer than this lbframe reads ({FORMAT_VERSION}); upgrade lbframe"
        )
    return results
