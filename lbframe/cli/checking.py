"""`check`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Sequence

from lbframe import machine, wording
from lbframe.cli.summary import describe
from lbframe.cli.terminal import Terminal
from lbframe.domain.ranks import Ranks
from lbframe.domain.world import announced_ranks
from lbframe.running.advice import steps_for_error_bars, warnings_before
from lbframe.running.results import each_once
from lbframe.running.validation import run_bytes, validate
from lbframe.spec.plan import load_plan
from lbframe.theory.relaxation import Relaxation, relaxation


def check(arguments: Namespace, terminal: Terminal) -> int:
    plan = load_plan(arguments.spec)
    ranks = Ranks() if plan.axes else announced_ranks()
    validate(plan, ranks, writes_snapshots=True)
    specs = [point.spec for point in plan.points]
    systems, relaxations = [spec.system for spec in specs], [relaxation(spec.system) for spec in specs]

    rows = [
        ["viscosity", _range([s.viscosity for s in systems])],
        ["Mach number", _range([math.hypot(*s.velocity) / math.sqrt(s.lattice.cs2) for s in systems])],
        ["particles a site", _range([s.density / s.particle_mass for s in systems if s.kT]) or "no noise"],
        [
            "memory",
            f"{_range([run_bytes(spec, ranks) for spec in specs], wording.size)} of {wording.size(machine.memory())}",
        ],
    ]
    if tables := [size for s in systems if (size := s.norm.memory(s.gas))]:
        rows.append(["of which the norm's table", _range(tables, wording.size)])
    rows += _relaxation_rows(relaxations)
    if gathering := dict.fromkeys(o.group for spec in specs for o in spec.observables if not o.is_distributed):
        rows.append(["gathered on one rank under MPI", ", ".join(gathering)])

    terminal.say(f"The spec is valid: {describe(plan)}.", "bold")
    terminal.table(["quantity", "value"], rows)
    for warning in each_once(plan, [warnings_before(*pair) for pair in zip(specs, relaxations, strict=True)]):
        terminal.warn(warning)
    return 0


def _relaxation_rows(relaxations: Sequence[Relaxation]) -> list[list[str]]:
    stable = [r for r in relaxations if not r.is_unstable]
    known = all(r.growth is not None for r in relaxations)
    verdict = "unstable" if not stable else "unstable at some points" if len(stable) < len(relaxations) else "stable"
    rows = [["uniform flow, linearly", verdict if known or verdict != "stable" else "not known"]]
    if stable:
        rows += [
            ["slowest mode's decay", _range([r.slowest_time for r in stable], "{:,.0f}".format) + " steps"],
            ["suggested warm-up", f"{max(r.warmup for r in stable):,} steps"],
            ["error bars need", f"{max(map(steps_for_error_bars, stable)):,} steps"],
        ]
    return rows


def _range(values: Sequence[float], show: Callable[[float], str] = "{:.4g}".format) -> str:
    return " to ".join(dict.fromkeys([show(min(values)), show(max(values))])) if values else ""
