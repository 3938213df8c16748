"""Arrays of site values, so that `lattice.weights * (1 + lattice.velocities @ velocity)` means what it says."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lbframe.errors import NotVectorisableError


class SiteVector(np.ndarray):
    """An array over axes or directions, whose entries are the values of one site.

    A plain array of objects would ask its entries for methods such as `exp`, and turn each comparison into
    True or False. This one hands NumPy's functions to the entries instead.
    """

    __array_priority__ = 1.0

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **keywords: Any) -> Any:
        (target,) = keywords.pop("out", (None,))
        keywords.pop("dtype", None)
        if ufunc.signature:  # a matrix product, which needs only `*` and `+` of the entries
            result = _as_vector(ufunc(*map(_boxed, operands), **keywords))
        else:
            result = entrywise(ufunc, *operands, method=method, **keywords)
        if isinstance(target, SiteVector):
            target[...] = result
            return target
        require_rebinding(target, operands)
        return result

    def __array_function__(self, function: Any, types: Any, operands: Any, keywords: Any) -> Any:
        if function is np.where and len(operands) == 3:
            return entrywise(np.where, *operands)
        return _as_vector(super().__array_function__(function, (np.ndarray,), operands, keywords))


def require_rebinding(target: Any, operands: tuple[Any, ...]) -> None:
    """`x += y` arrives with `out=x`, and Python then binds the result to `x`. Any other `out` would be lost."""
    if target is not None and target is not operands[0]:
        raise NotVectorisableError("site values cannot be written to `out`. Assign the result instead.")


def site_vector(values: Iterable[Any]) -> Any:
    return np.fromiter(values, dtype=object).view(SiteVector)


def entrywise(function: Callable[..., Any], *operands: Any, method: str = "__call__", **keywords: Any) -> Any:
    """`function` of each entry, with NumPy's broadcasting. `method` is a ufunc's, such as `reduce`."""

    def of_entries(*entries: Any) -> Any:
        result = function(*entries)
        return result[()] if isinstance(result, np.ndarray) else result

    looped = np.frompyfunc(of_entries, getattr(function, "nin", len(operands)), 1, identity=None)
    return _as_vector(getattr(looped, method)(*map(_boxed, operands), **keywords))


def _boxed(operand: Any) -> np.ndarray:
    return np.asarray(operand, dtype=object)


def _as_vector(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(SiteVector) if result.ndim else result[()]
    return result
