"""Ranks through MPI, when the process was started by `mpiexec`."""

from __future__ import annotations

import contextlib
import functools
import sys
import traceback
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from lbframe.domain.launcher import launched_size
from lbframe.domain.ranks import Ranks
from lbframe.errors import LbframeError, SpecError

T = TypeVar("T")

_HALO, _STREAM = 1, 2


@functools.cache
def world() -> Ranks:
    """All the ranks that were launched together; one, outside `mpiexec`."""
    size = launched_size()
    if size == 1:
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise SpecError(
            f"started as {size} MPI ranks, but mpi4py does not load ({str(error).splitlines()[0]}), so each would "
            "run the whole spec. Install the extra `lbframe[mpi]`, or start without mpiexec."
        ) from None
    if MPI.COMM_WORLD.size != size:
        raise SpecError(
            f"started as {size} ranks, but MPI sees {MPI.COMM_WORLD.size}, so each would run the whole spec. "
            "Use the mpiexec of the MPI library that mpi4py loads; with Slurm, try `srun --mpi=pmi2` or `--mpi=pmix`."
        )
    return MpiRanks(MPI)


class MpiRanks(Ranks):
    def __init__(self, mpi: Any) -> None:
        self._world = mpi.COMM_WORLD.Dup()  # so that a script's own messages never meet these
        self.rank, self.size = self._world.rank, self._world.size
        self.on_this_machine = self._world.Split_type(mpi.COMM_TYPE_SHARED).size

    def everyones(self, value: T) -> list[T]:
        return list(self._world.allgather(value))

    def total(self, array: np.ndarray) -> np.ndarray:
        own = np.array(array, order="C")
        total = np.empty_like(own)
        self._world.Allreduce(own, total)
        return total

    def stream_to_root(self, items: Iterable[T]) -> Iterator[T]:
        if not self.is_root:
            for item in items:
                self._world.ssend((item,), 0, _STREAM)  # synchronous, so that nothing piles up at the root
            self._world.ssend((), 0, _STREAM)
            return
        yield from items
        for source in range(1, self.size):
            while message := self._world.recv(source=source, tag=_STREAM):
                yield message[0]

    def exchange(self, side: int, outgoing: np.ndarray, incoming: np.ndarray) -> None:
        target, source = (self.rank + side) % self.size, (self.rank - side) % self.size
        self._world.Sendrecv(outgoing, target, _HALO, incoming, source, _HALO)

    @contextlib.contextmanager
    def abort_on_error(self, foreseen_too: bool = False) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if not isinstance(error, LbframeError):
                traceback.print_exc()
            elif foreseen_too:
                print(f"error on rank {self.rank}: {error}", file=sys.stderr)
            else:
                raise
            sys.stderr.flush()
            self._world.Abort(1)
