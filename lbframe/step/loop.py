"""The compiled loop over steps. Each thread runs it on its own share of the sites.

It is written as instructions, like the kernel, because numba would take longer to type these few lines of
Python than the kernel takes to compile.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import ir

from lbframe.compiler.kernel_status import FAILED_SITE
from lbframe.compiler.vectors import F64, I64, Register, Type, Vectors, loop

#: Places in the array that the threads meet at, each on a cache line of its own.
_ARRIVED, _GENERATION, BARRIER_SIZE = 0, 16, 32
#: A waiting thread polls this often before it offers its core to others.
_SPINS = 500


class Work(NamedTuple):
    """All that the loop reads: numbers, and the addresses of arrays. `[2]` marks a row for each parity."""

    kernel: Any
    #: The kernel's list of addresses `[2]`, and its length.
    addresses: Any
    address_count: Any
    #: Thread `n` sweeps the sites from `bounds[n]` up to `bounds[n + 1]`, and has row `n` of `reports`.
    threads: Any
    bounds: Any
    reports: Any
    report_length: Any
    first_site: Any
    seed: Any
    barrier: Any
    give_way: Any
    #: `Storage.values`, and the arrays of `Links` `[2]` with their sizes.
    values: Any
    copy_to: Any
    copy_from: Any
    copies: Any
    mix_to: Any
    mix_from: Any
    mix_weights: Any
    mixes: Any
    mix_terms: Any
    #: For samples: where each row of sites starts, and what is taken off each of the `q` directions.
    rows: Any
    row_count: Any
    row_length: Any
    reference: Any
    q: Any


class Call(NamedTuple):
    """The loop's arguments. It steps from `time` to `stop`, or to the end of a step in which a site fails."""

    work: Any
    thread: Any
    time: Any
    stop: Any
    #: Pairs of a time and an address to which the populations are then copied, in the order of time.
    samples: Any
    sample_count: Any
    #: Where the time reached is stored.
    reached: Any


def yield_address() -> int:
    """The address of the system call that gives up the rest of a thread's time slice."""
    if sys.platform == "win32":
        return ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p).value or 0
    return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0


