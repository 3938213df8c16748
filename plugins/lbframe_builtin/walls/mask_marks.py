"""Which sites of an image a mask's `solid` option picks.

The outcome is a byte of marks a site, which is all that a checkpoint keeps of the file. It holds what the warnings
need too. A boolean array is such a record, with the mark SOLID alone.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from lbframe_builtin.images import image as look
from lbframe_builtin.images.image import Image

Name = Literal["nonzero", "zero", "dark", "light", "opaque"]
Rule = Name | tuple[int, ...]

SOLID, PICTURE, TRANSPARENT, DARK, LIGHT = 1, 2, 4, 8, 16
#: Between zero and the largest value; partly transparent; in a file whose compression changes values.
GREY, TRANSLUCENT, LOSSY = 32, 64, 128

_MOST_LISTED = 8


def mark(image: Image, rule: Rule) -> np.ndarray:
    solid = _solid(image, rule)
    if solid.all():
        raise ValueError(f"it has no fluid: {_why_all_is_solid(image, rule)}")
    marks = np.ascontiguousarray(solid, dtype=np.uint8)
    if image.looks is None:
        return marks
    visible = has(image.looks, look.VISIBLE)
    where = {
        PICTURE: True,
        LOSSY: image.is_lossy,
        TRANSPARENT: ~visible,
        DARK: visible & has(image.looks, look.DARK),
        LIGHT: visible & has(image.looks, look.LIGHT),
        TRANSLUCENT: has(image.looks, look.TRANSLUCENT),
        GREY: _grey(image.values, visible),
    }
    for bit, sites in where.items():
        np.bitwise_or(marks, bit, out=marks, where=sites)
    return marks


def has(bits: np.ndarray, bit: int) -> np.ndarray:
    return (bits & np.uint8(bit)) != 0


def labels_in(image: Image) -> np.ndarray:
    """The labels that occur, in ascending order."""
    labels = _labels(image)
    return np.unique(labels if image.looks is None else labels[has(image.looks, look.VISIBLE)])


def listed(labels: np.ndarray) -> str:
    words = [str(int(label)) for label in labels[:_MOST_LISTED]]
    return ", ".join(words if len(labels) <= _MOST_LISTED else [*words, "…", str(int(labels[-1]))]) or "none"


def _solid(image: Image, rule: Rule) -> np.ndarray:
    if rule in ("dark", "light", "opaque"):
        return _by_look(image, rule)
    if isinstance(rule, tuple):
        chosen = np.isin(_labels(image), rule)
    else:
        chosen = image.values == 0 if rule == "zero" else image.values != 0
    return chosen if image.looks is None else chosen & has(image.looks, look.VISIBLE)


def _by_look(image: Image, rule: Rule) -> np.ndarray:
    by_value = 'set `solid` to "nonzero", "zero" or a list of labels'
    if image.looks is None:
        raise ValueError(f'"solid": "{rule}" is for pictures, and this is an array of numbers; {by_value}')
    opaque = has(image.looks, look.OPAQUE)
    if rule == "opaque":
        return opaque
    # A page that has no scale has neither look anywhere.
    if not has(image.looks, look.DARK | look.LIGHT).any(axis=(0, 1)).all():
        raise ValueError(
            f"its {image.values.dtype} values, {_span(image)}, do not say what half brightness is; "
            f"save it as unsigned integers or as floats from 0 to 1, or {by_value}"
        )
    return opaque & has(image.looks, look.DARK if rule == "dark" else look.LIGHT)


def _labels(image: Image) -> np.ndarray:
    if image.labels is None:
        raise ValueError(
            "it has colours, which are not labels; save it in grey or with a palette, "
            'or set `solid` to "dark" or "light"'
        )
    if image.labels.dtype.kind == "f" and np.any(image.labels % 1):
        raise ValueError("it has fractions, which are not labels; round them, or save the solid as booleans")
    return image.labels


def _grey(values: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """Shades on a transparent ground are all meant to be solid, so grey counts only beside zero."""
    shown = values[visible]
    if shown.all():
        return np.zeros_like(visible)
    return visible & (values != 0) & (values != shown.max())


def _span(image: Image) -> str:
    return f"from {float(image.values.min()):g} to {float(image.values.max()):g}"


def _why_all_is_solid(image: Image, rule: Rule) -> str:
    if isinstance(rule, tuple):
        return f"`solid` lists every label in it ({listed(labels_in(image))}); leave out the fluid's"
    if rule == "opaque":
        return 'nothing in it is transparent; set `solid` to "dark" or "light"'
    if rule == "nonzero":
        choices = "a list of labels" if image.looks is None else '"dark", "light" or a list of labels'
        return f"zero, or black, means fluid, and anything else solid; to choose otherwise, set `solid` to {choices}"
    if rule == "zero":
        return "every value in it is zero; check the file"
    return f'all of it is {rule}, with values {_span(image)}; set `solid` to "nonzero", "zero" or a list of labels'
