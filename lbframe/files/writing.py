"""Writing files so that a kill or a full disk never leaves half of one."""

from __future__ import annotations

import contextlib
import errno
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

from lbframe.errors import RunError

T = TypeVar("T")

PARTIAL = ".partial"
#: The seconds between tries at a file that another program holds, some ten in all.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, *[1.0] * 9)


class WriteError(RunError):
    """A file that could not be written."""


class HeldError(WriteError):
    """A file that was written whole, but could not take its predecessor's place. It stays as `PARTIAL`."""


def _is_held(error: OSError) -> bool:
    """Windows, and its file servers, refuse to change a file that a reader or a virus scanner has open."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def patiently(action: Callable[[], T]) -> T:
    """Do something to a file, and try again for a while if another program holds it."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if not _is_held(error):
                raise
        time.sleep(pause)
    return action()


def remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into a message."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        reason = "the disk or your quota is full; free some space" if full else error.strerror or str(error)
        raise WriteError(f"cannot write {path}: {reason}.") from error


@contextlib.contextmanager
def replaced_atomically(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only once all of it is on the disk."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with writing(path):
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            _replace(path, partial)
    except BaseException as error:
        if not isinstance(error, HeldError):
            with contextlib.suppress(OSError):
                partial.unlink()
        raise
    with contextlib.suppress(OSError):  # not every system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace(path: Path, partial: Path) -> None:
    try:
        patiently(lambda: partial.replace(path))
    except OSError as error:
        if not _is_held(error):
            raise
        raise HeldError(
            f"cannot replace {path} ({error.strerror}): close any program that has it open. "
            f"The new one is whole, and is kept as {partial.name}."
        ) from error
