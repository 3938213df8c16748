"""What an MPI launcher says through the environment. It can be read without MPI, and costs no import."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from lbframe.messages.front_end import option

#: Set to 1, it makes a process a whole lbframe, whatever started it.
NO_MPI = "LBFRAME_NO_MPI"


class Launch(NamedTuple):
    rank: int = 0
    #: None if the launcher leaves it to MPI to say.
    size: int | None = 1
    #: How many of the ranks share the first machine, if the launcher says and the ranks are surely lbframe's.
    local_size: int | None = None


def launch() -> Launch:
    """Slurm comes last, since an `mpiexec` in a job starts its helpers with `srun` and passes their variables on."""
    if os.environ.get(NO_MPI, "").lower() not in ("", "0", "false", "no", "off"):
        return Launch()
    return _by_mpiexec() or _by_rank_alone() or _by_srun() or Launch()


@contextlib.contextmanager
def launcher_ignored() -> Iterator[None]:
    before = os.environ.get(NO_MPI)
    os.environ[NO_MPI] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[NO_MPI]
        else:
            os.environ[NO_MPI] = before


def launched_rank() -> int:
    return launch().rank


def is_in_a_slurm_shell() -> bool:
    """Whether Slurm's tasks are interactive shells, and this process descends from just one of them."""
    return "SLURM_PTY_PORT" in os.environ and _number("SLURM_TASK_PID") != os.getpid()


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


def _by_mpiexec() -> Launch | None:
    """MPICH, Intel MPI and `srun --mpi=pmi2` set the first variables, and Open MPI the second."""
    for variables in (
        ("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ):
        rank, size, local_size = map(_number, variables)
        if rank is not None and size:
            return Launch(rank, size, local_size or _tasks_on_the_first_node(size))
    return None


def _by_rank_alone() -> Launch | None:
    """PMI over a port, and PMIx, give the size only to a process that connects."""
    if "PMI_PORT" in os.environ and (rank := _number("PMI_ID")) is not None:
        return Launch(rank, None)
    is_slurms = os.environ.get("PMIX_NAMESPACE", "").startswith("slurm.")
    if (rank := _number("PMIX_RANK")) is not None and not (is_slurms and _by_srun()):
        return Launch(rank, None)
    return None


def _by_srun() -> Launch | None:
    rank, size = _number("SLURM_PROCID"), _number("SLURM_STEP_NUM_TASKS")
    if rank is None or not size:
        return None
    return Launch(rank, size, _tasks_on_the_first_node(size))


def _tasks_on_the_first_node(size: int) -> int | None:
    if is_in_a_slurm_shell() or _number("SLURM_STEP_NUM_TASKS") != size:
        return None
    first = re.match(r"\d+", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))  # as in "4(x2),3"
    return int(first[0]) if first else None


def how_to_go_without_mpi() -> str:
    return option(f"give --no-mpi or set {NO_MPI}=1", f"set the environment variable {NO_MPI}=1")
