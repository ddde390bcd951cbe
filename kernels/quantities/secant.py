"""The length of the next step of a fixed-point iteration, on arrays or on the graph."""

from ..graph.maths import Value, maximum, where


def secant_stride(last_square: Value, product: Value, last_stride: Value, longest: Value) -> Value:
    """The factor on a step, from the last one's square and the product of both. It is 1 for the first.

    Plain steps creep or swing where the map is steep. The factor stays positive, so what repels them is not approached.
    """
    is_later = last_square > 0
    shrinkage = maximum([last_square - product, last_stride * last_square / longest])
    return where(is_later, last_stride * last_square / where(is_later, shrinkage, 1.0), 1.0)
