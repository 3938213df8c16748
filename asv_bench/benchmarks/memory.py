"""Peak memory. Each is measured in a new process, whose high-water mark nothing else has raised."""

from __future__ import annotations

import subprocess
import sys
from typing import Any

from .common import choices, fluid

_MEASURE = """
import re, tempfile, warnings, lbframe
warnings.simplefilter("ignore")
def peak(spec):
    with tempfile.TemporaryDirectory() as folder:
        lbframe.run(spec, folder)
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak({small})
print(peak({large}) - before)
"""


def growth(small: dict[str, Any], large: dict[str, Any]) -> int:
    """The bytes by which a whole run of `large`, checkpoint included, raises the peak after one of `small`."""
    if sys.platform != "linux":
        raise NotImplementedError
    return int(subprocess.check_output([sys.executable, "-c", _MEASURE.format(small=small, large=large)]))


def copies_of_the_populations(box: str) -> float:
    large = fluid(box, steps=4)
    populations = 8 * int(box.split()[0][3:]) * large["shape"][0] ** len(large["shape"])
    return growth(large | {"shape": [4] * len(large["shape"])}, large) / populations


class Lattices:
    params = (choices("D2Q9 2048", "D3Q19 128"),)
    param_names = ("box",)

    def track_peak_memory(self, box: str) -> float:
        return copies_of_the_populations(box)

    track_peak_memory.unit = "copies of the populations"


class Snapshots:
    def track_growth_from_20_to_400_snapshots(self) -> int:
        few = fluid("D2Q9 128", steps=20, observables=[{"name": "fields", "every": 1}])
        return growth(few, few | {"steps": 400})

    track_growth_from_20_to_400_snapshots.unit = "bytes"
