"""exp, log, sin and cos as vector instructions. LLVM's own would call the C library once for each lane."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from lbframe.compiler.vectors import F32, F64, I32, I64, Register, Type, Vectors


class _Format(NamedTuple):
    integer: Type
    numpy: type
    mantissa: int
    bias: int


_FORMATS = {F32: _Format(I32, np.float32, 23, 127), F64: _Format(I64, np.float64, 52, 1023)}

#: Taylor coefficients, and the interval to which the argument is reduced.
_SERIES = {
    "log(1 + x) / x": ([(-1) ** n / (n + 1) for n in range(48)], (math.sqrt(0.5) - 1, math.sqrt(2) - 1)),
    "exp(x)": ([1 / math.factorial(n) for n in range(20)], (-math.log(2) / 2, math.log(2) / 2)),
    "sin(√x) / √x": ([(-1) ** n / math.factorial(2 * n + 1) for n in range(16)], (0, math.pi**2 / 4)),
    "cos(√x)": ([(-1) ** n / math.factorial(2 * n) for n in range(16)], (0, math.pi**2 / 4)),
}


@functools.cache
def _coefficients(series: str, mantissa: int) -> list[float]:
    """The shortest polynomial that is as good as the format: the series less its small Chebyshev terms."""
    taylor, interval = _SERIES[series]
    terms = Polynomial(taylor).convert(kind=Chebyshev, domain=interval)
    kept = len(terms.trim(2.0 ** -(mantissa - 1)))
    terms.coef[:kept] = 0
    return [float(c) for c in (Polynomial(taylor) - terms.convert(kind=Polynomial)).coef[:kept]]


def _polynomial(v: Vectors, series: str, x: Register) -> Register:
    *lower, leading = _coefficients(series, _FORMATS[x.type.element].mantissa)
    result = v.like(x, leading)
    for coefficient in reversed(lower):
        result = v.multiply_add(result, x, v.like(x, coefficient))
    return result


def _reduce(v: Vectors, x: Register, period: float, exact: bool = True) -> tuple[Register, Register]:
    """`x = n period + rest`. Returns `rest`, and integers whose low bits are `n`."""
    form, b = _FORMATS[x.type.element], v.builder
    rounder = v.like(x, 1.5 * 2.0**form.mantissa)
    shifted = v.multiply_add(x, v.like(x, 1 / period), rounder)
    n = b.fsub(shifted, rounder)
    head = round(period * 2**10) / 2**10 if exact else period  # short, so that n times it is not rounded
    rest = v.multiply_add(n, v.like(x, -head), x)
    if exact:
        rest = v.multiply_add(n, v.like(x, head - period), rest)
    return rest, b.bitcast(shifted, v.of(form.integer))


def exp(v: Vectors, x: Register) -> Register:
    form, b = _FORMATS[x.type.element], v.builder
    rest, n = _reduce(v, x, math.log(2))
    exponent = b.shl(b.add(n, v.like(n, form.bias)), v.like(n, form.mantissa))
    result = b.fmul(_polynomial(v, "exp(x)", rest), b.bitcast(exponent, x.type))
    limit = (form.bias - 1) * math.log(2)
    result = b.select(b.fcmp_ordered(">", x, v.like(x, limit + math.log(2))), v.like(x, math.inf), result)
    return b.select(b.fcmp_ordered("<", x, v.like(x, -limit)), v.like(x, 0.0), result)


def log(v: Vectors, x: Register, ordinary: bool = False) -> Register:
    """`ordinary` promises a positive, finite argument, and saves the checks."""
    form, b = _FORMATS[x.type.element], v.builder
    low = int.from_bytes(form.numpy(math.sqrt(0.5)).tobytes(), "little")
    bits = b.bitcast(x, v.of(form.integer))
    bits = b.sub(bits, v.like(bits, low))
    exponent = b.sitofp(b.ashr(bits, v.like(bits, form.mantissa)), x.type)
    mantissa = b.add(b.and_(bits, v.like(bits, 2**form.mantissa - 1)), v.like(bits, low))
    rest = b.fsub(b.bitcast(mantissa, x.type), v.like(x, 1.0))
    result = b.fmul(rest, _polynomial(v, "log(1 + x) / x", rest))
    result = v.multiply_add(exponent, v.like(x, math.log(2)), result)
    if ordinary:
        return result
    result = b.select(b.fcmp_ordered("<", x, v.like(x, math.inf)), result, x)
    edge = b.select(b.fcmp_ordered("==", x, v.like(x, 0.0)), v.like(x, -math.inf), v.like(x, math.nan))
    return b.select(b.fcmp_ordered(">", x, v.like(x, 0.0)), result, edge)


def sine_or_cosine(v: Vectors, x: Register, sine: bool, ordinary: bool = False) -> Register:
    """`ordinary` promises an argument of a few periods at most. LLVM shares the reduction between the two."""
    form, b = _FORMATS[x.type.element], v.builder
    rest, n = _reduce(v, x, math.pi, exact=not ordinary)
    square = b.fmul(rest, rest)
    result = b.fmul(rest, _polynomial(v, "sin(√x) / √x", square)) if sine else _polynomial(v, "cos(√x)", square)
    sign = b.shl(n, v.like(n, form.integer.width - 1))
    return b.bitcast(b.xor(b.bitcast(result, n.type), sign), x.type)
