"""The plugins that come with lbframe. They use its public API and its entry point, as anyone's would."""

from __future__ import annotations

import lbframe
from lbframe_builtin.collisions.ladd import Ladd
from lbframe_builtin.collisions.mrt import MRT
from lbframe_builtin.equilibria.second_order import SecondOrder
from lbframe_builtin.initial_states.thermal import Thermal
from lbframe_builtin.initial_states.uniform import Uniform as UniformState
from lbframe_builtin.lattices.d2q9 import D2Q9
from lbframe_builtin.noises.gaussian import Gaussian
from lbframe_builtin.noises.uniform import Uniform as UniformNoise
from lbframe_builtin.norms.f_local import FLocal
from lbframe_builtin.norms.f_table import FTable
from lbframe_builtin.norms.hermite import Hermite
from lbframe_builtin.observables.moment_correlator import MomentCorrelator
from lbframe_builtin.observables.population_correlator import PopulationCorrelator
from lbframe_builtin.observables.structure_factor import StructureFactor
from lbframe_builtin.observables.totals import Totals


@lbframe.hookimpl
def lbframe_lattices() -> list[type[lbframe.Lattice]]:
    return [D2Q9]


@lbframe.hookimpl
def lbframe_norms() -> list[type[lbframe.Norm]]:
    return [Hermite, FLocal, FTable]


@lbframe.hookimpl
def lbframe_equilibria() -> list[type[lbframe.Equilibrium]]:
    return [SecondOrder]


@lbframe.hookimpl
def lbframe_collisions() -> list[type[lbframe.Collision]]:
    return [MRT, Ladd]


@lbframe.hookimpl
def lbframe_noises() -> list[type[lbframe.Noise]]:
    return [Gaussian, UniformNoise]


@lbframe.hookimpl
def lbframe_initial_states() -> list[type[lbframe.InitialState]]:
    return [UniformState, Thermal]


@lbframe.hookimpl
def lbframe_observables() -> list[type[lbframe.Observable]]:
    return [PopulationCorrelator, MomentCorrelator, StructureFactor, Totals]
