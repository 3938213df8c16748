"""One rank's block of a fluid with its clock: stepping in short strides, and saying why it broke down."""

from __future__ import annotations

import numbers
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import numpy as np

from lbframe.domain.flips import FlipFilter
from lbframe.domain.initialise import initial_pieces
from lbframe.errors import RunError, SpecError
from lbframe.interfaces.block import Block
from lbframe.interfaces.norm import LocalNorm
from lbframe.interfaces.system import System, fluid_velocity
from lbframe.messages import wording
from lbframe.parallel.cores import cores_of_a_rank
from lbframe.parallel.ranks import Ranks
from lbframe.physics.norm_range import safe_speed
from lbframe.step.fluid import NO_SAMPLES, Engine, FailedSite, default_threads
from lbframe.step.thread_trial import ThreadTrial

#: Compiled code hears no Ctrl-C, so it returns to Python about this often.
_STRIDE_SECONDS = 0.1
_MOST_THREADS = 1024


def checked_threads(threads: int | None) -> int | None:
    if threads is None:
        return None
    if isinstance(threads, bool) or not isinstance(threads, numbers.Integral) or not 1 <= threads <= _MOST_THREADS:
        raise SpecError(f"threads = {threads!r}: expected a whole number from 1 to {_MOST_THREADS}")
    return int(threads)


class Stepper:
    def __init__(self, system: System, ranks: Ranks, threads: int | None, most_threads: int | None = None) -> None:
        self.system, self.ranks, self.block = system, ranks, ranks.block(system.shape)
        populations = system.lattice.q * self.block.sites
        default = default_threads(populations, most_threads or cores_of_a_rank(ranks))
        self.engine = Engine(system, ranks, threads or default)
        self.flips = FlipFilter(system, self.engine.storage)
        self._trial = ThreadTrial() if not threads and default > 1 and ranks.size == 1 else None
        self.time = 0
        #: The clamps before the checkpoint that this run was resumed from.
        self.clamped_before = 0
        #: About the number of steps that take `_STRIDE_SECONDS`.
        self.stride = max(1, 2_000_000 // populations)
        #: The step whose state was at fault, and what to tell the user.
        self._failure: tuple[int, str] | None = None

    def initialise(self) -> None:
        for piece, populations in initial_pieces(self.system, self.engine.storage.layout, self.ranks):
            self.write(piece, populations)

    @property
    def clamped(self) -> int:
        return self.clamped_before + sum(self.ranks.everyones(self.engine.clamped))

    @property
    def last_sound_step(self) -> int:
        return self._failure[0] - 1 if self._failure else self.time

    def read(self, piece: Block) -> np.ndarray:
        layers, q = piece.within(self.block), self.system.lattice.q
        populations = np.array([self.engine.storage.direction(i, self.time)[layers] for i in range(q)])
        if self.system.walls:
            populations[:, ~self.system.fluid(piece)] = np.nan
        return populations

    def write(self, piece: Block, populations: np.ndarray) -> None:
        fluid = self.system.fluid(piece)
        for i, values in enumerate(populations):
            self.engine.storage.direction(i, self.time)[piece.within(self.block)] = np.where(fluid, values, np.nan)
        self._failure = None

    def advance(self, stop: int, samples: np.ndarray = NO_SAMPLES) -> None:
        """Step to `stop`, and copy the populations at each of `samples`' steps to its address."""
        if self._failure:
            raise RunError(self._failure[1])
        while self.time < stop:
            pause = min(stop, self.flips.next_visit(self.time + 1) or stop)
            due = np.count_nonzero(samples[:, 0] <= pause)
            self._stride_to(pause, samples[:due])
            samples = samples[due:]

    def _stride_to(self, stop: int, samples: np.ndarray) -> None:
        """Step without returning to Python."""
        steps, began = stop - self.time, time.perf_counter()
        with _interrupt_deferred():
            self.flips.visit(self.time)
            self.time, failed = self.engine.advance(self.time, stop, samples)
            if failed:
                self._fail(failed)
        seconds = max(time.perf_counter() - began, 1e-9)
        if self._trial:
            self._trial.record(steps, seconds)
            self.engine.is_alone = self._trial.is_alone
        fitting = int(steps * _STRIDE_SECONDS / seconds)
        if steps >= min(self.stride, 16) or fitting > self.stride:  # a few steps mostly time the call
            self.stride = max(1, min(fitting, 8 * self.stride))

    def check_density(self) -> None:
        """The kernel checks a state when it collides it, which leaves the last one to this."""
        failed = None
        for piece in self.block.pieces():
            populations = self.read(piece)
            density = populations.sum(axis=0)
            if (bad := np.argwhere(~((density > 0) & (density < np.inf)) & self.system.fluid(piece))).size:
                failed = FailedSite(
                    self.time, (piece.start + int(bad[0, 0]), *bad[0, 1:].tolist()), populations[:, *bad[0]]
                )
                break
        for found in filter(None, self.ranks.everyones(failed)):
            self._fail(found)

    def _fail(self, site: FailedSite) -> NoReturn:
        self._failure = site.step, self._diagnosis(site)
        raise RunError(self._failure[1])

    def _diagnosis(self, site: FailedSite) -> str:
        system, (x, *others) = self.system, site.position
        layer = Block(system.shape, x, x + 1)
        force = [np.broadcast_to(push, layer.shape)[0, *others] for push in system.force_on(layer)]
        with np.errstate(all="ignore"):
            density = float(site.populations.sum())
            velocity = fluid_velocity(np.float64(density), system.lattice.velocities.T @ site.populations, force)
        where = f"at step {site.step}, site {wording.vector(site.position)}"
        remedy = "lower the velocity or the force, or move `tau` further from 1/2"
        if system.kT and (particles := system.density / system.particle_mass) < 1000:
            remedy = f"raise `density` or lower `kT`: {particles:.3g} particles a site are too few for Gaussian noise"
        if not 0 < density < np.inf:
            return f"the density became {density:.4g} {where}. To keep it positive, {remedy}."
        clamp = ', or give the norm "out_of_range": "clamp"' if isinstance(system.norm, LocalNorm) else ""
        return (
            f"the velocity {wording.vector(velocity)} left the range of the norm {system.norm.name} {where}; "
            f"it exists at every speed up to {safe_speed(system):.2g}. To stay there, {remedy}{clamp}."
        )


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the threads have joined and the clock agrees with the populations."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    held: list[object] = []
    signal.signal(signal.SIGINT, lambda _, frame: held.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(signal.SIGINT, None)
