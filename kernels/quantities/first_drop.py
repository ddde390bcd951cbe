"""The dew pressure of a vapour: on arrays for states, on the graph for a fit.

It is the least pressure at which some liquid touches the vapour's tangent plane. So an error in that liquid's
composition enters squared, and the pressure's derivatives need none of the composition's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..common import Floats
from ..graph.maths import Value, dot, exp, held, log, maximum, sqrt, where
from ..graph.nodes import Expr
from .secant import secant_stride
from .vapour import VapourLaw

_LONGEST_STRIDE, _LONGEST_LEAP = 30.0, 2.0  # the latter in ln x
_NUDGE, _LEAST_SLOPE = 1e-6, 0.2
_SCOUTING_STEPS, _STEPS_PER_SPECIES, _MOST_STEPS = 4, 2, 200
_SETTLED = 1e-10


def _held(value: Value) -> Value:
    return held(value) if isinstance(value, Expr) else value


class Drop(NamedTuple):
    """A trial liquid has x in proportion to the vapour's activities times exp(`shifts`), which tend to 1/gamma."""

    ln_P: Value
    stride: Value
    shifts: Sequence[Value]
    step: Sequence[Value]

    def lower(self, other: "Drop") -> "Drop":
        is_lower = other.ln_P < self.ln_P

        def chosen(own: Sequence[Value], others: Sequence[Value]) -> list[Value]:
            return [where(is_lower, theirs, ours) for ours, theirs in zip(own, others, strict=True)]

        ln_P, stride = chosen(self[:2], other[:2])
        return Drop(ln_P, stride, chosen(self.shifts, other.shifts), chosen(self.step, other.step))


@dataclass(frozen=True)
class Condensation:
    """Of a vapour whose species are all volatile. `rows` are what its `law` needs."""

    ln_gamma_at: Callable[[Sequence[Value]], Sequence[Value]]
    y: Sequence[Value]
    saturated: Sequence[Value]
    law: VapourLaw
    rows: Sequence[Value]

    def _activities(self, ln_P: Value) -> list[Value]:
        ideal = self.law.ideal([y * exp(ln_P) for y in self.y], self.rows)
        return [pressure / pure for pressure, pure in zip(ideal, self.saturated, strict=True)]

    def _amounts(self, ln_P: Value, shifts: Sequence[Value]) -> tuple[list[Value], Value]:
        """With the slope of their sum's logarithm in ln P."""
        factors = [*map(exp, shifts)]
        amounts = [activity * factor for activity, factor in zip(self._activities(ln_P), factors, strict=True)]
        if self.law.kind == "ideal":
            return amounts, 1.0
        slope = log(dot(self._activities(ln_P + _NUDGE), factors) / sum(amounts)) / _NUDGE
        return amounts, _held(maximum([slope, _LEAST_SLOPE]))

    def liquid(self, drop: Drop) -> list[Value]:
        amounts, _ = self._amounts(drop.ln_P, drop.shifts)
        return [amount / sum(amounts) for amount in amounts]

    def starts(self) -> list[Drop]:
        """One near each pure liquid, since a model that splits has a drop on either side of its gap."""
        ln_P, zero = -log(sum(y / pure for y, pure in zip(self.y, self.saturated, strict=True))), 0.0 * self.y[0]
        corners = ([zero + float(k == j) for k in range(len(self.y))] for j in range(len(self.y)))
        return [Drop(ln_P, 1.0, [-value for value in self.ln_gamma_at(x)], [zero] * len(x)) for x in corners]

    def improved(self, drop: Drop) -> Drop:
        """One step of substitution, of the length that the secant rule gives."""
        amounts, slope = self._amounts(drop.ln_P, drop.shifts)
        x = [amount / sum(amounts) for amount in amounts]
        gaps = [-value - shift for value, shift in zip(self.ln_gamma_at(x), drop.shifts, strict=True)]
        step, last = ([value - dot(x, values) for value in values] for values in (gaps, drop.step))
        weighted = [fraction * value for fraction, value in zip(x, last, strict=True)]
        longest = maximum([1.0, 1 / maximum([sqrt(dot(step, step)) / _LONGEST_LEAP, 1 / _LONGEST_STRIDE])])
        stride = secant_stride(dot(weighted, last), dot(weighted, step), drop.stride, longest)
        shifts = [shift + stride * value for shift, value in zip(drop.shifts, step, strict=True)]
        return Drop(drop.ln_P - (dot(x, gaps) + log(sum(amounts))) / slope, stride, shifts, step)

    def _after(self, drop: Drop, steps: int) -> Drop:
        return reduce(lambda last, _: self.improved(last), range(steps), drop)

    def ln_pressure(self) -> Value:
        """By a fixed number of steps, of which only the last is differentiated."""
        scouted = reduce(Drop.lower, (self._after(start, _SCOUTING_STEPS) for start in self.starts()))
        drop = self._after(scouted, _STEPS_PER_SPECIES * len(self.y))
        ln_P, x = _held(drop.ln_P), [*map(_held, self.liquid(drop))]
        amounts, slope = self._amounts(ln_P, [-value for value in self.ln_gamma_at(x)])
        return ln_P - log(sum(amounts)) / slope

    def _settled(self, drop: Drop) -> Drop:
        for _ in range(_MOST_STEPS):
            drop, last = self.improved(drop), drop
            changes = [drop.ln_P - last.ln_P, *(x * step for x, step in zip(self.liquid(drop), drop.step, strict=True))]
            if not (is_open := (np.abs(changes) > _SETTLED).any(axis=0)).any():
                break
        return drop._replace(ln_P=np.where(is_open | np.isnan(drop.ln_P), np.inf, drop.ln_P))

    @np.errstate(all="ignore")
    def solved(self) -> tuple[Floats, Floats]:
        """On arrays, to rounding: ln P, which is infinite if there is no drop, and the liquid."""
        drop = reduce(Drop.lower, map(self._settled, self.starts()))
        return drop.ln_P, np.array(self.liquid(drop))
