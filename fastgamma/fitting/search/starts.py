"""Where descents begin."""

import math

import numpy as np

from ...kernels.common import Floats
from ..problem.definition import Problem

_MOST_SHRINKAGE = 100.0
_CROSSED_SHARE, _FRESH_SHARE = 0.25, 0.25


def sobol_starts(problem: Problem, count: int, seed: int, task: int = 0) -> Floats:
    """Each task is scrambled anew, since skipping ahead in one sequence takes as long as drawing it."""
    from scipy.stats import qmc

    low, high = problem.box
    rng = np.random.default_rng([seed, task]) if task else seed
    unit = qmc.Sobol(len(low), rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
    starts: Floats = low + unit * (high - low)
    if problem.guess is not None and not task:
        starts[0] = problem.guess
    return starts


def likely_starts(box: Floats, count: int, rng: np.random.Generator, even_share: float = 0.25) -> Floats:
    """A search range is generous, so good values mostly lie near zero, or for a positive parameter at any magnitude.

    Some starts are spread evenly all the same, for the values that do not.
    """
    low, high = box
    draws = rng.random((count, len(low) + 2))
    unit, shrinkage, is_even = draws[:, 2:], _MOST_SHRINKAGE ** draws[:, :1], draws[:, 1:2] < even_share
    even, has_one_sign = low + unit * (high - low), (low > 0) | (high < 0)
    spans = np.divide(high, low, out=np.ones(len(low)), where=has_one_sign)
    likely = np.where(has_one_sign, low * spans**unit, even / shrinkage)
    return np.minimum(np.maximum(np.where(is_even, even, likely), low), high)


def hops(minima: Floats, box: Floats, count: int, rng: np.random.Generator) -> Floats:
    """From minima, best first: with one or two parameters drawn again, crossed with another, or wholly new."""
    size, fresh = box.shape[1], likely_starts(box, count, rng)
    parents, partners = minima[(len(minima) * rng.random((2, count)) ** [[2], [1]]).astype(int)]
    kind = rng.random((count, 1))
    is_redrawn = rng.integers(size, size=(2, count, 1)) == np.arange(size)
    is_redrawn = is_redrawn[0] | (is_redrawn[1] & (rng.random((count, 1)) < 0.5))
    is_crossed = (kind < _CROSSED_SHARE) & (parents != partners).any(axis=1, keepdims=True)
    crossed = np.where(rng.random((count, size)) < 0.5, parents, partners)
    return np.where(is_crossed, crossed, np.where(is_redrawn | (kind > 1 - _FRESH_SHARE), fresh, parents))
