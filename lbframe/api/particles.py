"""What theory says of a spec's particles."""

from __future__ import annotations

from lbframe.errors import SpecError
from lbframe.interfaces.system import System
from lbframe.judging.fluid import system_problems
from lbframe.parallel.ranks import Ranks
from lbframe.spec.plan import SpecSource, load_plan
from lbframe.theory import radius


def particle_properties(spec: SpecSource | System) -> dict[str, radius.ParticleProperties]:
    """Those of each group, by its label. A plugin gives its `system` in place of a spec."""
    if isinstance(spec, System):
        return radius.particle_properties(spec)
    plan = load_plan(spec, steps=0)
    if plan.axes:
        raise SpecError("sweep: the properties are those of one fluid; remove the sweep")
    plan.check_each(lambda point: system_problems(point.system, Ranks()))
    return radius.particle_properties(plan.points[0].spec.system)
