"""Slips that would spoil a run in silence: an edit of a shared array, and a solid that is not the one meant."""

import ctypes

import numba
import numpy as np
import pytest

import lbframe
from authoring.specimens import Line, Mass, Post, cautions, variant
from lbframe.interfaces.read_only import read_only
from support import run_quietly, spec

LINE = {"lattice": Line(), "shape": [9], "steps": 30}


class Slope(lbframe.Force):
    name = "slope"

    def field(self, system, block):
        return [1e-3 * block.positions[0]]


def run_with(measure, **changes):
    return run_quietly(spec(**LINE, observables=[variant(Mass, measure=measure)()], **changes))


def shared_arrays(samples):
    system, lattice = samples.system, samples.system.lattice
    for owner in (samples, system, lattice, lattice.space, *samples.contacts):
        for name in (name for name in dir(owner) if not name.startswith(("_", "model_"))):
            value = getattr(owner, name)
            parts = value if isinstance(value, tuple) else [value]
            yield from ((name, part) for part in parts if isinstance(part, np.ndarray))
    yield from (("force_on", part) for part in system.force_on(samples.block) if isinstance(part, np.ndarray))


@pytest.mark.parametrize("changes", [{}, {"walls": [{"name": "plates", "axis": "x"}], "force": Slope()}])
def test_every_shared_array_is_read_only(changes):
    found = []

    def measure(self, samples, memory):
        found.extend((name, array.flags.writeable) for name, array in shared_arrays(samples))
        return {"value": samples.density[:, 0]}

    run_with(measure, **changes)
    assert {"steps", "velocity", "mean_flow", "mean_basis"} <= dict(found).keys()
    assert not changes or {"sites", "force_on"} <= dict(found).keys()
    assert [name for name, is_writable in found if is_writable] == []


@pytest.mark.parametrize("edit", [lambda a: a.__isub__(1), lambda a: a.__setitem__(0, 1), lambda a: a.sort()])
def test_an_edit_in_place_is_blamed_with_its_remedy(edit):
    with pytest.raises(lbframe.PluginError, match=r"mine: `measure` failed .* Copy first"):
        run_with(lambda self, samples, memory: edit(samples.density))


def test_compiled_code_still_reads_them():
    first = numba.njit(lambda array: array[0, 0])

    def measure(self, samples, memory):
        density = samples.density
        assert first(density) == density.ctypes.data_as(ctypes.POINTER(ctypes.c_double))[0] == density[0, 0]
        return {"value": density[:, 0]}

    run_with(measure)


def test_the_owner_still_writes_and_nothing_is_copied():
    buffer = np.zeros(3)
    view = read_only(buffer)
    buffer += 1
    assert view.sum() == 3


def wall(solid, **members):
    return variant(Post, solid=lambda self, system, positions: solid(*positions), **members)()


def distance(x, y):
    return np.hypot(x - 3, y - 2) - 1.2


@pytest.mark.parametrize("solid", [distance, lambda x, y: np.where(distance(x, y) < 0, np.nan, 0)])
def test_a_solid_of_other_floats_than_0_and_1_is_refused(solid):
    with pytest.raises(lbframe.PluginError, match=r"mine: `solid` must return True or False .* `distance < 0`"):
        cautions(walls=[wall(solid)])


@pytest.mark.parametrize("true", [1.0, 1, 255])
def test_a_solid_may_be_numbers(true):
    assert cautions(walls=[wall(lambda x, y: true * (distance(x, y) < 0))]) == []


def test_a_wall_may_shift_its_positions_in_place():
    def shifting(x, y):
        x -= 1
        return distance(x + 1, y) < 0

    walls = wall(shifting), wall(lambda x, y: distance(x, y) < 0)
    sims = [lbframe.Simulation(spec(walls=[one], kT=0, force=[1, 0]), threads=1) for one in walls]
    for sim in sims:
        sim.step(3)
    np.testing.assert_array_equal(sims[0].populations, sims[1].populations)


def test_a_wall_with_no_solid_is_told_once(tmp_path):
    (warning,) = cautions(walls=[wall(lambda x, y: distance(x - 30, y) < 0)])
    assert warning.startswith("mine: `solid` is False at every site")
    assert cautions(walls=[wall(lambda x, y: False, may_be_empty=True)]) == []
    np.save(file := tmp_path / "empty.npy", np.zeros((7, 5)))
    assert len(cautions(walls=[{"name": "mask", "file": str(file)}])) == 1


@pytest.mark.parametrize("solid", [lambda x, y: y < 0, lambda x, y: x == 300, lambda x, y: (x == 211) & (y == 97)])
def test_a_solid_beyond_the_box_or_of_one_site_is_found(solid):
    assert cautions(shape=[300, 100], walls=[wall(solid)]) == []
