"""lbmpy 2.0's fluctuating MRT beside lbframe. Skipped unless lbmpy, py-cpuinfo and g++ are installed.

lbmpy is given everything known to speed it up: in-place AA streaming, a collision in raw moments, sizes that
are compile-time constants, aligned rows, its widest vectors, and its vectorised float32 Philox. Its noise
is uniform.
"""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from .common import Stepping, choices, fluid, speed_ratio

_LINE = 8


class Lbmpy:
    """Calling it makes `steps` steps of a periodic box."""

    def __init__(self, box: str, steps: int) -> None:
        try:
            import lbmpy
        except ImportError as error:
            raise NotImplementedError from error  # which tells asv to skip
        name, side = box.split()
        self.stencil = lbmpy.LBStencil(name)
        self.updates, self.steps, self.time = steps * int(side) ** self.stencil.D, steps, 0
        self._allocate(int(side))
        with warnings.catch_warnings(action="ignore"):
            self._generate()
        self()

    def _allocate(self, side: int) -> None:
        """x runs fastest, each row's first inner site starts a cache line, and directions avoid each other."""
        dimension, padded = self.stencil.D, side + 2
        strides = [1, _LINE * math.ceil((padded + 4) / _LINE)]
        for _ in range(dimension - 1):
            strides.append(strides[-1] * padded)
        strides[-1] += _LINE * (strides[-1] // _LINE % 2 == 0)
        store = np.zeros(strides[-1] * self.stencil.Q + 4 * _LINE)
        self.flat = store[(_LINE - 1 - store.ctypes.data // 8) % _LINE :]
        shape, self.strides = (padded,) * dimension + (self.stencil.Q,), np.array(strides)
        self.pdfs = np.ndarray(shape, float, self.flat, strides=tuple(8 * self.strides))

    def _generate(self) -> None:
        import pystencils
        from lbmpy import advanced_streaming, updatekernels

        field = pystencils.Field.create_from_numpy_array("pdfs", self.pdfs, index_dimensions=1)
        collision = self._collision(field)
        self.pdfs[...] = [float(weight) for weight in collision.method.weights]
        self.halves = []
        for earlier, parity in zip(*(advanced_streaming.get_timesteps("aa")[::way] for way in (-1, 1)), strict=True):
            accessor = advanced_streaming.utility.get_accessor("aa", parity)
            update = updatekernels.create_lbm_kernel(collision, field, field, accessor)
            regions = advanced_streaming.get_communication_slices(
                self.stencil, streaming_pattern="aa", prev_timestep=earlier
            )
            copies = self._copies([region for group in regions.values() for region in group])
            self.halves.append((copies, pystencils.create_kernel(update, _settings()).compile()))

    def _collision(self, field: Any) -> Any:
        import lbmpy
        import pystencils
        import sympy
        from lbmpy.fluctuatinglb import add_fluctuations_to_collision_rule
        from pystencils.sympyextensions.random import Philox

        method = lbmpy.LBMConfig(
            self.stencil,
            lbmpy.Method.MRT,
            relaxation_rates=[1 / tau for tau in (0.8, 1.3, 0.65, 0.65)],
            compressible=True,
            zero_centered=False,
            weighted=True,
            streaming_pattern="aa",
            collision_space_info=lbmpy.enums.CollisionSpace.RAW_MOMENTS,
        )
        options = lbmpy.LBMOptimisation(symbolic_field=field)
        collision = lbmpy.create_lb_collision_rule(lbm_config=method, lbm_optimisation=options)
        add_fluctuations_to_collision_rule(collision, temperature=1e-6 / 3, rng=Philox("noise", np.float32, 1))
        # The noise asks for the density under a name that lbmpy has already optimised away.
        defined = {symbol.name: symbol for symbol in collision.bound_symbols}
        if "rho" not in defined:
            density = defined.get("m_" + "0" * self.stencil.D, sum(collision.method.pre_collision_pdf_symbols))
            collision.subexpressions.append(pystencils.Assignment(sympy.Symbol("rho"), density))
        return pystencils.simp.sympy_cse(collision)

    def _copies(self, regions: list[tuple[Any, Any]]) -> list[tuple[np.ndarray, Any, Any]]:
        """The periodic wrap as slices or, where those would be mostly overhead, as one indexed copy."""
        if sum(self.pdfs[source].size for source, _ in regions) > 150 * len(regions):
            return [(self.pdfs, source, target) for source, target in regions]
        places = np.tensordot(self.strides, np.indices(self.pdfs.shape), axes=1)
        source, target = (np.hstack([places[end].ravel() for end in ends]) for ends in zip(*regions, strict=True))
        return [(self.flat, source, target)]

    def __call__(self) -> float:
        for self.time in range(self.time + 1, self.time + 1 + self.steps):  # noqa: B020
            copies, kernel = self.halves[(self.time - 1) % 2]
            for array, source, target in copies:
                array[target] = array[source]
            kernel(pdfs=self.pdfs, time_step=self.time)
        return self.updates

    def check(self) -> None:
        """A diverged run, or one without noise, would not be a fair peer."""
        inner = self.pdfs[(slice(2, -2),) * self.stencil.D].sum(axis=-1)
        if not 1e-4 < inner.std() < 1e-2:
            raise RuntimeError(f"lbmpy's density fluctuates by {inner.std()}, not by about 1e-3")


def _settings() -> Any:
    import pystencils
    from pystencils.jit import CpuJit
    from pystencils.jit.cpu import GccInfo

    scheduling = ["-fschedule-insns", "-fsched-pressure", "-finline-limit=100000"]
    compiler = GccInfo(target=pystencils.Target.CurrentCPU, optlevel="fast", extra_cxxflags=scheduling)
    settings = pystencils.CreateKernelConfig(jit=CpuJit(compiler), ghost_layers=1, index_dtype="int32")
    settings.target = pystencils.Target.auto_cpu()
    for promise in ("enable", "assume_aligned", "assume_inner_stride_one"):
        setattr(settings.cpu.vectorize, promise, True)
    return settings


class Peer:
    params = (
        choices("D2Q9 256", "D2Q9 21", "D2Q9 2048", "D3Q19 32"),
        choices("hermite", "f-table", "exact"),
        choices("gaussian", "uniform"),
    )
    param_names = ("box", "method", "noise")

    def setup(self, box: str, method: str, noise: str) -> None:
        self.ours = Stepping(fluid(box, method, noise=noise))
        self.theirs = Lbmpy(box, self.ours.steps)

    def track_speed_over_lbmpy(self, *_: str) -> float:
        ratio = speed_ratio(self.ours, self.theirs)
        self.theirs.check()
        return ratio

    track_speed_over_lbmpy.unit = "ratio"
