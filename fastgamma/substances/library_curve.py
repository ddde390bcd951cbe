"""One smooth curve of a liquid's vapour pressure, from the correlations that its boiling point bears out.

The curve does not depend on the temperatures that are asked for, so a solver and every row of a table see the same one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.common import Floats
from . import pure_liquids
from .components import WATER, Component, identity
from .pure_liquids import Correlation, boiling_temperature
from .registry import cas_number

WATER_RANGE = (235.0, 647.096)  # K, of IAPWS-95 in `chemicals`
_MARGIN = 15.0  # K beyond its stated range in which a correlation still holds
_HANDOVER = 20.0  # K over which one correlation gives way to the next
_NEGLIGIBLE_STEP, _LARGEST_STEP = 0.01, 0.3  # in ln P, between two correlations
_CLOSE = 0.004  # of the boiling point, which is about the scatter of the handbooks
_DOUBTFUL, _ABSURD = 4.0, 50.0  # K from the boiling point


class _Extension(NamedTuple):
    """It has no weight at the temperature `start`, and all from `end` on, which may lie on either side."""

    correlation: Correlation
    start: float
    end: float

    def weight(self, T: Floats) -> Floats:
        way = ((T - self.start) / (self.end - self.start)).clip(0, 1)
        return way**3 * (10 - 15 * way + 6 * way**2)  # two derivatives vanish at both ends


@dataclass(frozen=True)
class LibraryCurve:
    """It holds from `lowest` to `highest`, margins included. `doubt` is a reason to distrust it everywhere."""

    main: Correlation
    lowest: float
    highest: float
    doubt: str = ""
    extensions: tuple[_Extension, ...] = ()

    def __call__(self, T: Floats) -> Floats:
        distinct, position = np.unique(T, return_inverse=True)
        P = self.main.pressure(distinct)
        for extension in self.extensions:
            weight = extension.weight(distinct)
            if (used := weight > 0).any():
                P[used] = P[used] ** (1 - weight[used]) * extension.correlation.pressure(distinct[used]) ** weight[used]
        return P[position]

    def covers(self, T: Floats) -> NDArray[np.bool_]:
        return (self.lowest <= T) & (self.highest >= T)

    def source(self, T: Floats) -> str:
        """The correlations that count at these temperatures."""
        weights = {self.main.source: np.ones_like(T)}
        for extension in self.extensions:
            weight = extension.weight(T)
            weights = {source: w * (1 - weight) for source, w in weights.items()}
            weights[extension.correlation.source] = weight
        return " joined to the ".join(source for source, weight in weights.items() if weight.any())


def _reach(correlation: Correlation) -> tuple[float, float]:
    return correlation.lowest - _MARGIN, correlation.highest + (0 if correlation.ends_at_critical_point else _MARGIN)


def _rises(pressure: Floats) -> bool:
    return bool(np.isfinite(pressure).all() and pressure[0] > 0 and (np.diff(pressure) > 0).all())


def _is_sound(correlation: Correlation) -> bool:
    return correlation.evaluated or _rises(correlation.pressure(np.linspace(*_reach(correlation), 9).clip(1)))


def _joined(curve: LibraryCurve, other: Correlation, end: float, side: int) -> LibraryCurve | None:
    """None if the two disagree. The margin before the curve's `end` stays its own only if the other confirms it."""
    stated = end - side * _MARGIN
    with np.errstate(all="ignore"):
        steps = abs(np.log(other.pressure(np.array([stated, end])) / curve(np.array([stated, end]))))
    start = end if steps[1] < _NEGLIGIBLE_STEP else stated
    extension = _Extension(other, start, start + side * _HANDOVER)
    joined = replace(curve, extensions=(*curve.extensions, extension))
    across = np.sort(np.linspace(start, extension.end, 21))
    return joined if steps[0] < _LARGEST_STEP and across[0] > 0 and _rises(joined(across)) else None


def _extended(curve: LibraryCurve, other: Correlation) -> LibraryCurve:
    """On each side where the other correlation reaches further."""
    lowest, highest = _reach(other)
    if 0 < curve.lowest < highest and lowest < curve.lowest - _MARGIN:
        joined = _joined(curve, other, curve.lowest, -1)
        curve = replace(joined, lowest=lowest) if joined else curve
    if lowest < curve.highest < highest - _MARGIN and not curve.main.ends_at_critical_point:
        joined = _joined(curve, other, curve.highest, 1)
        curve = replace(joined, highest=highest) if joined else curve
    return curve


def _ranked(candidates: Sequence[Correlation], known: Sequence[float]) -> Iterator[Correlation]:
    """The best, and then those that may extend it.

    Of those that match a known boiling point equally well, the best is that from the best source.
    """
    boils = [boiling_temperature(candidate.pressure, known[0]) for candidate in candidates]
    misses = [float(np.nan_to_num(abs(np.subtract(known, T)).min(), nan=np.inf)) for T in boils]
    grades = [0 if miss < _CLOSE * known[0] else max(miss, _DOUBTFUL) for miss in misses]
    best = int(np.argmin(grades))
    if misses[best] > _ABSURD:
        return
    yield candidates[best]
    for k, candidate in enumerate(candidates):
        refuted = grades[k] > grades[best] and candidate.lowest <= known[0] <= candidate.highest
        if k != best and not refuted:
            yield candidate


def checked_curve(correlations: Sequence[Correlation], known: Sequence[float]) -> LibraryCurve | None:
    """From a liquid's correlations and its boiling points, both with the most trusted first."""
    sound = [correlation for correlation in correlations if _is_sound(correlation)]
    ranked = list(_ranked(sound, known)) if sound and known else sound
    if not ranked:
        return None
    main, *others = ranked
    curve = LibraryCurve(main, *_reach(main))
    for other in others:
        curve = _extended(curve, other)
    if not known:
        return curve if main.evaluated else replace(curve, doubt="no boiling point is known to check it against")
    boils = boiling_temperature(curve, known[0])
    if not abs(boils - known[0]) < _DOUBTFUL:
        return replace(curve, doubt=f"it boils at {boils:.1f} K, but the listed boiling point is {known[0]:.1f} K")
    # The boiling point is one more measurement, and may lie beyond the stated range.
    highest = curve.highest if main.ends_at_critical_point else max(curve.highest, boils + _DOUBTFUL)
    return replace(curve, lowest=min(curve.lowest, boils - _DOUBTFUL), highest=highest)


@cache
def curve_of_cas_number(cas: str) -> LibraryCurve | None:
    return checked_curve([*pure_liquids.correlations(cas)], [*pure_liquids.boiling_points(cas).values()])


@cache
def _water() -> LibraryCurve:
    from chemicals.iapws import iapws95_Psat

    exact = np.vectorize(iapws95_Psat, otypes=[float])
    return LibraryCurve(
        Correlation("IAPWS-95", lambda T: exact(T.clip(*WATER_RANGE)), *WATER_RANGE, True, True), *WATER_RANGE
    )


def library_curve(substance: Component) -> LibraryCurve | None:
    if identity(substance) == WATER:
        return _water()
    cas = cas_number(identity(substance))
    return curve_of_cas_number(cas) if cas else None
