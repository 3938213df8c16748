"""What lbframe raises and warns. Each message names the cause and the remedy."""

from __future__ import annotations

from typing import Any


class LbframeError(Exception):
    """The base of every error that lbframe raises on purpose."""


class SpecError(LbframeError, ValueError):
    """Bad input, found before any work: a spec, a file or an argument. `problems` lists each one."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems

    def __reduce__(self) -> tuple[type, tuple[str, ...]]:
        return type(self), self.problems


class PluginError(SpecError):
    """A plugin that cannot be used as it is written."""


class TheoryError(SpecError):
    """A spec that the linear theory cannot treat."""


class NotPredictedError(TheoryError):
    """One quantity that a theory does not have. It may well have others."""


class RunError(LbframeError, RuntimeError):
    """A run that could not go on. From `lbframe.run`, `results` holds what was measured until then."""

    results: Any = None


class NotVectorisableError(TypeError):
    """Site arithmetic did something that has no meaning for many sites at once."""


class LbframeWarning(UserWarning):
    """Something that makes a result less reliable than it looks."""
