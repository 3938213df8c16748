"""An equilibrium's moments."""

from __future__ import annotations

from typing import Any

from lbframe.interfaces.equilibrium import Equilibrium, Gas
from lbframe.interfaces.lattice import Lattice
from lbframe.judging.plugins.equilibrium import equilibrium_faults
from lbframe.testing.failure import conformance_check, fail_on_first
from lbframe.testing.specimen import resolve


@conformance_check
def check_equilibrium(lattice: Any, equilibrium: Any = None) -> None:
    """It is the weights at rest, has the density and the velocity exactly, and the pressure to order `u²`."""
    fail_on_first(equilibrium_faults(Gas(resolve(lattice, Lattice), resolve(equilibrium, Equilibrium))))
