"""The results file."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import TYPE_CHECKING

from lbframe.errors import SpecError
from lbframe.files.checkpoint import load_saved_plan
from lbframe.files.names import RESULTS
from lbframe.files.writing import replaced_atomically
from lbframe.interfaces.input_file import InputFiles
from lbframe.measuring.assembly import FORMAT_VERSION
from lbframe.messages.front_end import command
from lbframe.spec.plan import Plan, load_plan

if TYPE_CHECKING:
    import xarray as xr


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
        raise SpecError(f"{path}: no such file; give the folder that `{command('run')}` wrote")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            results = tree.load()
        version = int(results.attrs["format_version"])
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise SpecError(
            f"{path}: damaged, or not a results file of lbframe ({error}); `{command('resume')}` rewrites it"
        ) from None
    if version > FORMAT_VERSION:
        raise SpecError(
            f"{path}: format version {version} is newer than this lbframe reads ({FORMAT_VERSION}); upgrade lbframe"
        )
    return results


def plan_of(results: xr.DataTree, folder: Path) -> Plan:
    """The plan of results from `folder`. Raises `SpecError` if its plugins or files are no longer there."""
    files = InputFiles(folder)
    with contextlib.suppress(SpecError):  # a checkpoint holds the arrays of the spec's input files
        files = load_saved_plan(folder).files
    return load_plan(json.loads(results.attrs["spec"]), files)
