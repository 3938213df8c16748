"""A job's progress: a live bar on a terminal, a line that rewrites itself in a notebook, and a log in a pipe."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import timedelta

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.constrain import Constrain
from rich.progress import BarColumn, SpinnerColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Column

from lbframe.display.terminal import Terminal, is_in_a_notebook
from lbframe.running.progress import Progress

_REFRESH_SECONDS = 0.1
#: Lines in a log start this many seconds apart, and thin out so that a week's run gives a few hundred.
_FIRST_INTERVAL, _LAST_INTERVAL = 5.0, 1800.0
_NOTEBOOK_BAR_WIDTH = 20


class Display(ABC):
    """It shows `progress` when it is refreshed, at once for a new activity and otherwise not too often."""

    def __init__(self, terminal: Terminal, progress: Progress) -> None:
        self.terminal, self._progress = terminal, progress
        self._shown_activity = ""
        self._began = self._shown_at = time.monotonic()

    def __enter__(self) -> Display:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    @abstractmethod
    def clear(self) -> None:
        """Take away what would be overwritten, so that other text can follow. The next refresh brings it back."""

    def refresh(self) -> None:
        activity, now = self._progress.activity, time.monotonic()
        if activity != self._shown_activity or now - self._shown_at >= self._interval(now - self._began):
            self._shown_activity, self._shown_at = activity, now
            self._show(activity, _figures(self._progress))

    def _interval(self, age: float) -> float:
        return _REFRESH_SECONDS

    @abstractmethod
    def _show(self, activity: str, figures: str) -> None: ...


class _Log(Display):
    def clear(self) -> None:
        """Its lines stay."""

    def _interval(self, age: float) -> float:
        return min(max(_FIRST_INTERVAL, age / 10), _LAST_INTERVAL)

    def _show(self, activity: str, figures: str) -> None:
        if activity != "checking":
            self.terminal.note(f"{activity}: {figures}" if figures else activity)


class _NarrowBar(Bar):
    """It leaves room for the terminal's echo of Ctrl-C, which would wrap the line and strand it."""

    def get_renderable(self) -> RenderableType:
        return _WithRoom(super().get_renderable())


@dataclass(frozen=True)
class _WithRoom:
    bar: RenderableType

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield Constrain(self.bar, max(options.max_width - len("^C^C "), 1))


class _LiveBar(Display):
    def __init__(self, terminal: Terminal, progress: Progress) -> None:
        super().__init__(terminal, progress)
        self._bar = _NarrowBar(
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

    def clear(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def _show(self, activity: str, figures: str) -> None:
        progress = self._progress
        total = progress.total_steps if progress.stepping_since else None
        self._bar.update(self._task, description=activity, completed=progress.steps, total=total, figures=figures)
        if not self._bar.live.is_started:
            self._bar.start()
            self.terminal.err.show_cursor()  # a kill would leave it hidden
        self._bar.refresh()


class _NotebookLine(Display):
    """Plain text, which needs no widgets and so works in every notebook."""

    _width = 0

    def clear(self) -> None:
        if self._width:
            self.terminal.err.file.write(f"\r{' ' * self._width}\r")
            self._width = 0

    def _show(self, activity: str, figures: str) -> None:
        progress = self._progress
        done = _NOTEBOOK_BAR_WIDTH * progress.steps // max(progress.total_steps, 1)
        line = f"{activity:10} {'█' * done:░<{_NOTEBOOK_BAR_WIDTH}} {figures}".ljust(self._width)
        self.terminal.err.file.write(f"\r{line}")
        self._width = len(line)


def display_for(terminal: Terminal, progress: Progress) -> Display:
    if terminal.err.quiet:
        return _Log(terminal, progress)
    if is_in_a_notebook():
        return _NotebookLine(terminal, progress)
    return (_LiveBar if terminal.err.is_interactive else _Log)(terminal, progress)


def _figures(progress: Progress) -> str:
    if progress.stepping_since is None:
        return ""
    parts = [f"step {progress.steps:,}/{progress.total_steps:,}"]
    if progress.total_points > 1:
        parts = [
            f"point {progress.finished_points:,}/{progress.total_points:,}",
            f"{progress.steps / max(progress.total_steps, 1):.0%} of steps",
        ]
    mlups, left = progress.mlups, progress.seconds_left
    if mlups and left is not None and progress.activity != "finishing":
        parts += [f"{mlups:.1f} MLUPS", f"{timedelta(seconds=round(min(max(left, 0), 1e13)))} left"]
    return ", ".join(parts)
