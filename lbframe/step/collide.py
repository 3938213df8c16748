"""The phase that collides every site and streams its populations, in one pass of the kernel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lbframe.compiler import kernel_status
from lbframe.compiler.functions import Turn, share
from lbframe.compiler.intrinsics import call_address
from lbframe.compiler.machine_code import compile_kernel
from lbframe.compiler.program import BLOCK
from lbframe.compiler.stages import plan
from lbframe.domain.layout import Layout
from lbframe.domain.storage import Storage, empty_aligned
from lbframe.interfaces.system import System
from lbframe.step.phase import CompiledPhase
from lbframe.step.tracing import Traced, parameters, trace, varying_force_axes

#: Keeps the threads' rows of the status on cache lines of their own.
_PADDING = 16
_FAILED_SITE = kernel_status.FAILED_SITE


@dataclass(frozen=True)
class FailedSite:
    step: int
    position: tuple[int, ...]
    #: The site's populations as its collision found them.
    populations: np.ndarray


def collide_and_stream(
    turn: Turn,
    kernel: int,
    addresses: np.ndarray,
    status: np.ndarray,
    blocks: int,
    first_site: int,
    seed: int,
    may_stop: int,
) -> bool:
    first, last = share(blocks, turn)
    inputs, own_status = addresses[turn.time % 2], status[turn.thread]
    call_address(
        kernel, inputs.ctypes.data, BLOCK * first, BLOCK * last, first_site, seed, turn.time, own_status.ctypes.data
    )
    return may_stop != 0 and own_status[_FAILED_SITE] >= 0


class CollideAndStream(CompiledPhase):
    """`may_stop`: a site that fails ends the loop. A rank must instead go on, since its neighbours wait for it."""

    def __init__(self, system: System, storage: Storage, threads: int, may_stop: bool) -> None:
        self._layout = layout = storage.layout
        traced = trace(system)
        self._kernel = compile_kernel(traced.program)
        self._inputs = _kernel_inputs(system, layout, traced)
        self._status = np.zeros((threads, kernel_status.POPULATIONS + system.lattice.q + _PADDING), dtype=np.int64)
        self._status[:, _FAILED_SITE] = -1

        populations = storage.values.ctypes.data + storage.values.itemsize * storage.origins
        others = np.tile([array.ctypes.data for array in self._inputs], (len(populations), 1))
        super().__init__(
            collide_and_stream,
            self._kernel.address,
            np.hstack([populations, others]),
            self._status,
            layout.span // BLOCK,
            layout.first_site,
            system.seed,
            may_stop,
        )

    @property
    def clamped(self) -> int:
        """How many times this rank has clamped a site's norm."""
        return int(self._status[:, kernel_status.CLAMPED].sum())

    def take_failures(self) -> list[FailedSite]:
        """Each thread's first site that has failed since the last call."""
        failures = []
        for row in self._status:
            if row[_FAILED_SITE] >= 0:
                populations = row[kernel_status.POPULATIONS :][: self._layout.lattice.q].view(np.float64).copy()
                position = self._layout.position(int(row[_FAILED_SITE]))
                failures.append(FailedSite(int(row[kernel_status.FAILED_STEP]), position, populations))
                row[_FAILED_SITE] = -1
        return failures


def _kernel_inputs(system: System, layout: Layout, traced: Traced) -> list[np.ndarray]:
    """The fluid flags, the parameters, the force's varying components and the tables, in the kernel's order."""
    force_axes = varying_force_axes(system)
    fluid = np.zeros(layout.span, dtype=np.uint8)
    fields = [empty_aligned(layout.span) for _ in force_axes]
    for field in fields:
        field[:] = 0
    for piece in layout.block.pieces():
        layers = piece.within(layout.block)
        layout.sites_of(fluid)[layers] = system.fluid(piece)
        for field, axis in zip(fields, force_axes, strict=True):
            layout.sites_of(field)[layers] = system.force_on(piece)[axis]
    precisions = [np.float32 if is_single else np.float64 for is_single in plan(traced.program).single_tables]
    tables = [build(precision) for build, precision in zip(traced.tables, precisions, strict=False)]
    return [fluid, np.array(parameters(system)), *fields, *tables]
