"""The phase that fills what streaming leaves unfilled: the periodic wrap, and the populations that walls return."""

from __future__ import annotations

import numpy as np

from lbframe.compiler.functions import Turn, share
from lbframe.domain.links import Links
from lbframe.domain.storage import Storage
from lbframe.step.phase import CompiledPhase


def fill_links(
    turn: Turn,
    values: np.ndarray,
    copy_to: np.ndarray,
    copy_from: np.ndarray,
    mix_to: np.ndarray,
    mix_from: np.ndarray,
    mix_weights: np.ndarray,
) -> None:
    parity = (turn.time + 1) % 2  # the populations have streamed already
    first, last = share(copy_to.shape[1], turn)
    for link in range(first, last):
        values[copy_to[parity, link]] = values[copy_from[parity, link]]

    first, last = share(mix_to.shape[1], turn)
    for link in range(first, last):
        total = 0.0
        for term in range(mix_weights.shape[1]):
            total += mix_weights[link, term] * values[mix_from[parity, link, term]]
        values[mix_to[parity, link]] = total


class FillLinks(CompiledPhase):
    def __init__(self, storage: Storage, links: Links) -> None:
        copies = links.copy_to, links.copy_from
        mixes = links.mix_to, links.mix_from, links.mix_weights
        super().__init__(fill_links, storage.values, *copies, *mixes)
