"""How a check fails."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import ParamSpec

import numpy as np

from lbframe.blame import arose_in, blame_plugin
from lbframe.errors import LbframeError, LbframeWarning
from lbframe.interfaces.plugin import Plugin

P = ParamSpec("P")


class ConformanceError(LbframeError, AssertionError):
    """A plugin that does not do what its interface promises."""


def conformance_check(check: Callable[P, None]) -> Callable[P, None]:
    """Let every fault of a plugin end in a `ConformanceError`, without lbframe's own frames."""

    @functools.wraps(check)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> None:
        __tracebackhide__ = True  # pytest then shows the author's line and the message
        try:
            with warnings.catch_warnings(action="ignore", category=LbframeWarning), np.errstate(all="ignore"):
                return check(*arguments, **keywords)
        except LbframeError as error:
            message = str(error)
        except Exception as error:
            if not arose_in(error, Plugin):
                raise
            message = str(blame_plugin(error))
        raise ConformanceError(message)

    return checked


def worst(excess: np.ndarray, allowed: float) -> tuple[int, ...] | None:
    """The index of the entry furthest beyond `allowed`, if any is. NaN is the furthest of all."""
    size = np.nan_to_num(abs(np.asarray(excess, dtype=float)), nan=np.inf)
    return tuple(map(int, np.unravel_index(size.argmax(), size.shape))) if size.max(initial=0) > allowed else None
