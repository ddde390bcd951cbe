"""The states that a model's parameters were made for."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from ..base.errors import warn
from ..catalogue.parameters import Range
from ..kernels.common import Floats
from ..substances.mixture import Mixture, find
from .state import State, blocks_of, parts_of

_KELVIN_MARGIN = 0.5  # 298 K is 25 °C for this purpose
_ROUNDING = 1e-9


def variables(mixture: Mixture, scales: Iterable[str] = ("x", "w", "m", "w0", "Mn")) -> list[str]:
    """T and the composition variables on some scales."""
    members = {"m": mixture.solutes, "w0": mixture.solvents if len(mixture.solvents) > 1 else []}
    members["Mn"] = [k for k, c in enumerate(mixture.components) if c.polymer and c.molar_mass]
    everything = range(len(mixture.names))
    return ["T", *(f"{scale}({mixture.names[k]})" for scale in scales for k in members.get(scale, everything))]


def _values(state: State, variable: str) -> Floats:
    scale, _, name = variable.removesuffix(")").partition("(")
    if scale == "Mn":
        return np.full(np.shape(state.T), parts_of(state).mixture.substance(name).molar_mass)
    values = getattr(state, scale)
    if name:
        values = values[name] if isinstance(values, dict) else values[..., state.components.index(name)]
    return np.asarray(values)


def covered_by(state: State, rows: NDArray[np.bool_]) -> dict[str, Range]:
    """The range of measured states. Molalities start at zero, where the limiting law takes over."""
    mixture = parts_of(state).mixture
    scales = ("m", "w0") if any(parts_of(state).system.dilute) else ("w",) if mixture.has_chains else ("x",)
    return {
        variable: (0.0 if variable.startswith("m(") else float(values.min()), float(values.max()))
        for variable in variables(mixture, (*scales, "Mn"))
        for values in [_values(state, variable)[rows]]
    }


def _respelled(variable: str, mixture: Mixture) -> str:
    scale, _, name = variable.removesuffix(")").partition("(")
    position = find(name, mixture.components) if name else None
    return variable if position is None else f"{scale}({mixture.names[position]})"


def enclosing(ranges: Iterable[Mapping[str, Range]], mixture: Mixture) -> dict[str, Range]:
    """The union of several ranges, in the variables that a mixture has."""
    union: dict[str, Range] = {}
    own = variables(mixture)
    respelled = ((_respelled(variable, mixture), span) for limits in ranges for variable, span in limits.items())
    for variable, (low, high) in (item for item in respelled if item[0] in own):
        so_far = union.get(variable, (low, high))
        union[variable] = min(low, so_far[0]), max(high, so_far[1])
    return union


def warn_outside(valid_range: Mapping[str, Range], state: State) -> None:
    first_outside: dict[str, float] = {}
    for block in blocks_of(state) if valid_range else ():
        for variable, (low, high) in valid_range.items():
            values = _values(block, variable)
            margin = _KELVIN_MARGIN if variable == "T" else _ROUNDING * max(high, 1)
            outside = values[(values < low - margin) | (values > high + margin)]
            if outside.size:
                first_outside.setdefault(variable, outside[0])
    for variable, (low, high) in valid_range.items():
        if variable in first_outside:
            extent = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            warn(f"{variable} = {first_outside[variable]:g} is outside the range of the parameters ({extent})")