class TimeLoopWriter:
    def __init__(self, builder: Any, call: Call, link_bits: int, vector_bits: int) -> None:
        self.builder, self.call, self.link_type = builder, call, ir.IntType(link_bits)
        self.vectors = Vectors(builder, vector_bits // 64)
        self.work = Work(*(self._load(call.work, I64(n)) for n in range(len(Work._fields))))

    def write(self) -> None:
        b, call, work = self.builder, self.call, self.work
        clock, sample = self._variable(call.time), self._variable(I64(0))
        with self._until_break() as leave_if:
            time = b.load(clock)
            self._take_samples(time, sample)
            leave_if(b.icmp_signed("==", time, call.stop))
            start, stop = (self._load(work.bounds, b.add(call.thread, I64(n))) for n in (0, 1))
            report = b.ptrtoint(self._place(work.reports, b.mul(call.thread, work.report_length)), I64)
            self._call(work.kernel, self._addresses(time), start, stop, work.first_site, work.seed, time, report)
            self._wait_for_all()
            failed = self._any_failed()  # read between the barriers, where no thread writes it
            b.store(b.add(time, I64(1)), clock)
            self._fill_links(b.and_(b.load(clock), I64(1)))
            self._wait_for_all()
            leave_if(failed)
        b.store(b.load(clock), self._place(call.reached, I64(0)))

    def _addresses(self, time: Register) -> Register:
        b = self.builder
        return b.ptrtoint(self._place(self.work.addresses, b.mul(b.and_(time, I64(1)), self.work.address_count)), I64)

    def _any_failed(self) -> Register:
        b, work = self.builder, self.work
        signs = self._variable(I64(-1))
        with loop(b, I64(0), work.threads) as thread:
            site = self._load(work.reports, b.add(b.mul(thread, work.report_length), I64(FAILED_SITE)))
            b.store(b.and_(b.load(signs), site), signs)
        return b.icmp_signed(">=", b.load(signs), I64(0))

    def _fill_links(self, parity: Register) -> None:
        b, work = self.builder, self.work

        def linked(places: Register, index: Register) -> Register:
            return self._place(work.values, b.zext(self._load(places, index, self.link_type), I64), F64)

        with self._share_of(work.copies) as n:
            link = b.add(b.mul(parity, work.copies), n)
            b.store(b.load(linked(work.copy_from, link)), linked(work.copy_to, link))
        with self._share_of(work.mixes) as n:
            link, total = b.add(b.mul(parity, work.mixes), n), self._variable(F64(0))
            with loop(b, I64(0), work.mix_terms) as term:
                weight = self._load(work.mix_weights, b.add(b.mul(n, work.mix_terms), term), F64)
                source = b.load(linked(work.mix_from, b.add(b.mul(link, work.mix_terms), term)))
                b.store(b.fadd(b.load(total), b.fmul(weight, source)), total)
            b.store(b.load(total), linked(work.mix_to, link))

    def _take_samples(self, time: Register, sample: Register) -> None:
        b, call = self.builder, self.call
        with self._until_break() as leave_if:
            number = b.load(sample)
            leave_if(b.icmp_signed("==", number, call.sample_count))
            due, target = (self._load(call.samples, b.add(b.add(number, number), I64(n))) for n in (0, 1))
            leave_if(b.icmp_signed("!=", due, time))
            self._copy_populations(self._addresses(time), b.inttoptr(target, F64.as_pointer()))
            b.store(b.add(number, I64(1)), sample)
            self._wait_for_all()

    def _copy_populations(self, addresses: Register, target: Register) -> None:
        b, v, work = self.builder, self.vectors, self.work
        with loop(b, I64(0), work.q) as i:
            reference = v.splat(self._load(work.reference, i, F64))
            with self._share_of(work.row_count) as row:
                source = self._place(self._load(addresses, i), self._load(work.rows, row), F64)
                first = b.mul(b.add(b.mul(i, work.row_count), row), work.row_length)
                with loop(b, I64(0), work.row_length, v.lanes) as site:
                    in_row = b.icmp_signed("<", v.lane_numbers(site), v.splat(work.row_length))
                    v.store_where(in_row, b.fsub(v.load(source, F64, site), reference), target, b.add(first, site))

    def _wait_for_all(self) -> None:
        """A barrier that spins, since a step may take less time than waking a thread does."""
        b, work = self.builder, self.work
        arrived, generation = (self._place(work.barrier, I64(n)) for n in (_ARRIVED, _GENERATION))
        with b.if_then(b.icmp_signed(">", work.threads, I64(1))):
            current = b.load_atomic(generation, "acquire", 8)
            is_last = b.icmp_signed("==", b.atomic_rmw("add", arrived, I64(1), "seq_cst"), b.sub(work.threads, I64(1)))
            with b.if_then(is_last):
                b.atomic_rmw("sub", arrived, work.threads, "seq_cst")
                b.atomic_rmw("add", generation, I64(1), "seq_cst")
            spins = self._variable(I64(0))
            with self._until_break() as leave_if:
                leave_if(b.icmp_signed("!=", b.load_atomic(generation, "acquire", 8), current))
                b.store(b.add(b.load(spins), I64(1)), spins)
                if b.module.triple.startswith("x86_64"):  # lets a hyperthread, or a hypervisor, use the wait
                    self.vectors.call("llvm.x86.sse2.pause", ir.VoidType())
                with b.if_then(b.icmp_signed(">", b.load(spins), I64(_SPINS))):
                    self._call(work.give_way)

    def _share_of(self, count: Register) -> Any:
        """A loop over this thread's part of `range(count)`."""
        b, thread = self.builder, self.call.thread
        return loop(b, *(b.udiv(b.mul(count, b.add(thread, I64(n))), self.work.threads) for n in (0, 1)))

    @contextmanager
    def _until_break(self) -> Iterator[Any]:
        """`while True`, with a function that leaves it if a condition holds."""
        b = self.builder
        body, after = b.append_basic_block("repeat"), b.append_basic_block("left")

        def leave_if(condition: Register) -> None:
            onward = b.append_basic_block("onward")
            b.cbranch(condition, after, onward)
            b.position_at_end(onward)

        b.branch(body)
        b.position_at_end(body)
        yield leave_if
        b.branch(body)
        b.position_at_end(after)

    def _variable(self, initial: Register) -> Register:
        with self.builder.goto_entry_block():
            variable = self.builder.alloca(initial.type)
        self.builder.store(initial, variable)
        return variable

    def _place(self, address: Register, index: Register, element: Type = I64) -> Register:
        return self.builder.gep(self.builder.inttoptr(address, element.as_pointer()), [index])

    def _load(self, address: Register, index: Register, element: Type = I64) -> Register:
        return self.builder.load(self._place(address, index, element))

    def _call(self, address: Register, *arguments: Register) -> None:
        kind = ir.FunctionType(ir.VoidType(), [I64] * len(arguments))
        self.builder.call(self.builder.inttoptr(address, kind.as_pointer()), arguments)
