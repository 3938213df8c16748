"""A job's progress: a live bar on a terminal, and now and then a plain line in a pipe."""

from __future__ import annotations

import time
from datetime import timedelta

from rich.progress import BarColumn, SpinnerColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Column

from lbframe.display.terminal import Terminal
from lbframe.running.progress import Progress

#: Lines in a log start this many seconds apart, and thin out so that a week's run gives a few hundred.
_FIRST_INTERVAL, _LAST_INTERVAL = 5.0, 1800.0


class Display:
    def __init__(self, terminal: Terminal, progress: Progress) -> None:
        self.terminal, self._progress = terminal, progress
        self._warned, self._logged_phase = 0, ""
        self._began = self._logged_at = time.monotonic()
        self._live = terminal.err.is_interactive and not terminal.err.quiet
        self._bar = Bar(
            SpinnerColumn(),
            TextColumn("{task.description:10}", markup=False),
            BarColumn(bar_width=None, table_column=Column(ratio=1)),
            TextColumn("{task.fields[figures]}", markup=False),
            console=terminal.err,
            auto_refresh=False,
            transient=True,
            expand=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=None, figures="")

    def __enter__(self) -> Display:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._live:
            self._bar.stop()

    def refresh(self) -> None:
        progress, now = self._progress, time.monotonic()
        for warning in progress.warnings[self._warned :]:
            self.terminal.warn(warning)
            self._warned += 1
        phase, figures = progress.phase, self._figures()
        if self._live:
            total = progress.total_steps if progress.stepping_since else None
            self._bar.update(
                self._task, description=phase, completed=progress.steps, total=total, figures=figures, refresh=True
            )
            return
        interval = min(max(_FIRST_INTERVAL, (now - self._began) / 10), _LAST_INTERVAL)
        if phase != "checking" and (phase != self._logged_phase or now - self._logged_at > interval):
            self.terminal.note(f"{phase}: {figures}" if figures else phase)
            self._logged_phase, self._logged_at = phase, now

    def _figures(self) -> str:
        progress = self._progress
        if progress.stepping_since is None:
            return ""
        parts = [f"step {progress.steps:,}/{progress.total_steps:,}"]
        if progress.total_points > 1:
            parts = [
                f"point {progress.points:,}/{progress.total_points:,}",
                f"{progress.steps / max(progress.total_steps, 1):.0%} of steps",
            ]
        if (mlups := progress.mlups) and (left := progress.seconds_left) is not None and progress.phase != "finishing":
            parts += [f"{mlups:.1f} MLUPS", f"{timedelta(seconds=round(min(max(left, 0), 1e13)))} left"]
        return ", ".join(parts)
