"""Shared arrays, guarded so that one plugin's edit in place cannot reach another."""

from __future__ import annotations

import numpy as np


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that refuses writes. Nothing is copied, and the owner can still write to `array`."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view
