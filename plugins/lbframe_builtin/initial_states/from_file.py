"""A flow that the user supplies, or that an earlier run left."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lbframe import Block, InitialState, InputFile, System
from lbframe_builtin.array_files import check_finite, check_shape, is_npy, is_npz, read_npy, read_npz

_FORMS = (
    "give a .npz file with `density` and `velocity`, a .npy file with the two stacked, "
    "or a file from a run's `snapshots` folder"
)


class InitialFile(InitialState):
    """A density and a velocity for each site, from arrays or from a snapshot of an earlier run."""

    name = "file"

    file: InputFile
    """A `.npz` file with `density` `(*shape)` and `velocity` `(d, *shape)`, a `.npy` file with the two
    stacked `(1 + d, *shape)`, or a NetCDF file of snapshots."""
    step: int | None = None
    """Which snapshot to take; by default, the last."""

    def flow(self, system: System, block: Block) -> tuple[np.ndarray, list[np.ndarray]]:
        density, *velocity = self._stacked(system)[:, block.layers]
        return density, velocity

    def check(self, system: System) -> None:
        """Solid sites may hold anything, as those of a snapshot hold NaN."""
        at_fluid = np.where(system.fluid(Block.whole(system.shape)), self._stacked(system), 1.0)
        check_finite(at_fluid[0], f"{self.file.name}: the density")
        check_finite(at_fluid[1:], f"{self.file.name}: the velocity")
        if (empty := np.argwhere(at_fluid[0] <= 0)).size:
            site = empty[0].tolist()
            raise ValueError(
                f"{self.file.name}: the density must be positive, but is {at_fluid[0, *site]} at {tuple(site)}"
            )

    def _stacked(self, system: System) -> np.ndarray:
        dimension, shape = system.lattice.dimension, system.shape

        def read(path: Path) -> np.ndarray:
            if self.step is not None and (is_npy(path) or is_npz(path)):
                raise ValueError("`step` chooses among snapshots, and this file holds just one state: remove it")
            if is_npy(path):
                return np.ascontiguousarray(read_npy(path, (1 + dimension, *shape)), dtype=float)
            if is_npz(path):
                density, velocity = read_npz(path, "density", shape), read_npz(path, "velocity", (dimension, *shape))
            else:
                density, velocity = self._snapshot(path, system)
            return np.ascontiguousarray([density, *velocity], dtype=float)

        return self.file.array(read, f"flow {shape} at {self.step}")

    def _snapshot(self, path: Path, system: System) -> tuple[np.ndarray, np.ndarray]:
        import xarray as xr

        with path.open("rb") as file:
            engine = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}.get(file.read(3))
        if engine is None:
            raise ValueError(f"its format is not known; {_FORMS}")
        try:
            snapshots = xr.open_dataset(path, engine=engine)
        except (TypeError, LookupError, RuntimeError) as error:
            raise ValueError(f"not a sound NetCDF file ({error})") from error
        with snapshots:
            if not {"density", "velocity"} <= set(snapshots):
                raise ValueError(f"it has no `density` and `velocity`; {_FORMS}")
            chosen, steps = snapshots, snapshots["step"].values if "step" in snapshots.dims else np.empty(0)
            if self.step is not None and self.step not in steps:
                held = f"; its steps run from {steps[0]:.0f} to {steps[-1]:.0f}" if steps.size else ""
                raise ValueError(f"it has no snapshot at step {self.step}{held}")
            if steps.size:
                chosen = snapshots.isel(step=-1 if self.step is None else steps.tolist().index(self.step))
            axes = list(system.lattice.axes)
            density, velocity = (
                chosen[name].transpose(..., *axes, missing_dims="ignore") for name in ("density", "velocity")
            )
            check_shape(density.shape, system.shape, "`density`")
            check_shape(velocity.shape, (len(axes), *system.shape), "`velocity`")
            return np.array(density), np.array(velocity)
