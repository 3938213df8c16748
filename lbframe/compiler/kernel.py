"""A kernel: the vector loops that take a run of sites through a program's stages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from lbframe.arithmetic.expression import CONDITIONS
from lbframe.arithmetic.philox import WORDS_A_CALL, random_words
from lbframe.compiler import kernel_status
from lbframe.compiler.instructions import Translator
from lbframe.compiler.program import BLOCK, Program
from lbframe.compiler.stages import LOADS, Stage, plan
from lbframe.compiler.vectors import F32, F64, I1, I8, I32, I64, Integers, Register, Type, Vectors, loop

#: How many sites ahead the populations are prefetched.
_AHEAD = 2 * BLOCK
#: Up to this many velocities a loop takes two vectors at once, whose chains overlap. More lack the registers.
_FEW_VELOCITIES = 9


@dataclass(frozen=True)
class Arguments:
    """The kernel's arguments, all 64-bit integers."""

    #: The address of a list of addresses: where each population is read, the fluid flags, the parameters,
    #: the force fields and then the tables.
    addresses: Register
    start: Register
    stop: Register
    first_site: Register
    seed: Register
    step: Register
    #: The address of this thread's row of the status.
    status: Register


class KernelWriter:
    def __init__(self, builder: Any, program: Program, arguments: Arguments, vector_bits: int) -> None:
        self.builder, self.program, self.arguments = builder, program, arguments
        self.plan, self.vector_bits = plan(program), vector_bits
        self.q = len(program.outputs)
        self.fields = len({node.detail for node in program.nodes if node.operation == "field"})
        self.addresses: dict[int, Register] = {}
        self.buffers: dict[int, Register] = {}
        self.uniforms: dict[int, Register] = {}

    def write(self) -> None:
        b = self.builder
        self._prepare()
        with loop(b, self.arguments.start, self.arguments.stop, BLOCK, may_be_empty=False) as first:
            for stage in self.plan.stages:
                at_once = 2 if self.q <= _FEW_VELOCITIES else 1
                vectors = Vectors(b, at_once * self.vector_bits // (32 if stage.single else 64))
                with loop(b, I64(0), I64(BLOCK), vectors.lanes, may_be_empty=False) as offset:
                    _Pass(self, stage, vectors, b.add(first, offset), offset).write()

    def _prepare(self) -> None:
        """All that is the same for every site: addresses, buffers and uniform values."""
        b, nodes = self.builder, self.program.nodes
        listed = b.inttoptr(self.arguments.addresses, I64.as_pointer())
        for slot in range(self.q + 2 + self.fields + len(self.plan.single_tables)):
            self.addresses[slot] = b.inttoptr(b.load(b.gep(listed, [I64(slot)])), I8.as_pointer())
        with b.goto_entry_block():
            for index in self.plan.handed_on:
                self.buffers[index] = b.alloca(ir.ArrayType(self._stored_as(index), BLOCK))
                self.buffers[index].align = 64

        scalars = Vectors(b, 1)
        values = Translator(scalars, F64, nodes, self._uniform_input)
        for index in self.plan.uniform:
            if nodes[index].operands:
                values.emit(index)
            self.uniforms[index] = b.extract_element(values[index], I32(0))

    def _uniform_input(self, index: int) -> Register:
        scalars, node = Vectors(self.builder, 1), self.program.nodes[index]
        if node.operation == "constant":
            return scalars.constant(F64, float.fromhex(node.detail))
        return scalars.load(self.addresses[self.q + 1], F64, I64(node.detail))

    def _stored_as(self, index: int) -> Type:
        operation = self.program.nodes[index].operation
        if operation in CONDITIONS or operation in ("word", "row"):
            return I32
        return F32 if self.plan.handed_on[index] else F64


class _Pass:
    """One stage's work on one vector of sites: `site` in the lattice, `offset` in the block."""

    def __init__(self, kernel: KernelWriter, stage: Stage, vectors: Vectors, site: Register, offset: Register) -> None:
        self.kernel, self.stage, self.vectors, self.site, self.offset = kernel, stage, vectors, site, offset
        self.builder, self.nodes = kernel.builder, kernel.program.nodes
        self.element = F32 if stage.single else F64

    def write(self) -> None:
        b, kernel = self.builder, self.kernel
        stages = kernel.plan.stages
        # Each stage fetches some of the next block, so that memory is busy while the arithmetic runs.
        for i in range(stages.index(self.stage), kernel.q, len(stages)):
            for line in range(0, self.vectors.lanes, 8):
                self.vectors.prefetch(kernel.addresses[i], b.add(self.site, I64(_AHEAD + line)))
        lookups = [self.nodes[i] for i in self.stage.nodes if self.nodes[i].operation == "lookup"]
        rows = sorted({node.operands[0] for node in lookups})
        if not rows:
            self._compute({})
            return
        # In a smooth flow a vector's sites mostly share a table row, which is far cheaper than a gather.
        shared, differ = self._shared_rows(rows)
        with b.if_else(differ, likely=False) as (gathering, sharing):
            with sharing:
                self._compute(shared)
            with gathering:
                self._compute({})

    def _shared_rows(self, rows: list[int]) -> tuple[dict[int, Register], Register]:
        """The row of the first fluid site in each table, and whether any other fluid site's differs."""
        b, v = self.builder, self.vectors
        fluid = self._fluid()
        lane = v.intrinsic("cttz", b.or_(v.bits(fluid), I64(1 << (v.lanes - 1))), I1(1))
        shared, differ = {}, v.constant(I1, 0)
        for row in rows:
            shared[row] = b.load(b.gep(self.kernel.buffers[row], [I64(0), b.add(self.offset, lane)]))
            differ = b.or_(differ, b.icmp_unsigned("!=", self._fetch(row), v.splat(shared[row])))
        return shared, v.any(b.and_(differ, fluid))

    def _compute(self, shared_rows: dict[int, Register]) -> None:
        kernel, program, v = self.kernel, self.kernel.program, self.vectors
        values = Translator(v, self.element, self.nodes, self._fetch)
        words: dict[int, list[Integers]] = {}
        for index in self.stage.nodes:
            operation, operands, detail = self.nodes[index]
            if operation == "word":
                call, place = divmod(detail, WORDS_A_CALL)
                words[call] = words.get(call) or self._random_words(call)
                values[index] = self.builder.trunc(words[call][place].register, v.of(I32))
            elif operation == "lookup":
                values[index] = self._look_up(operands[0], detail, shared_rows)
            else:
                values.emit(index)
            if index in kernel.buffers:
                value = self.builder.sext(values[index], v.of(I32)) if operation in CONDITIONS else values[index]
                buffer = kernel.buffers[index]
                v.store(v.as_precision(value, buffer.allocated_type.element), buffer, self.offset)
        if self.stage is kernel.plan.stages[-1]:
            outputs = [values[output] for output in program.outputs]
            self._update_status(values[program.healthy], None if program.clamped is None else values[program.clamped])
            for output, destination in zip(outputs, program.destinations, strict=True):
                v.store(output, kernel.addresses[destination], self.site)

    def _fetch(self, index: int) -> Register:
        kernel, v, node = self.kernel, self.vectors, self.nodes[index]
        if index in kernel.uniforms:
            return v.splat(kernel.uniforms[index])
        if node.operation in LOADS:
            slot = node.detail + (kernel.q + 2 if node.operation == "field" else 0)
            return v.load(kernel.addresses[slot], F64, self.site)
        buffer = kernel.buffers[index]
        value = v.load(buffer, buffer.allocated_type.element, self.offset)
        return self.builder.icmp_signed("<", value, v.like(value, 0)) if node.operation in CONDITIONS else value

    def _fluid(self) -> Register:
        flags = self.vectors.load(self.kernel.addresses[self.kernel.q], I8, self.site)
        return self.builder.icmp_unsigned("!=", flags, self.vectors.like(flags, 0))

    def _random_words(self, call: int) -> list[Integers]:
        b, v, arguments = self.builder, self.vectors, self.kernel.arguments
        sites = v.lane_numbers(b.add(self.site, arguments.first_site))
        seed, step = (Integers(v, v.splat(x)) for x in (arguments.seed, arguments.step))
        return random_words(seed, self.kernel.program.stream, step, Integers(v, sites), call)

    def _look_up(self, row: int, place: tuple[int, int, int], shared_rows: dict[int, Register]) -> Register:
        b, v, kernel = self.builder, self.vectors, self.kernel
        table, column, width = place
        element = F32 if kernel.plan.single_tables[table] else F64
        entries = b.bitcast(kernel.addresses[kernel.q + 2 + kernel.fields + table], element.as_pointer())
        entries = b.gep(entries, [I64(column)])
        if row in shared_rows:
            return v.splat(b.load(b.gep(entries, [b.mul(b.zext(shared_rows[row], I64), I64(width))])))
        return v.gather(entries, element, b.mul(self._fetch(row), v.constant(I32, width)))

    def _update_status(self, healthy: Register, clamped: Register | None) -> None:
        """Count the clamped sites, and keep the first failed one before its populations are overwritten."""
        b, v, kernel = self.builder, self.vectors, self.kernel
        fluid = self._fluid()
        row = b.inttoptr(kernel.arguments.status, I64.as_pointer())
        if clamped is not None:
            counter = b.gep(row, [I64(kernel_status.CLAMPED)])
            b.store(b.add(b.load(counter), v.intrinsic("ctpop", v.bits(b.and_(clamped, fluid)))), counter)
        failed = b.and_(b.not_(healthy), fluid)
        with b.if_then(v.any(failed), likely=False):
            earlier = b.gep(row, [I64(kernel_status.FAILED_SITE)])
            with b.if_then(b.icmp_signed("<", b.load(earlier), I64(0))):
                site = b.add(self.site, v.intrinsic("cttz", v.bits(failed), I1(1)))
                b.store(site, earlier)
                b.store(kernel.arguments.step, b.gep(row, [I64(kernel_status.FAILED_STEP)]))
                for i in range(kernel.q):
                    population = b.load(b.gep(b.bitcast(kernel.addresses[i], I64.as_pointer()), [site]))
                    b.store(population, b.gep(row, [I64(kernel_status.POPULATIONS + i)]))
