"""The phase in which ranks trade the populations that have streamed out of their blocks."""

from __future__ import annotations

import numpy as np

from lbframe.domain.links import Links
from lbframe.domain.storage import Storage
from lbframe.parallel.ranks import Ranks
from lbframe.step.phase import PythonPhase


class ExchangeHalos(PythonPhase):
    def __init__(self, storage: Storage, links: Links, ranks: Ranks) -> None:
        super().__init__()
        self._values = storage.values
        # One array each way, with the rank below first, so that a step takes few calls of NumPy.
        self._leaving = np.hstack([links.send[-1], links.send[1]]).astype(np.intp)
        self._arriving = np.hstack([links.receive[-1], links.receive[1]]).astype(np.intp)
        self._outgoing, self._incoming = np.empty(self._leaving.shape[1]), np.empty(self._arriving.shape[1])
        self._exchange = ranks.exchanger(
            outgoing=np.split(self._outgoing, [links.send[-1].shape[1]]),
            incoming=np.split(self._incoming, [links.receive[-1].shape[1]]),
        )

    def act(self, time: int) -> None:
        parity = (time + 1) % 2  # the populations have streamed already
        self._values.take(self._leaving[parity], out=self._outgoing, mode="clip")  # the default mode makes a copy
        self._exchange()
        self._values[self._arriving[parity]] = self._incoming
