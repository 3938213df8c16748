"""The populations at step 0."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from lbframe.basis.invariants import invariants
from lbframe.domain.layout import Layout
from lbframe.domain.ranks import Ranks
from lbframe.interfaces.block import Block
from lbframe.interfaces.system import System
from lbframe.physics.random import Stream, site_uniforms


def initial_pieces(system: System, layout: Layout, ranks: Ranks) -> Iterator[tuple[Block, np.ndarray]]:
    """The populations at step 0, a piece at a time, with the same bits on any number of ranks."""
    thermal = _fluctuations(system, layout, ranks) if system.initial.is_thermal and system.kT else None
    for piece in layout.block.pieces():
        populations = _mean_state(system, piece)
        yield piece, populations + thermal(piece) if thermal else populations


def _mean_state(system: System, piece: Block) -> np.ndarray:
    """The equilibrium less half the force's source, so that the velocity shown at step 0 is the one asked."""
    density, velocity = system.initial.flow(system, piece)
    velocity = [np.broadcast_to(np.asarray(u, dtype=float), piece.shape) for u in velocity]
    populations = system.gas.populations(density, velocity)
    if system.force:
        with np.errstate(all="ignore"):
            for i, source in enumerate(system.gas.source(velocity, system.force_on(piece))):
                populations[i] -= source / 2
    return populations


def _fluctuations(system: System, layout: Layout, ranks: Ranks) -> Callable[[Block], np.ndarray]:
    """A function that gives a piece's thermal fluctuations, less their share of every invariant."""
    from scipy.special import ndtri  # slow to import, and most runs do without

    q = system.lattice.q
    frozen = invariants(system.lattice.space, system.shape)[: 1 if system.walls else None]

    def drawn(piece: Block) -> np.ndarray:
        sites = layout.index(piece.positions) + layout.first_site
        uniform = site_uniforms(system.seed, Stream.INITIAL_STATE, 0, sites)
        normal = ndtri([uniform(i, 0, 32) for i in range(q)])
        return np.where(system.fluid(piece), system.initial.fluctuations(system, _mean_state(system, piece), normal), 0)

    def pattern(piece: Block, staggering: tuple[int, ...]) -> np.ndarray:
        return 1 - 2 * (np.asarray(sum(s * x for s, x in zip(staggering, piece.positions, strict=True))) % 2)

    # Summed by layer and then over the layers, an order that does not depend on how they are shared out.
    layers = np.zeros((len(frozen), q, system.shape[0]))
    for piece in layout.block.pieces():
        fluctuations = drawn(piece)
        for n, invariant in enumerate(frozen):
            signed = fluctuations * pattern(piece, invariant.staggering)
            layers[n, :, piece.layers] = signed.reshape(q, piece.shape[0], -1).sum(axis=2)
    amplitudes = ranks.total(layers).sum(axis=2) / system.fluid_sites
    weight = system.mean_populations if np.all(system.mean_populations > 0) else system.lattice.weights
    surplus = [invariant.projector(weight) @ a for invariant, a in zip(frozen, amplitudes, strict=True)]

    def corrected(piece: Block) -> np.ndarray:
        fluctuations = drawn(piece)
        for invariant, excess in zip(frozen, surplus, strict=True):
            fluctuations -= np.multiply.outer(excess, pattern(piece, invariant.staggering))
        return fluctuations

    return corrected
