"""What compiled phases have noted of particles that cannot go on, and its telling."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbframe.interfaces.potential import Potential
from lbframe.interfaces.system import System
from lbframe.step.particles.state import AMOUNT, CULPRIT, NOTE_LENGTH, PARTNER


class Fault(NamedTuple):
    system: System
    #: Words such as "at step 12".
    when: str
    particle: int
    partner: int
    amount: float


class Faults:
    def __init__(self, system: System, threads: int) -> None:
        self._system = system
        # Two halves of a move, and each potential between particles and with walls.
        self._notes = np.full((2 + 2 * len(system.potentials), threads, NOTE_LENGTH), np.inf)
        self._tellers: list[Callable[[Fault], str]] = []

    def notes(self, tell: Callable[[Fault], str]) -> np.ndarray:
        """A note for each thread of a phase. Phases ask in the order in which they run."""
        self._tellers.append(tell)
        return self._notes[len(self._tellers) - 1]

    def take(self, when: str) -> str | None:
        """The message of the first fault since the last call."""
        culprits = self._notes[:, :, CULPRIT]
        if culprits.min() == np.inf:
            return None
        phase = np.flatnonzero(culprits.min(axis=1) < np.inf)[0]
        note = self._notes[phase, culprits[phase].argmin()]
        fault = Fault(self._system, when, int(note[CULPRIT]), int(note[PARTNER]), float(note[AMOUNT]))
        self._notes[:] = np.inf
        return self._tellers[phase](fault)


def _named(system: System, particle: int) -> str:
    label = next(label for label, members in system.members.items() if particle < members.stop)
    return f"particle {particle} (of `{label}`)"


def jumped(fault: Fault) -> str:
    how_far = f"{fault.amount:.4g} sites" if math.isfinite(fault.amount) else "by no finite distance"
    return (
        f"{_named(fault.system, fault.particle)} jumped {how_far} {fault.when}, where a step may move it one site at "
        "most. Raise its `mass`, lower `kT`, or make the forces on it weaker or softer."
    )


def lost_its_energy(potential: Potential, fault: Fault) -> str:
    return (
        f"{_named(fault.system, fault.particle)} is where `{potential.name}` has no finite energy or force, "
        f"{fault.when}. Keep it from there, or mend the potential."
    )


def broke(potential: Potential, fault: Fault) -> str:
    return (
        f"the bond between {_named(fault.system, fault.particle)} and particle {fault.partner} broke {fault.when}: "
        f"`{potential.name}` has no finite energy at its length, {fault.amount:.4g}. Raise the beads' `mass`, weaken "
        "the forces or the flow that stretch it, or allow it a greater length."
    )


def collided(potential: Potential, fault: Fault) -> str:
    return (
        f"{_named(fault.system, fault.particle)} and particle {fault.partner} are {fault.amount:.4g} apart "
        f"{fault.when}, where `{potential.name}` has no finite energy. Keep them further apart."
    )


def hit_a_wall(potential: Potential, fault: Fault) -> str:
    return (
        f"{_named(fault.system, fault.particle)} is {fault.amount:.4g} from a wall {fault.when}, where "
        f"`{potential.name}` has no finite energy. Keep it further from the wall."
    )
