"""`report` and `export`."""

from __future__ import annotations

from argparse import Namespace

import lbframe
from lbframe.display.terminal import Terminal
from lbframe.files.names import FIGURES
from lbframe.parallel.launcher import launched_rank
from lbframe.reporting.export import export_fields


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
    for path, count in export_fields(arguments.folder).items():
        content = "A mean" if count is None else f"{count:,} snapshot{'s' if count != 1 else ''}"
        terminal.say(f"{content} for ParaView: {path}")
    return 0
