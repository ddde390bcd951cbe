"""The states that a model's parameters were made for."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .errors import warn
from .kernels.loops import Floats
from .parameters import Range
from .state import State

_KELVIN_MARGIN = 0.5  # 298 K is 25 °C for this purpose
_ROUNDING = 1e-9


def _values(state: State, variable: str) -> Floats:
    if variable == "T":
        return np.asarray(state.T)
    name = variable[2:-1]
    return np.asarray(state.m[name] if variable[0] == "m" else state.x[..., state.components.index(name)])


def covered_by(state: State, rows: NDArray[np.bool_], by_molality: bool) -> dict[str, Range]:
    """The range of measured states. Molalities start at zero, where the limiting law takes over."""
    variables = [f"m({name})" for name in state.m] if by_molality else []
    variables += [f"x({name})" for name in state.components if not by_molality]
    return {
        variable: (0.0 if variable[0] == "m" else float(values.min()), float(values.max()))
        for variable in ("T", *variables)
        for values in [_values(state, variable)[rows]]
    }


def warn_outside(valid_range: Mapping[str, Range], state: State) -> None:
    for variable, (low, high) in valid_range.items():
        values = _values(state, variable)
        margin = _KELVIN_MARGIN if variable == "T" else _ROUNDING * max(high, 1)
        outside = values[(values < low - margin) | (values > high + margin)]
        if outside.size:
            extent = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            warn(f"{variable} = {outside[0]:g} is outside the range of the parameters ({extent})")
