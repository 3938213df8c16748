"""Joining the ranks that a launcher started, or refusing to run as copies of each other."""

from __future__ import annotations

import atexit
import functools
import importlib
import sys
import threading
import warnings
from concurrent.futures import Future
from typing import Any

from lbframe.errors import LbframeWarning, SpecError
from lbframe.parallel.launcher import Launch, how_to_go_without_mpi, launch
from lbframe.parallel.mpi import MpiRanks
from lbframe.parallel.ranks import Ranks

_MPI = "mpi4py.MPI"


class LaunchError(SpecError):
    """Ranks that cannot reach each other. None can know that another reports it, so each does."""


def world(calling_in_turn: bool = False) -> Ranks:
    """All the ranks that were launched together; one, outside `mpiexec`.

    `calling_in_turn`: this process's threads will take turns at calling MPI, so it needs no more than that.
    Otherwise the thread level is left to the script, which may use MPI itself.
    """
    launched = launch()
    if launched.size == 1:
        return Ranks()
    try:
        mpi = _started_mpi(calling_in_turn)
    except (ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise LaunchError(
            f"started as {_in_words(launched, 'MPI ')}, but mpi4py does not load ({reason}), so each would "
            f"run the whole spec. Install the extra `lbframe[mpi]`, or start without mpiexec. {_without_mpi()}"
        ) from None
    if not mpi.Is_initialized() or mpi.Is_finalized():
        raise LaunchError(
            f"MPI is not running: call lbframe between MPI.Init_thread and MPI.Finalize. {_without_mpi()}"
        )
    size = mpi.COMM_WORLD.size
    if launched.size not in (None, size) or launched.rank >= size:
        raise LaunchError(
            f"started as {_in_words(launched)}, but MPI sees {size}, so each would run the whole spec. "
            "Use the mpiexec of the MPI library that mpi4py loads; with Slurm, try `srun --mpi=pmi2` or `--mpi=pmix`. "
            + _without_mpi()
        )
    if size == 1:
        return Ranks()
    _check_thread_level(mpi, calling_in_turn)
    return _joined(mpi)


def announced_ranks() -> Ranks:
    """The ranks as the launcher describes them, to plan with. MPI is not started, so nothing waits for the others."""
    launched, ranks = launch(), Ranks()
    if launched.size and launched.local_size:
        ranks.size, ranks.on_this_machine = launched.size, launched.local_size
    return ranks


@functools.cache
def _joined(mpi: Any) -> Ranks:
    return MpiRanks(mpi)


def _without_mpi() -> str:
    return f"To run this process on its own, as in an interactive shell, {how_to_go_without_mpi()}."


def _in_words(launched: Launch, kind: str = "") -> str:
    return f"{launched.size} {kind}ranks" if launched.size else f"{kind}rank {launched.rank} by a launcher"


def _started_mpi(calling_in_turn: bool) -> Any:
    """MPI must end on the thread that started it. mpi4py starts it on import, and ends it on the main thread."""
    if _MPI in sys.modules:
        return importlib.import_module(_MPI)
    if calling_in_turn:
        from mpi4py import rc

        rc.thread_level = "serialized"
    if threading.current_thread() is threading.main_thread():
        return importlib.import_module(_MPI)
    return _kept_by_a_thread()


def _kept_by_a_thread() -> Any:
    """MPI, started by a thread that outlives the caller's in order to end it."""
    started: Future[Any] = Future()
    exiting = threading.Event()

    def keep() -> None:
        try:
            mpi = importlib.import_module(_MPI)
        except BaseException as error:
            started.set_exception(error)
            return
        started.set_result(mpi)
        exiting.wait()
        if mpi.Is_initialized() and not mpi.Is_finalized():
            mpi.Finalize()

    def end() -> None:
        exiting.set()
        keeper.join()

    keeper = threading.Thread(target=keep, name="lbframe-mpi", daemon=True)
    keeper.start()
    atexit.register(end)
    return started.result()


def _check_thread_level(mpi: Any, calling_in_turn: bool) -> None:
    """lbframe has several threads, but no two call MPI at once."""
    needed = "FUNNELED" if mpi.Is_thread_main() and not calling_in_turn else "SERIALIZED"
    if mpi.Query_thread() < getattr(mpi, f"THREAD_{needed}"):
        warnings.warn(
            f"MPI runs below the thread level MPI_THREAD_{needed}, which lbframe needs, so it may hang or crash. "
            "Leave mpi4py's `thread_level` at its default, or use an MPI library that supports threads.",
            LbframeWarning,
            stacklevel=2,
        )
