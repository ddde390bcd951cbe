"""Solubilities and melting points, as the roots of ln(activity product / K) along a path from a state."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..codegen.batch import BatchKernel, pack_rows
from ..common import Floats
from ..graph.derivatives import derivative
from ..graph.maths import Value, exp, log, maximum
from ..graph.nodes import Expr, substitute, without_shifts
from ..quantities.dissolution import LN_10, Dissolution, ln_k_by_product
from ..quantities.energy import Energy
from ..quantities.properties import GAS_CONSTANT
from ..quantities.roots import OFFSET, newton_root
from .residuals import Observable, Point

_ABSENT = 1e-100
_ITERATIONS, _TOLERANCE = 60, 1e-13


class Phase(NamedTuple):
    """A pure solid. Its `law` takes T, then the kind's own parameters in `slots`, then the `constants`."""

    dissolution: Dissolution
    law: Callable[..., Value]
    slots: tuple[int, ...]
    constants: tuple[float, ...] = ()

    def gap(self, point: Point, n: list[Expr]) -> Expr:
        ln_k = self.law(point.T, *(point.own[k] for k in self.slots), *self.constants)
        return self.dissolution.ln_product(n, point.energy.ln_gamma_at(n), _ABSENT) - ln_k


class Gas(NamedTuple):
    """Its parameters are log10 H, two temperature terms and a volume. The last inputs are ln f, and P."""

    species: int
    solvent: int  # in which Henry's constant holds
    slots: tuple[int, ...]

    def gap(self, point: Point, n: list[Expr]) -> Expr:
        (log_henry, enthalpy, heat_capacity, volume), k = (point.own[slot] for slot in self.slots), self.species
        ln_fugacity, pressure = point.inputs[-2:]
        limit = point.energy.ln_gamma_at([float(j == self.solvent) for j in range(len(n))])[k]
        ln_henry = LN_10 * log_henry - ln_k_by_product(point.T, 0.0, enthalpy, heat_capacity)
        compression = volume * pressure / (GAS_CONSTANT * point.T)
        return log(n[k] / sum(n)) + point.energy.ln_gamma_at(n)[k] - limit + ln_henry + compression - ln_fugacity


@dataclass(frozen=True)
class Root:
    """A formula that is the `value` of a path where its rising `gap` is zero. The first phase to form counts."""

    phases: tuple[Phase | Gas, ...]

    def gap(self, point: Point, offset: Expr) -> Expr:
        raise NotImplementedError

    def value(self, point: Point, offset: Expr) -> Expr:
        raise NotImplementedError

    def scan(self) -> Floats:
        """Ascending offsets, close enough to tell the roots apart."""
        raise NotImplementedError

    def __call__(self, point: Point) -> Expr:
        raise NotImplementedError


@dataclass(frozen=True)
class Solubility(Root):
    """The logarithm of a concentration, as some solutes grow by exp(offset) and all else stays.

    The inputs are that concentration; the solutes' share in the whole that it refers to, which is 0 for a molality;
    and the amount of each species that they bring.
    """

    sign: float  # -1 if the solid is the solvent's

    def _brought(self, point: Point) -> tuple[Expr, ...]:
        return point.inputs[2 : 2 + len(point.solution.n)]

    def gap(self, point: Point, offset: Expr) -> Expr:
        own = self._brought(point)
        n = [amount - part + part * exp(offset * self.sign) for amount, part in zip(point.solution.n, own, strict=True)]
        return maximum(phase.gap(point, n) for phase in self.phases)

    def value(self, point: Point, offset: Expr) -> Expr:
        concentration, share = point.inputs[:2]
        return log(concentration) + offset * self.sign - log(1 - share + share * exp(offset * self.sign))

    def scan(self) -> Floats:
        return np.sinh(np.linspace(-5, 5, 100)) / 2

    def __call__(self, point: Point) -> Expr:
        share = sum(self._brought(point)) / sum(point.solution.n)
        ideal_slope = 1 - share if self.sign > 0 else share
        offset = newton_root(lambda s: self.gap(point, s), steps=2, longest=1.0, least_slope=0.02 * ideal_slope)
        return self.value(point, offset)


@dataclass(frozen=True)
class Liquidus(Root):
    """Along 1/T, in which ln K is nearly linear."""

    is_depression: bool = False  # below the melting point, which is the first parameter or constant

    def _temperature(self, point: Point, offset: Expr) -> Expr:
        return point.T / (1 + offset)

    def gap(self, point: Point, offset: Expr) -> Expr:
        here = maximum(phase.gap(point, [*point.energy.amounts]) for phase in self.phases)
        return substitute([here], {point.T: self._temperature(point, offset)})[0]

    def value(self, point: Point, offset: Expr) -> Expr:
        T, solid = self._temperature(point, offset), self.phases[0]
        if self.is_depression and isinstance(solid, Phase):
            return (point.own[solid.slots[0]] if solid.slots else solid.constants[0]) - T
        return T

    def scan(self) -> Floats:
        return np.exp(np.sinh(np.linspace(-3, 3, 100)) / 6) - 1

    def __call__(self, point: Point) -> Expr:
        offset = newton_root(lambda s: self.gap(point, s), steps=3, longest=0.05, least_slope=0.2)
        # Far from the root the last step is long, and must not carry 1/T through zero.
        return self.value(point, maximum([offset, -0.5]))


@lru_cache(maxsize=64)
def _kernel(energy: Energy, observable: Observable, root: Root) -> BatchKernel:
    point = observable.point(energy)
    gap = root.gap(point, OFFSET)
    outputs = [gap, *derivative([gap], OFFSET), root.value(point, OFFSET)]
    varying = (OFFSET, point.T, *energy.amounts, *point.inputs)
    return BatchKernel(without_shifts(outputs), (*energy.packed, *point.own), varying, shifted=lambda: outputs)


@np.errstate(all="ignore")
def solve(energy: Energy, observable: Observable, root: Root, numbers: Floats, states: Floats) -> tuple[Floats, Floats]:
    """To full precision, the root nearest to each column of T, amounts and inputs: its value, and the gap left there.

    Where there is none, that is the place at which the gap is least.
    """
    kernel, scan, count = _kernel(energy, observable, root), root.scan(), states.shape[1]
    everywhere = pack_rows([np.repeat(scan, count), *np.tile(states, len(scan))], count * len(scan))
    gaps = kernel(numbers, everywhere, count * len(scan))[0][0].reshape(len(scan), count)
    rises = (gaps[:-1] <= 0) & (gaps[1:] > 0)
    nearest = np.where(rises, abs(scan[:-1] + scan[1:])[:, None], np.inf).argmin(axis=0)
    least = scan[np.nan_to_num(abs(gaps), nan=np.inf).argmin(axis=0)]
    low, high = (np.where(rises.any(axis=0), scan[nearest + side], least) for side in (0, 1))
    offset, lanes = (low + high) / 2, pack_rows([low, *states], count)
    for _ in range(_ITERATIONS):
        lanes[0, :count] = offset
        gap, slope, value = kernel(numbers, lanes, count)[0]
        low, high = np.where(gap <= 0, offset, low), np.where(gap > 0, offset, high)
        newton = offset - gap / slope
        earlier, offset = offset, np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        if abs(offset - earlier).max(initial=0) < _TOLERANCE:
            break
    return value, gap
