"""A run's whole state, saved and restored. It does not depend on how the lattice was split."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import lbframe
from lbframe.errors import SpecError
from lbframe.files.archive import Archive, write_archive
from lbframe.files.folder import CHECKPOINT
from lbframe.interfaces.block import Block
from lbframe.interfaces.input_file import InputFiles
from lbframe.measuring.measurements import PointRun
from lbframe.registry import installed
from lbframe.spec.plan import Plan, load_plan


@dataclass(frozen=True)
class Contents:
    """Entries for an archive's manifest, and its arrays."""

    manifest: dict[str, Any]
    arrays: dict[str, np.ndarray]


NOTHING = Contents({}, {})


def plan_contents(plan: Plan) -> Contents:
    """The spec, and what it read from files."""
    manifest = {
        "spec": plan.document,
        "lbframe_version": lbframe.__version__,
        "plugin_versions": installed().versions(),
    }
    return Contents(manifest, {f"inputs/{json.dumps(key)}": array for key, array in plan.files.arrays.items()})


def save_plan(path: Path, plan: Plan) -> None:
    contents = plan_contents(plan)
    write_archive(path, contents.manifest, contents.arrays.items())


def load_saved_plan(folder: Path, steps: int | None = None) -> Plan:
    path = folder / CHECKPOINT
    if not path.is_file():
        raise SpecError(f"{folder} holds no {CHECKPOINT}; give the folder that `lbframe run` wrote")
    with Archive(path) as archive, archive.reading():
        arrays = {tuple(json.loads(key)): archive[f"inputs/{key}"] for key in archive.under("inputs/")}
        document, versions = dict(archive.manifest["spec"]), dict(archive.manifest["plugin_versions"])
    try:
        plan = load_plan(document, InputFiles(folder, arrays))
    except SpecError as error:
        missing = ", ".join(sorted(versions.keys() - installed().versions().keys()))
        hint = [f"the run had plugins from {missing}: install or register them again"] if missing else []
        raise SpecError(*(f"{path}: {problem}" for problem in error.problems), *hint) from None
    if steps is None:
        return plan
    if any("steps" in setting for axis in plan.axes.values() for setting in axis.settings):
        raise SpecError("--steps: this sweep varies `steps` itself, so there is no one total to set")
    return load_plan(document | {"steps": steps}, plan.files)


def save_point(path: Path | None, run: PointRun, also: Contents = NOTHING) -> None:
    """All the ranks call this, and the root, which alone has a `path`, writes their pieces one at a time."""
    manifest = also.manifest | {"time": run.time, "clamped": run.stepper.clamped, "seconds": run.seconds}
    manifest["removes_flips"] = run.removes_flips
    pieces = run.ranks.stream_to_root(_site_pieces(run))

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        yield from also.arrays.items()
        for n, sampler in enumerate(run.samplers):
            yield from ((f"samplers/{n}/{name}", array) for name, array in sampler.state().items())
        yield from pieces

    try:
        if path:
            write_archive(path, manifest, arrays())
    finally:
        for _ in pieces:  # the other ranks send here, and must be heard out even if the write failed
            pass


def _layers(piece: Block, outer: Block) -> tuple[Any, ...]:
    """The index of a piece in an array that ends in the shape of `outer`."""
    return (..., piece.within(outer), *(slice(None) for _ in piece.box[1:]))


def _site_pieces(run: PointRun) -> Iterator[tuple[str, np.ndarray]]:
    block = run.stepper.block
    for piece in block.pieces():
        place = f"{piece.start}-{piece.stop}"
        yield f"sites/populations/{place}", run.stepper.read(piece)
        for name, array in run.site_arrays().items():
            yield f"sites/{name}/{place}", array[_layers(piece, block)]


def saved_time(path: Path) -> int | None:
    """The step that a point's checkpoint is at; None if it has not saved any state."""
    if not path.is_file():
        return None
    with Archive(path) as archive:
        return archive.manifest.get("time")


def saved_steps(path: Path) -> int:
    """The total of measured steps that a single run's checkpoint aims at."""
    with Archive(path) as archive:
        return int(archive.manifest["spec"]["steps"])


def restore_point(path: Path, run: PointRun) -> None:
    """Each rank reads the pieces that overlap its block."""
    stepper, block = run.stepper, run.stepper.block
    with Archive(path) as archive, archive.reading():
        stepper.time, run.seconds = int(archive.manifest["time"]), float(archive.manifest["seconds"])
        stepper.clamped_before = int(archive.manifest["clamped"])
        if not archive.manifest.get("removes_flips"):
            run.keep_flips()
        for n, sampler in enumerate(run.samplers):
            names = [
                name
                for name in archive.under(f"samplers/{n}/")
                if run.ranks.is_root or name.split("/")[1:2] != ["record"]
            ]
            sampler.restore({name: archive[f"samplers/{n}/{name}"] for name in names})
        restored = 0
        for place in archive.under("sites/populations/"):
            saved = Block(block.box, *map(int, place.split("-")))
            piece = Block(block.box, max(saved.start, block.start), min(saved.stop, block.stop))
            if piece.start >= piece.stop:
                continue
            stepper.write(piece, archive[f"sites/populations/{place}"][_layers(piece, saved)])
            for name, array in run.site_arrays().items():
                array[_layers(piece, block)] = archive[f"sites/{name}/{place}"][_layers(piece, saved)]
            restored += piece.sites
        if restored != block.sites:
            raise ValueError("part of the lattice is missing")
