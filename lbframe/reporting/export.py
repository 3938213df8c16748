"""A folder's snapshots as files for ParaView."""

from __future__ import annotations

import warnings
from pathlib import Path

import xarray as xr

from lbframe.errors import LbframeWarning, SpecError
from lbframe.files.folder import Folder
from lbframe.files.names import PARAVIEW, SNAPSHOTS
from lbframe.files.snapshots import open_snapshots
from lbframe.measuring.datasets import STEP
from lbframe.reporting.outputs import FileStems, created, locked
from lbframe.reporting.vtk import lattice_variables, write_collection, write_image


def export_snapshots(path: Path) -> dict[Path, int]:
    """Each series that it writes, with its length. It needs no results file, so a killed run will do."""
    if not path.is_dir():
        raise SpecError(f"{path}: no such folder; give the folder that `lbframe run` wrote")
    if not (sources := sorted((path / SNAPSHOTS).glob("*.nc"))):
        raise SpecError(f"{path} holds no snapshots; run a spec with an observable that takes them")
    series, stems = {}, FileStems()
    with locked(path) as folder:
        folder.discard(PARAVIEW)
        for source in sources:
            with open_snapshots(source) as snapshots:
                on_lattice = lattice_variables(snapshots)
                for name in (name for name in snapshots.data_vars if name not in on_lattice):
                    message = f"{source}: `{name}` is left out, as it has no value at each site"
                    warnings.warn(message, LbframeWarning, stacklevel=2)
                if on_lattice:
                    series[_write_series(folder, stems.new(source.stem), snapshots)] = snapshots.sizes[STEP]
    if not series:
        raise SpecError(f"{path}: no snapshot is a field over the dimensions x, y or z; open them with xarray")
    return series


def _write_series(folder: Folder, stem: str, snapshots: xr.Dataset) -> Path:
    images = {int(step): f"{stem}_{int(step):09}.vti" for step in snapshots[STEP].values}
    for number, name in enumerate(images.values()):
        with created(folder, f"{PARAVIEW}/{name}") as file:
            write_image(file, snapshots.isel({STEP: number}))
    with created(folder, f"{PARAVIEW}/{stem}.pvd") as file:
        write_collection(file, images)
    return folder.path / PARAVIEW / f"{stem}.pvd"
