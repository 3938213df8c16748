"""The ways in which one might write a weight: each means the same in every back end, or is refused at its line."""

import inspect
import math
import statistics

import numpy as np
import pytest
import scipy.special

import lbframe
from lbframe import testing
from lbframe.arithmetic.dual import Dual, slope_of
from lbframe.arithmetic.expression import Graph
from lbframe.interfaces.norm import weight_of
from lbframe.testing.specimen import resolve
from specimens import Line, balanced, collision_of, equilibrium_of, norm_of
from support import cli, spec, write_spec

D2Q9 = resolve("D2Q9", lbframe.Lattice)


def in_place(w, c, u):
    weight = w.copy()
    weight *= 1 + 3 * c @ u
    weight += 0.01 * u[0]
    u /= 2
    return weight / (1 + u @ u)


def by_index(w, c, u):
    weight = w * (1 + u[0] ** 2)
    for i in range(len(w)):
        weight[i] += w[i] * sum(c[i][a] * u[a] for a in range(len(u)))
    return weight


def unpacked(w, c, u):
    (ux, uy), (cx, cy) = u, c.T
    return w * (1 + 3 * (cx * ux + cy * uy) - 1.5 * (ux**2 + uy**2))


NOTATIONS = {
    "matrix product": lambda w, c, u: w * (1 + c @ u / (1 / 3)),
    "transposed": lambda w, c, u: w * (1 + 3 * u @ c.T),
    "second order": lambda w, c, u: w * (1 + 3 * c @ u + 4.5 * (c @ u) ** 2 - 1.5 * u @ u),
    "np.dot": lambda w, c, u: w * np.exp(np.dot(c, u) - np.dot(u, u)),
    "method dot": lambda w, c, u: w * np.exp(c.dot(u) - u.dot(u)),
    "np.dot by rows": lambda w, c, u: [wi * np.exp(np.dot(ci, u)) for wi, ci in zip(w, c, strict=True)],
    "np.array": lambda w, c, u: np.array([w[i] * (1 + c[i] @ u) for i in range(9)]),
    "np.array of the velocity": lambda w, c, u: w * (1 + c @ np.array(u)) * np.exp(np.array([u[0], u[1]])).sum(),
    "generator": lambda w, c, u: (wi * (1 + lbframe.dot(ci, u)) for wi, ci in zip(w, c, strict=True)),
    "np.sum": lambda w, c, u: w * (1 + np.sum(c * u, axis=1) + np.sum(u**2) + np.sum([u[0], u[1]])),
    "normalised": lambda w, c, u: w * np.exp(3 * c @ u) / (w * np.exp(3 * c @ u)).sum(),
    "np.prod and np.mean": lambda w, c, u: w * np.prod(1 + c * u, axis=1) * (1 + np.mean(u)),
    "np.einsum": lambda w, c, u: w * np.exp(np.einsum("ia,ib,a,b->i", c, c, u, u)),
    "tensors": lambda w, c, u: w * (1 + ((c @ np.outer(u, u)) * c).sum(axis=1) - np.trace(np.outer(u, u))),
    "np.linalg.norm": lambda w, c, u: w * (1 + np.linalg.norm(u)),
    "one value and an array": lambda w, c, u: (1 - u[0] ** 2) * w + w * u[1] ** 2,
    "powers": lambda w, c, u: w * np.prod((1 + u) ** c, axis=1),
    "np.maximum": lambda w, c, u: np.maximum(w * (1 + 30 * c @ u), 1e-3),
    "np.clip": lambda w, c, u: w * np.clip(1 + 30 * c @ u, 0.5, 2) * (1 + c @ u.clip(-0.05, 0.05)),
    "np.where": lambda w, c, u: np.where(c @ u > 0, w * (1 + c @ u), w),
    "np.where on one value": lambda w, c, u: np.where(u[0] > 0, w, w[::-1]),
    "np.max and np.all": lambda w, c, u: w * (1 + np.max(abs(u)) + np.all(u > 0) + 2.0 * (u > 0).any()),
    "np.concatenate": lambda w, c, u: w * np.exp(np.concatenate([u, -u, u**2, (c @ u)[:3]])),
    "in place": in_place,
    "by index": by_index,
    "unpacked": unpacked,
}

#: As many as there are directions, so that confusing the two cannot show in a shape.
VELOCITIES = np.random.default_rng(0).uniform(-0.1, 0.1, (9, 2))


def evaluated(expressions, inputs):
    """What the kernel's program computes, one node at a time."""
    graph = next(x.graph for x in expressions if hasattr(x, "graph"))
    roots, values = [graph.node_of(x) for x in expressions], []
    for operation, operands, detail in graph.nodes:
        if operation in ("constant", "field"):
            values.append(float.fromhex(detail) if operation == "constant" else inputs[detail])
        else:
            values.append(getattr(np, operation)(*(values[i] for i in operands)))
    return np.broadcast_arrays(*(values[root] for root in roots))


