"""The curves of a binary's diagram against its composition, with their special points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..activity_model import Model, system_of
from ..base.errors import FastgammaError, listing
from ..kernels.common import Floats
from .flash import flash_of

_EVEN_POINTS = 101
_LONGEST_SEGMENT = 0.02  # of the diagram's width or height
_HALVINGS = 30
_SAME_LIQUID = 1e-4
_ANCHORED = 0.05  # so near an end, a curve rests on the pure substance more than on the parameters
_GAP_POINTS = 16
_GAP_DEPTH = 0.15  # of the diagram's height


@dataclass(frozen=True)
class Pair:
    """Two of a model's components. A `share` is the mole fraction of the first."""

    model: Model
    positions: tuple[int, int]

    @classmethod
    def of(cls, model: Model, names: Any) -> "Pair":
        mixture = system_of(model).mixture
        names = mixture.names if names is None else names
        if isinstance(names, str) or not isinstance(names, Sequence) or len(names) != 2:
            raise FastgammaError(
                f"this diagram is of two components; choose them from {listing(mixture.names)} with "
                "components=[FIRST, SECOND] (--mixture 'FIRST + SECOND')"
            )
        first, second = map(mixture.index, names)
        if first == second:
            raise FastgammaError(f"{mixture.names[first]} is given twice")
        return cls(model, (first, second))

    @property
    def names(self) -> list[str]:
        return [self.model.components[k] for k in self.positions]

    def fractions(self, shares: Floats) -> Floats:
        x = np.zeros((len(shares), len(self.model.components)))
        x[:, self.positions[0]], x[:, self.positions[1]] = shares, 1 - shares
        return x

    def shares(self, x: Floats) -> Floats:
        return x[..., self.positions[0]]


class Points(NamedTuple):
    """`level` is what the diagram has upwards: T, or P on an isotherm. `y` is None without a vapour."""

    level: Floats
    x: Floats
    y: Floats | None = None
    labels: Sequence[str] = ()


class Gap(NamedTuple):
    """Two liquids meet a third phase at `level`, with this composition. `sides` bound them further on, at `levels`."""

    level: float
    third: float
    levels: Floats
    sides: Floats  # a row for each level, of which the first is `level`


@dataclass(frozen=True)
class Outline:
    pair: Pair
    held: tuple[str, float] | None  # T or P with its value; None for melting
    curves: Points
    special: Points
    gaps: Sequence[Gap]
    assumptions: Sequence[str]
    remark: str = ""  # for the title

    @property
    def is_isothermal(self) -> bool:
        return bool(self.held and self.held[0] == "T")


def refined(special: Floats, evaluate: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Even shares, the `special` ones, and more until no curve takes a long step. `evaluate` gives a row per curve."""
    shares = np.union1d(np.arange(_EVEN_POINTS) / (_EVEN_POINTS - 1), special)
    values = evaluate(shares)
    for _ in range(_HALVINGS):
        spans = np.nanmax(values, axis=1, keepdims=True) - np.nanmin(values, axis=1, keepdims=True)
        is_long = (abs(np.diff(values)) > _LONGEST_SEGMENT * spans + 1e-9).any(axis=0)
        if not is_long.any():
            break
        middles = (shares[:-1] + shares[1:])[is_long] / 2
        shares, order = np.unique(np.append(shares, middles), return_index=True)
        values = np.hstack([values, evaluate(middles)])[:, order]
    return shares, values


def warn_of_range(pair: Pair, T: Floats, shares: Floats) -> None:
    inside = np.minimum(shares, 1 - shares) >= _ANCHORED
    pair.model.at(T[inside], x=pair.fractions(shares[inside]))


def _sides(pair: Pair, T: Floats, shares: Floats) -> Floats:
    """The two liquids of each feed, in order, and NaN where it does not split."""
    counts, ln_amounts = flash_of(pair.model)(T, pair.fractions(shares))
    amounts, sides = np.exp(ln_amounts[counts == 2, :2]), np.full((len(T), 2), np.nan)
    sides[counts == 2] = np.sort(pair.shares(amounts) / amounts.sum(axis=2))
    return sides


def three_phase_lines(pair: Pair, curve: Points, direction: int, isotherm: float | None = None) -> list[Gap]:
    """The curve's `y` is the third phase. The two liquids alone are stable above the line if `direction` is 1."""
    gaps: list[Gap] = []
    onward = direction * _GAP_DEPTH * np.ptp(curve.level) * np.linspace(0, 1, _GAP_POINTS)

    def kelvin(levels: Floats) -> Floats:
        return levels if isotherm is None else np.full(len(levels), isotherm)

    middles = _sides(pair, kelvin(curve.level), curve.x).mean(axis=1)
    for k in np.flatnonzero(np.isfinite(middles)):
        if not any(abs(gap.sides[0].mean() - middles[k]) < _SAME_LIQUID for gap in gaps):
            levels = curve.level[k] + onward
            sides = _sides(pair, kelvin(levels), np.full(len(levels), middles[k]))
            gaps.append(Gap(levels[0], np.asarray(curve.y)[k], levels, sides))
    return gaps
