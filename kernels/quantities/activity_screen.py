"""Finds an activity above 1 in one pass over ln gamma, with an exponential only where a cheap bound fails."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import intrinsic

from ..codegen.loops import ANY_FLOATS_2D, FLOATS_1D, FLOATS_2D, INTEGERS_1D, loop
from ..common import Floats, Integers

_HIGHEST = 1 + 1e-8  # a nearly pure liquid out of a flash may exceed 1 by the flash's tolerance
_TILE = 512  # states


def _as_contiguous(_context: Any, row: Any) -> Any:
    """A kernel's rows are contiguous although its cropped matrix is not, and only such rows are vectorised."""
    return row.copy(layout="C")(row), lambda context, builder, signature, args: args[0]


_contiguous: Callable[[Floats], Floats] = intrinsic(_as_contiguous)


@loop(FLOATS_2D, ANY_FLOATS_2D, INTEGERS_1D, FLOATS_1D)
def _first_above_one(states: Floats, ln_gamma: Floats, species: Integers, ceiling: Floats) -> int:
    size, count = ln_gamma.shape
    for start in range(0, count, _TILE):
        width = min(_TILE, count - start)
        first, second = states[0, start:], states[1, start:]
        for j in range(width):
            ceiling[j] = _HIGHEST * (first[j] + second[j])
        for k in range(2, size):
            n = states[k, start:]
            for j in range(width):
                ceiling[j] += _HIGHEST * n[j]
        suspect = False
        for k in species:
            n, ln = states[k, start:], _contiguous(ln_gamma[k, start:])
            for j in range(width):
                bound = max(1 - ln[j] / 64, 0.0)  # its 64th power is at most exp(-ln)
                for _ in range(6):
                    bound *= bound
                suspect |= n[j] > ceiling[j] * bound
        for j in range(width if suspect else 0):
            for k in species:
                if states[k, start + j] > ceiling[j] * math.exp(-ln_gamma[k, start + j]):
                    return (start + j) * size + k
    return -1


def one_above_one(n: list[float], ln_gamma: list[float], species: tuple[int, ...]) -> int | None:
    """For a single state."""
    for k in species:
        if ln_gamma[k] > 0 and n[k] > _HIGHEST * sum(n) * math.exp(-ln_gamma[k]):
            return k
    return None


def first_above_one(states: Floats, ln_gamma: Floats, species: tuple[int, ...]) -> tuple[int, int] | None:
    """The first state in which one of the species has such an activity, and that species.

    `states` and `ln_gamma` are the input and output of a batch kernel.
    """
    size, count = ln_gamma.shape
    if count == 1:  # calling the loop would cost more than this
        k = one_above_one(states[:size, 0].tolist(), ln_gamma[:, 0].tolist(), species)
        return None if k is None else (0, k)
    found = _first_above_one(states, ln_gamma, np.array(species, np.int64), np.empty(_TILE))
    return None if found < 0 else divmod(found, size)
