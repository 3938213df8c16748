"""First the conformance checks, which any plugin should pass; then what is special to each of these."""

import numpy as np
import pytest
from lbframe_example import D1Q3, TRT, ComponentTemperatures, FirstOrder, NumberFluctuations, Yukawa

import lbframe
from lbframe import testing


def predicted(observable, **changes):
    spec = {"lattice": "D2Q9", "shape": [7, 5], "density": 1e6, "observables": [observable]} | changes
    (group,) = lbframe.predict(spec).children.values()
    return group


def test_lattice_norm_and_collision_conform():
    testing.check_all(D1Q3, FirstOrder, collision=TRT(tau=0.8))


def test_norm_and_collision_conform_in_two_dimensions():
    testing.check_all("D2Q9", FirstOrder, collision=TRT(tau=0.8))


def test_observable_conforms():
    testing.check_observable(NumberFluctuations(widths=(1, 3)), "D2Q9", FirstOrder, collision=TRT(tau=0.8))


def test_compiled_observable_conforms():
    testing.check_observable(ComponentTemperatures, "D2Q9", FirstOrder, collision=TRT(tau=0.8))


def test_potential_conforms():
    testing.check_potential(Yukawa, "D2Q9", "hermite")


def test_two_charges_repel_by_the_screened_force():
    pair = {"positions": [[2, 3], [3.5, 3]], "mass": 1, "friction": 1}
    fluid = {"lattice": "D2Q9", "shape": [7, 7], "norm": "hermite", "density": 1, "kT": 1e-4}
    simulation = lbframe.Simulation(fluid | {"particles": [pair], "potentials": [Yukawa(contact=2, screening=0.5)]})
    force = 1e-4 * 2 * np.exp(-3) * (1 / 1.5**2 + 1 / (1.5 * 0.5))
    np.testing.assert_allclose(simulation.particles.forces, [[-force, 0], [force, 0]], rtol=1e-12)


def test_only_the_standard_norm_heats_a_moving_fluid_unevenly():
    moving = {"velocity": [0.2, 0], "shape": [7, 5]}
    exact = predicted("component-temperatures", norm="f-local", equilibrium="entropic", **moving)["value"]
    standard = predicted("component-temperatures", norm="hermite", **moving)["value"]
    # The box's momentum is frozen, and the entropic pressure along the flow is 3 u⁴ / 4 short of 1/3.
    np.testing.assert_allclose(exact[:, 0], (1 - 1 / 35) * np.array([1 - 2.25 * 0.2**4, 1]), rtol=3e-4)
    assert abs(standard[0, 0] - standard[1, 0]) > 0.02


@pytest.mark.parametrize(("strength", "order"), [(0, 1), (1, 2)])
def test_norm_removes_the_error_that_is_linear_in_the_velocity(strength, order):
    def error(speed):
        group = predicted("moment-correlator", norm=FirstOrder(strength=strength), velocity=[speed, 0])
        return float(abs(group["value"] - group["ideal"]).max())

    assert np.log2(error(0.002) / error(0.001)) == pytest.approx(order, abs=0.05)


def test_an_ideal_gas_has_binomial_numbers():
    group = predicted(NumberFluctuations(widths=(1, 2, 6)), norm="hermite")
    np.testing.assert_allclose(group["value"], 1 - group["width"] / 7, rtol=1e-10)


def test_a_slab_must_fit_in_the_box():
    with pytest.raises(lbframe.SpecError, match="narrower than the box's 7 layers"):
        predicted(NumberFluctuations(widths=(7,)), norm="hermite")


@pytest.mark.parametrize(("magic", "is_exact"), [(3 / 16, True), (1 / 4, False)])
def test_the_magic_product_gives_the_poiseuille_parabola(magic, is_exact):
    force, tau, layers = 1e-7, 1.4, 6
    channel = {"shape": [1, layers], "walls": [{"name": "plates", "axis": "y"}], "force": [force, 0]}
    fluid = {"lattice": "D2Q9", "norm": "hermite", "collision": TRT(tau=tau, magic=magic), "density": 1, "kT": 0}
    simulation = lbframe.Simulation(channel | fluid)
    simulation.step(2000)
    y, viscosity = np.arange(layers) + 0.5, (tau - 0.5) / 3
    parabola = force / (2 * viscosity) * y * (layers - y)
    assert np.allclose(simulation.velocity[0, 0], parabola, rtol=1e-6, atol=0) == is_exact
