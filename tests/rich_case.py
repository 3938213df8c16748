"""A run with every kind of state that a checkpoint or a split over ranks could lose."""

import numpy as np
import xarray as xr

import lbframe
from support import EXACT, UNEQUAL_TAU, spec, write_spec


def with_walls(folder, shape=(11, 9), **changes):
    """Writes the spec and its files. The mask's solids touch the edges of two and of three ranks' blocks."""
    random, dimension = np.random.default_rng(5), len(shape)
    solid = random.random(shape) < 0.1
    solid[[shape[0] // 3, shape[0] // 2 - 1, -1], 1:4] = True
    solid[2:7, -3:] = True
    solid[3:6, -2] = False  # a sealed pore, across those edges too
    np.save(folder / "mask.npy", solid)
    np.save(folder / "force.npy", random.normal(100, 50, (dimension, *shape)))
    plates = {"name": "plates", "axis": "y", "velocity": [[0] * dimension, [0.1, 0, 0.03][:dimension]]}
    document = spec(
        lattice="D2Q9" if dimension == 2 else "D3Q19", shape=list(shape), initial="thermal", warmup=15, **EXACT
    )
    document |= {
        "collision": {"tau": UNEQUAL_TAU},
        "walls": [{"name": "mask", "file": "mask.npy"}, plates],
        "force": {"name": "file", "file": "force.npy"},
        "observables": [
            {"name": "population-correlator", "every": 3},
            {"name": "moment-correlator", "every": 7},
            {"name": "profile", "every": 7},
            {"name": "profile", "every": 7, "axis": "x", "label": "along"},
            {"name": "wall-force", "every": 3},
            {"name": "totals", "every": 7},
            {"name": "mean-fields", "every": 3},
            {"name": "fields", "every": 50, "variables": ["density", "velocity", "populations"]},
        ],
    }
    return write_spec(folder, document | changes)


def periodic(folder, **changes):
    """The observables that need a periodic box."""
    observables = [
        {"name": "structure-factor", "every": 3},
        {"name": "time-correlator", "every": 1, "lags": 20},
        {"name": "moment-correlator", "every": 3},
        {"name": "pressure", "every": 3},
        {"name": "fields", "every": 50, "variables": ["populations"]},
    ]
    document = spec(shape=[11, 6], velocity=[0.1, 0.05], initial="thermal", warmup=15, observables=observables, **EXACT)
    return write_spec(folder, document | changes)


def stored(folder):
    """Every number that a run left: its results' groups, and its snapshots."""
    with xr.open_datatree(folder / "results.nc") as tree:
        groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    return groups | {path.name: xr.load_dataset(path) for path in folder.glob("snapshots/*.nc")}


def assert_same_bits(folder, reference):
    found, expected = stored(folder), stored(reference)
    assert found.keys() == expected.keys()
    for name in expected:
        xr.testing.assert_equal(found[name], expected[name])


class Echo(lbframe.Observable):
    """A third party's observable with a memory: one site's density times the one before."""

    name = "echo"

    def measure(self, samples, memory):
        series = np.concatenate([memory.get("last", [0.0]), samples.density[:, -1, 2]])
        memory["last"] = series[-1:]
        return {"value": series[1:] * series[:-1]}
