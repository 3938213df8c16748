"""The lock that keeps a second run out of a folder. The system frees it when its process ends, however that is.

Except on Windows it is `flock` itself. The filelock package takes a missing `flock` for a held lock in old versions,
and in new ones puts a marker file in its place, which a killed run leaves behind.
"""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

LOCK = ".lbframe.lock"


class LockHeld(Exception):
    """Another process has the lock."""


class NoLocks(Exception):
    """The file system gives no locks. The message is the system's."""


if sys.platform == "win32":
    import filelock

    @contextlib.contextmanager
    def folder_lock(folder: Path) -> Iterator[None]:
        lock = filelock.FileLock(folder / LOCK, timeout=0, thread_local=False)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise LockHeld from None
        except OSError as error:
            raise NoLocks(error.strerror) from None
        try:
            yield
        finally:
            lock.release()

else:
    import fcntl

    @contextlib.contextmanager
    def folder_lock(folder: Path) -> Iterator[None]:
        descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):  # some file systems say EACCES of a held lock
                raise LockHeld from None
            except OSError as error:
                raise NoLocks(error.strerror) from None
            try:
                yield
            finally:
                with contextlib.suppress(OSError):  # closing alone would leave it with a forked child
                    fcntl.flock(descriptor, fcntl.LOCK_UN)
        finally:
            os.close(descriptor)
