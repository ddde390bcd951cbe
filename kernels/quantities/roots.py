"""A measured variable that is the root of an equation, such as a solubility, as a formula on the graph."""

from collections.abc import Callable

from ..graph.derivatives import derivative
from ..graph.maths import held, maximum
from ..graph.nodes import ZERO, Expr, Scalar, Source, substitute, symbol

OFFSET = symbol(Source.DIRECTION)  # along a path that passes through the measured state at 0


def newton_root(gap: Callable[[Expr], Expr], *, steps: int, longest: float, least_slope: Scalar) -> Expr:
    """Where a rising `gap` is zero: by `steps` Newton steps from 0, each at most `longest`, and a last one of any size.

    Only the last is differentiated, which at the root gives the derivatives of the implicit function theorem.
    """
    value = gap(OFFSET)
    both, offset = [value, maximum([*derivative([value], OFFSET), least_slope])], ZERO
    for _ in range(steps):
        here, slope = substitute(both, {OFFSET: offset})
        offset = held(offset + maximum([-maximum([here / slope, -longest]), -longest]))
    here, slope = substitute(both, {OFFSET: offset})
    return offset - here / held(slope)
