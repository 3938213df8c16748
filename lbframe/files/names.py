"""The names of a run's files within its folder, valid on every system."""

from __future__ import annotations

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from lbframe.interfaces.particle_observable import is_trajectory
from lbframe.spec.plan import Plan

RESULTS, CHECKPOINT, SNAPSHOTS = "results.nc", "checkpoint.zip", "snapshots"
#: The extension of a trajectory, which lies among the snapshots.
TRAJECTORY = ".gsd"
#: What `report` and `export` make of a run.
REPORT, FIGURES, PARAVIEW = "report.html", "figures", "paraview"

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


def names_a_device(stem: str) -> bool:
    """Whether Windows takes a file of this name for a device, whatever its extension."""
    return bool(_DEVICE.match(stem))


@dataclass(frozen=True)
class RunFiles:
    """Where the points of a plan keep their files. A point goes by its number."""

    plan: Plan
    folder: Path

    def checkpoint(self, number: int) -> Path:
        return self.folder / (f"points/{number:04}.zip" if self.plan.axes else CHECKPOINT)

    def snapshots(self, number: int) -> dict[str, Path]:
        """The file of each of a point's observables that keeps one, by its group."""
        keeping = [o for o in self.plan.points[number].spec.observables if o.keeps == "file"]
        suffix = f"-{number:04}" if self.plan.axes else ""
        return {
            o.group: self._snapshots(o.group, suffix + (TRAJECTORY if is_trajectory(o) else ".nc")) for o in keeping
        }

    def names(self) -> list[str]:
        """Every file that the run may write, relative to the folder."""
        numbers = range(len(self.plan.points))
        paths = [self.checkpoint(number) for number in numbers]
        paths += [path for number in numbers for path in self.snapshots(number).values()]
        return [CHECKPOINT, RESULTS, *(path.relative_to(self.folder).as_posix() for path in paths)]

    def _snapshots(self, group: str, suffix: str) -> Path:
        """Earlier versions named the file by the label as it is. A folder that has such a file goes on with it."""
        literal = self.folder / f"{SNAPSHOTS}/{group}{suffix}"
        if not (_FORBIDDEN.search(group) or names_a_device(group + suffix)):
            return literal
        stem = _FORBIDDEN.sub("_", group).replace(".", "_")
        mark = hashlib.sha256(group.encode()).hexdigest()[:8]  # keeps "a:b" and "a?b" apart
        portable = self.folder / f"{SNAPSHOTS}/{stem}-{mark}{suffix}"
        return literal if os.path.isfile(literal) and not os.path.isfile(portable) else portable
