"""How a check fails."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import ParamSpec

import numpy as np

from lbframe.errors import LbframeError, LbframeWarning
from lbframe.interfaces.plugin import Plugin
from lbframe.judging.fluid import refuses_wrong_numbers
from lbframe.judging.plugins.finding import Finding
from lbframe.messages.blame import arose_in, blame_plugin

P = ParamSpec("P")

_doubts: ContextVar[list[str]] = ContextVar("doubts")


class ConformanceError(LbframeError, AssertionError):
    """A plugin that does not do what its interface promises."""


def conformance_check(check: Callable[P, None]) -> Callable[P, None]:
    """Let every fault of a plugin end in a `ConformanceError`, without lbframe's own frames."""

    @functools.wraps(check)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> None:
        __tracebackhide__ = True  # pytest then shows the author's line and the message
        message = None
        with _examining() as doubts:
            try:
                check(*arguments, **keywords)
            except LbframeError as error:
                message = str(error)
            except Exception as error:
                if not arose_in(error, Plugin):
                    raise
                message = str(blame_plugin(error))
        if message is not None:
            raise ConformanceError(message)
        for text in dict.fromkeys(doubts):
            doubt(text)

    return checked


@contextlib.contextmanager
def _examining() -> Iterator[list[str]]:
    """A check's own runs neither warn nor refuse wrong numbers, so that each check tells of its own subject."""
    doubts: list[str] = []
    collecting, refusing = _doubts.set(doubts), refuses_wrong_numbers.set(False)
    try:
        with warnings.catch_warnings(action="ignore", category=LbframeWarning), np.errstate(all="ignore"):
            yield doubts
    finally:
        _doubts.reset(collecting)
        refuses_wrong_numbers.reset(refusing)


def doubt(text: str) -> None:
    """Warn of something that does not fail a check, once the outermost check has ended."""
    if (doubts := _doubts.get(None)) is not None:
        doubts.append(text)
    else:
        warnings.warn(text, LbframeWarning, stacklevel=3)


def fail_on_first(findings: Iterable[Finding]) -> None:
    if finding := next(iter(findings), None):
        raise ConformanceError(finding.text)
