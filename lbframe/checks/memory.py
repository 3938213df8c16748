"""Whether a fluid fits the machine."""

from __future__ import annotations

from lbframe import machine, wording
from lbframe.blame import call
from lbframe.domain.layout import Layout
from lbframe.domain.ranks import Ranks
from lbframe.domain.storage import storage_bytes
from lbframe.errors import PluginError
from lbframe.interfaces.returns import described, real_array
from lbframe.interfaces.system import System


def simulation_bytes(system: System, ranks: Ranks) -> int:
    """What one rank needs for stepping: populations, flags, links, force fields and the norm's table."""
    lattice, block = system.lattice, ranks.block(system.shape)
    layout = Layout(lattice, block)
    crossings = sum(
        int(abs(lattice.velocities[:, axis]).sum()) * (block.sites // max(side, 1))
        for axis, side in enumerate(block.shape)
    )
    fields = 8 * lattice.dimension if system.force else 0
    return storage_bytes(layout) + (1 + fields) * layout.span + 32 * crossings + _table_bytes(system)


def memory_problems(system: System, needed: int, ranks: Ranks, remedy: str = "") -> list[str]:
    needed, available = needed * ranks.on_this_machine, machine.memory()
    if needed <= available:
        return []
    table = _table_bytes(system) * ranks.on_this_machine
    if 2 * table > needed:
        place, remedy = f"norm ({system.norm.name})", "make its table coarser or smaller, or choose a norm without one"
    else:
        place = f"shape = {wording.quoted(system.shape)}"
        remedy = remedy or "use fewer sites, or split the lattice over several machines with MPI"
    return [
        f"{place}: this needs {wording.size(needed)} of memory, but only {wording.size(available)} is there; {remedy}"
    ]


def _table_bytes(system: System) -> int:
    returned = call(system.norm, "memory", system.gas)
    size = real_array(returned)
    if size is None or size.ndim or not 0 <= size < float("inf"):
        raise PluginError(f"{system.norm.name}: `memory` must return a number of bytes, not {described(returned)}")
    return int(returned)
