"""Compiling programs through numba, each once a process.

Nothing is cached on disk: a kernel compiles in about a second, and numba's cache would not notice that a
plugin had been edited.
"""

from __future__ import annotations

import functools
import threading
from dataclasses import fields
from typing import Any

import numba
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from lbframe.kernel.loops import Arguments, KernelWriter
from lbframe.kernel.program import Program

_compiling = threading.Lock()


def vector_bits() -> int:
    """The widest vectors of the processor that numba compiles for."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    enabled = set(features.split(","))
    return 512 if "+avx512f" in enabled else 256 if "+avx" in enabled else 128


def compile_kernel(program: Program) -> Any:
    """A numba `cfunc` that takes `Arguments`. Its machine code lives as long as the object does."""
    with _compiling:
        return _compile(program)


@functools.lru_cache(maxsize=64)
def _compile(program: Program) -> Any:
    signature = numba.void(*[numba.int64] * len(fields(Arguments)))

    @intrinsic
    def collide_and_stream(typing, addresses, start, stop, first_site, seed, step, report):  # type: ignore[no-untyped-def]
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            KernelWriter(builder, program, Arguments(*arguments), vector_bits()).write()

        return signature, generate

    @numba.cfunc(signature)
    def kernel(addresses: int, start: int, stop: int, first_site: int, seed: int, step: int, report: int) -> None:
        collide_and_stream(addresses, start, stop, first_site, seed, step, report)

    return kernel
