"""Functions that work alike on graph nodes, floats and numpy arrays."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from .nodes import NUMERIC, Expr, Greater, Op, Scalar, apply

Value: TypeAlias = Any  # a node, a float or an array of states


def _elementary(op: Op, x: Value) -> Value:
    return apply(op, x) if isinstance(x, Expr) else NUMERIC[op](x)


def exp(x: Value) -> Value:
    """The exponential."""
    return _elementary(Op.EXP, x)


def log(x: Value) -> Value:
    """The natural logarithm."""
    return _elementary(Op.LOG, x)


def log1p(x: Value) -> Value:
    """log(1 + x), accurate for small x."""
    return _elementary(Op.LOG1P, x)


def sqrt(x: Value) -> Value:
    """Square root. Its derivative at zero counts as zero, which is exact for amount * f(sqrt(I))."""
    return _elementary(Op.SQRT, x)


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """Choose by a comparison such as `a > b`.

    Both branches are computed and differentiated, so each must stay finite where it is not chosen.
    """
    if isinstance(condition, Greater):
        branches = (if_false, if_true) if condition.negated else (if_true, if_false)
        return apply(Op.SELECT, condition.left, condition.right, *branches)
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def maximum(values: Iterable[Value]) -> Value:
    return reduce(lambda a, b: where(a > b, a, b), values)


def dot(left: Iterable[Value], right: Iterable[Value]) -> Value:
    """The sum of products."""
    return sum(a * b for a, b in zip(left, right, strict=True))


def polynomial(x: Value, coefficients: Sequence[Value]) -> Value:
    """The sum of coefficients[k] * x**k."""
    return reduce(lambda value, coefficient: value * x + coefficient, reversed(coefficients))


def power(base: Value, exponent: Value) -> Value:
    """base ** exponent for a positive exponent, exact at base 0."""
    return where(base > 0, exp(exponent * log(where(base > 0, base, 1.0))), 0.0)


def held(value: Scalar) -> Expr:
    """Treat a value as constant when ln gamma is derived. This breaks Gibbs-Duhem, as some papers do."""
    return apply(Op.HOLD, value)


def overflow_shift(shift: Scalar) -> Expr:
    """Mark an offset that cancels on paper and only keeps exponentials in range.

    It has no derivative, and the fast form of a kernel sets it to zero.
    """
    return apply(Op.SHIFT, shift)
