"""A measured variable that is the root of an equation, such as a solubility, as a formula on the graph."""

from collections.abc import Callable

from ..graph.derivatives import derivative
from ..graph.maths import held, maximum, where
from ..graph.nodes import ZERO, Expr, Scalar, Source, substitute, symbol

OFFSET = symbol(Source.DIRECTION)  # along a path that passes through the measured state at 0


def newton_root(gap: Callable[[Expr], Expr], *, steps: int, longest: float, least_slope: Scalar) -> Expr:
    """Where a rising `gap` is zero: by `steps` Newton steps from 0, each at most `longest`, and a last one of any size.

    Only the last is differentiated, which at the root gives the derivatives of the implicit function theorem. A gap
    that ends flat, or falling, may be small without having a root nearby, so it counts as up to one step further off.
    """
    value = gap(OFFSET)
    both, offset = [value, *derivative([value], OFFSET)], ZERO
    for _ in range(steps):
        here, slope = substitute(both, {OFFSET: offset})
        step = here / maximum([slope, least_slope])
        offset = held(offset + maximum([-maximum([step, -longest]), -longest]))
    here, slope = substitute(both, {OFFSET: offset})
    root = offset - here / held(maximum([slope, least_slope]))
    flatness = held(longest * maximum([1 - maximum([slope, 0.0]) / least_slope, 0.0]))
    return root + where(root > 0, flatness, -flatness)
