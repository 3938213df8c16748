"""Where threads wait for each other. They spin, since a step may take less time than waking a thread does."""

from __future__ import annotations

import ctypes
import sys

import numpy as np

from lbframe.compiler.functions import Turn
from lbframe.compiler.intrinsics import atomic_add, atomic_read, call_address, spin_hint
from lbframe.domain.storage import empty_aligned

#: Places in a barrier, each on a cache line of its own.
_ARRIVED, _GENERATION, _GIVE_WAY = 0, 16, 32
#: A waiting thread polls this often before it offers its core to others.
_SPINS = 500


def new_barrier() -> np.ndarray:
    barrier = empty_aligned(_GIVE_WAY + 1, np.int64)
    barrier[:] = 0
    barrier[_GIVE_WAY] = _yield_address()
    return barrier


def wait_for_all(turn: Turn, barrier: np.ndarray) -> None:
    """For compiled code."""
    arrived = barrier.ctypes.data + 8 * _ARRIVED
    generation = barrier.ctypes.data + 8 * _GENERATION
    current = atomic_read(generation)
    if atomic_add(arrived, 1) == turn.threads - 1:
        atomic_add(arrived, -turn.threads)
        atomic_add(generation, 1)
    spins = 0
    while atomic_read(generation) == current:
        spin_hint()
        spins += 1
        if spins > _SPINS:
            call_address(barrier[_GIVE_WAY])


def _yield_address() -> int:
    """The address of the system call that gives up the rest of a thread's time slice."""
    if sys.platform == "win32":
        return ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p).value or 0
    return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0
