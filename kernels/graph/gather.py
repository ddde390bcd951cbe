"""Finds the long sums in a large graph, which then run as loops or as products of a matrix with a vector.

n1 * G1 * tau1 + n2 * G2 * tau2 + ... becomes one node, with the coefficients G * tau and the factors n.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import TypeAlias

from .nodes import HAS_DOT, ONE, Expr, Op, Source, apply, sum_of_products, topological, traits_of

# A sum of factors that depend on the amounts, or ONE, each with a coefficient that does not.
_Form: TypeAlias = dict[Expr, Expr]
_SUMS = frozenset((Op.ADD, Op.SUBTRACT))


def _expression(form: _Form) -> Expr:
    return sum_of_products((coefficient, factor) for factor, coefficient in form.items())


def _one_term(form: _Form) -> tuple[Expr, Expr]:
    """A sum is not multiplied out, which would spoil a difference that cancels."""
    return next(iter(form.items())) if len(form) == 1 else (_expression(form), ONE)


def _sum(left: _Form, right: _Form) -> _Form:
    """Overwrites the longer one, so that a chain of additions takes linear time."""
    longer, shorter = (left, right) if len(left) >= len(right) else (right, left)
    for factor, coefficient in shorter.items():
        longer[factor] = longer[factor] + coefficient if factor in longer else coefficient
    return longer


def gathered(outputs: Sequence[Expr]) -> list[Expr]:
    if traits_of(outputs) & HAS_DOT:
        return list(outputs)
    order = topological(outputs, having=1 << Source.AMOUNT)
    users = Counter(chain(outputs, *(node.args for node in order)))
    forms: dict[Expr, _Form] = {}

    def own_copy(node: Expr) -> _Form:
        if node not in forms:
            return {ONE: node}
        return forms.pop(node) if users[node] == 1 else forms[node].copy()

    for node in order:
        if node.op in _SUMS:
            left, right = map(own_copy, node.args)
            form = _sum(left, right if node.op is Op.ADD else {factor: -c for factor, c in right.items()})
        elif node.op is Op.MULTIPLY:
            (a, a_scale), (b, b_scale) = (_one_term(own_copy(arg)) for arg in node.args)
            form = {a * b: a_scale * b_scale}
        elif node.op is Op.NEGATE:
            form = {factor: -coefficient for factor, coefficient in own_copy(*node.args).items()}
        else:
            form = {apply(node.op, *(_expression(own_copy(arg)) for arg in node.args)) if node.args else node: ONE}
        forms[node] = form if users[node] == 1 else dict([_one_term(form)])
    return [_expression(own_copy(node)) for node in outputs]
