"""How many of a machine's cores fall to one rank, and keeping BLAS off them."""

from __future__ import annotations

import functools
import math
import sys
from collections import Counter
from contextlib import AbstractContextManager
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


def one_blas_thread() -> AbstractContextManager[object]:
    """Idle BLAS threads spin on the kernel's cores, and the bits of their sums depend on how many they are."""
    limiter: AbstractContextManager[object] = _blas_libraries(len(sys.modules)).limit(limits=1)
    return limiter


@functools.lru_cache(maxsize=1)
def _blas_libraries(imported_modules: int) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only after an import, which may have loaded another."""
    return ThreadpoolController()
