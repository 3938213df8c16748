"""Whether a spec's parts fit each other and the machine. Each function returns the problems that it finds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lbframe import machine, wording
from lbframe.blame import blame_plugin
from lbframe.domain.layout import Layout
from lbframe.domain.ranks import Ranks
from lbframe.domain.storage import storage_bytes
from lbframe.errors import PluginError
from lbframe.interfaces.block import Block
from lbframe.interfaces.norm import existence_of
from lbframe.interfaces.observable import Observable
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.system import System
from lbframe.kernel.program import trace
from lbframe.physics.norm_range import clamps, safe_speed


def simulation_bytes(system: System, ranks: Ranks) -> int:
    """What one rank needs for stepping: populations, flags, links, force fields and the norm's table."""
    lattice, block = system.lattice, ranks.block(system.shape)
    layout = Layout(lattice, block)
    crossings = sum(
        int(abs(lattice.velocities[:, axis]).sum()) * (block.sites // max(side, 1))
        for axis, side in enumerate(block.shape)
    )
    fields = 8 * lattice.dimension if system.force else 0
    return storage_bytes(layout) + (1 + fields) * layout.span + 32 * crossings + system.norm.memory(system.gas)


def memory_problems(system: System, needed: int, ranks: Ranks, remedy: str = "") -> list[str]:
    needed, available = needed * ranks.on_this_machine, machine.memory()
    if needed <= available:
        return []
    table = system.norm.memory(system.gas) * ranks.on_this_machine
    if 2 * table > needed:
        place, remedy = f"norm ({system.norm.name})", "make its table coarser or smaller, or choose a norm without one"
    else:
        place = f"shape = {wording.quoted(system.shape)}"
        remedy = remedy or "use fewer sites, or split the lattice over several machines with MPI"
    return [
        f"{place}: this needs {wording.size(needed)} of memory, but only {wording.size(available)} is there; {remedy}"
    ]


def system_problems(system: System, ranks: Ranks, observables: Sequence[Observable] = ()) -> list[str]:
    """Checked in rounds, each of which relies on the ones before: nothing visits the sites until they fit."""
    try:
        return (
            _lattice_problems(system, ranks)
            or memory_problems(system, simulation_bytes(system, ranks), ranks)
            or _content_problems(system, observables)
        )
    except PluginError as error:
        return list(error.problems)
    except Exception as error:
        return list(blame_plugin(error).problems)


def system_cautions(system: System, observables: Sequence[Observable] = ()) -> list[str]:
    """What is doubtful about the plugins of a system that has no problems."""
    plugins = _plugins_by_key(system, observables)
    return [f"{key} ({plugin.name}): {text}" for key, plugin in plugins.items() for text in plugin.cautions(system)]


def _plugins_by_key(system: System, observables: Sequence[Observable]) -> dict[str, Plugin]:
    keys = ["lattice", "norm", "equilibrium", "collision", "noise", "force"]
    plugins: dict[str, Plugin] = {key: getattr(system, key) for key in keys if getattr(system, key)}
    plugins |= {f"walls.{n}": wall for n, wall in enumerate(system.walls)} | {"initial": system.initial}
    return plugins | {f"observables.{n}": observable for n, observable in enumerate(observables)}


def _content_problems(system: System, observables: Sequence[Observable]) -> list[str]:
    objections = _plugin_problems(system, observables)
    if all(objection.startswith("observables") for objection in objections):  # then the fluid can be tried
        return (_physics_problems(system) or _initial_flow_problems(system)) + objections
    return objections


def _plugin_problems(system: System, observables: Sequence[Observable]) -> list[str]:
    """What the plugins object to. Later ones look at earlier ones, and may only trip over their faults."""
    objections: dict[str, list[str]] = {}
    for key, plugin in _plugins_by_key(system, observables).items():
        try:
            plugin.check(system)
        except ValueError as error:
            objections.setdefault(str(error), []).append(f"{key} ({plugin.name})")
        except Exception as error:
            if not objections:
                objections[str(blame_plugin(error))] = [f"{key} ({plugin.name})"]
    return [f"{' and '.join(places)}: {objection}" for objection, places in objections.items()]


def _lattice_problems(system: System, ranks: Ranks) -> list[str]:
    lattice = system.lattice
    if not np.allclose(lattice.weights, lattice.weights[lattice.opposites], rtol=1e-12, atol=0):
        return [f"lattice ({lattice.name}): opposite velocities must have equal weights"]
    if system.walls and lattice.reach > 1:
        return [
            f"walls: {lattice.name} has velocities {lattice.reach} sites long, which would jump through a wall; "
            "use a lattice that reaches only its neighbours, or no walls"
        ]
    if ranks.size > 1 and system.shape[0] // ranks.size < lattice.reach:
        return [
            f"shape = {wording.quoted(system.shape)}: {ranks.size} ranks need at least {ranks.size * lattice.reach} "
            "layers along x; use fewer ranks, or put the longest side first"
        ]
    return []


def _physics_problems(system: System) -> list[str]:
    velocity, found = wording.quoted(system.velocity), []
    for name, tau in system.relaxation_times.items():
        if not 0.5 < tau < np.inf:
            found.append(f"collision: the relaxation time of {name} is {tau:g}, but must be above 1/2 and finite")
    trace(system)
    if not np.all(np.isfinite(system.mean_populations)):
        found.append(f"velocity = {velocity}: the equilibrium {system.equilibrium.name} does not exist here; lower it")
    elif not clamps(system.norm) and not existence_of(system.norm, system.gas, list(np.array(system.velocity))):
        found.append(
            f"velocity = {velocity}: the norm {system.norm.name} does not exist here; "
            f"it does at every speed up to {safe_speed(system):.2g}"
        )
    if system.walls and not system.fluid_sites:
        found.append("walls: together they leave no fluid site")
    return found


def _initial_flow_problems(system: System) -> list[str]:
    for piece in () if system.initial.is_uniform else Block.whole(system.shape).pieces():
        density, flow = system.initial.flow(system, piece)
        velocity = np.array([np.broadcast_to(u, piece.shape) for u in flow], dtype=float)
        with np.errstate(all="ignore"):
            sound = (density > 0) & (abs(velocity).max(axis=0) < system.lattice.reach)
            sound &= np.isfinite(system.gas.populations(density, velocity)).all(axis=0)
            sound &= clamps(system.norm) or existence_of(system.norm, system.gas, list(velocity))
        for x, *others in np.argwhere(~sound & system.fluid(piece))[:1].tolist():
            site, found = (piece.start + x, *others), np.broadcast_to(density, piece.shape)[x, *others]
            return [
                f"initial ({system.initial.name}): at the site {wording.vector(site)} the density is {found:.4g} "
                f"and the velocity {wording.vector(velocity[:, x, *others])}, beyond what {system.lattice.name} "
                f"with the norm {system.norm.name} can hold; lower the speed"
            ]
    return []
