"""Reading a file of snapshots a piece at a time."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from lbframe.errors import SpecError
from lbframe.files.snapshots import has_oversized_records
from lbframe.measuring.datasets import STEP

SNAPSHOTS = "snapshots"


@contextlib.contextmanager
def open_snapshots(path: Path) -> Iterator[xr.Dataset]:
    """Only what is indexed gets read."""
    if not path.is_file():
        raise SpecError(f"{path}: no such file; put the run's own file back")
    if has_oversized_records(path):
        raise SpecError(
            f"{path}: each snapshot takes over 2 GiB, which SciPy cannot read; "
            'install netCDF4, and open it with xarray\'s engine="netcdf4"'
        )
    try:
        snapshots = xr.open_dataset(path, engine="scipy", cache=False)
    except (OSError, ValueError, TypeError, IndexError, KeyError):
        raise SpecError(f"{path}: damaged, or not lbframe's snapshots; put the run's own file back") from None
    with snapshots:
        if STEP not in snapshots.dims:
            raise SpecError(f"{path}: not lbframe's snapshots, as it has no `{STEP}`; move it")
        yield snapshots
