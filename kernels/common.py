"""Array types, and small tools that spare Python needless work."""

import functools
import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
SparseRows: TypeAlias = list[list[tuple[int, float]]]  # the column and value of each entry that is not zero
_T_co = TypeVar("_T_co", covariant=True)


class cached_property(functools.cached_property[_T_co]):
    """Without Python 3.11's lock, which is shared by all instances and would make threads take turns."""

    @overload
    def __get__(self, instance: None, owner: type[Any] | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type[Any] | None = None) -> _T_co: ...
    def __get__(self, instance: object, owner: type[Any] | None = None) -> Any:
        if instance is None:
            return self
        value = vars(instance)[str(self.attrname)] = self.func(instance)
        return value


@contextmanager
def collector_paused() -> Iterator[None]:
    """A large graph has no cycles, yet looking for them as it grows would take longer than building it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def sparse_rows(matrix: Floats) -> SparseRows:
    return [[(k, weight) for k, weight in enumerate(row) if weight] for row in matrix.tolist()]


def weighted_sums(rows: SparseRows, values: Sequence[float]) -> list[float]:
    """A small matrix times a vector, in less time than numpy takes to start."""
    sums = []
    for row in rows:
        total = 0.0
        for k, weight in row:
            total += weight * values[k]
        sums.append(total)
    return sums
