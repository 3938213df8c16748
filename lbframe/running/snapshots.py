"""A file that grows by a snapshot at a time and is valid at every instant.

It is NetCDF-3 with `step` as its record dimension. That format appends a record to the end of the file and
then raises a four-byte count, so a kill can lose only the record being written. HDF5 makes no such promise.
"""

from __future__ import annotations

import io
import os
import struct
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lbframe.errors import RunError, SpecError
from lbframe.running.datasets import STEP
from lbframe.running.files import replaced_atomically, writing

if TYPE_CHECKING:
    import xarray as xr

_COUNT_OFFSET = 4
_DOUBLE = np.dtype(">f8")


class SnapshotFile:
    """Opening it keeps its first `keep` snapshots, and drops those that were taken after a checkpoint."""

    def __init__(self, path: Path, keep: int) -> None:
        self._path, self._count = path, keep
        self._order: list[str] = []
        if not keep:
            path.unlink(missing_ok=True)
            return
        try:
            self._read_layout()
            if self._stored < keep or path.stat().st_size < self._end:
                raise ValueError(f"it holds fewer than the {keep} snapshots that the checkpoint counts")
        except (OSError, ValueError, TypeError, IndexError) as error:
            raise SpecError(f"{path} cannot be continued: {error}. Put the run's own file back.") from None
        with writing(path), path.open("r+b") as file:
            self._write_count(file)
            file.truncate(self._end)

    @property
    def _end(self) -> int:
        return self._start + self._count * self._record_bytes

    def _read_layout(self) -> None:
        """With its count zeroed, the head of the file parses as a whole file without records."""
        from scipy.io import netcdf_file

        with self._path.open("rb") as file:
            head = bytearray(file.read(1 << 26))
        (self._stored,) = struct.unpack_from(">i", head, _COUNT_OFFSET) if len(head) >= 8 else (0,)
        head[_COUNT_OFFSET : _COUNT_OFFSET + 4] = bytes(4)
        with netcdf_file(io.BytesIO(head)) as layout:
            records = {name: variable for name, variable in layout.variables.items() if variable.isrec}
            self._order = list(records)
            self._record_bytes = sum(8 * int(np.prod(variable.shape[1:])) for variable in records.values())
            self._start = int(layout.first_record_byte)

    def append(self, snapshots: xr.Dataset) -> None:
        for n in range(snapshots.sizes[STEP]):
            if not self._order:
                self._create(snapshots.isel({STEP: slice(n, n + 1)}))
                continue
            with writing(self._path), self._path.open("r+b") as file:
                file.seek(self._end)
                for name in self._order:
                    file.write(np.ascontiguousarray(snapshots[name].values[n], dtype=_DOUBLE).data)
                file.flush()
                self._count += 1
                self._write_count(file)

    def _create(self, first: xr.Dataset) -> None:
        if max(variable.size for variable in first.variables.values()) * 8 >= 2**31:
            raise RunError(f"{self._path}: one variable of a snapshot must stay below 2 GB")
        # NetCDF-3 has no 64-bit integers, so steps are doubles, exact up to 2⁵³.
        first = first.astype(float).assign_coords({STEP: first[STEP].astype(float)})

        def encoded(first_record_byte: int) -> memoryview:
            marked = first.assign_attrs(first_record_byte=np.int32(first_record_byte))
            return memoryview(marked.to_netcdf(engine="scipy", unlimited_dims=[STEP]))

        record_bytes = sum(8 * variable.size for variable in first.variables.values() if STEP in variable.dims)
        content = encoded(len(encoded(0)) - record_bytes)
        with replaced_atomically(self._path) as file:
            file.write(content)
        self._count = 1
        self._read_layout()

    def _write_count(self, file: io.BufferedRandom) -> None:
        file.seek(_COUNT_OFFSET)
        file.write(struct.pack(">i", self._count))
        file.flush()

    def sync(self) -> None:
        if self._count:
            with writing(self._path), self._path.open("r+b") as file:
                os.fsync(file.fileno())
