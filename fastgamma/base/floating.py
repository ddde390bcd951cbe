"""Our own warning in place of numpy's about overflow and undefined results."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from .errors import warn

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

NOT_FINITE = "some results are undefined or too large for floating point; check the parameters and their units"


def recording_faults(faults: dict[str, int]) -> np.errstate:
    return np.errstate(all="call", under="ignore", call=faults.__setitem__)


def reporting_faults(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with recording_faults(faults := dict[str, int]()):
            result = function(*args, **kwargs)
        if faults:
            warn(NOT_FINITE)
        return result

    return call


ignoring_faults = np.errstate(all="ignore")  # for a solver, whose trials may overflow, and which checks its result
