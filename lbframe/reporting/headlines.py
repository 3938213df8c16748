"""A group's verdicts and its headline numbers, as sentences and tables."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from lbframe.display.summary import highlight_columns
from lbframe.interfaces.observable import Highlight
from lbframe.interfaces.plot import Sweep
from lbframe.measuring.calls import highlighted
from lbframe.measuring.stacking import unpadded
from lbframe.measuring.verdict import verdicts
from lbframe.messages import wording
from lbframe.reporting.generic import measured_variables
from lbframe.reporting.panels import evenly, is_numeric
from lbframe.spec.plan import Plan, Point

_MOST_VERDICTS, _MOST_POINTS = 24, 100


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    #: With a title it starts folded.
    title: str = ""


def verdicts_of(group: xr.Dataset, sweep: Sweep) -> list[tuple[str, str]]:
    """What each verdict is about, and its words. A sweep has one for each combination of its named variants."""
    named = [axis for axis in sweep if axis in group.dims and not is_numeric(group[axis])]
    places = list(itertools.islice(itertools.product(*(range(group.sizes[a]) for a in named)), _MOST_VERDICTS + 1))
    if len(places) > _MOST_VERDICTS or not named:
        found = [("All points" if sweep else "", verdicts(group))]
    else:
        parts = [group.isel(dict(zip(named, place, strict=True))) for place in places]
        found = [(", ".join(str(part[axis].item()) for axis in named), verdicts(part)) for part in parts]
    return [(subject, " ".join(sentences)) for subject, sentences in found if sentences]


def headline_table(name: str, group: xr.Dataset, plan: Plan | None, measured: bool) -> Table | None:
    """Without a plan no plugin can be asked, and the rows are the group's single numbers."""
    if plan and plan.axes:
        return _sweep_table(name, group, plan, measured)
    if plan:
        rows = _highlights(name, group, plan.points[0])
    else:
        rows = [Highlight.of(each, group, each) for each in measured_variables(group) if not group[each].ndim]
    columns = highlight_columns(rows, measured)
    lines = [list(line) for line in zip([row.label for row in rows], *columns.values(), strict=True)]
    return Table(["", *columns], lines) if rows else None


def _sweep_table(name: str, group: xr.Dataset, plan: Plan, measured: bool) -> Table | None:
    shown = [plan.points[n] for n in evenly(len(plan.points), _MOST_POINTS)]
    cells: dict[str, dict[str, str]] = {}
    for point in shown:
        for row in _highlights(name, group.isel(dict(zip(plan.axes, point.index, strict=True))), point):
            theory = wording.beside(row.theory, row.stderr) if measured else ""
            number = wording.measurement(row.value, row.stderr if measured else None)
            cells.setdefault(point.name, {})[row.label] = f"{number}\ntheory {theory}" if theory else number
    labels = list(dict.fromkeys(label for row in cells.values() for label in row))
    lines = [[point, *(row.get(label, "") for label in labels)] for point, row in cells.items()]
    which = "all" if len(lines) == len(plan.points) else f"{len(lines)} of the"
    title = f"Headline numbers at {which} points"
    return Table(["", *labels], lines, title) if lines else None


def _highlights(name: str, group: xr.Dataset, point: Point) -> Sequence[Highlight]:
    """The observable's own rows, from its results as they were before a sweep padded them to a common shape."""
    system = point.spec.system
    observable = next((each for each in point.spec.observables if each.group == name), None)
    variables = measured_variables(group)
    if not observable or not any(group[variable].notnull().any() for variable in variables):
        return []
    if point.index:
        group = unpadded(group, observable, system)
    return highlighted(observable, system, group)
