"""The stationary covariance of the linearised scheme.

With `D = diag(exp(−i k·c))`, `C` the collision's Jacobian and `Q` its noise,

    S(k) = (D C) S(k) (D C)† + D Q D†
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lbframe.errors import TheoryError
from lbframe.interfaces.system import System
from lbframe.theory.linearise import Linearisation, linearise
from lbframe.theory.zone import ZoneTheory

#: Each doubling covers twice as many steps: these reach modes that take 10¹² steps to decay.
_DOUBLINGS = 46
_DECAYED, _GROWN = 1e-18, 1e20


def why_no_theory(system: System) -> str | None:
    """What keeps the linear theory from applying, if anything does."""
    if system.walls:
        return "walls: the linear theory needs a periodic box"
    if system.is_forced:
        return "force: the linear theory needs a fluid with no force on it"
    if not system.initial.is_uniform:
        return f"initial: the linear theory needs a uniform state, which `{system.initial.name}` is not"
    if not system.kT and not system.is_driven:
        return "kT = 0: without noise there are no fluctuations to predict"
    return None


class LinearTheory(ZoneTheory):
    @cached_property
    def _linear(self) -> Linearisation:
        return linearise(self.system)

    def _streaming(self, modes: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * (modes / self.system.shape) @ self.system.lattice.velocities.T)

    def propagator(self, modes: np.ndarray) -> np.ndarray:
        return self._streaming(modes)[:, :, np.newaxis] * self._linear.jacobian

    def decaying_part(self, modes: np.ndarray) -> np.ndarray:
        """The propagator without the frozen modes, which no noise excites but round-off would."""
        step = self.propagator(modes)
        for at, invariant in self.frozen(modes):
            free = np.eye(step.shape[1]) - invariant.projector(self.system.lattice.weights)
            step[at] = free @ step[at] @ free
        return step

    def spectrum(self, modes: np.ndarray) -> np.ndarray:
        """Sums `Aᵗ (D Q D†) A†ᵗ` over all `t` by doubling, each mode until its `Aᵗ` has decayed."""
        streaming, power = self._streaming(modes), self.decaying_part(modes)
        partial = streaming[:, :, np.newaxis] * self._linear.noise * streaming.conj()[:, np.newaxis, :]
        spectrum, pending = np.empty_like(partial), np.arange(len(modes))
        for _ in range(_DOUBLINGS):
            partial += power @ partial @ power.conj().swapaxes(1, 2)
            power = power @ power
            flat = power.view(float).reshape(len(power), -1)
            size = np.einsum("nk,nk->n", flat, flat)
            if not np.all(size < _GROWN):
                raise TheoryError("the scheme is linearly unstable here: lower the velocity, or raise `tau`")
            if (done := size < _DECAYED).any():
                spectrum[pending[done]] = partial[done]
                pending, partial, power = pending[~done], partial[~done], power[~done]
            if not len(pending):
                return spectrum
        raise TheoryError(f"the mode {modes[pending[0]].tolist()} never decays, so it has no stationary state")
