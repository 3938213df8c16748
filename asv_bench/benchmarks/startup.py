"""What comes before the first step. Each is timed in a new process."""

from __future__ import annotations

from .common import choices, fluid


class Startup:
    rounds, repeat, number = 1, 3, 1

    def timeraw_help(self) -> str:
        return "import lbframe.cli; lbframe.cli.parser().format_help()"

    def timeraw_first_step(self) -> str:
        return f"import lbframe; lbframe.Simulation({fluid('D2Q9 21', 'exact')}).step()"


class Compilation:
    """Tracing and compiling a kernel, once numba is warm."""

    params = (choices("D2Q9 4", "D3Q19 4", "D3Q27 4"), choices("hermite", "f-local", "exact"))
    param_names = ("box", "method")
    rounds, repeat, number = 1, 2, 1

    def timeraw_compile(self, box: str, method: str) -> tuple[str, str]:
        warm_up = f"import lbframe; lbframe.Simulation({fluid('D2Q9 4', kT=0)})"
        return f"lbframe.Simulation({fluid(box, method)})", warm_up


class Table:
    """Building a table for a kernel that is compiled already. Only the latest table is kept, so another evicts it."""

    params = (choices("D2Q9 4", "D3Q19 4", "D3Q27 4"),)
    param_names = ("box",)
    rounds, repeat, number = 1, 2, 1

    def timeraw_build(self, box: str) -> tuple[str, str]:
        evict = fluid("D2Q9 4", norm={"name": "f-table", "spacing": 0.1}, kT=0)
        build = f"lbframe.Simulation({fluid(box, 'f-table')})"
        return build, f"import lbframe; {build}; lbframe.Simulation({evict})"
