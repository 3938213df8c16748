"""Whether what a picture has as solid is rather the paper that it was drawn on.

A false alarm costs one option in the spec, and a miss a whole run, so every doubt counts.
"""

from __future__ import annotations

import numpy as np

#: Few rocks that anything flows through are more solid than this.
_DENSEST_ROCK = 0.85
#: A rectangle fills more of its bounds than this, and a disc less.
_BOXY = 0.85
#: In a narrower picture, any fluid is a thin line.
_LEAST_SIDE = 8


def looks_inverted(solid: np.ndarray) -> bool:
    solid = np.squeeze(solid)
    if solid.mean() > 0.5:
        return not _looks_like_a_scan(solid)
    if solid.ndim < 2 or min(solid.shape) < _LEAST_SIDE:
        return False
    return _is_lines(~solid) or _lies_between_walls(solid)


def is_framed(solid: np.ndarray) -> bool:
    return all(solid.take([0, -1], axis).all() for axis, side in enumerate(solid.shape) if side > 1)


def _looks_like_a_scan(solid: np.ndarray) -> bool:
    """A rock is mostly solid too. Unlike a drawing, it has pores in every layer, and pages that differ."""
    if solid.ndim < 3 or solid.mean() > _DENSEST_ROCK:
        return False
    has_blank_layer = any(solid.all(axis=plane).any() for plane in ((0, 1), (0, 2), (1, 2)))
    return not has_blank_layer and not (solid == solid[..., :1]).all()


def _is_lines(fluid: np.ndarray) -> bool:
    """Whether it is nowhere three sites wide."""
    wide = fluid
    for axis in range(fluid.ndim):
        wide = wide & np.roll(wide, 1, axis) & np.roll(wide, -1, axis)
    return not wide.any()


def _lies_between_walls(solid: np.ndarray) -> bool:
    """Whether fluid lines the edges, around a solid shaped like a channel from end to end or a cavity's inside."""
    from scipy import ndimage  # slow to import, and most masks do without

    is_lined = np.array([not solid.take([0, -1], axis).any() for axis in range(solid.ndim)])
    if not is_lined.any():
        return False
    pieces, _ = ndimage.label(solid)
    for number, bounds in enumerate(ndimage.find_objects(pieces), 1):
        inside = pieces[bounds] == number
        is_channel = np.equal(inside.shape, solid.shape)[:2].any()  # any drawing may run through all pages
        if is_channel or (is_lined[:2].all() and inside.size > solid.size / 4 and inside.mean() > _BOXY):
            return True
    return False
