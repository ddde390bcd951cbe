"""The states that a model's parameters were made for."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.errors import warn
from ..catalogue.parameters import Limit, NarrowedRange, Range
from ..catalogue.reach import PAIR_LARGER, PAIR_MEAN
from ..kernels.common import Floats, SparseRows, cached_property, sparse_rows, weighted_sums
from ..substances.components import Component, identity, particles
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


def _ion_pairs(mixture: Mixture) -> dict[str, tuple[Component, Component]]:
    parts = {identity(part): part for component in mixture.components for part, _ in particles(component)}
    return {f"{c} {a}": (parts[c], parts[a]) for c, a in product(parts, parts) if parts[c].charge > 0 > parts[a].charge}


def pair_variables(mixture: Mixture) -> list[str]:
    """The molalities of a cation and an anion together, whichever components bring them."""
    return [f"{scale}({ions})" for ions in _ion_pairs(mixture) for scale in (PAIR_MEAN, PAIR_LARGER)]


def _molal_factors(variable: str, mixture: Mixture) -> Floats | None:
    """From the components' molalities to two that give the variable. For a component's own, both are the same."""
    scale, _, name = variable.removesuffix(")").partition("(")
    if scale == "m":
        return np.eye(len(mixture.names))[[mixture.index(name)] * 2]
    if scale not in (PAIR_MEAN, PAIR_LARGER):
        return None
    cation, anion = _ion_pairs(mixture)[name]
    equivalents = math.lcm(cation.charge, anion.charge)
    return np.array([mixture.particle_counts(ion) for ion in (cation, anion)]) * (
        np.abs([[cation.charge], [anion.charge]]) / equivalents
    )


class RangeCheck:
    """Warns of states outside a range. All molalities are tested at once, since a brine has dozens of limits."""

    def __init__(self, valid_range: Mapping[str, Range], mixture: Mixture) -> None:
        self._range, self._mixture = valid_range, mixture
        self._limits = valid_range.limits if isinstance(valid_range, NarrowedRange) else {}
        self._margins = {
            variable: (low - margin, high + margin)
            for variable, (low, high) in valid_range.items()
            for margin in [_KELVIN_MARGIN if variable == "T" else _ROUNDING * max(high, 1)]
        }
        factors = {v: rows for v in valid_range if (rows := _molal_factors(v, mixture)) is not None}
        self._molal, self._others = [*factors], [variable for variable in valid_range if variable not in factors]
        if factors:
            self._factors = np.stack([*factors.values()], axis=1)
            self._takes_larger = np.array([[variable.startswith(PAIR_LARGER)] for variable in factors])
            self._low, self._high = np.array([self._margins[variable] for variable in factors]).T[..., None]
            self._kg_per_mol = np.zeros(len(mixture.names))
            self._kg_per_mol[mixture.solvents] = mixture.kg_per_mol(mixture.solvents, "molality")

    @cached_property
    def _linear_limits(self) -> SparseRows | None:
        """Weights of the amounts whose sums are positive only inside the range, if it has such a form."""
        mixture, rows = self._mixture, []
        unit = np.eye(len(mixture.names))
        for variable, (low, high) in self._margins.items():
            scale, _, name = variable.removesuffix(")").partition("(")
            if variable in self._molal:
                # A pair is inside if both its ions are, which is the usual case.
                parts, whole = self._factors[:, self._molal.index(variable)], self._kg_per_mol
            elif scale == "x":
                parts, whole = unit[[mixture.index(name)]], unit.sum(axis=0)
            elif variable == "T":
                continue
            else:
                return None
            rows += [high * whole - part for part in parts if high < math.inf]
            rows += [part - low * whole for part in parts if low > 0]
        distinct = np.unique(np.reshape(rows, (-1, len(unit))), axis=0)
        return sparse_rows(distinct[[(distinct <= row).all(axis=1).sum() == 1 for row in distinct]])

    def clears(self, T: float, amounts: list[float]) -> bool:
        """Whether a single state is surely inside."""
        (low, high), limits = self._margins.get("T", (T, T)), self._linear_limits
        return low <= T <= high and limits is not None and min(weighted_sums(limits, amounts), default=1) > 0

    def _molal_values(self, molalities: Floats, variables: Any) -> Floats:
        first, second = self._factors[:, variables] @ molalities
        mean = np.sqrt(first) * np.sqrt(second)
        return np.where(self._takes_larger[variables] & (mean > 0), np.maximum(first, second), mean)

    def _first(self, variable: str, values: Floats) -> list[tuple[str, float]]:
        low, high = self._margins[variable]
        return [(variable, value) for value in values[(values < low) | (values > high)][:1]]

    def _outside(self, block: State) -> Iterator[tuple[str, float]]:
        """The first value of each variable that is."""
        conditions = parts_of(block).conditions
        for variable in self._others:
            values = np.ravel(conditions.T if variable == "T" else _values(block, variable))
            yield from self._first(variable, values)
        if self._molal and conditions.count:
            if not (solvent_kg := self._kg_per_mol @ conditions.amounts).all():
                conditions.require_solvent(self._mixture, "molality")
            molalities = conditions.amounts / solvent_kg
            # Every variable grows with each molality, so the highest of each clear most limits for the whole block.
            highest = self._molal_values(molalities.max(axis=1, keepdims=True), slice(None))
            for k in ((highest > self._high) | (self._low > 0)).nonzero()[0]:
                yield from self._first(self._molal[k], self._molal_values(molalities, k))

    def __call__(self, state: State) -> None:
        first_outside: dict[str, float] = {}
        for block in blocks_of(state) if self._range else ():
            first_outside = dict(self._outside(block)) | first_outside
        advised = set()
        for variable in (variable for variable in self._range if variable in first_outside):
            (low, high), (_, _, advice, meaning) = self._range[variable], self._limits.get(variable, Limit(0, 0))
            if not advice or advice not in advised:  # a salt beyond its limit takes its pair of ions along
                extent = f"{low:g}" if low == high else f"{low:g} to {high:g}"
                fact = f"{variable} = {first_outside[variable]:g} is outside the range of the parameters ({extent})"
                warn("; ".join(filter(None, (fact, meaning, advice))))
                advised.add(advice)
