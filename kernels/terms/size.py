"""The entropy of mixing molecules of unequal size and shape."""

from ..graph.maths import Value, dot, log
from ..graph.nodes import Vector

_HALF_COORDINATION = 5


def flory_huggins(n: Vector, r: Vector) -> Value:
    """The sum of n_i ln(r_i / mean r)."""
    return dot(n, map(log, r)) - sum(n) * log(dot(n, r) / sum(n))


def staverman_guggenheim(n: Vector, r: Vector, q: Vector) -> Value:
    """UNIQUAC's combinatorial term, for volumes r and areas q."""
    own_shape = dot(n, [area * log(volume / area) for volume, area in zip(r, q, strict=True)])
    mean_shape = dot(n, q) * log(dot(n, r) / dot(n, q))
    return flory_huggins(n, r) - _HALF_COORDINATION * (own_shape - mean_shape)
