"""The curves of a binary's diagram against its composition, with their special points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..activity_model import Model, system_of
from ..base.errors import FastgammaError, holding_warnings, listing
from ..kernels.common import Floats
from .azeotropy import azeotropes_among
from .bubble import VapourLiquid, boiling_liquid
from .flash import flash_of
from .vapour_liquid import ROOM_TEMPERATURE, Volatility

_EVEN_POINTS = 101
_LONGEST_SEGMENT = 0.02  # of the diagram's width or height
_HALVINGS = 30
_SAME_LIQUID = 1e-6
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
    remark: str = ""

    @property
    def is_isothermal(self) -> bool:
        return bool(self.held and self.held[0] == "T")


def refined(shares: Floats, evaluate: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """With points added until no curve takes a long step. `evaluate` gives a row for each curve."""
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


def even_shares() -> Floats:
    return np.arange(_EVEN_POINTS) / (_EVEN_POINTS - 1)


def gap_sides(pair: Pair, T: Floats, share: float) -> Floats:
    """The two liquids of a feed at each T, in order, and NaN where it does not split."""
    flash, sides = flash_of(pair.model), np.full((len(T), 2), np.nan)
    counts, ln_amounts = flash(T, pair.fractions(np.full(len(T), share)))
    amounts = np.exp(ln_amounts[counts == 2, :2])
    sides[counts == 2] = np.sort(pair.shares(amounts) / amounts.sum(axis=2))
    return sides


def _three_phase_lines(pair: Pair, point: VapourLiquid, level: Floats, counts: Any, *, isobaric: bool) -> list[Gap]:
    gaps: list[Gap] = []
    # Two liquids are stable on the cold side of the line, or above it in pressure.
    onward = (-1 if isobaric else 1) * _GAP_DEPTH * np.ptp(level) * np.linspace(0, 1, _GAP_POINTS)
    for k in np.flatnonzero(counts == 2):
        share = pair.shares(point.x[k])
        if not any(gap.sides[0, 0] - _SAME_LIQUID < share < gap.sides[0, 1] + _SAME_LIQUID for gap in gaps):
            middle = gap_sides(pair, point.T[k : k + 1], float(share)).mean()
            sides = gap_sides(pair, point.T[k] + onward * isobaric, middle)
            gaps.append(Gap(level[k], float(pair.shares(point.y[k])), level[k] + onward, sides))
    return gaps


def boiling_outline(pair: Pair, volatility: Volatility, given: float, *, isobaric: bool) -> Outline:
    volatile = volatility.is_volatile(np.array([ROOM_TEMPERATURE if isobaric else given]))
    if kept := [name for name, k in zip(pair.names, pair.positions, strict=True) if not volatile[k]]:
        raise FastgammaError(f"{kept[0]} is not volatile, so there is no dew curve; bubble_point gives the other one")

    def boiling(shares: Floats) -> VapourLiquid:
        x, T = pair.fractions(shares), np.full(len(shares), given)
        T = volatility.found(volatility.boiling_temperature(x, T), ()) if isobaric else T
        return VapourLiquid(*boiling_liquid(volatility, T, x, T.shape))

    def level_of(point: VapourLiquid) -> Floats:
        return np.asarray(point.T if isobaric else point.P)

    def curves(shares: Floats) -> Floats:
        point = boiling(shares)
        return np.array([level_of(point), pair.shares(point.y)])

    with holding_warnings():  # the last evaluation gives them, once
        found = azeotropes_among(volatility, sorted(pair.positions), given, isobaric=isobaric)
        at = np.array([pair.shares(azeotrope.x) for azeotrope in found])
        point = boiling(shares := refined(np.union1d(even_shares(), at), curves)[0])
        counts = volatility.liquids(point.T, point.x).counts
        gaps = _three_phase_lines(pair, point, level_of(point), counts, isobaric=isobaric)
    shares = np.union1d(shares, [gap.sides[0] for gap in gaps])
    kinds = ["heterogeneous azeotrope" if one.heterogeneous else f"{one.kind} azeotrope" for one in found]
    level, y = curves(shares)
    return Outline(
        pair,
        ("P" if isobaric else "T", given),
        Points(level, shares, y),
        Points(np.array([*map(level_of, found)]), at, at, kinds),
        gaps,
        f"{volatility.vapour_kind} vapour",
    )
