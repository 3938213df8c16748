"""Small pieces of messages."""

from __future__ import annotations

import difflib
import json
import math
from collections.abc import Callable, Iterable
from typing import Any


def did_you_mean(given: str, choices: Iterable[str]) -> str:
    """The nearest choice if one is near, and then all of them, as the end of an error message."""
    known = {choice.lower(): choice for choice in choices}
    listed = ", ".join(known.values()) or "none"
    if close := difflib.get_close_matches(given[:100].lower(), known, n=1):
        return f"did you mean `{known[close[0]]}`? Accepted: {listed}"
    return f"accepted: {listed}"


def quoted(value: Any) -> str:
    """A value as a spec would hold it, cut short if it is long."""
    try:
        text = json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError, RecursionError):
        text = f"a {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def vector(components: Iterable[float]) -> str:
    return "(" + ", ".join(f"{x:.4g}" if isinstance(x, float) else str(x) for x in components) + ")"


def span(values: Iterable[float], show: Callable[[float], str] = "{:z.4g}".format) -> str:
    """The least to the greatest, or one number if they look the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, ordered[:1] + ordered[-1:])))


def size(amount: float) -> str:
    """A number of bytes."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if amount < 999.5 or unit == "TB":
            break
        amount /= 1000
    return f"{amount:.3g} {unit}"


def _decimals(error: float | None) -> int | None:
    """The decimal places that show two digits of an error, if it is one that can be shown."""
    if error is None or not 0 < error < math.inf:
        return None
    return 1 - math.floor(math.log10(error))


def measurement(value: float, error: float | None) -> str:
    """A value, to the digits that its error supports."""
    decimals = _decimals(error)
    if error is None or decimals is None:
        return f"{value:.6g}" if error is None or not error else f"{value:.6g} ± ?"
    if 0 <= decimals <= 8:
        return f"{value:.{decimals}f} ± {error:.{decimals}f}"
    digits = decimals + math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 1
    return f"{value:.{min(max(digits, 1), 9)}e} ± {error:.1e}"


def beside(prediction: float | None, error: float | None) -> str:
    """A prediction, to the digits of the measurement that it stands beside."""
    if prediction is None or math.isnan(prediction):
        return ""
    decimals = _decimals(error)
    return f"{prediction:z.{decimals}f}" if decimals is not None and 0 <= decimals <= 8 else f"{prediction:.6g}"
