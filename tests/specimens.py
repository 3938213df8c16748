"""Lattices that lbframe does not ship, and short ways to make a plugin of one function."""

from itertools import permutations, product

import numpy as np
from scipy.optimize import brentq

import lbframe
from lbframe.judging.fluid import system_cautions
from lbframe.judging.problems import validate
from lbframe.parallel.ranks import Ranks
from lbframe.spec.plan import load_plan
from support import spec


class Line(lbframe.Lattice):
    """Three velocities: the cheapest kernel there is."""

    name = "line"

    def stencil(self):
        return {(0,): 2 / 3, (1,): 1 / 6, (-1,): 1 / 6}


class D1Q5(lbframe.Lattice):
    """`cs² = 1`."""

    name = "D1Q5"

    def stencil(self):
        return {(0,): 1 / 2, (1,): 1 / 6, (-1,): 1 / 6, (2,): 1 / 12, (-2,): 1 / 12}


def shell(*velocity):
    return sorted(
        {tuple(np.multiply(c, s).tolist()) for c in permutations(velocity) for s in product((1, -1), repeat=2)}
    )


class D2Q17(lbframe.Lattice):
    """Isotropic to sixth order, with velocities up to three sites long and an irrational `cs²` near 0.37."""

    name = "D2Q17"

    def stencil(self):
        shells = [shell(*c) for c in [(0, 0), (1, 0), (1, 1), (2, 2), (3, 0)]]
        gaussian = {(0, 0): 1, (2, 0): 1, (4, 0): 3, (2, 2): 1, (4, 2): 3, (6, 0): 15}
        sums = np.array([[np.prod(np.power(s, n), axis=1).sum() for s in shells] for n in gaussian], dtype=float)

        def weights(cs2):
            return np.linalg.solve(sums[:5], [factor * cs2 ** (sum(n) / 2) for n, factor in gaussian.items()][:5])

        cs2 = brentq(lambda cs2: sums[5] @ weights(cs2) - 15 * cs2**3, 0.3, 0.45, xtol=1e-16)
        return {c: w for s, w in zip(shells, weights(cs2), strict=True) for c in s}


def lattice_of(velocities):
    class Mine(lbframe.Lattice):
        name = "mine"

        def stencil(self):
            return velocities

    return Mine()


def norm_of(function):
    """`function(lattice, velocity)` is the weight."""

    class Mine(lbframe.LocalNorm):
        name = "mine"

        def weight(self, gas, velocity):
            return function(gas.lattice, velocity)

    return Mine()


def equilibrium_of(function):
    class Mine(lbframe.Equilibrium):
        name = "mine"

        def distribution(self, lattice, velocity):
            return function(lattice, velocity)

    return Mine()


def collision_of(function):
    """`function(site)` is the change of each mode."""

    class Mine(lbframe.Collision):
        name = "mine"

        def relaxation_times(self, lattice):
            return [1.0 for moment in lattice.moments if not moment.conserved]

        def relax(self, site):
            return function(site)

    return Mine()


def noise_of(function):
    class Mine(lbframe.Noise):
        name = "mine"
        bits = (16, 16)

        def draw(self, uniforms):
            return function(uniforms)

    return Mine()


def balanced(mode):
    """The change that keeps a mode's variance."""
    return -mode.rate * mode.departure + np.sqrt(mode.rate * (2 - mode.rate)) * mode.thermal


def variant(base, **members):
    """A class called `mine` that differs from `base` in these members."""
    return type("Mine", (base,), {"name": "mine", "__module__": __name__, **members})


def shells(weights):
    return lattice_of({c: weight for velocity, weight in weights.items() for c in shell(*velocity)})


def cautions(**changes):
    """Build a spec as every command does, and return its warnings. Nothing is compiled."""
    plan = load_plan(spec(**changes))
    validate(plan, Ranks())
    built = plan.points[0].spec
    return system_cautions(built.system, built.observables)


class Post(lbframe.Wall):
    """One solid site."""

    name = "post"

    def solid(self, system, positions):
        return sum(x != 2 for x in positions) == 0


class Mass(lbframe.Observable):
    name = "mass"

    def measure(self, samples, memory):
        return {"total": samples.density.reshape(len(samples.steps), -1).sum(axis=1)}
