"""What compiled Python needs of the processor, and numba does not offer. All take and give 64-bit integers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from lbframe.compiler.vectors import I8, I64, Register, Vectors


class Intrinsic:
    """A function for compiled code alone. `emit` takes an LLVM builder and the arguments, and writes its body."""

    def __init__(self, emit: Callable[..., Register]) -> None:
        self.emit = emit

    def __call__(self, *words: int) -> int:
        raise TypeError(f"{self.emit.__name__} works only in compiled code")

    def numba_types(self, count: int) -> tuple[Any, list[Any]]:
        """Those of its result, and of its `count` arguments."""
        from numba import int64

        return int64, [int64] * count

    def for_numba(self) -> Any:
        from numba import types
        from numba.extending import intrinsic

        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Register:
            words = [builder.extract_value(packed[0], n) for n in range(len(signature.args[0]))]
            return self.emit(builder, *words)

        def typed(context: Any, *given: Any) -> tuple[Any, Callable[..., Register]]:
            result, arguments = self.numba_types(len(given))
            return result(types.StarArgTuple.from_types(arguments)), generate

        return intrinsic(typed)


@Intrinsic
def call_address(builder: Any, address: Register, *words: Register) -> Register:
    """Call a C function. If it returns nothing, the result means nothing."""
    kind = ir.FunctionType(I64, [I64] * len(words))
    return builder.call(builder.inttoptr(address, kind.as_pointer()), words)


@Intrinsic
def atomic_add(builder: Any, address: Register, amount: Register) -> Register:
    """Add to the integer at `address`, and give what it was."""
    return builder.atomic_rmw("add", builder.inttoptr(address, I64.as_pointer()), amount, "seq_cst")


@Intrinsic
def atomic_read(builder: Any, address: Register) -> Register:
    return builder.load_atomic(builder.inttoptr(address, I64.as_pointer()), "acquire", 8)


@Intrinsic
def spin_hint(builder: Any) -> Register:
    """Let a hyperthread, or a hypervisor, use a wait."""
    if builder.module.triple.startswith("x86_64"):
        kind = ir.FunctionType(ir.VoidType(), [])
        builder.call(builder.module.declare_intrinsic("llvm.x86.sse2.pause", fnty=kind), [])
    return I64(0)


@Intrinsic
def prefetch(builder: Any, address: Register) -> Register:
    """Ask for a cache line that will be needed soon."""
    Vectors(builder, 1).prefetch(builder.inttoptr(address, I8.as_pointer()), I64(0))
    return I64(0)
