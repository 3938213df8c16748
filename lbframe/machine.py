"""What this machine, or the container on it, has to offer."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def _limits(controller: str, *names: str) -> Iterator[list[str]]:
    """The words in these files of this process's control group and of each group around it."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            for name in names:
                try:
                    yield (_CGROUPS / controllers / level / name).read_text().split()
                except OSError:
                    continue


def memory() -> int:
    """The bytes that this process may use: the machine's, or its container's or batch job's if less."""
    limits = [int(words[0]) for words in _limits("memory", "memory.max", "memory.limit_in_bytes") if words[0].isdigit()]
    return int(min([psutil.virtual_memory().total, *limits]))


def cores() -> int:
    """The cores that this process may use."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [math.ceil(int(quota) / int(period)) for quota, period in _limits("cpu", "cpu.max") if quota.isdigit()]
    return min([allowed, *quotas])


def all_cores() -> int:
    return os.cpu_count() or 1
