"""The Fourier transform of a batch of real fields."""

from __future__ import annotations

import functools
import math

import numpy as np

#: Up to this side, multiplying a whole batch by the transform's matrix beats the FFT.
_SHORT_SIDE = 64


def half_spectra(fields: np.ndarray) -> np.ndarray:
    """The transform of `fields[n, a, *shape]` over the half zone of `rfftn`, as `[a, n, *zone]`.

    Single precision is ample for fluctuations, whose mean is already gone.
    """
    count, rows, *shape = fields.shape
    if max(shape) > _SHORT_SIDE or count == 1:
        import scipy.fft  # slow to import

        return scipy.fft.rfftn(fields.astype(np.float32, copy=False), axes=range(2, fields.ndim)).swapaxes(0, 1)

    # With the batch between the last axis and the others, each axis takes one large product.
    *slow, fast = shape
    order = [*range(2, len(shape) + 1), 1, 0, len(shape) + 1]
    waves = np.ascontiguousarray(fields.transpose(order), dtype=np.float32)
    waves = (waves.reshape(-1, fast) @ _phases(fast, fast // 2 + 1).view(np.float32)).view(np.complex64)
    for axis, side in enumerate(slow):
        waves = _phases(side, side) @ waves.reshape(math.prod(slow[:axis]), side, -1)
    return waves.reshape(*slow, rows, count, -1).transpose(len(slow), len(slow) + 1, *range(len(slow)), len(slow) + 2)


@functools.cache
def _phases(side: int, modes: int) -> np.ndarray:
    return np.exp(-2j * np.pi * np.outer(np.arange(side), np.arange(modes)) / side).astype(np.complex64)
