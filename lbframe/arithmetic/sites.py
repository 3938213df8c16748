"""Site arithmetic on NumPy arrays, and the passage into and out of a plugin's method."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lbframe.arithmetic.symbolic import Symbolic, Value
from lbframe.arithmetic.vector import site_vector
from lbframe.errors import PluginError


class Sites(Symbolic):
    """An array over sites that passes for one number.

    Were a plugin handed the array itself, its sums and products over directions would run over sites.
    """

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def implements(self, operation: str) -> bool:
        """NumPy's own functions, so that the reference checks how the kernel composes them."""
        return operation != "clip"

    def apply(self, operation: str, *operands: Value) -> Value:
        arrays = [as_array(operand) for operand in operands]
        if operation in ("add", "subtract", "multiply", "negative"):  # conditions count as 0 and 1, as in the kernel
            arrays = [x.astype(float) if isinstance(x, np.ndarray) and x.dtype == bool else x for x in arrays]
        return self if operation == "rough" else Sites(getattr(np, operation)(*arrays))


def as_sites(value: Value) -> Value:
    return Sites(value) if isinstance(value, np.ndarray) and value.ndim else value


def as_array(value: Value) -> Value:
    return value.array if isinstance(value, Sites) else value


def on_sites(function: Callable[[Sequence[Value]], Sequence[Value]], values: Iterable[Value]) -> list[Value]:
    """`function` of a vector of site values. Arrays over sites go in as `Sites`, and come out as arrays."""
    given = list(values)
    wrapped = [as_sites(value) for value in given]
    results = function(site_vector(wrapped))
    had_arrays = any(a is not b for a, b in zip(given, wrapped, strict=True))
    return [as_array(result) for result in results] if had_arrays else list(results)


def returned_values(returned: Any, source: str, count: int | None = None, each: str = "") -> list[Value]:
    """What a plugin's method returned, as a list: `count` site values, one for each of `each`."""
    wanted = "a list of values" if count is None else f"one value for each of the {count} {each}"
    is_scalar_array = isinstance(returned, np.ndarray) and not returned.ndim
    if not isinstance(returned, Iterable) or isinstance(returned, str | Mapping | set) or is_scalar_array:
        raise PluginError(f"{source} must return {wanted}, but returned {_described(returned)}")
    values = [value[()] if isinstance(value, np.ndarray) and not value.ndim else value for value in returned]
    if count is not None and len(values) != count:
        raise PluginError(f"{source} must return {wanted}, but returned {len(values)}")
    for index, value in enumerate(values):
        if not isinstance(value, Symbolic | numbers.Real | np.bool_):
            raise PluginError(
                f"{source} must return {wanted}, but entry {index} is {_described(value)}. "
                "Each must be one real number at one site; lbframe repeats the arithmetic for all the sites."
            )
    return [value if isinstance(value, Symbolic) else np.float64(value) for value in values]


def _described(value: Any) -> str:
    if value is None:
        return "None"
    if isinstance(value, np.ndarray) and value.ndim:
        return f"a whole array of shape {value.shape}"
    return "a single value" if isinstance(value, Symbolic | numbers.Real | np.ndarray) else f"a {type(value).__name__}"
