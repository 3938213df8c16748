"""A lattice: its velocities and their weights are all that lbframe needs."""

from lbframe import Lattice


class D1Q3(Lattice):
    """One dimension: at rest, to the right and to the left.

    The weights give the Maxwellian's moments up to the fourth, with `cs² = 1/3`.
    """

    name = "D1Q3"

    def stencil(self) -> dict[tuple[int, ...], float]:
        return {(0,): 2 / 3, (1,): 1 / 6, (-1,): 1 / 6}
