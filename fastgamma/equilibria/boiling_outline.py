"""The bubble and dew curves of a binary."""

import numpy as np

from ..base.errors import FastgammaError, holding_warnings
from ..kernels.common import Floats
from .azeotropy import azeotropes_among
from .binary_outline import Outline, Pair, Points, refined, three_phase_lines, warn_of_range
from .bubble import VapourLiquid, boiling_liquid
from .vapour_liquid import ROOM_TEMPERATURE, Volatility


def boiling_outline(pair: Pair, volatility: Volatility, given: float, *, isobaric: bool) -> Outline:
    volatile = volatility.is_volatile(np.array([ROOM_TEMPERATURE if isobaric else given]))
    if kept := [name for name, k in zip(pair.names, pair.positions, strict=True) if not volatile[k]]:
        raise FastgammaError(f"{kept[0]} is not volatile, so there is no dew curve; bubble_point gives the other one")

    def curves(shares: Floats) -> Floats:
        x, T = pair.fractions(shares), np.full(len(shares), given)
        T = volatility.found(volatility.boiling(x, T)[0], ()) if isobaric else T
        point = VapourLiquid(*boiling_liquid(volatility, T, x, T.shape))
        return np.array([point.T if isobaric else point.P, pair.shares(point.y)])

    with holding_warnings():  # the last evaluation gives them, once
        found = azeotropes_among(volatility, sorted(pair.positions), given, isobaric=isobaric)
        at = np.array([pair.shares(azeotrope.x) for azeotrope in found])
        shares, (level, y) = refined(at, curves)
        # Two liquids are stable on the cold side of the line, or above it in pressure.
        gaps = three_phase_lines(pair, Points(level, shares, y), -1 if isobaric else 1, None if isobaric else given)
    shares = np.union1d(shares, [gap.sides[0] for gap in gaps])
    level, y = curves(shares)
    warn_of_range(pair, level if isobaric else np.full(len(shares), given), shares)
    kinds = ["heterogeneous azeotrope" if one.heterogeneous else f"{one.kind} azeotrope" for one in found]
    special = Points(level[np.searchsorted(shares, at)], at, at, kinds)
    held = "P" if isobaric else "T", given
    vapour = volatility.vapour
    return Outline(
        pair, held, Points(level, shares, y), special, gaps, [vapour.assumption], f"{vapour.law.kind} vapour"
    )
