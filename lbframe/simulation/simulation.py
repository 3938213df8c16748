"""The state of a fluid, and its stepping."""

from __future__ import annotations

import numbers
import warnings
from typing import Any

import numpy as np

from lbframe.errors import LbframeWarning, SpecError
from lbframe.interfaces.lattice import Lattice
from lbframe.interfaces.observable import MOST_STEPS
from lbframe.interfaces.system import System
from lbframe.judging.fluid import system_cautions, system_problems
from lbframe.parallel.ranks import Ranks
from lbframe.simulation.breakdown import Stepper, checked_threads
from lbframe.spec.plan import SpecSource, load_plan


class Simulation:
    """A fluid to step by hand. `spec` is a dictionary, a path or a `RunSpec`.

    The spec's `warmup`, `steps` and `observables` play no part here, and `steps` may be left out.
    """

    def __init__(self, spec: SpecSource, threads: int | None = None) -> None:
        plan = load_plan(spec, steps=0)
        if plan.axes:
            raise SpecError("sweep: a Simulation is one fluid; remove the sweep, or give the spec to lbframe.run")
        plan.check_each(lambda point: system_problems(point.system, Ranks()))
        for caution in system_cautions(plan.points[0].spec.system):
            warnings.warn(caution, LbframeWarning, stacklevel=2)
        self._stepper = Stepper(plan.points[0].spec.system, Ranks(), checked_threads(threads))
        self._stepper.initialise()

    def step(self, steps: int = 1) -> None:
        """Collide and stream `steps` times. Raises `RunError` if the fluid breaks down."""
        is_number = isinstance(steps, numbers.Real) and not isinstance(steps, bool)
        if not is_number or not 0 <= steps <= MOST_STEPS or steps != int(steps):
            raise SpecError(f"steps = {steps!r}: expected a whole number, 0 or more")
        stop = self.time + int(steps)
        while self.time < stop:
            self._stepper.advance(min(stop, self.time + self._stepper.stride))

    @property
    def time(self) -> int:
        """The number of steps taken."""
        return self._stepper.time

    @property
    def system(self) -> System:
        """The spec's physical problem, with its defaults filled in."""
        return self._stepper.system

    @property
    def lattice(self) -> Lattice:
        """The lattice, with its `velocities` and `weights`."""
        return self.system.lattice

    @property
    def threads(self) -> int:
        """The number of threads. If it is the default, one steps alone whenever that is faster."""
        return self._stepper.engine.threads

    @property
    def clamped(self) -> int:
        """How many times a site's norm has been clamped."""
        return self._stepper.clamped

    @property
    def populations(self) -> np.ndarray:
        """A copy of the populations after streaming, `(q, *shape)`, with NaN in solids. Assign to set them."""
        return self._stepper.read(self._stepper.block)

    @populations.setter
    def populations(self, populations: Any) -> None:
        block, expected = self._stepper.block, (self.lattice.q, *self.system.shape)
        populations = np.asarray(populations)
        if populations.shape != expected or populations.dtype.kind not in "iuf":
            raise SpecError(
                f"populations must be real numbers of shape {expected}, not {populations.dtype} of {populations.shape}"
            )
        if not np.all(np.isfinite(populations) | ~self.system.fluid(block)):
            raise SpecError("populations must be finite at every fluid site")
        self._stepper.write(block, populations)
        self._stepper.flips.forget(self.time)

    @property
    def density(self) -> np.ndarray:
        """A copy of the density, `(*shape,)`, with NaN in solids."""
        return self.system.flow(self.populations, self._stepper.block)[0]

    @property
    def velocity(self) -> np.ndarray:
        """A copy of the velocity, half the force included, `(d, *shape)`, with NaN in solids."""
        return self.system.flow(self.populations, self._stepper.block)[1]
