"""A thin layer over LLVM's vector instructions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

Register: TypeAlias = Any
Type: TypeAlias = Any

F32, F64 = ir.FloatType(), ir.DoubleType()
I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))

_SUFFIXES = {F32: "f32", F64: "f64"}
#: The bits of x86's control register that flush results, and operands.
_FLUSH_TO_ZERO = 0x8040


def _suffix(kind: Type) -> str:
    if isinstance(kind, ir.VectorType):
        return f"v{kind.count}{_suffix(kind.element)}"
    return _SUFFIXES.get(kind, str(kind))


def size_of(element: Type) -> int:
    return {F32: 4, F64: 8}.get(element) or element.width // 8


@contextmanager
def loop(
    builder: Any, start: Register, stop: Register, stride: int = 1, may_be_empty: bool = True
) -> Iterator[Register]:
    """`for index in range(start, stop, stride)`. LLVM is told to leave it as it is, which spares compile time."""
    before, body, after = builder.block, builder.append_basic_block("loop"), builder.append_basic_block("done")
    # LLVM moves constants out of a loop only if it is sure to run.
    builder.cbranch(builder.icmp_signed("<", start, stop) if may_be_empty else I1(1), body, after)
    builder.position_at_end(body)
    index = builder.phi(I64)
    index.add_incoming(start, before)
    yield index
    following = builder.add(index, I64(stride))
    index.add_incoming(following, builder.block)
    branch, module = builder.cbranch(builder.icmp_signed("<", following, stop), body, after), builder.module
    hints = module.add_metadata([ir.MetaDataString(module, body.name)])  # a node of its own, which must list itself
    hints.operands = (hints, module.add_metadata([ir.MetaDataString(module, "llvm.loop.disable_nonforced")]))
    branch.set_metadata("llvm.loop", hints)
    builder.position_at_end(after)


@contextmanager
def without_denormals(builder: Any) -> Iterator[None]:
    """Within this, numbers below the normal range count as 0. On x86 each would cost a hundred instructions."""
    if not builder.module.triple.startswith("x86_64"):
        yield
        return
    with builder.goto_entry_block():
        usual, flushing = builder.alloca(I32), builder.alloca(I32)

    def control(instruction: str, place: Register) -> None:
        Vectors(builder, 1).call(f"llvm.x86.sse.{instruction}", ir.VoidType(), builder.bitcast(place, I8.as_pointer()))

    control("stmxcsr", usual)
    builder.store(builder.or_(builder.load(usual), I32(_FLUSH_TO_ZERO)), flushing)
    control("ldmxcsr", flushing)
    yield
    control("ldmxcsr", usual)


@dataclass(frozen=True)
class Vectors:
    """Emits instructions that work on `lanes` sites at once."""

    builder: Any
    lanes: int

    def of(self, element: Type) -> Type:
        return ir.VectorType(element, self.lanes)

    def constant(self, element: Type, value: float) -> Register:
        return ir.Constant(self.of(element), [value] * self.lanes)

    def like(self, register: Register, value: float) -> Register:
        return self.constant(register.type.element, value)

    def splat(self, scalar: Register) -> Register:
        undefined = ir.Constant(self.of(scalar.type), ir.Undefined)
        first = self.builder.insert_element(undefined, scalar, I32(0))
        return self.builder.shuffle_vector(first, undefined, self.constant(I32, 0))

    def pointer(self, address: Register, element: Type, index: Register) -> Register:
        """A pointer to a vector that starts at entry `index` of the array at `address`."""
        builder = self.builder
        entry = builder.gep(builder.bitcast(address, element.as_pointer()), [index])
        return builder.bitcast(entry, self.of(element).as_pointer())

    def load(self, address: Register, element: Type, index: Register) -> Register:
        return self.builder.load(self.pointer(address, element, index), align=size_of(element))

    def store(self, value: Register, address: Register, index: Register) -> None:
        element = value.type.element
        self.builder.store(value, self.pointer(address, element, index), align=size_of(element))

    def load_interleaved(self, address: Register, index: Register, count: int, which: int) -> Register:
        """Entry `which` of each site, from a float64 array in which a site's `count` entries follow each other."""
        whole = Vectors(self.builder, count * self.lanes).load(address, F64, index)
        return self._shuffled(whole, whole, range(which, count * self.lanes, count))

    def store_interleaved(self, values: list[Register], address: Register, index: Register) -> None:
        """The other way, for two, four, ... values."""
        count = len(values)
        while len(values) > 2:
            pairs = zip(values[::2], values[1::2], strict=True)
            values = [self._shuffled(a, b, range(2 * a.type.count)) for a, b in pairs]
        order = [which * self.lanes + lane for lane in range(self.lanes) for which in range(count)]
        Vectors(self.builder, len(order)).store(self._shuffled(values[0], values[1], order), address, index)

    def _shuffled(self, first: Register, second: Register, order: Sequence[int]) -> Register:
        return self.builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(I32, len(order)), list(order)))

    def as_precision(self, value: Register, element: Type) -> Register:
        """A floating-point vector in the given precision. Conditions and integers pass unchanged."""
        if value.type.element == element or value.type.element not in (F32, F64):
            return value
        return (self.builder.fpext if element == F64 else self.builder.fptrunc)(value, self.of(element))

    def call(self, name: str, result: Type, *arguments: Register, fastmath: tuple[str, ...] = ()) -> Register:
        module, signature = self.builder.module, ir.FunctionType(result, [x.type for x in arguments])
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.builder.call(function, arguments, fastmath=fastmath)

    def intrinsic(self, name: str, *arguments: Register, fastmath: tuple[str, ...] = ()) -> Register:
        """An intrinsic whose result has the type of its first argument."""
        kind = arguments[0].type
        return self.call(f"llvm.{name}.{_suffix(kind)}", kind, *arguments, fastmath=fastmath)

    def multiply_add(self, a: Register, b: Register, c: Register) -> Register:
        """`a b + c`, fused wherever the processor can. Spelling it out keeps rounding alike in every path."""
        return self.intrinsic("fmuladd", a, b, c)

    def bits(self, condition: Register) -> Register:
        """A condition as an integer, a bit a lane."""
        return self.builder.zext(self.builder.bitcast(condition, ir.IntType(self.lanes)), I64)

    def any(self, condition: Register) -> Register:
        return self.builder.icmp_unsigned("!=", self.bits(condition), I64(0))

    def gather(self, entries: Register, element: Type, indices: Register) -> Register:
        """The entries `indices` of the array at the pointer `entries`."""
        # llvmlite has no way to index with a vector, so a scalar instruction is widened.
        places = self.builder.gep(entries, [I32(0)])
        places.indices, places.operands, places.type = [indices], [entries, indices], self.of(entries.type)
        name, everywhere = f"llvm.masked.gather.{_suffix(self.of(element))}.v{self.lanes}p0", self.constant(I1, 1)
        return self.call(name, self.of(element), places, I32(size_of(element)), everywhere, self.constant(element, 0.0))

    def lane_numbers(self, first: Register) -> Register:
        """`first`, `first + 1`, ..."""
        return self.builder.add(self.splat(first), ir.Constant(self.of(first.type), list(range(self.lanes))))

    def prefetch(self, address: Register, index: Register) -> None:
        """Ask for the cache line of a float64 entry, to be written soon."""
        place = self.builder.bitcast(self.pointer(address, F64, index), I8.as_pointer())
        self.call("llvm.prefetch.p0", ir.VoidType(), place, I32(0), I32(3), I32(1))


@dataclass(frozen=True)
class Integers:
    """A vector of unsigned 64-bit integers with Python's operators, for code shared with NumPy."""

    vectors: Vectors
    register: Register

    def _apply(self, instruction: str, other: Integers | int) -> Integers:
        right = other.register if isinstance(other, Integers) else self.vectors.constant(I64, int(other))
        return Integers(self.vectors, getattr(self.vectors.builder, instruction)(self.register, right))

    def __add__(self, other: Integers | int) -> Integers:
        return self._apply("add", other)

    def __mul__(self, other: Integers | int) -> Integers:
        return self._apply("mul", other)

    def __and__(self, other: Integers | int) -> Integers:
        return self._apply("and_", other)

    def __xor__(self, other: Integers | int) -> Integers:
        return self._apply("xor", other)

    def __rshift__(self, other: Integers | int) -> Integers:
        return self._apply("lshr", other)
