"""Array types, and two small tools that spare Python needless work."""

import functools
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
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
