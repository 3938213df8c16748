"""Whether a spec's plugins keep their promises, and its parts fit each other and the machine."""

from lbframe.checks.memory import memory_problems, simulation_bytes
from lbframe.checks.system import system_cautions, system_problems

__all__ = ["memory_problems", "simulation_bytes", "system_cautions", "system_problems"]
