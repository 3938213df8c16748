"""Exact derivatives of site arithmetic, by dual numbers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lbframe.arithmetic.symbolic import Symbolic, Value, rough

#: The derivative of each function, from its argument x and its result y.
_SLOPES: dict[str, Callable[[Value, Value], Value]] = {
    "reciprocal": lambda x, y: -y * y,
    "sqrt": lambda x, y: 0.5 / y,
    "exp": lambda x, y: y,
    "log": lambda x, y: 1 / x,
    "sin": lambda x, y: np.cos(x),
    "cos": lambda x, y: -np.sin(x),
    "absolute": lambda x, y: np.sign(x),
}


class Dual(Symbolic):
    """A value and its derivative along some direction. Both may be site values of any other kind."""

    level = 1

    def __init__(self, value: Value, slope: Value) -> None:
        self.value, self.slope = value, slope

    def apply(self, operation: str, *operands: Value) -> Value:
        if operation == "rough":
            return Dual(rough(self.value), rough(self.slope))
        values, slopes = [value_of(x) for x in operands], [slope_of(x) for x in operands]
        result = getattr(np, operation)(*values)
        if operation == "add":
            return Dual(result, slopes[0] + slopes[1])
        if operation == "multiply":
            return Dual(result, slopes[0] * values[1] + values[0] * slopes[1])
        if operation == "where":
            return Dual(result, np.where(values[0], slopes[1], slopes[2]))
        if operation in _SLOPES:
            return Dual(result, _chain(_SLOPES[operation](values[0], result), slopes[0]))
        # Conditions and roundings are flat, but stay dual so that `np.where` on them comes back here.
        return Dual(result, 0.0)


def _chain(outer: Value, inner: Value) -> Value:
    """What does not vary has no slope, even under a root at zero: `|x|^1.5` is differentiable there."""
    if isinstance(outer, Symbolic) or isinstance(inner, Symbolic):
        return outer * inner
    return np.where(inner == 0, 0.0, outer) * inner


def value_of(number: Value) -> Value:
    return number.value if isinstance(number, Dual) else number


def slope_of(number: Value) -> Value:
    return number.slope if isinstance(number, Dual) else 0.0
