"""Cancelling terms in traced arithmetic, by multiplying it out."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from lbframe.arithmetic.expression import Expression, Graph
from lbframe.arithmetic.symbolic import Value

#: Coefficients by monomial, a monomial being the sorted nodes that it multiplies.
_Polynomial = dict[tuple[int, ...], float]

_MOST_TERMS = 128
_CANCELLED = 1e-13


def simplified(values: Sequence[Value], variables: Sequence[Value]) -> list[Value]:
    """`values`, rewritten as polynomials in `variables` if that takes fewer operations.

    The moments of an equilibrium are far simpler than its populations, but only once terms have cancelled.
    Values that are not being traced are returned as they are.
    """
    traced = [value for value in values if isinstance(value, Expression)]
    if not traced:
        return list(values)
    graph = traced[0].graph
    atoms = {variable.node for variable in variables if isinstance(variable, Expression)}
    expanded: dict[int, _Polynomial] = {atom: {(atom,): 1.0} for atom in atoms}
    for index in sorted(graph.ancestors((value.node for value in traced), stop=atoms)):
        polynomial = _expand(graph, index, expanded)
        if len(polynomial) > _MOST_TERMS:  # as in an iteration, where nothing will cancel
            return list(values)
        expanded[index] = polynomial
    rewritten = [
        value.scale * _nested(graph, expanded[value.node]) if isinstance(value, Expression) else value
        for value in values
    ]
    return cheapest([rewritten, list(values)], variables)


def cheapest(forms: Sequence[list[Value]], given: Sequence[Value]) -> list[Value]:
    """Of several forms of the same values, the first that takes the fewest operations once `given` are there."""

    def cost(form: list[Value]) -> int:
        traced = [x for x in form if isinstance(x, Expression)]
        known = (x.node for x in given if isinstance(x, Expression))
        return len(traced[0].graph.ancestors((x.node for x in traced), stop=known)) if traced else 0

    return min(forms, key=cost)


def _expand(graph: Graph, index: int, expanded: dict[int, _Polynomial]) -> _Polynomial:
    operation, operands, detail = graph.nodes[index]
    if operation == "constant":
        return {(): float.fromhex(detail)}
    if operation not in ("add", "subtract", "multiply"):
        return {(index,): 1.0}
    left, right = (expanded[i] for i in operands)
    if operation != "multiply":
        sign = 1 if operation == "add" else -1
        terms = [*left.items(), *((monomial, sign * c) for monomial, c in right.items())]
    elif len(left) * len(right) <= 4 * _MOST_TERMS:
        terms = [(tuple(sorted(m + n)), c * d) for m, c in left.items() for n, d in right.items()]
    else:
        return {(index,): 1.0}
    collected: dict[tuple[int, ...], list[float]] = defaultdict(list)
    for monomial, coefficient in terms:
        collected[monomial].append(coefficient)
    return {m: sum(cs) for m, cs in collected.items() if not abs(sum(cs)) < _CANCELLED * max(map(abs, cs))}


def _nested(graph: Graph, polynomial: _Polynomial) -> Value:
    """Horner's form, taking out the most common factor first."""
    counts = Counter(atom for monomial in polynomial for atom in sorted(set(monomial)))
    if not counts:
        return polynomial.get((), 0.0)
    atom = min(counts, key=lambda a: (-counts[a], a))
    inner, rest = {}, {}
    for monomial, coefficient in polynomial.items():
        if atom in monomial:
            at = monomial.index(atom)
            inner[monomial[:at] + monomial[at + 1 :]] = coefficient
        else:
            rest[monomial] = coefficient
    return Expression(graph, atom) * _nested(graph, inner) + _nested(graph, rest)
