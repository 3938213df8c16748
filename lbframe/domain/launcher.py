"""What an MPI launcher says through the environment. It can be read without MPI, and costs no import."""

from __future__ import annotations

import os

#: The size and the rank as set by MPICH and Intel MPI, by Open MPI, and by Slurm's srun.
_VARIABLES = (
    ("PMI_SIZE", "PMI_RANK"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def _launched() -> tuple[int, int]:
    for size, rank in _VARIABLES:
        if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def launched_size() -> int:
    return _launched()[0]


def launched_rank() -> int:
    return _launched()[1]
