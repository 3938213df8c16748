"""How many of a machine's cores fall to one rank."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction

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
