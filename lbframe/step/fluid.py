"""A block of the lattice with its kernel, its links and its threads."""

from __future__ import annotations

import ctypes
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from lbframe.compiler import kernel_status
from lbframe.compiler.machine_code import compile_kernel, compile_time_loop
from lbframe.compiler.program import parameters, trace, varying_force_axes
from lbframe.compiler.stages import plan
from lbframe.domain.contacts import find_contacts
from lbframe.domain.layout import ALIGNMENT, Layout
from lbframe.domain.links import find_links
from lbframe.domain.storage import Storage, empty_aligned
from lbframe.interfaces.system import System
from lbframe.parallel.ranks import Ranks
from lbframe.step.loop import BARRIER_SIZE, Call, Work, yield_address

#: With fewer populations a thread, steps are so short that any hiccup of one core outweighs what it adds.
_POPULATIONS_A_THREAD = 150_000

NO_SAMPLES = np.empty((0, 2), dtype=np.int64)


def default_threads(populations: int, cores: int) -> int:
    return max(1, min(cores, populations // _POPULATIONS_A_THREAD))


@dataclass(frozen=True)
class FailedSite:
    step: int
    position: tuple[int, ...]
    #: The site's populations as its collision found them.
    populations: np.ndarray


class Engine:
    def __init__(self, system: System, ranks: Ranks, threads: int) -> None:
        self.ranks = ranks
        self.block = ranks.block(system.shape)
        layout = Layout(system.lattice, self.block)
        traced = trace(system)
        self._kernel = compile_kernel(traced.program)
        self.storage = Storage(layout)
        self.contacts = find_contacts(system, self.block)
        self._links = links = find_links(system, self.storage, self.contacts)

        runs = layout.span // ALIGNMENT
        self.threads = min(threads, runs)
        self._helpers: ThreadPoolExecutor | None = None
        self._owner = os.getpid()
        barrier = empty_aligned(BARRIER_SIZE, np.int64)
        barrier[:] = 0
        self._reports = np.zeros((self.threads, kernel_status.POPULATIONS + system.lattice.q + 16), dtype=np.int64)
        self._reports[:, kernel_status.FAILED_SITE] = -1

        fluid, fields = _site_arrays(system, layout, varying_force_axes(system))
        precisions = [np.float32 if single else np.float64 for single in plan(traced.program).single_tables]
        tables = [build(precision) for build, precision in zip(traced.tables, precisions, strict=False)]
        read_by_kernel = [fluid, np.array(parameters(system)), *fields, *tables]
        shared = np.tile([array.ctypes.data for array in read_by_kernel], (2, 1))
        addresses = np.hstack([self.storage.values.ctypes.data + 8 * self.storage.origins, shared])
        row_start = np.array(0 if len(system.shape) > 1 else self.block.start)
        rows = layout.index([*self.block.positions[:-1], row_start]).ravel()
        work = Work(
            kernel=self._kernel.address,
            addresses=addresses,
            address_count=addresses.shape[1],
            threads=self.threads,
            bounds=ALIGNMENT * (runs * np.arange(self.threads + 1) // self.threads),
            reports=self._reports,
            report_length=self._reports.shape[1],
            first_site=layout.first_site,
            seed=system.seed,
            barrier=barrier,
            give_way=yield_address(),
            values=self.storage.values,
            copy_to=links.copy_to,
            copy_from=links.copy_from,
            copies=links.copy_to.shape[1],
            mix_to=links.mix_to,
            mix_from=links.mix_from,
            mix_weights=links.mix_weights,
            mixes=len(links.mix_weights),
            mix_terms=links.mix_weights.shape[1],
            rows=rows,
            row_count=len(rows),
            row_length=self.block.shape[-1],
            reference=system.mean_populations,
            q=system.lattice.q,
        )
        assert all(entry.flags.c_contiguous for entry in work if isinstance(entry, np.ndarray))
        alone = work._replace(threads=1, bounds=np.array([0, layout.span]))
        self._addressed = work, alone, read_by_kernel  # compiled code holds only their addresses
        self._work, self._work_alone = _as_words(work), _as_words(alone)
        #: Whether the calling thread takes all the sites for now. It changes no bit of the result.
        self.is_alone = self.threads == 1
        self._time_loop = compile_time_loop(8 * links.copy_to.itemsize)

    @property
    def clamped(self) -> int:
        """How many times this rank has clamped a site's norm."""
        return int(self._reports[:, kernel_status.CLAMPED].sum())

    def advance(self, time: int, stop: int, samples: np.ndarray = NO_SAMPLES) -> tuple[int, FailedSite | None]:
        """Step towards `stop`; return the time reached and the first site that failed."""
        if self.ranks.size == 1:
            time = self._on_all_threads(time, stop, samples)
            return time, self._take_failure(time - 1)
        # A failure is passed on only at `stop`, which spares a collective call in every step.
        failure: FailedSite | None = None
        while True:
            if samples.size and (due := samples[samples[:, 0] == time]).size:
                self._on_all_threads(time, time, due)
            if time == stop:
                failures = [found for found in self.ranks.everyones(failure) if found]
                return time, min(failures, key=lambda site: (site.step, site.position), default=None)
            self._on_all_threads(time, time + 1, NO_SAMPLES)
            latest = self._take_failure(time)
            time, failure = time + 1, failure or latest
            self._exchange_halos(time % 2)

    def _on_all_threads(self, time: int, stop: int, samples: np.ndarray) -> int:
        samples = np.ascontiguousarray(samples, dtype=np.int64)
        work = self._work_alone if self.is_alone else self._work

        def share(thread: int) -> int:
            reached = ctypes.c_int64()
            arguments = work.ctypes.data, thread, time, stop, samples.ctypes.data, len(samples)
            self._time_loop.ctypes(*Call(*arguments, ctypes.addressof(reached)))
            return reached.value

        if self.is_alone:
            return share(0)
        if self._helpers is None or self._owner != os.getpid():  # a forked child inherits no threads
            self._helpers, self._owner = ThreadPoolExecutor(self.threads - 1, "lbframe-kernel"), os.getpid()
        others = [self._helpers.submit(share, thread) for thread in range(1, self.threads)]
        return min(share(0), *(other.result() for other in others))

    def _exchange_halos(self, parity: int) -> None:
        values = self.storage.values
        for side in (-1, 1):
            arriving = self._links.receive[-side][parity]
            incoming = np.empty(len(arriving))
            self.ranks.exchange(side, values[self._links.send[side][parity]], incoming)
            values[arriving] = incoming

    def _take_failure(self, step: int) -> FailedSite | None:
        reports, layout = self._reports, self.storage.layout
        for row in reports:
            if row[kernel_status.FAILED_SITE] >= 0:
                populations = row[kernel_status.POPULATIONS :][: layout.lattice.q].view(np.float64).copy()
                failure = FailedSite(step, layout.position(int(row[kernel_status.FAILED_SITE])), populations)
                reports[:, kernel_status.FAILED_SITE] = -1
                return failure
        return None


def _as_words(work: Work) -> np.ndarray:
    return np.array([x.ctypes.data if isinstance(x, np.ndarray) else x for x in work], dtype=np.uint64)


def _site_arrays(system: System, layout: Layout, force_axes: list[int]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The fluid flags and the force's varying components, in the kernel's order of sites."""
    fluid = np.zeros(layout.span, dtype=np.uint8)
    fields = [empty_aligned(layout.span) for _ in force_axes]
    for field in fields:
        field[:] = 0
    for piece in layout.block.pieces():
        layers = piece.within(layout.block)
        layout.sites_of(fluid)[layers] = system.fluid(piece)
        for field, axis in zip(fields, force_axes, strict=True):
            layout.sites_of(field)[layers] = system.force_on(piece)[axis]
    return fluid, fields
