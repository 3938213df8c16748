"""Benchmark commits with asv: serve a dashboard, compare two commits, or check that the suite still runs."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from pathlib import Path

#: asv takes a larger number for a worse one, so speeds stay out of a comparison.
_LOWER_IS_BETTER = r"\.(time|timeraw)_|track_peak_memory"
#: The dashboard's default: whole runs of each kind, the two main kernels, and the start.
_HEADLINES = "|".join(
    [
        r"Runs\.time_run\('(box .*: paper|channel .*: (profile|moment-correlator)|channel 128x64: wall-force)'",
        r"Throughput\.track_mlups\('(D2Q9 256|D3Q19 32)'",
        r"Startup\.timeraw_first_step",
    ]
)


def asv(*arguments: str, **environment: str) -> int:
    command = [sys.executable, "-m", "asv", *arguments]
    return subprocess.call(command, cwd=Path(__file__).parent, env=os.environ | environment)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    dashboard = commands.add_parser("dashboard", help="benchmark a range of commits, then serve the dashboard")
    dashboard.add_argument("commits", help="a range as git log takes it, such as HEAD~5..HEAD")
    dashboard.add_argument("--port", default="8080")
    compare = commands.add_parser("compare", help="benchmark two commits in turns; fail if the second is slower")
    compare.add_argument("commits", nargs=2, metavar="COMMIT")
    compare.add_argument("--factor", default="1.2", help="the ratio that counts as a regression (default 1.2)")
    commands.add_parser("quick", help="run each benchmark once, on the installed lbframe")
    dashboard.add_argument("--bench", default=_HEADLINES, help="a regular expression that selects benchmarks; . is all")
    compare.add_argument("--bench", default=_LOWER_IS_BETTER, help="a regular expression that selects benchmarks")
    given = parser.parse_args()

    if status := asv("machine", "--yes"):
        return status
    if given.command == "quick":
        return asv("run", "--python=same", "--quick", "--dry-run", "--show-stderr", LBFRAME_BENCH_QUICK="1")
    if given.command == "compare":
        return asv("continuous", "--factor", given.factor, "--bench", given.bench, "--show-stderr", *given.commits)
    # A commit that fails leaves a gap in the dashboard, which is still worth serving.
    status = asv("run", "--skip-existing-successful", "--show-stderr", "--bench", given.bench, given.commits)
    return asv("publish") or asv("preview", "--port", given.port) or status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
