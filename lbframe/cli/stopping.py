"""`stop`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from lbframe.display.terminal import Terminal
from lbframe.errors import SpecError
from lbframe.files.lock import LOCK, LockHeld, NoLocks, folder_lock
from lbframe.files.stop_request import request_stop
from lbframe.messages.front_end import command


def stop(arguments: Namespace, terminal: Terminal) -> int:
    folder = arguments.folder
    try:
        is_a_runs = (folder / LOCK).is_file()
    except OSError as error:
        raise SpecError(f"cannot look into {folder}: {error.strerror}; give a folder of your own") from None
    if not is_a_runs:
        raise SpecError(f"no run has started in {folder}; give the folder that `lbframe run` is writing to")
    request_stop(folder)  # whatever the lock says, since some file systems keep their locks to each machine
    if _seems_idle(folder):
        terminal.warn(
            f"no run is writing to {folder}, as far as this machine can tell. "
            "One that starts later ignores this request, so cancel a job that is still queued."
        )
    else:
        terminal.say(f"Asked the run to save and stop. Once it has, go on with: {command('resume', folder)}")
    return 0


def _seems_idle(folder: Path) -> bool:
    try:
        with folder_lock(folder):
            return True
    except (LockHeld, NoLocks, OSError):
        return False
