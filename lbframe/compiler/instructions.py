"""Each operation of the graph as vector instructions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from lbframe.arithmetic.expression import MARKS, Node
from lbframe.compiler import elementary
from lbframe.compiler.vectors import F32, I32, Register, Type, Vectors

_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_INTRINSICS = {"absolute": "fabs", "floor": "floor", "rint": "rint"}
_PLAIN = {"multiply": "fmul", "logical_and": "and_", "logical_or": "or_", "logical_not": "not_", "where": "select"}

#: In float32, roots and quotients may come from the processor's estimates and one Newton step.
_ESTIMATED = ("afn", "arcp", "ninf", "nsz", "contract")


class Translator:
    """Emits the nodes of one stage. `fetch` supplies those that come from elsewhere."""

    def __init__(
        self, vectors: Vectors, element: Type, nodes: tuple[Node, ...], fetch: Callable[[int], Register]
    ) -> None:
        self.vectors, self.element, self._nodes, self._fetch = vectors, element, nodes, fetch
        self._uses = Counter(operand for node in nodes for operand in node.operands)
        self._registers: dict[int, Register] = {}
        self._emitted: set[int] = set()

    def __getitem__(self, index: int) -> Register:
        if index not in self._registers:
            self[index] = self._fetch(index)
        return self._registers[index]

    def __setitem__(self, index: int, register: Register) -> None:
        self._registers[index] = self.vectors.as_precision(register, self.element)

    def emit(self, index: int) -> None:
        self[index] = self._translate(self._nodes[index])
        self._emitted.add(index)

    def _translate(self, node: Node) -> Register:
        v, b, operation = self.vectors, self.vectors.builder, node.operation
        if operation in ("add", "subtract"):
            return self._sum(node)
        x = [self[operand] for operand in node.operands]
        estimated = _ESTIMATED if self.element == F32 else ()
        if operation in _PLAIN:
            return getattr(b, _PLAIN[operation])(*x)
        if operation in _COMPARISONS:
            return b.fcmp_ordered(_COMPARISONS[operation], *x)
        if operation in _INTRINSICS:
            return v.intrinsic(_INTRINSICS[operation], *x)
        if operation in MARKS:
            return x[0]
        match operation:
            case "sqrt":
                return v.intrinsic("sqrt", *x)
            case "reciprocal":
                return b.fdiv(v.like(x[0], 1.0), self._estimable(node.operands[0]), flags=estimated)
            case "exp":
                return elementary.exp(v, x[0])
            case "log":
                return elementary.log(v, x[0], self._is_uniform_number(node.operands[0]))
            case "sin" | "cos":
                return elementary.sine_or_cosine(v, x[0], operation == "sin", self._is_uniform_number(node.operands[0]))
            case "odd_bits":
                shift, bits = node.detail
                field = b.lshr(x[0], v.like(x[0], shift - 1)) if shift else b.add(x[0], x[0])
                odd = b.or_(b.and_(field, v.like(field, 2 ** (bits + 1) - 1)), v.like(field, 1))
                return b.sitofp(odd, v.of(self.element))
            case "row":
                return b.fptosi(x[0], v.of(I32))
        raise NotImplementedError(operation)

    def _estimable(self, index: int) -> Register:
        """A divisor. A float32 root is taken afresh, so that LLVM may estimate its inverse in one go."""
        node = self._nodes[index]
        if self.element == F32 and node.operation == "sqrt" and index in self._emitted:
            return self.vectors.intrinsic("sqrt", self[node.operands[0]], fastmath=_ESTIMATED)
        return self[index]

    def _sum(self, node: Node) -> Register:
        """A sum, fused with the product among its terms that is least needed elsewhere."""
        v, b, negate = self.vectors, self.vectors.builder, node.operation == "subtract"
        left, right = node.operands
        products = [i for i in (right, left) if i in self._emitted and self._nodes[i].operation == "multiply"]
        if not products:
            return (b.fsub if negate else b.fadd)(self[left], self[right])
        product = min(products, key=lambda i: self._uses[i])
        first, second = (self[i] for i in self._nodes[product].operands)
        if product == right:
            return v.multiply_add(b.fneg(first) if negate else first, second, self[left])
        return v.multiply_add(first, second, b.fneg(self[right]) if negate else self[right])

    def _is_uniform_number(self, index: int) -> bool:
        """Whether a node is a uniform random number times a modest positive constant."""
        operation, operands, _ = self._nodes[index]
        if operation != "multiply":
            return False
        scale, number = (self._nodes[i] for i in operands)
        if (scale.operation, number.operation) != ("constant", "odd_bits"):
            return False
        return bool(1e-6 < float.fromhex(scale.detail) * 2 ** (number.detail[1] + 1) < 20)
