"""The names of a run's files within its folder, valid on every system."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path

from lbframe.files.folder import CHECKPOINT
from lbframe.spec.plan import Plan

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


def names_a_device(stem: str) -> bool:
    """Whether Windows takes a file of this name for a device, whatever its extension."""
    return bool(_DEVICE.match(stem))


def checkpoint_name(plan: Plan, number: int) -> str:
    return f"points/{number:04}.zip" if plan.axes else CHECKPOINT


def snapshots_name(plan: Plan, number: int, group: str, folder: Path) -> str:
    """Earlier versions named the file by the label as it is. A folder that has such a file goes on with it."""
    point = f"-{number:04}" if plan.axes else ""
    literal = f"snapshots/{group}{point}.nc"
    if not (_FORBIDDEN.search(group) or names_a_device(group + point)):
        return literal
    mark = hashlib.sha256(group.encode()).hexdigest()[:8]  # keeps "a:b" and "a?b" apart
    portable = f"snapshots/{_FORBIDDEN.sub('_', group).replace('.', '_')}-{mark}{point}.nc"
    return literal if os.path.isfile(folder / literal) and not os.path.isfile(folder / portable) else portable
