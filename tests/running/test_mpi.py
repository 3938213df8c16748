"""Real ranks, on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import lbframe
from running.rich_case import Echo, assert_same_bits, periodic, stored, with_walls
from support import LBFRAME, ROOT, cli, cli_process, spec, write_spec

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
LOOPBACK = ["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo"]
#: The tests have more ranks than cores, so a rank that waits must give its core up.
YIELDING = ["-genv", "MPIR_CVAR_ENABLE_HEAVY_YIELD", "1"]

pytestmark = [
    pytest.mark.skipif(not MPIEXEC and not os.environ.get("CI"), reason="needs the test extra's mpich"),
    pytest.mark.filterwarnings("ignore::lbframe.LbframeWarning"),
]


def launched(ranks, *command):
    return [MPIEXEC, *LOOPBACK, *YIELDING, "-n", str(ranks), *map(str, command)]


def on_ranks(ranks, folder, jobs):
    command = launched(ranks, sys.executable, "-m", "running.on_ranks", json.dumps(jobs, default=str))
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=400)


def cases(folder):
    writers = {
        "walls": lambda at: with_walls(at, steps=100),
        "walls-3d": lambda at: with_walls(at, (7, 5, 4), steps=50, norm="hermite", equilibrium="second-order"),
        "periodic": lambda at: periodic(at, steps=100),
        "closed": lambda at: periodic(
            at,
            steps=100,
            walls=[{"name": "plates", "axis": "x", "velocity": [[0, 0.1], [0, 0]]}],
            velocity=[0, 0],
            observables=["echo", "wall-force", {"name": "fields", "every": 50, "variables": ["populations"]}],
        ),
        "sweep": lambda at: periodic(at, steps=50, sweep={"u": {"key": "velocity.0", "values": [0, 0.1]}}),
        "fails": lambda at: periodic(at, steps=1000, density=4, initial="uniform", warmup=0, observables=["totals"]),
    }
    for name, write in writers.items():
        (folder / name).mkdir()
        write(folder / name)
    return list(writers)


def assert_same_but_for_round_off(folder, reference):
    found, expected = stored(folder), stored(reference)
    assert found.keys() == expected.keys()
    for name, group in expected.items():
        if name.endswith(".nc"):
            xr.testing.assert_equal(found[name], group)
        for variable in (v for v in group.data_vars if group[v].dtype.kind == "f" and group[v].size):
            scale = np.nanmax(abs(group[variable].values), initial=0)
            np.testing.assert_allclose(
                found[name][variable], group[variable], rtol=0, atol=1e-8 * scale, err_msg=f"{name}/{variable}"
            )


def test_one_two_and_three_ranks_agree_and_resume_each_others_checkpoints(tmp_path, register):
    register(Echo)
    names = cases(tmp_path)
    expected = [cli("run", tmp_path / name / "spec.json", "-o", tmp_path / name / "1") for name in names]
    assert [outcome.status for outcome in expected] == [0, 0, 0, 0, 0, 1]
    shutil.copytree(tmp_path / "walls/1", tmp_path / "walls/relay")

    for ranks, steps, threads in [(2, 130, 2), (3, 170, 1)]:
        jobs = [["run", f"{name}/spec.json", "-o", f"{name}/{ranks}", "--threads", "1"] for name in names]
        jobs.append(["resume", "walls/relay", "--steps", str(steps), "--threads", str(threads)])
        jobs.append(["run", "walls/spec.json", "-o", "walls/1"])
        done = on_ranks(ranks, tmp_path, jobs)
        assert done.returncode == 0, done.stderr
        for rank in range(ranks):
            assert json.loads((tmp_path / f"statuses-{rank}.json").read_text()) == [0, 0, 0, 0, 0, 1, 0, 2], done.stderr
        assert done.stdout.count("Run: ") == 7  # one rank prints
        assert done.stderr.count(expected[-1].err.splitlines()[-1]) == 1  # the same step and site failed
        for name in names:
            assert_same_but_for_round_off(tmp_path / name / str(ranks), tmp_path / name / "1")
        assert_same_bits(tmp_path / f"sweep/{ranks}", tmp_path / "sweep/1")
        with xr.open_datatree(tmp_path / f"walls/{ranks}/results.nc") as results:
            assert results.attrs["ranks"] == ranks
            np.testing.assert_allclose(
                results["totals"]["mass"], 1e6 * (~np.load(tmp_path / "walls/mask.npy")).sum(), rtol=1e-14
            )

    for folder in ("walls/relay", "walls/1"):
        assert cli("resume", tmp_path / folder, "--steps", 200).status == 0
    assert_same_but_for_round_off(tmp_path / "walls/relay", tmp_path / "walls/1")


def test_an_error_on_one_rank_ends_them_all(tmp_path):
    done = on_ranks(2, tmp_path, [["run", write_spec(tmp_path, spec(steps=10**12, observables=["faulty"]))]])
    assert done.returncode != 0
    assert "only on the second rank" in done.stderr


def test_a_signal_to_one_rank_stops_them_all_with_a_checkpoint(tmp_path):
    spec_file = write_spec(tmp_path, spec(shape=[40, 40], steps=10**12, observables=["moment-correlator"]))
    command = launched(2, *LBFRAME, "run", spec_file, "-o", tmp_path / "out")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as job:
        try:
            assert any("measuring" in line for line in job.stdout)
            time.sleep(0.3)
            ranks = psutil.Process(job.pid).children(recursive=True)
            next(rank for rank in ranks if rank.environ().get("PMI_RANK") == "1").send_signal(signal.SIGTERM)
            output = job.communicate(timeout=120)[0]
        finally:
            job.kill()
    assert job.returncode == 128 + signal.SIGTERM
    assert output.count("Go on with: lbframe resume") == 1
    with xr.open_datatree(tmp_path / "out/results.nc") as results:
        steps = int(results.attrs["steps_done"])
    assert lbframe.resume(tmp_path / "out", steps + 10).attrs["steps_done"] == steps + 10


def test_without_the_extra_it_refuses_rather_than_run_copies(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('No module named mpi4py')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PMI_SIZE": "4", "PMI_RANK": "0"}
    outcome = cli_process("run", write_spec(tmp_path, spec()), "-o", tmp_path / "out", env=environment)
    assert (outcome.status, "lbframe[mpi]" in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()
