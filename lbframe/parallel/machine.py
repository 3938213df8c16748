"""What this machine, or the container on it, has to offer."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


@dataclass(frozen=True)
class Allowance:
    """The processor time that one process may use."""

    #: The numbers of the cores that it may run on.
    cores: frozenset[int]
    #: The cores' worth of time of each control group that limits it, by the inode of the group's folder.
    #: Paths would not do, since every container calls its own group the root.
    quotas: dict[int, float]


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of each group around it, in cgroup v1 and v2."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers and controller not in controllers.split(","):
            continue
        mount = _CGROUPS / controllers
        if not mount.is_dir():  # "cpuacct,cpu" may be mounted as "cpu,cpuacct", with a link for each
            mount = _CGROUPS / controller
        group = Path(path.lstrip("/"))
        yield from (mount / level for level in (group, *group.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The numbers in those of these files that exist. "max" and -1, which mean no limit, are left out."""
    words = []
    for name in names:
        with contextlib.suppress(OSError):
            words += (group / name).read_text().split()
    return [int(word) for word in words if word.isdecimal()]


def memory() -> int:
    """The bytes that this process may use: the machine's, or its container's or batch job's if less."""
    limits = [limit for group in _groups("memory") for limit in _numbers(group, "memory.max", "memory.limit_in_bytes")]
    return int(min([psutil.virtual_memory().total, *limits]))


def allowance() -> Allowance:
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    quotas = {}
    for group in _groups("cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                quotas[group.stat().st_ino] = quota / period
    return Allowance(frozenset(cores), quotas)
