"""Go once through the commands, which between them use every library. The argument is a folder to write in.

It does without pytest, whose own requirements would lift pluggy above its lower bound.
"""

import contextlib
import gc
import io
import json
import shutil
import sys
from pathlib import Path
from typing import Any

import gsd.hoomd
import numpy as np
import tifffile
import xarray as xr

from lbframe.cli import main

EXAMPLES = Path(__file__).parents[1] / "docs/examples"


def command(*arguments: object) -> str:
    """What a command prints. All run in this process, and so share its imports and kernels."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
        status = main([str(argument) for argument in arguments])
        gc.collect()  # a library's error in a destructor is only printed
    if status or "Traceback" in out.getvalue():
        sys.exit(f"lbframe {' '.join(map(str, arguments))} went wrong, with status {status}:\n{out.getvalue()}")
    return out.getvalue()


def run_example(name: str, folder: Path, **changes: Any) -> Path:
    spec, output = folder / f"{name}.json", folder / name
    spec.write_text(json.dumps(json.loads(spec.read_text()) | changes))
    command("run", spec, "-o", output, "--threads", 1)
    return output


def check_examples(folder: Path) -> None:
    specs = sorted(folder.glob("*.json"))
    assert specs
    for spec in specs:
        command("check", spec)
    assert "sweep" in json.loads(command("schema"))["properties"]


def sweep_and_report(folder: Path) -> None:
    sweep = {
        "scheme": {"variants": {"exact": {"norm": "f-local", "equilibrium": "entropic"}}},
        "ux": {"key": "velocity.0", "values": {"from": 0, "to": 0.2, "count": 3}},
    }
    changes = {"shape": [7, 5], "steps": 20_000, "observables": ["moment-correlator"], "sweep": sweep}
    output = run_example("paper", folder, **changes)
    with xr.open_datatree(output / "results.nc") as results:
        assert json.loads(results.attrs["spec"])["sweep"] == sweep
        point = results["moment-correlator"].sel(scheme="exact", ux=0.2)
        assert (abs(point["value"] - point["ideal"]) < 6 * point["stderr"]).all()
    command("report", output)
    assert "data:image/png" in (output / "report.html").read_text()


def resume_and_export_a_masked_run(folder: Path) -> None:
    observables = ["wall-force", {"name": "fields", "every": 10}]
    output = run_example("cylinder", folder, warmup=0, steps=20, observables=observables, initial="thermal")
    command("resume", output, "--steps", 40)
    density = xr.load_dataset(output / "snapshots/fields.nc")["density"]
    assert density["step"].values.tolist() == [10, 20, 30, 40]
    assert 0 < density.isnull().mean() < 0.5
    command("export", output)
    assert len(list(output.rglob("*.vti"))) == 4


def resume_and_report_particles(folder: Path) -> None:
    observables = ["particle-temperature", {"name": "trajectory", "every": 10}]
    output = run_example("sediment", folder, warmup=0, steps=20, observables=observables)
    shutil.copy(output / "checkpoint.zip", folder / "earlier.zip")
    command("resume", output, "--steps", 40)
    shutil.copy(folder / "earlier.zip", output / "checkpoint.zip")  # so that frames must be taken back
    command("resume", output, "--steps", 30)
    with gsd.hoomd.open(output / "snapshots/trajectory.gsd") as frames:
        assert [frame.configuration.step for frame in frames] == [10, 20, 30]
    command("report", output)
    assert (output / "figures/trajectory-paths.png").exists()


def read_a_scan(folder: Path) -> None:
    pages = np.arange(60, dtype=np.uint16).reshape(3, 4, 5) % 4
    tifffile.imwrite(folder / "scan.tif", pages, photometric="minisblack", compression="lzw")
    walls = [{"name": "mask", "file": "scan.tif", "solid": [3]}]
    spec = {
        "lattice": "D3Q19",
        "shape": [5, 4, 3],
        "norm": "hermite",
        "density": 1,
        "kT": 0,
        "steps": 0,
        "walls": walls,
    }
    (folder / "scan.json").write_text(json.dumps(spec))
    assert "25%" in command("check", folder / "scan.json")


if __name__ == "__main__":
    examples = shutil.copytree(EXAMPLES, Path(sys.argv[1]) / "examples")
    check_examples(examples)
    sweep_and_report(examples)
    resume_and_export_a_masked_run(examples)
    resume_and_report_particles(examples)
    read_a_scan(examples)
