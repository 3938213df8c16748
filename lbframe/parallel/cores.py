"""How many of a machine's cores fall to one rank, and keeping BLAS off them."""

from __future__ import annotations

import functools
import math
import sys
import threading
from collections import Counter
from contextlib import AbstractContextManager, ExitStack
from fractions import Fraction

from threadpoolctl import ThreadpoolController

from lbframe.parallel import machine
from lbframe.parallel.ranks import Ranks


def cores_of_a_rank(ranks: Ranks) -> int:
    """Each core, and each quota, is shared equally among the ranks that may use it."""
    own = machine.allowance()
    sharers = [own, *ranks.neighbours]
    on_core = Counter(core for sharer in sharers for core in sharer.cores)
    shares = [math.floor(sum(Fraction(1, on_core[core]) for core in own.cores))]
    for group, quota in own.quotas.items():
        in_group = sum(group in sharer.quotas for sharer in sharers)
        shares.append(math.ceil(quota) // in_group)
    return max(1, min(shares))


class _BlasLimit:
    """The limit is the whole process's, so it ends only when the last thread that wants it is done."""

    def __init__(self) -> None:
        self._lock, self._users, self._limits = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limits.enter_context(_blas_libraries(len(sys.modules)).limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


_BLAS_LIMIT = _BlasLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """Idle BLAS threads spin on the kernel's cores, and the bits of their sums depend on how many they are."""
    return _BLAS_LIMIT


@functools.lru_cache(maxsize=1)
def _blas_libraries(imported_modules: int) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only after an import, which may have loaded another."""
    return ThreadpoolController()
