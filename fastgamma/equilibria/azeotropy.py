"""Azeotropes: the feeds whose vapour has their own composition, whether they boil as one liquid or as several."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..activity_model import Model
from ..base.errors import FastgammaError, holding_warnings, listing, warn
from ..base.floating import ignoring_faults
from ..kernels.common import Floats, Integers
from .bubble import VapourLiquid, boiling_liquid, specified
from .flash import lattice
from .vapour_liquid import ROOM_TEMPERATURE, Volatility

_MOST_VOLATILE = 6  # every subset is searched
_DIVISIONS = {2: 60, 3: 12, 4: 6, 5: 4, 6: 3}
_NEAR_EDGE = (1e-2, 1e-4)
_ITERATIONS, _TOLERANCE = 60, 1e-10
_STEP = 1e-6  # of the differences, in the logarithms
_LONGEST_MOVE, _LONGEST_WARMING = 1.0, 0.03  # in the logarithms
_LEAST_LN_RATIO = 20.0  # a start that has gone so far is on its way to an edge
_PROGRESS, _PATIENCE = 0.98, 5  # a start is dropped after so many steps that gain less
_FLAT = 1e-7
_SAME = 1e-5


@dataclass(frozen=True, eq=False)
class Azeotrope(VapourLiquid):
    """A `VapourLiquid` in which `x` equals `y`, made by `azeotropes`.

    Attributes:
        kind: "minimum-boiling", "maximum-boiling" or "saddle", among the mixtures of its own components.
        heterogeneous: Whether it boils as two or more liquids, which are in `liquids`.
    """

    kind: str
    heterogeneous: bool

    def __repr__(self) -> str:
        held = [f"x({name}) = {x:.4g}" for name, x in zip(self.liquid.components, self.x, strict=True) if x]
        kind = "heterogeneous " * self.heterogeneous + self.kind
        return f"<Azeotrope, {kind}: T = {self.T:.2f} K, P = {self.P:.6g} Pa, {', '.join(held)}>"


def one_condition(T: Any, P: Any) -> float:
    given = specified(T, P)
    if given.size != 1:
        raise FastgammaError(f"give one {'temperature' if P is None else 'pressure'} at a time")
    return given.item()


def _starts(size: int) -> Floats:
    """The logarithms of each fraction over the last."""
    shares = lattice(size, _DIVISIONS[size])
    x = np.vstack([shares + _NEAR_EDGE[0], shares[(shares == 0).any(axis=1)] + _NEAR_EDGE[1]])
    return np.log(x[:, :-1] / x[:, -1:])


class _Search:
    """Newton's method from many starts at once. A row of unknowns holds logarithms of ratios, and then of T.

    `members` has a row of the components that each start is made of.
    """

    def __init__(self, volatility: Volatility, given: float, *, isobaric: bool) -> None:
        self._volatility, self._given, self._isobaric = volatility, given, isobaric

    def state(self, unknowns: Floats, members: Integers) -> tuple[Floats, Floats]:
        x = np.zeros((len(unknowns), len(self._volatility.model.components)))
        np.put_along_axis(x, members, np.exp(np.column_stack([unknowns[:, :-1], np.zeros(len(x))])), axis=1)
        T = np.exp(unknowns[:, -1]).clip(*self._volatility.temperatures) if self._isobaric else self._given
        return np.full(len(x), T), x / x.sum(axis=1, keepdims=True)

    def temperatures(self, x: Floats) -> Floats:
        given = np.full(len(x), self._given)
        return self._volatility.boiling(x, given)[0] if self._isobaric else given

    def _linearised(self, unknowns: Floats, members: Integers) -> tuple[Floats, Floats]:
        """The logarithms of the relative volatilities and of the ratio of the specified quantity, with their slopes."""
        (count, size), volatility = unknowns.shape, self._volatility
        splits = (volatility.liquids(*self.state(unknowns, members)).counts > 1).repeat(size + 1)
        moved = (unknowns[:, None] + _STEP * np.eye(size + 1, size, -1)).reshape(-1, size)
        members = members.repeat(size + 1, axis=0)
        T, x = self.state(moved, members)
        x[splits] = volatility.liquids(T[splits], x[splits]).x
        partial = np.take_along_axis(volatility.partial(volatility.pure(T), x), members, axis=1)
        ln_specified = np.log(partial.sum(axis=1)) if self._isobaric else moved[:, -1]
        ln_volatilities = np.log(partial[:, :-1] / partial[:, -1:]) - moved[:, :-1]
        misses = np.column_stack([ln_volatilities, ln_specified - np.log(self._given)]).reshape(count, size + 1, size)
        return misses[:, 0], (misses[:, 1:] - misses[:, :1]).swapaxes(1, 2) / _STEP

    def __call__(self, subsets: Integers) -> tuple[list[tuple[float, Floats, str]], set[tuple[int, ...]]]:
        """T, x and kind of each azeotrope of these subsets of one size; and those in which every liquid is one."""
        starts, size = _starts(subsets.shape[1]), subsets.shape[1]
        members = subsets.repeat(len(starts), axis=0)
        unknowns = np.column_stack([np.tile(starts, (len(subsets), 1)), np.zeros(len(members))])
        unknowns[:, -1] = np.log(self.temperatures(self.state(unknowns, members)[1]))
        longest = np.append(np.full(size - 1, _LONGEST_MOVE), _LONGEST_WARMING)
        found: list[tuple[float, Floats, str]] = []
        flat: set[tuple[int, ...]] = set()
        least, stalled = np.full(len(members), np.inf), np.zeros(len(members))
        for iteration in range(_ITERATIONS):
            going = np.isfinite(unknowns).all(axis=1) & (abs(unknowns[:, :-1]).max(axis=1) < _LEAST_LN_RATIO)
            if not going.any():
                break
            unknowns, members, least, stalled = (values[going] for values in (unknowns, members, least, stalled))
            misses, slopes = self._linearised(unknowns, members)
            slopes[~np.isfinite(slopes).all(axis=(1, 2))] = 0
            rates = np.linalg.eigvals(slopes[:, :-1, :-1]).real
            solved, is_flat = abs(misses).max(axis=1) < _TOLERANCE, abs(rates).min(axis=1) < _FLAT
            is_central = abs(unknowns[:, :-1]).max(axis=1) < 1
            flat |= {*map(tuple, members[solved & is_flat & is_central & (iteration == 0)].tolist())}
            roots = solved & ~is_flat
            for T, x, signs in zip(*self.state(unknowns[roots], members[roots]), rates[roots], strict=True):
                if not any(abs(x - other).max() < _SAME and ((x > 0) == (other > 0)).all() for _, other, _ in found):
                    kind = "minimum-boiling" if signs.max() < 0 else "maximum-boiling" if signs.min() > 0 else "saddle"
                    found.append((T, x, kind))
            steps = -(np.linalg.pinv(slopes) @ misses[..., None])[..., 0]
            unknowns = unknowns + steps / np.maximum((abs(steps) / longest).max(axis=1, keepdims=True), 1)
            size_of_miss = np.linalg.norm(misses, axis=1)
            stalled, least = stalled + ~(size_of_miss < _PROGRESS * least), np.fmin(least, size_of_miss)
            unknowns[solved | is_flat | (stalled > _PATIENCE)] = np.nan
        return found, flat


def azeotropes_among(volatility: Volatility, among: list[int], given: float, *, isobaric: bool) -> list[Azeotrope]:
    search, names, found = _Search(volatility, given, isobaric=isobaric), volatility.model.components, []
    for size in range(2, len(among) + 1):
        with holding_warnings():
            roots, flat = search(np.array([*combinations(among, size)]))
        for T, x, kind in sorted(roots, key=lambda root: ((root[1] == 0).tolist(), root[1].tolist())):
            splits = bool(volatility.liquids(np.array([T]), x[None]).counts[0] > 1)
            found.append(Azeotrope(*boiling_liquid(volatility, np.array([T]), x[None], ()), kind, splits))
        for members in sorted(flat):
            warn(f"{listing(names[k] for k in members)} are equally volatile in all proportions; none is listed")
    return found


@ignoring_faults
def azeotropes(
    model: Model,
    *,
    T: Any = None,
    P: Any = None,
    vapour_pressure: Mapping[str, Any] | None = None,
    vapour: Any = None,
) -> list[Azeotrope]:
    """All azeotropes of the volatile components at one T in K or one P in Pa, the binary ones first.

    The list is empty if there is none. Salts and polymers are left out. The rest is as for `bubble_point`.
    """
    volatility, given, isobaric = Volatility(model, vapour_pressure, vapour), one_condition(T, P), P is not None
    volatile = volatility.is_volatile(np.array([ROOM_TEMPERATURE if isobaric else given]))
    if volatile.sum() > _MOST_VOLATILE:
        raise FastgammaError(
            f"azeotropes takes up to {_MOST_VOLATILE} volatile components; leave others out with "
            "vapour_pressure={NAME: 0} (--vapour-pressure NAME=0)"
        )
    found = azeotropes_among(volatility, np.flatnonzero(volatile).tolist(), given, isobaric=isobaric)
    if not found:  # that there is none rests on the same vapour pressures and parameters, and needs their warnings
        even = (volatile / volatile.sum())[None]
        kelvin = _Search(volatility, given, isobaric=isobaric).temperatures(even)
        boiling_liquid(volatility, volatility.found(kelvin, ()), even, ())
    return found
