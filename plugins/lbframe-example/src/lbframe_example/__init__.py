"""An example of a plugin package. Each hook lists the classes of one kind."""

import lbframe
from lbframe_example.component_temperatures import ComponentTemperatures
from lbframe_example.d1q3 import D1Q3
from lbframe_example.first_order import FirstOrder
from lbframe_example.number_fluctuations import NumberFluctuations
from lbframe_example.trt import TRT
from lbframe_example.yukawa import Yukawa


@lbframe.hookimpl
def lbframe_lattices() -> list[type[lbframe.Lattice]]:
    return [D1Q3]


@lbframe.hookimpl
def lbframe_norms() -> list[type[lbframe.Norm]]:
    return [FirstOrder]


@lbframe.hookimpl
def lbframe_collisions() -> list[type[lbframe.Collision]]:
    return [TRT]


@lbframe.hookimpl
def lbframe_potentials() -> list[type[lbframe.Potential]]:
    return [Yukawa]


@lbframe.hookimpl
def lbframe_observables() -> list[type[lbframe.Observable]]:
    return [NumberFluctuations, ComponentTemperatures]
