"""What the correlators share: their unit, their moment basis, and what they cannot measure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from lbframe import Block, Observable, Samples, System, did_you_mean


class Correlator(Observable):
    """A second moment of the fluctuations, in units of `μ ρ₀`: a mode of the ideal gas has the variance 1."""

    is_distributed = True
    is_instantaneous = True

    @staticmethod
    def unit(system: System) -> float:
        return system.particle_mass * system.density

    def check(self, system: System) -> None:
        if not system.kT:
            raise ValueError("with kT = 0 there are no fluctuations to measure: set `kT`, or remove this observable")
        if _accelerates(system):
            raise ValueError(
                "a net force without walls accelerates the fluid for ever, so there is no mean flow to measure "
                "fluctuations about: add walls, or remove this observable"
            )


def _accelerates(system: System) -> bool:
    if system.walls or not system.is_forced:
        return False
    net, gross = np.zeros(()), 0.0
    for piece in Block.whole(system.shape).pieces():
        force = np.array([np.broadcast_to(push, piece.shape).ravel() for push in system.force_on(piece)])
        net, gross = net + force.sum(axis=1), gross + abs(force).sum()
    return bool(abs(net).max() > 1e-6 * gross)


class MomentBasedCorrelator(Correlator):
    basis: Literal["f-norm", "hermite"] = "f-norm"
    """The moments' basis, whatever norm the run uses: the f-norm at the mean velocity, or Hermite's."""

    def check(self, system: System) -> None:
        super().check(system)
        if self.basis == "f-norm" and not np.all(system.mean_populations > 0):
            raise ValueError('the f-norm does not exist at this velocity: lower it, or measure with "basis": "hermite"')

    def mean_basis(self, system: System) -> np.ndarray:
        """`m[a, i]` at the spec's velocity."""
        return system.mean_basis if self.basis == "f-norm" else system.lattice.basis()

    def has_one_basis(self, system: System) -> bool:
        return system.is_homogeneous or self.basis == "hermite"

    def projected(self, samples: Samples, rows: Sequence[int], scale: float = 1.0) -> np.ndarray:
        """`scale · δM^a` for the moments `rows`, as `(n, a, sites)`. The f-norm follows the local mean flow."""
        system, q = samples.system, samples.system.lattice.q
        fluctuations = samples.fluctuations.reshape(len(samples.steps), q, -1)
        if self.has_one_basis(system):
            return scale * self.mean_basis(system)[rows] @ fluctuations
        with np.errstate(invalid="ignore"):
            weights = system.gas.populations(1.0, samples.mean_flow[1]).reshape(q, -1)
            local = scale * system.lattice.basis(weights.T)[:, rows]
        return (local @ fluctuations.T).T


def _as_pair(given: Any) -> Any:
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else given


Pair = Annotated[tuple[str, str], BeforeValidator(_as_pair, json_schema_input_type=str | tuple[str, str])]
Pairs = Annotated[tuple[Pair, ...], Field(min_length=1)]


def check_pairs(system: System, pairs: Sequence[tuple[str, str]]) -> None:
    names = system.lattice.moment_names
    if unknown := [name for pair in pairs for name in pair if name not in names]:
        name = unknown[0]
        raise ValueError(f"pairs: {system.lattice.name} has no moment `{name}`; {did_you_mean(name, names)}")
    if len(set(pairs)) < len(pairs):
        raise ValueError("pairs: one is given twice")


def pair_labels(pairs: Sequence[tuple[str, str]]) -> list[str]:
    return [",".join(pair) for pair in pairs]


def pair_rows(system: System, pairs: Sequence[tuple[str, str]]) -> tuple[list[int], np.ndarray]:
    """The moments that the pairs need, and each pair's two places in that list."""
    wanted = [[system.lattice.moment_names.index(name) for name in pair] for pair in pairs]
    rows = sorted({row for pair in wanted for row in pair})
    return rows, np.array([[rows.index(row) for row in pair] for pair in wanted])
