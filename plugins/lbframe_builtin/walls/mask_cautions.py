"""Signs that a mask's solid is not the one that its author meant."""

from __future__ import annotations

import numpy as np

from lbframe_builtin.walls.mask_inversion import is_framed, looks_inverted
from lbframe_builtin.walls.mask_marks import (
    GREY,
    LEFT_OUT,
    PICTURE,
    SOLID,
    TRANSLUCENT,
    TRANSPARENT,
    Name,
    Rule,
    has,
    is_speckled,
    listed,
    remedy,
    rule_for,
    usable_names,
)

_IF_MEANT = 'If it is as you meant it, set "solid": "nonzero".'
_PICKS = {
    "opaque": "what is drawn on its transparent ground",
    "dark": "its dark parts",
    "light": "its light parts",
    "nonzero": "all but black",
    "zero": "what is black",
}


def picture_cautions(marks: np.ndarray, rule: Rule | None, is_forced: bool) -> list[str]:
    """For a mask with some solid. A `rule` that was chosen is doubted only where it can hardly be meant."""
    if not has(marks, PICTURE).any():
        return []
    if rule is None:
        return _doubts_of_the_default(marks)
    solid, found = has(marks, SOLID), []
    if rule in ("dark", "zero") and is_forced and solid.mean() > 0.5 and is_framed(solid):
        other = "light" if rule == "dark" else "nonzero"
        advice = f' To make the shapes solid instead of the ground, set "solid": "{other}".'
        found.append(
            f"it looks inverted: {_percent(solid)} of it is solid, its whole border too, so the force drives nothing "
            f"through it.{advice if other in usable_names(marks) else ''}"
        )
    if rule not in ("dark", "light", "opaque") and is_speckled(marks):
        found.append(
            "its JPEG compression leaves stray grey levels, so exact values speckle the solid; "
            f"{remedy(usable_names(marks), np.zeros(0))}."
        )
    elif rule != "nonzero" and (left_out := has(marks, LEFT_OUT)).any():
        found.append(f'"solid": "{rule}" {_leaves_out(left_out)}')
    return found


def no_solid(marks: np.ndarray, rule: Rule | None, labels: np.ndarray) -> str:
    """The warning, with a rule that would find a solid. `labels` are those of a picture."""
    if isinstance(rule, tuple):
        return "it has no solid. Check the labels in `solid`."
    cause = f"it has no solid, since no site is {rule or 'nonzero'}"
    if not has(marks, PICTURE).any():
        return f"{cause}. Check the file, and `solid`."
    if names := usable_names(marks):
        return f'{cause}. To make {_PICKS[names[0]]} solid, set "solid": "{names[0]}".'
    return f"{cause}; {remedy([], labels)}."


def absent_labels(rule: tuple[int, ...], present: np.ndarray) -> list[str]:
    absent = np.setdiff1d(rule, present)
    if not absent.size:
        return []
    return [f"`solid` lists {listed(absent)}, which no site has. Its labels are {listed(present)}."]


def _doubts_of_the_default(marks: np.ndarray) -> list[str]:
    solid, ground = has(marks, SOLID), has(marks, TRANSPARENT)
    black, found = ~solid & ~ground, []
    better: Name | None
    # Paper may have a transparent margin.
    if black.any() and (solid.mean() > 0.5 if ground.any() else looks_inverted(solid)):
        better = rule_for(black, marks)
        inverse, left_out = better or "zero", has(marks, LEFT_OUT)
        rest = f"That {_leaves_out(left_out)} " if left_out.any() else ""
        found.append(
            f"it looks inverted: {_percent(solid)} of it is solid, since only zero, or black, is fluid. "
            f'To make the shapes solid instead of the ground, set "solid": "{inverse}". {rest}{_IF_MEANT}'
        )
    elif ground.any():
        better = "opaque" if "opaque" in usable_names(marks) else None
        if black.any():
            advice = 'To make all that is drawn solid, set "solid": "opaque". ' if better else ""
            found.append(
                f"it looks inverted: {_percent(black)} of it is black on a transparent ground, and both are fluid. "
                f"{advice}{_IF_MEANT}"
            )
    else:
        better = rule_for(solid, marks)
    if (grey := solid & has(marks, GREY | TRANSLUCENT)).any():
        halfway = f'To cut half-way, set "solid": "{better}". ' if better else ""
        found.append(
            f"{_percent(grey)} of it has grey levels or is partly transparent, and that is solid, however faint. "
            f"{halfway}If the levels are labels, list the solid ones in `solid`. {_IF_MEANT}"
        )
    return found


def _leaves_out(sites: np.ndarray) -> str:
    return (
        f"leaves a second colour or level fluid, on {_percent(sites)} of it. Paint that like the solid or like the "
        "fluid; or, in a picture in grey or with a palette, list the solid labels in `solid`."
    )


def _percent(sites: np.ndarray) -> str:
    return f"{100 * sites.mean():.3g}%"