@pytest.mark.parametrize("name", NOTATIONS)
def test_a_notation_means_what_it_does_for_one_site(name):
    def weight(lattice, u):
        return NOTATIONS[name](lattice.weights, lattice.velocities, u)

    def plainly(velocities):
        return np.array([list(weight(D2Q9, u.copy())) for u in velocities]).T

    gas, norm, graph = lbframe.Gas(D2Q9, equilibrium_of(weight)), norm_of(weight), Graph()
    traced = weight_of(norm, gas, [graph.input("field", axis) for axis in range(2)])
    np.testing.assert_allclose(evaluated(traced, VELOCITIES.T), plainly(VELOCITIES), rtol=1e-13)
    on_arrays = np.broadcast_arrays(*weight_of(norm, gas, list(VELOCITIES.T)))
    np.testing.assert_allclose(on_arrays, plainly(VELOCITIES), rtol=1e-13)
    np.testing.assert_allclose(gas.populations(1, VELOCITIES[0]), plainly(VELOCITIES)[:, 0], rtol=1e-13)

    push = np.array([0.3, -0.7])
    slopes = (plainly(VELOCITIES + 1e-6 * push) - plainly(VELOCITIES - 1e-6 * push)) / 2e-6
    source = [np.broadcast_to(s, len(VELOCITIES)) for s in gas.source(list(VELOCITIES.T), push)]
    np.testing.assert_allclose(source, slopes, atol=1e-8)
    # The theory's slopes are arrays too, with an entry for each population.
    shares = gas.distribution([Dual(u, np.full(9, slope)) for u, slope in zip(VELOCITIES[0], push, strict=True)])
    np.testing.assert_allclose([np.broadcast_to(slope_of(s), 9)[0] for s in shares], slopes[:, 0], atol=1e-8)


def test_vector_notation_in_a_whole_run():
    """In an equilibrium under a table, which evaluates it on arrays of nodes, and in a collision."""
    equilibrium = equilibrium_of(lambda lattice, u: NOTATIONS["second order"](lattice.weights, lattice.velocities, u))
    collision = collision_of(lambda site: np.array([*map(balanced, site.modes)]) * (1 + site.velocity @ site.velocity))
    testing.check_all(Line, "f-table", equilibrium=equilibrium, collision=collision)


def filling_an_array(w, u):
    weight = np.zeros(len(w))
    weight[0] = w[0] * (1 + u[0])


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda w, u: w if u[0] > 0 else 2 * w, "np.where"),
        (lambda w, u: w * (0 < u[0] < 1), "join conditions with &"),
        (lambda w, u: w * (u[0] > 0 and u[1] > 0), "join conditions with &"),
        (lambda w, u: w * max(u[0], 0.1), "np.maximum"),
        (lambda w, u: w * min(u), "np.minimum"),
        (lambda w, u: w * np.max([u[0], u[1]]), "np.maximum"),
        (lambda w, u: w * np.sort(u)[0], "np.minimum"),
        (lambda w, u: w * statistics.median(u), "np.minimum"),
        (lambda w, u: w * math.sqrt(1 + u[0]), "np.sqrt"),
        (lambda w, u: w * float(u[0]), r"drop float\(\)"),
        (lambda w, u: w * round(u[0]), "np.rint"),
        (lambda w, u: w[int(u[0])], r"drop float\(\) and int\(\)"),
        (lambda w, u: w * np.array(u, dtype=float)[0], "in a list"),
        (lambda w, u: w * u.astype(float)[0], "in a list"),
        (lambda w, u: w * np.arctan(u[0]), "`arctan` cannot be applied.* tanh"),
        (lambda w, u: w * scipy.special.erf(u[0]), "`erf` cannot be applied"),
        (lambda w, u: w * np.interp(u[0], [0, 1], [1, 2]), "`interp` cannot be applied"),
        (lambda w, u: w * np.linalg.det(np.outer(u, u)), "Write it out with operators"),
        (lambda w, u: w * np.exp(np.array([0.0, u[0]])).sum(), "Apply it to each entry"),
        (lambda w, u: w * np.exp(1j * u[0]), "real numbers only"),
        (lambda w, u: w * u[0].mean(), "one number at one site"),
        (lambda w, u: np.multiply(w, u[0], out=np.empty(9)), "Assign the result"),
        (lambda w, u: w[u[0] * w > 0], "np.where"),
        (filling_an_array, "in a list"),
    ],
)
def test_what_cannot_be_vectorised_is_refused_at_its_line(function, remedy):
    lines, first = inspect.getsourcelines(function)
    with pytest.raises(lbframe.SpecError, match=remedy) as refusal:
        lbframe.Simulation(spec(norm=norm_of(lambda lattice, u: function(lattice.weights, u))))
    assert f"test_notation.py, line {first + len(lines) - 1}," in str(refusal.value)
    assert lines[-1].strip() in str(refusal.value)


def test_the_command_line_shows_the_line_and_no_traceback(tmp_path, fresh_registry):
    lbframe.register(type(norm_of(lambda lattice, u: lattice.weights * math.exp(u[0]))))
    outcome = cli("check", write_spec(tmp_path, spec(norm="mine")))
    assert outcome.status == 2
    assert "math.exp(u[0])" in outcome.err
    assert "np.exp" in outcome.err
