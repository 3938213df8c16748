"""Whether all the ranks were given the same job. If not, their result would be a blend of several."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lbframe
from lbframe.errors import SpecError
from lbframe.messages.wording import quoted
from lbframe.parallel.launcher import how_to_go_without_mpi
from lbframe.parallel.ranks import Ranks
from lbframe.registry import installed
from lbframe.spec.plan import Plan

#: By default, NFS may remember for this long that a folder did not exist.
_LAG_SECONDS = 60.0


def require_same_command(ranks: Ranks, command: str, options: Mapping[str, Any]) -> None:
    """It comes before all else, since ranks with different commands would wait for different messages."""
    if ranks.size == 1:
        return
    remedy = "Start every rank from the same installation"
    _require_same(ranks, "have different software", remedy, {"the version of lbframe": lbframe.__version__})
    versions = {f"the version of {name}": version for name, version in installed().versions().items()}
    _require_same(ranks, "have different software", remedy, versions)
    remedy = f"Give every rank the same one. {_own_jobs()}"
    _require_same(ranks, "were given different commands", remedy, {"the command": command, **options})


def require_same_spec(ranks: Ranks, plan: Plan) -> None:
    if ranks.size == 1:
        return
    document = _with_sets_sorted(plan.document, plan.points[0].spec)
    facts = {f"`{key}`": value for key, value in document.items()}
    facts["the order of the sweep"] = [[name, *axis.labels] for name, axis in plan.axes.items()]
    _require_same(ranks, "were given different specs", f"Give every rank the same one. {_own_jobs()}", facts)


def require_same_inputs(ranks: Ranks, plan: Plan) -> None:
    """What has been read from the files that the spec names."""
    if ranks.size == 1:
        return
    own = {key: _digest(array) for key, array in plan.files.arrays.items()}

    def problem(roots: dict[tuple[str, str], str]) -> str | None:
        differing = [name for (name, part), digest in own.items() if roots.get((name, part), digest) != digest]
        if not differing:
            return None
        return (
            f"the ranks read different input files: {differing[0]} holds other values on rank {ranks.rank} "
            "than on rank 0. Give every rank the same file."
        )

    _compare_with_root(ranks, own, problem)


def require_same_folder(ranks: Ranks, folder: Path) -> None:
    """The root leaves a file there for the others to find.

    Names cannot tell: one folder may have several, and one name may mean another disk on each machine.
    """
    if ranks.size == 1:
        return
    own = os.path.realpath(folder)
    with contextlib.ExitStack() as stack:
        mark = _leave_mark(stack, Path(own)) if ranks.is_root else None

        def problem(roots: tuple[str, str | None]) -> str | None:
            name, mark = roots
            if mark is None or _appears(Path(own, mark), _LAG_SECONDS if name == own else 0):
                return None
            if name == own:
                return (
                    f"the ranks have different folders: {own} on rank {ranks.rank} is not the one that rank 0 sees. "
                    "Choose a folder on a file system that all the machines share."
                )
            return (
                f"the ranks were given different folders: {name} on rank 0, but {own} on rank {ranks.rank}. "
                f"Give every rank the same one. {_own_jobs()}."
            )

        _compare_with_root(ranks, (own, mark), problem)


def _own_jobs() -> str:
    return f"For a job of its own in each process, {how_to_go_without_mpi()}"


def _compare_with_root(ranks: Ranks, own: Any, problem: Callable[[Any], str | None]) -> None:
    """Raise on every rank if any finds a `problem` with the root's value."""
    roots = ranks.from_root(lambda: own)

    def compare() -> None:
        if found := problem(roots):
            raise SpecError(found)

    ranks.together(compare)


def _require_same(ranks: Ranks, fault: str, remedy: str, facts: Mapping[str, Any]) -> None:
    """A fact that only one of two ranks has, such as the version of a package that the other lacks, is let be."""

    def problem(roots: Mapping[str, Any]) -> str | None:
        for name in (name for name in roots if name in facts):
            if difference := _first_difference(roots[name], facts[name]):
                where = f"{name}, at `{difference.place[1:]}`," if difference.place else name
                values = f"{difference.first} on rank 0, but {difference.second} on rank {ranks.rank}"
                return f"the ranks {fault}: {where} is {values}. {remedy}."
        return None

    _compare_with_root(ranks, facts, problem)


class _Difference(NamedTuple):
    place: str
    first: str
    second: str


def _first_difference(first: Any, second: Any, place: str = "") -> _Difference | None:
    """The innermost place at which two JSON values differ, and what each has there."""
    if isinstance(first, dict) and isinstance(second, dict):
        pairs = [(key, first.get(key), second.get(key)) for key in first | second]
    elif isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        pairs = list(zip(range(len(first)), first, second, strict=True))
    elif first == second or repr(first) == repr(second):  # NaN is not equal to itself
        return None
    else:
        return _Difference(place, quoted(first), quoted(second))
    differences = (_first_difference(one, other, f"{place}.{key}") for key, one, other in pairs)
    return next(filter(None, differences), None)


def _with_sets_sorted(document: Any, model: Any) -> Any:
    """An option that is a set is written as a list, in an order that differs from process to process."""
    if isinstance(document, dict):
        return {key: _with_sets_sorted(entry, getattr(model, key, None)) for key, entry in document.items()}
    if isinstance(document, list) and isinstance(model, set | frozenset):
        return sorted(document, key=json.dumps)
    if isinstance(document, list) and isinstance(model, tuple) and len(document) == len(model):
        return list(map(_with_sets_sorted, document, model))
    return document


def _digest(array: np.ndarray) -> str:
    array = np.asarray(array)
    if array.dtype.hasobject:  # its bytes are addresses
        array = array.astype(str)
    digest = hashlib.sha256(f"{array.dtype.str} {array.shape}".encode())
    digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def _leave_mark(stack: contextlib.ExitStack, folder: Path) -> str | None:
    """The name of a new file in `folder`. It goes when `stack` ends, and after a refusal so do the folders made for it.

    None if the folder cannot be written, which is reported when the run comes to lock it.
    """
    missing = [level for level in (folder, *folder.parents) if not os.path.exists(level)]

    def undo(failure: type[BaseException] | None, *_: object) -> None:
        for level in missing if failure else ():
            with contextlib.suppress(OSError):
                level.rmdir()

    stack.push(undo)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return Path(stack.enter_context(tempfile.NamedTemporaryFile(prefix=".lbframe.mark-", dir=folder)).name).name
    except OSError:
        return None


def _appears(path: Path, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not os.path.exists(path):
        for folder in reversed(path.parents):  # opening a folder makes NFS ask its server again
            with contextlib.suppress(OSError):
                os.scandir(folder).close()
        if time.monotonic() >= deadline:
            return os.path.exists(path)
        time.sleep(0.2)
    return True
