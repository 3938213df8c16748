"""What a kernel does with the outputs of one vector of sites."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lbframe.compiler import kernel_status
from lbframe.compiler.instructions import Translator
from lbframe.compiler.program import BLOCK, INTERLEAVED, PARTIAL_SUMS, InPlace, Interleaved, Listed, Program, Stored
from lbframe.compiler.vectors import F32, F64, I1, I64, Register, Vectors


@dataclass(frozen=True)
class Place:
    """Where a vector of sites is: `site` in the lattice, and `offset` in the call's block number `block`."""

    site: Register
    block: Register
    offset: Register


@dataclass(frozen=True)
class Ending:
    program: Program
    vectors: Vectors
    place: Place
    #: True at the fluid sites.
    fluid: Register
    #: The address of each population, that of the caller's array, the length of that one's rows, and the step.
    populations: list[Register]
    array: Register
    pitch: Register
    step: Register

    def write(self, values: Translator) -> None:
        v, b, ending = self.vectors, self.vectors.builder, self.program.ending
        if isinstance(ending, InPlace):
            outputs = [values[output] for output in self.program.outputs]
            self._update_status(values[ending.healthy], None if ending.clamped is None else values[ending.clamped])
            for output, destination in zip(outputs, ending.destinations, strict=True):
                v.store(output, self.populations[destination], self.place.site)
        elif isinstance(ending, Listed):
            first = b.add(b.mul(self.place.block, I64(BLOCK * len(self.program.outputs))), self.place.offset)
            rows = b.gep(b.bitcast(self.array, F64.as_pointer()), [first])
            for number, output in enumerate(self.program.outputs):
                v.store(values[output], rows, I64(BLOCK * number))
        elif isinstance(ending, Interleaved):
            outputs = [b.select(self.fluid, values[output], v.constant(F64, 0.0)) for output in self.program.outputs]
            v.store_interleaved(outputs, self.array, b.mul(self.place.site, I64(INTERLEAVED)))
        elif isinstance(ending, Stored):
            for number, output in enumerate(self.program.outputs):
                value = v.as_precision(values[output], F32 if ending.single else F64)
                at = b.add(b.mul(self.pitch, I64(number)), self.place.site)
                v.store(b.select(self.fluid, value, v.like(value, math.nan)), self.array, at)

    def add_to_sum(self, output: int, value: Register) -> None:
        """For a `Summed` program, as soon as the value is there: there may be far more of them than registers."""
        v, b, at = self.vectors, self.vectors.builder, I64(PARTIAL_SUMS * output)
        total = b.fadd(v.load(self.array, F64, at), b.select(self.fluid, value, v.like(value, 0.0)))
        # The pitch is 0. If LLVM knew, it would keep every sum in a register as well, and spill those.
        v.store(total, b.gep(self.array, [self.pitch]), at)

    def _update_status(self, healthy: Register, clamped: Register | None) -> None:
        """Count the clamped sites, and keep the first failed one before its populations are overwritten."""
        v, b = self.vectors, self.vectors.builder
        row = b.bitcast(self.array, I64.as_pointer())
        if clamped is not None:
            counter = b.gep(row, [I64(kernel_status.CLAMPED)])
            b.store(b.add(b.load(counter), v.intrinsic("ctpop", v.bits(b.and_(clamped, self.fluid)))), counter)
        failed = b.and_(b.not_(healthy), self.fluid)
        with b.if_then(v.any(failed), likely=False):
            earlier = b.gep(row, [I64(kernel_status.FAILED_SITE)])
            with b.if_then(b.icmp_signed("<", b.load(earlier), I64(0))):
                site = b.add(self.place.site, v.intrinsic("cttz", v.bits(failed), I1(1)))
                b.store(site, earlier)
                b.store(self.step, b.gep(row, [I64(kernel_status.FAILED_STEP)]))
                for i, address in enumerate(self.populations):
                    population = b.load(b.gep(b.bitcast(address, I64.as_pointer()), [site]))
                    b.store(population, b.gep(row, [I64(kernel_status.POPULATIONS + i)]))
