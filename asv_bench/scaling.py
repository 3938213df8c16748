"""Print the figures of docs/long-runs.md and the growth figures of docs/limits.md. It needs mpiexec."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from benchmarks.common import PAPER_OBSERVABLES, fluid

import lbframe

MPIEXEC = [shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec", "-launcher", "fork"]
MPIEXEC += ["-hosts", "127.0.0.1", "-iface", "lo"]


def measure(spec: dict[str, Any], threads: int) -> None:
    """In a process of its own, perhaps one of several ranks: print what a run takes once a tiny one is over."""

    def run(document: dict[str, Any]) -> tuple[float, float, int]:
        began = time.perf_counter()
        mlups = lbframe.run(document, threads=threads).attrs["mlups"]
        peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        return mlups, time.perf_counter() - began, 1024 * int(peak)

    warnings.simplefilter("ignore")
    _, _, before = run(spec | {"shape": [4] * len(spec["shape"]), "steps": 100, "sweep": None})
    mlups, seconds, peak = run(spec)
    sys.stdout.write(json.dumps([mlups, seconds, peak - before]) + "\n")


def measured(spec: dict[str, Any], ranks: int = 1, threads: int = 1) -> np.ndarray:
    """MLUPS, seconds and bytes, of the rank that took most."""
    command = [
        *([*MPIEXEC, "-n", str(ranks)] if ranks > 1 else []),
        sys.executable,
        __file__,
        json.dumps([spec, threads]),
    ]
    return np.max([json.loads(line) for line in subprocess.check_output(command).splitlines()], axis=0)


def ranks() -> Iterator[str]:
    for side, steps in ((256, 10_000), (1024, 500)):
        spec = fluid(f"D2Q9 {side}", steps=steps)
        rounds = np.array([[measured(spec, ranks=2), measured(spec, threads=2)] for _ in range(7)])
        speed, _, memory = np.median(rounds[:, 0] / rounds[:, 1], axis=0)
        yield f"two ranks over two threads at {side}²: speed {speed:.2f}, memory a rank {memory:.2f}"


def halos() -> Iterator[str]:
    """With one layer a rank, a step is nearly all exchange."""
    step = {}
    for side, steps in ((8, 40_000), (32_768, 1000)):
        spec = fluid("D2Q9 2", shape=[2, side], steps=steps)
        split, alone = measured(spec, ranks=2)[0], measured(spec | {"shape": [1, side]})[0]
        step[side] = 2 * side / split - side / alone
    yield f"an exchange costs {step[8]:.0f} µs, and {(step[32_768] - step[8]) / (6 * 32_768) * 1e3:.1f} ns a population"


def checkpoints() -> Iterator[str]:
    for box in ("D2Q9 1024", "D3Q19 128"):
        times = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                for output in (None, folder):
                    began = time.perf_counter()
                    lbframe.run(fluid(box, steps=1), output)
                    times.append(time.perf_counter() - began)
        seconds = np.median(np.subtract(times[1::2], times[::2]))
        yield f"a checkpoint of {box} takes {seconds:.2f} s, or {seconds / 300:.2%} of the default interval"


def growth() -> Iterator[str]:
    usual = fluid("D2Q9 21", "exact", steps=100_000, observables=PAPER_OBSERVABLES)

    def sweep(points: int) -> dict[str, Any]:
        return usual | {
            "steps": 5000,
            "sweep": {"u": {"key": "velocity.0", "values": {"from": 0, "to": 0.2, "count": points}}},
        }

    wide = usual | {"steps": 4000}
    pairs = {
        "sites, 100² to 316²": (wide | {"shape": [100, 100]}, wide | {"shape": [316, 316]}),
        "steps, 1e5 to 1e6": (usual, usual | {"steps": 1_000_000}),
        "sweep points, 20 to 200": (sweep(20), sweep(200)),
    }
    for name, specs in pairs.items():
        (_, short, small), (_, long, large) = map(measured, specs)
        yield f"{name}: {short:.1f} s to {long:.1f} s, {small / 1e6:.0f} MB to {large / 1e6:.0f} MB"


if __name__ == "__main__":
    topics = {topic.__name__: topic for topic in (ranks, halos, checkpoints, growth)}
    if sys.argv[1:] and sys.argv[1].startswith("["):
        measure(*json.loads(sys.argv[1]))
    else:
        for name in sys.argv[1:] or topics:
            for line in topics[name]():
                print(line, flush=True)
