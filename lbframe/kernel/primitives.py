"""What the compiled time loop needs and numba lacks: calls by address, and a barrier for its threads."""

# mypy: disable-error-code="no-untyped-def"
from __future__ import annotations

import ctypes
import sys
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from lbframe.kernel.vectors import F64, I64

#: Places in the array that the threads share, each on a cache line of its own.
ARRIVED, GENERATION, BARRIER_SIZE = 0, 16, 32

#: A waiting thread polls this often before it offers its core to others.
_SPINS = 2000


def yield_address() -> int:
    """The address of the system call that gives up the rest of a thread's time slice."""
    if sys.platform == "win32":
        return ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p).value or 0
    return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0


@intrinsic
def call(typing, address, arguments):
    """Call the C function at `address` with a tuple of 64-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        unpacked = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [I64] * len(unpacked))
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return numba.void(address, arguments), generate


@intrinsic
def doubles_at(typing, address):
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], F64.as_pointer())

    return numba.types.CPointer(numba.float64)(address), generate


@intrinsic
def _atomic_add(typing, address, amount):
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", builder.inttoptr(values[0], I64.as_pointer()), values[1], "seq_cst")

    return numba.int64(numba.int64, numba.int64), generate


@intrinsic
def _atomic_load(typing, address):
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(values[0], I64.as_pointer()), "acquire", 8)

    return numba.int64(numba.int64), generate


@numba.njit(nogil=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def wait_for_all(barrier: int, threads: int, give_way: int) -> None:
    """Return once `threads` threads have called this with the same `barrier` address."""
    if threads == 1:
        return
    generation = _atomic_load(barrier + 8 * GENERATION)
    if _atomic_add(barrier + 8 * ARRIVED, 1) == threads - 1:
        _atomic_add(barrier + 8 * ARRIVED, -threads)
        _atomic_add(barrier + 8 * GENERATION, 1)
        return
    spins = 0
    while _atomic_load(barrier + 8 * GENERATION) == generation:
        spins += 1
        if spins > _SPINS:
            call(give_way, ())
