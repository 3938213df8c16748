"""`report` and `export`."""

from __future__ import annotations

from argparse import Namespace

import lbframe
from lbframe.display.terminal import Terminal
from lbframe.files.names import FIGURES
from lbframe.parallel.launcher import launched_rank
from lbframe.reporting.export import export_snapshots


def report(arguments: Namespace, terminal: Terminal) -> int:
    if launched_rank():
        return 0
    if terminal.err.is_terminal:
        terminal.note("Drawing the figures...")
    page = lbframe.report(arguments.folder)
    if (page.parent / FIGURES).is_dir():
        terminal.say(f"Figures, as PDF and PNG: {page.parent / FIGURES}")
    terminal.say(f"Report: {page}")
    return 0


def export(arguments: Namespace, terminal: Terminal) -> int:
    if launched_rank():
        return 0
    for series, count in export_snapshots(arguments.folder).items():
        terminal.say(f"{count:,} snapshot{'s' if count != 1 else ''} for ParaView: {series}")
    return 0
