"""Four float64 numbers in one register, for compiled Python. numba does not find such vectors by itself."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir

from lbframe.compiler.intrinsics import Intrinsic
from lbframe.compiler.vectors import F64, I32, Register, Vectors

Four: TypeAlias = Any

_VECTOR = ir.VectorType(F64, 4)


@functools.cache
def _types() -> dict[str, Any]:
    from numba import types
    from numba.extending import models, register_model

    class FourType(types.Type):
        pass

    @register_model(FourType)
    class FourModel(models.PrimitiveModel):
        def __init__(self, manager: Any, kind: Any) -> None:
            super().__init__(manager, kind, _VECTOR)

    return {"four": FourType("four"), "number": types.float64, "word": types.int64}


class _OnFours(Intrinsic):
    def __init__(self, emit: Callable[..., Register], result: str, arguments: tuple[str, ...]) -> None:
        super().__init__(emit)
        self._result, self._arguments = result, arguments

    def numba_types(self, count: int) -> tuple[Any, list[Any]]:
        return _types()[self._result], [_types()[argument] for argument in self._arguments]


def _typed(*arguments: str, gives: str = "four") -> Callable[[Callable[..., Register]], Callable[..., Any]]:
    return lambda emit: _OnFours(emit, gives, arguments)


@_typed("number", "number", "number", "number")
def four(builder: Any, *numbers: Register) -> Register:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for place, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, I32(place))
    return vector


@_typed("four", "word", gives="number")
def entry(builder: Any, vector: Register, place: Register) -> Register:
    return builder.extract_element(vector, place)


@_typed("word")
def load(builder: Any, address: Register) -> Register:
    return builder.load(builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@_typed("word", "four", gives="word")
def store(builder: Any, address: Register, vector: Register) -> Register:
    builder.store(vector, builder.inttoptr(address, _VECTOR.as_pointer()), align=8)
    return address


@_typed("number", "four")
def scaled(builder: Any, number: Register, vector: Register) -> Register:
    return builder.fmul(Vectors(builder, 4).splat(number), vector)


@_typed("four", "four", "four")
def multiply_add(builder: Any, a: Register, b: Register, c: Register) -> Register:
    return Vectors(builder, 4).multiply_add(a, b, c)
