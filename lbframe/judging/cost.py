"""Whether a fluid fits the machine."""

from __future__ import annotations

from lbframe.domain.layout import Layout
from lbframe.domain.storage import storage_bytes
from lbframe.errors import PluginError
from lbframe.interfaces.block import Block
from lbframe.interfaces.input_file import InputFile
from lbframe.interfaces.returns import described, real_array
from lbframe.interfaces.system import System
from lbframe.messages import wording
from lbframe.messages.blame import call
from lbframe.parallel import machine
from lbframe.parallel.ranks import Ranks


def simulation_bytes(system: System, ranks: Ranks) -> int:
    """What one rank needs for stepping: populations, flags, links, force fields and the norm's table."""
    lattice, block = system.lattice, ranks.block(system.shape)
    layout = Layout(lattice, block)
    crossings = sum(
        int(abs(lattice.velocities[:, axis]).sum()) * (block.sites // max(side, 1))
        for axis, side in enumerate(block.shape)
    )
    fields = 8 * lattice.dimension if system.force else 0
    stepping = storage_bytes(layout) + (1 + fields) * layout.span + 32 * crossings + _table_bytes(system)
    return stepping + _passing_bytes(system, block)


def _passing_bytes(system: System, block: Block) -> int:
    """The most that is held for a while: the momentum's flipping part, or the whole lattice's pores.

    It is judged without a look at the sites, of which there may be too many.
    """
    is_thermal = system.initial.is_thermal and system.kT
    flipping = 8 * system.lattice.dimension * block.sites if system.walls or not system.initial.is_uniform else 0
    # A wall that has an input file may have pores. Others seldom do.
    has_file = any(isinstance(option, InputFile) for wall in system.walls for _, option in wall)
    return max(flipping, 5 * system.sites if is_thermal and has_file else 0)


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
