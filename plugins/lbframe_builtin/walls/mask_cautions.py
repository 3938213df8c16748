"""Signs that a mask's solid is not the one that its author meant."""

from __future__ import annotations

import numpy as np

from lbframe_builtin.walls.mask_marks import (
    DARK,
    GREY,
    LIGHT,
    LOSSY,
    PICTURE,
    SOLID,
    TRANSLUCENT,
    TRANSPARENT,
    Rule,
    has,
    listed,
)

#: Few rocks that anything flows through are more solid than this.
_DENSEST_ROCK = 0.85
#: A drawing has a few shapes, where a rock has many pores.
_MOST_SHAPES = 2
_IF_MEANT = 'If it is as you meant it, set "solid": "nonzero".'


def picture_cautions(marks: np.ndarray, rule: Rule | None, is_forced: bool) -> list[str]:
    """For a mask with some solid. A `rule` that was chosen is doubted only where it can hardly be meant."""
    if not has(marks, PICTURE).any():
        return []
    if rule is None:
        return _doubts_of_the_default(marks)
    solid, found = has(marks, SOLID), []
    if rule in ("dark", "zero") and is_forced and solid.mean() > 0.5 and _is_framed(solid):
        other = "light" if rule == "dark" else "nonzero"
        found.append(
            f"it looks inverted: {_percent(solid)} of it is solid, its whole border too, so the force drives nothing "
            f'through it. To make the shapes solid instead of the ground, set "solid": "{other}".'
        )
    if rule not in ("dark", "light", "opaque") and has(marks, LOSSY).any() and has(marks, GREY).any():
        found.append(
            "its JPEG compression leaves stray grey levels, so exact values speckle the solid. "
            'Set `solid` to "dark" or "light".'
        )
    return found


def no_solid(marks: np.ndarray, rule: Rule | None) -> str:
    """The warning, with the rule that would find a solid."""
    ground = has(marks, TRANSPARENT)
    if isinstance(rule, tuple):
        remedy = "Check the labels in `solid`."
    elif ground.any() and not ground.all():
        remedy = 'To make what is drawn on its transparent ground solid, set "solid": "opaque".'
    elif rule == "light" and not ground.any():
        remedy = 'Nothing in it is above half brightness; to make all but black solid, set "solid": "nonzero".'
    elif rule == "zero" and has(marks, DARK).any():
        remedy = 'Nothing in it is exactly zero; to make its dark parts solid, set "solid": "dark".'
    else:
        remedy = f"No site is {rule or 'nonzero'}: check the file, and `solid`."
    return f"it has no solid. {remedy}"


def absent_labels(rule: tuple[int, ...], present: np.ndarray) -> list[str]:
    absent = np.setdiff1d(rule, present)
    if not absent.size:
        return []
    return [f"`solid` lists {listed(absent)}, which no site has. Its labels are {listed(present)}."]


def _doubts_of_the_default(marks: np.ndarray) -> list[str]:
    solid, ground = has(marks, SOLID), has(marks, TRANSPARENT)
    found, is_inverted = [], False
    better: str | None
    if ground.any():
        better = "opaque"
        if (drawn_fluid := ~solid & ~ground).any():
            found.append(
                f"it looks inverted: {_percent(drawn_fluid)} of it is black on a transparent ground, and both are "
                f'fluid. To make all that is drawn solid, set "solid": "opaque". {_IF_MEANT}'
            )
    else:
        is_inverted = _looks_inverted(solid)
        better = _rule_for(~solid if is_inverted else solid, marks)
    if is_inverted:
        found.append(
            f"it looks inverted: {_percent(solid)} of it is solid, since only zero, or black, is fluid. "
            f'To make the shapes solid instead of the ground, set "solid": "{better or "zero"}". {_IF_MEANT}'
        )
    if (grey := solid & has(marks, GREY | TRANSLUCENT)).any():
        halfway = f'To cut half-way, set "solid": "{better}". ' if better else ""
        found.append(
            f"{_percent(grey)} of it has grey levels or is partly transparent, and that is solid, however faint. "
            f"{halfway}If the levels are labels, list the solid ones in `solid`. {_IF_MEANT}"
        )
    return found


def _rule_for(sites: np.ndarray, marks: np.ndarray) -> str | None:
    """Whether these sites are the darker or the lighter part; None if half brightness does not part them."""
    dark, light = has(marks, DARK), has(marks, LIGHT)
    if not dark.any() or not light.any():
        return None
    return "dark" if dark[sites].mean() > dark[~sites].mean() else "light"


def _looks_inverted(solid: np.ndarray) -> bool:
    """Whether the solid looks like the paper that shapes or a channel's walls were drawn on.

    Being mostly solid is not enough, since a rock is too.
    """
    share = solid.mean()
    if share <= 0.5:
        return False
    layers = [np.moveaxis(solid, axis, 0).reshape(side, -1) for axis, side in enumerate(solid.shape) if side > 1]
    barred = [along.all(axis=1).any() for along in layers]
    if all(barred):  # nothing can flow across the box
        return _is_framed(solid) or share > _DENSEST_ROCK or _pieces(~solid) <= _MOST_SHAPES
    lined = [not along[0].any() or not along[-1].any() for along in layers]
    return bool(share > 2 / 3 and np.logical_and(barred, lined).any())


def _is_framed(solid: np.ndarray) -> bool:
    return all(solid.take([0, -1], axis).all() for axis, side in enumerate(solid.shape) if side > 1)


def _pieces(sites: np.ndarray) -> int:
    from scipy.ndimage import label  # slow to import, and most masks do without

    return int(label(sites)[1])


def _percent(sites: np.ndarray) -> str:
    return f"{100 * sites.mean():.3g}%"
