"""Rewrites sums and products so that more of them can be computed ahead of an inner loop.

c1 * (x * c2) + c3 * x becomes (c1 * c2 + c3) * x, where the c are known before the loop.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from math import prod
from typing import TypeAlias

from .nodes import MINUS_ONE, ONE, ZERO, Expr, Op, apply, topological

# A sum of terms: the factors of each, and its coefficient.
_Form: TypeAlias = dict[tuple[Expr, ...], Expr]


def _expression(form: _Form) -> Expr:
    return sum((coefficient * prod(factors, start=ONE) for factors, coefficient in form.items()), start=ZERO)


def _sum(left: _Form, right: _Form) -> _Form:
    return left | {factors: left.get(factors, ZERO) + coefficient for factors, coefficient in right.items()}


def _scaled(form: _Form, scale: Expr) -> _Form:
    return {factors: scale * coefficient for factors, coefficient in form.items()}


def _single_factor(form: _Form) -> _Form:
    """The same value as one term of one factor, which later steps cannot take apart."""
    if len(form) > 1:
        return {(_expression(form),): ONE}
    return {(prod(factors, start=ONE),) if factors else (): coefficient for factors, coefficient in form.items()}


def _product(left: _Form, right: _Form) -> _Form:
    for a, b in ((left, right), (right, left)):
        if set(a) == {()}:
            return _scaled(b, a[()])
    (((first, a_scale),), ((second, b_scale),)) = (
        (f if len(f) == 1 else _single_factor(f)).items() for f in (left, right)
    )
    return {tuple(sorted(first + second, key=lambda factor: factor.rank)): a_scale * b_scale}


def regroup(outputs: Sequence[Expr], changing: Collection[Expr], expand: Collection[Expr]) -> list[Expr]:
    """The outputs with all that is not `changing` gathered into coefficients.

    Only nodes in `expand` are taken apart, and those with several users only so far as no work is repeated.
    """
    order = topological(outputs)
    users = Counter([*outputs, *(arg for node in order for arg in node.args)])
    forms: dict[Expr, _Form] = {}
    for node in order:
        args = [forms[arg] for arg in node.args]
        if node not in expand:
            form: _Form = {(node,): ONE} if node in changing else {(): node}
        elif node.op is Op.ADD:
            form = _sum(*args)
        elif node.op is Op.SUBTRACT:
            form = _sum(args[0], _scaled(args[1], MINUS_ONE))
        elif node.op is Op.NEGATE:
            form = _scaled(args[0], MINUS_ONE)
        elif node.op is Op.MULTIPLY:
            form = _product(*args)
        else:
            form = {(apply(node.op, *map(_expression, args)),): ONE}
        forms[node] = _single_factor(form) if users[node] > 1 else form
    return [_expression(forms[node]) for node in outputs]
