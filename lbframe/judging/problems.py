"""Whether a whole run can go ahead: the fluid, its observables and their memory."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from lbframe.files.snapshots import snapshot_problem
from lbframe.interfaces.observable import Observable, companion
from lbframe.judging.cost import memory_problems, simulation_bytes
from lbframe.judging.fluid import system_problems
from lbframe.measuring.assembly import ROOT_VARIABLES
from lbframe.measuring.cadence import Cadence, by_cadence
from lbframe.measuring.datasets import STEP
from lbframe.measuring.settling import Settling
from lbframe.measuring.statistics import block_count
from lbframe.parallel.ranks import Ranks
from lbframe.spec.model import RunSpec
from lbframe.spec.plan import Plan

#: A batch of samples, and the arrays that observables make of it.
_COPIES_OF_A_BATCH = 4
#: A result, its error, theory and ideal, and as many again while they are worked out and written.
_COPIES_OF_A_RESULT = 8
#: A sweep's stacked results, and the file that is made of them in memory.
_COPIES_OF_A_STACK = 2


def _numbers(observable: Observable, spec: RunSpec) -> int:
    """The numbers in an observable's results, a series' steps aside."""
    return sum(math.prod(map(len, axes.values())) for axes in observable.axes(spec.system).values()) or 1


def _kept_bytes(spec: RunSpec, on_disk: bool) -> int:
    """What the results take until they are written."""
    total = 0
    for observable in spec.observables:
        if observable.keeps == "mean":
            total += 8 * _COPIES_OF_A_RESULT * _numbers(observable, spec)
        elif observable.keeps == "series" or not on_disk:
            total += 8 * 3 * (_numbers(observable, spec) + 1) * (spec.steps // observable.every)
    return total


def _batch_bytes(spec: RunSpec, cadence: Cadence, sites: int) -> int:
    return 8 * spec.lattice.q * sites * cadence.batch * _COPIES_OF_A_BATCH


def observable_bytes(spec: RunSpec, ranks: Ranks, on_disk: bool = True) -> int:
    """What the root rank needs for measuring."""
    system, total = spec.system, _kept_bytes(spec, on_disk)
    for cadence, observables in by_cadence(spec).items():
        gathers = not all(observable.is_distributed for observable in observables)
        sites = system.sites if gathers else ranks.block(system.shape).sites
        total += _batch_bytes(spec, cadence, sites)
    sizes = [_numbers(observable, spec) for observable in spec.observables if observable.keeps == "mean"]
    return total + sum(8 * numbers * block_count(numbers) for numbers in sizes)


def run_bytes(spec: RunSpec, ranks: Ranks, on_disk: bool = True) -> int:
    """The average over this machine's ranks, of which one may be the root."""
    on_root, sites = observable_bytes(spec, ranks, on_disk), ranks.block(spec.shape).sites
    shared = sum(_batch_bytes(spec, cadence, sites) for cadence in by_cadence(spec))
    noted = 8 * (1 + spec.lattice.dimension) * sites if Settling.applies(spec) else 0
    return simulation_bytes(spec.system, ranks) + noted + shared + max(on_root - shared, 0) // ranks.on_this_machine


def validate(
    plan: Plan, ranks: Ranks, on_disk: bool = True, writes_snapshots: bool = False, begun: Collection[str] = ()
) -> None:
    """Raise `SpecError` with every problem of every point. `ranks` are those that share one lattice.

    `begun` are the groups that have a file of snapshots already. It takes more of them, however large they are.
    """
    kept = 0
    layouts: dict[tuple[str, str], list[str]] = {}

    def problems(spec: RunSpec) -> list[str]:
        nonlocal kept
        found = system_problems(spec.system, ranks, spec.observables)
        if found:
            return found
        remedy = "use fewer sites, fewer observables or a larger `every`"
        found = _snapshot_problems(spec, begun) if writes_snapshots else []
        found += memory_problems(spec.system, run_bytes(spec, ranks, on_disk), ranks, remedy)
        kept += _kept_bytes(spec, on_disk)
        return found or _name_clashes(plan, spec) or _layout_clashes(spec, layouts)

    plan.check_each(problems)
    if plan.axes:
        remedy = "the results of all the sweep's points are that large, so sweep fewer"
        if (stacked := _stacked_bytes(plan, on_disk)) > kept:
            kept = stacked
            remedy = (
                "in the results, every point of the sweep has room for the positions, wave vectors and steps "
                "of all the others, so run the larger points as a sweep of their own"
            )
        first = plan.points[0].spec
        plan.check_each(lambda spec: memory_problems(first.system, kept, Ranks(), remedy) if spec is first else [])


def _snapshot_problems(spec: RunSpec, begun: Collection[str]) -> list[str]:
    found = []
    for n, observable in enumerate(spec.observables):
        count = spec.steps // observable.every
        if observable.keeps != "file" or not count:
            continue
        variables = {} if observable.group in begun else observable.axes(spec.system)
        if problem := snapshot_problem(variables, count, spec.warmup + count * observable.every):
            found.append(f"observables.{n} ({observable.name}): {problem}")
    return found


def _stacked_bytes(plan: Plan, on_disk: bool) -> int:
    """The least that a sweep's results take once each dimension has the labels of all the points."""
    labels: dict[tuple[str, str], set[Any]] = {}
    dimensions: dict[tuple[str, str], list[str]] = {}
    layers: dict[str, int] = {}
    for spec in (point.spec for point in plan.points):
        for observable in spec.observables:
            if observable.keeps == "file" and on_disk:
                continue
            group = observable.group
            # A mean comes with its error, and a series has a value at each step.
            own = 2 if observable.keeps == "mean" else spec.steps // observable.every
            layers[group] = max(layers.get(group, 0), own)
            for variable, axes in observable.axes(spec.system).items():
                dimensions[group, variable] = list(axes)
                for dimension, entries in axes.items():
                    labels.setdefault((group, dimension), set()).update(np.ravel(entries).tolist())
    numbers = sum(
        layers[group] * math.prod(len(labels[group, dimension]) for dimension in own_dimensions)
        for (group, _), own_dimensions in dimensions.items()
    )
    return 8 * _COPIES_OF_A_STACK * len(plan.points) * numbers


def _name_clashes(plan: Plan, spec: RunSpec) -> list[str]:
    """A sweep's axes and its record of the points share the file with the observables' names."""
    if not plan.axes:
        return []
    groups = {observable.group for observable in spec.observables}
    taken = dict.fromkeys([STEP, "file", *ROOT_VARIABLES, *groups], "the results file")
    for observable in spec.observables:
        for variable, axes in observable.axes(spec.system).items():
            names = [variable, *axes, *(companion(variable, role) for role in ("stderr", "theory", "ideal"))]
            taken |= dict.fromkeys(names, f"`{observable.group}`")
    return [
        *(
            f"sweep.{name}: {taken[name]} already uses this name; call the axis something else, such as {name}0"
            for name in plan.axes
            if name in taken
        ),
        *(
            f"observables: a sweep's results already use `{name}`; choose another label"
            for name in groups & set(ROOT_VARIABLES)
        ),
    ]


def _layout_clashes(spec: RunSpec, layouts: dict[tuple[str, str], list[str]]) -> list[str]:
    """A variable must have the same dimensions at every point. `layouts` collects those seen so far."""
    return [
        f"sweep: `{observable.group}` has other dimensions at some points; give it a label of its own in each variant"
        for observable in spec.observables
        for variable, axes in observable.axes(spec.system).items()
        if layouts.setdefault((observable.group, variable), [observable.keeps, *axes]) != [observable.keeps, *axes]
    ][:1]
