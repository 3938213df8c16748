"""Patches of a second colour in what a picture leaves fluid. They were probably drawn to be solid."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lbframe_builtin.images.image import VISIBLE, Image

#: As shares of the picture's range: how far another colour is from the ground's, and how far JPEG moves a flat one.
_DISTINCT, _JPEG_ERROR = 1 / 8, 1 / 10
#: Less than either is a speck.
_LEAST_SITES, _LEAST_SHARE = 9, 0.002
#: The ground's colour is taken from about so many sites.
_SAMPLE = 4096


def second_colour(image: Image, solid: np.ndarray) -> np.ndarray:
    """The fluid sites in a flat colour, or level, that is far from the fluid's commonest. A few specks do not count."""
    found = np.zeros(solid.shape, dtype=bool)
    if solid.all() or _is_one_level(image, ~solid):
        return found
    solid = np.atleast_3d(solid)
    ground, stack = _ground(image, solid), np.atleast_3d(found)
    for z, page in enumerate(_pages(image)):
        others = ~solid[..., z] & (abs(page - ground).max(axis=-1) > _DISTINCT)
        if others.any():
            stack[..., z] = _flat(page, others, solid[..., z], _JPEG_ERROR if image.is_lossy else 0)
    return found & (found.sum() >= max(_LEAST_SITES, _LEAST_SHARE * found.size))


def _is_one_level(image: Image, sites: np.ndarray) -> bool:
    """Spares a large segmented scan the search."""
    assert image.looks is not None
    first = np.unravel_index(sites.argmax(), sites.shape)
    differs = (image.values != image.values[first]) | (image.looks != image.looks[first])
    return image.colours is None and not (differs & sites).any()


def _pages(image: Image) -> Iterator[np.ndarray]:
    """Each as `[x, y, channel]`, over a range of 1. The last channel tells transparent from any colour."""
    assert image.looks is not None
    looks = np.atleast_3d(image.looks)
    colours = image.values if image.colours is None else image.colours
    colours = colours.reshape(*looks.shape[:2], -1, looks.shape[2])
    span = float(colours.max()) - float(colours.min()) or 1.0
    for z in range(looks.shape[2]):
        visible = (looks[..., z, np.newaxis] & VISIBLE) != 0
        yield np.dstack([colours[..., z] / span * visible, visible])


def _ground(image: Image, solid: np.ndarray) -> np.ndarray:
    stride = int((~solid).sum()) // _SAMPLE | 1
    sample = np.vstack([page[~solid[..., z]][::stride].copy() for z, page in enumerate(_pages(image))])
    colours, counts = np.unique(sample, axis=0, return_counts=True)
    return colours[counts.argmax()]


def _flat(page: np.ndarray, sites: np.ndarray, solid: np.ndarray, tolerance: float) -> np.ndarray:
    """Those in a patch of one colour, or in a line of it clear of the solid. A soft edge, or noise, is neither."""
    from scipy import ndimage  # slow to import, and most masks do without

    def even(*window: int) -> np.ndarray:
        spread = ndimage.maximum_filter(page, (*window, 1)) - ndimage.minimum_filter(page, (*window, 1))
        return sites & (spread.max(axis=-1) <= tolerance)

    rims = ndimage.binary_propagation(solid, mask=solid | sites)
    patches = ndimage.binary_dilation(even(3, 3), np.ones((3, 3)))
    return sites & (patches | (even(5, 1) | even(1, 5)) & ~rims)
