"""Writing a report."""

from __future__ import annotations

import contextlib
import json
import os
import warnings
from pathlib import Path

import xarray as xr

from lbframe.errors import LbframeWarning, SpecError
from lbframe.files.checkpoint import load_saved_plan
from lbframe.files.folder import CHECKPOINT, FIGURES, REPORT
from lbframe.interfaces.input_file import InputFiles
from lbframe.measuring.assembly import RESULTS, open_results
from lbframe.reporting.outputs import created, locked
from lbframe.reporting.overview import overview
from lbframe.reporting.page import page
from lbframe.reporting.sections import Sections
from lbframe.spec.plan import Plan, load_plan


def report(output: str | os.PathLike[str]) -> Path:
    """Write `report.html` and `figures/` in the folder of a run or a prediction, and return the page's path.

    Raises `SpecError` if the folder holds no results. What cannot be shown, for want of a plugin or a file,
    is left out with a warning.
    """
    if not isinstance(output, str | os.PathLike):
        raise SpecError(
            f"a report is made from a folder, not a {type(output).__name__}: give `lbframe.run` an `output`"
        )
    path = Path(output)
    path = path.parent if path.name == RESULTS and path.is_file() else path
    if not (path / RESULTS).is_file():
        unfinished = "wait for the run to end, or finish it with `lbframe resume`"
        remedy = (
            unfinished if (path / CHECKPOINT).is_file() else "give the folder that `lbframe run` or `predict` wrote"
        )
        raise SpecError(f"{path} holds no {RESULTS}; {remedy}")
    with locked(path) as folder:
        results = open_results(path)
        plan, faults = _plan(results, path)
        head, sections = overview(results, path.resolve().name), Sections(results, plan, path).all()
        head.warnings.extend(faults)
        folder.discard(REPORT, FIGURES)
        for stem, drawing in (entry for section in sections for entry in section.drawings.items()):
            for suffix, content in (("pdf", drawing.pdf), ("png", drawing.png)):
                with created(folder, f"{FIGURES}/{stem}.{suffix}") as file:
                    file.write(content)
        with created(folder, REPORT) as file:
            file.write(page(head, sections).encode())
    for fault in (*faults, *(fault for section in sections for fault in section.faults)):
        warnings.warn(fault, LbframeWarning, stacklevel=2)
    return path / REPORT


def _plan(results: xr.DataTree, folder: Path) -> tuple[Plan | None, list[str]]:
    """The run's plan, or else why it cannot be had."""
    files = InputFiles(folder)
    with contextlib.suppress(SpecError):  # a checkpoint holds the arrays of the spec's input files
        files = load_saved_plan(folder).files
    try:
        return load_plan(json.loads(results.attrs["spec"]), files), []
    except SpecError as error:
        return None, [f"the report lacks some headline numbers, as the spec no longer loads: {error.problems[0]}"]
