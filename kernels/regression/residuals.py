"""The residual of one measured point, and what it adds to an objective, as graphs."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from ..codegen.batch import BatchKernel
from ..codegen.lowering import Body
from ..codegen.machine import MachineCode
from ..common import Floats
from ..graph.derivatives import gradient
from ..graph.maths import dot, exp, log, sqrt, where
from ..graph.nodes import Expr, Source, boundary, dependents, substitute, symbol, symbols, topological, without_shifts
from ..graph.regroup import regroup
from ..quantities.energy import TEMPERATURE, Energy
from ..quantities.properties import GAS_CONSTANT, Solution

MEASURED, WEIGHT, BASIS = symbols(Source.DATUM, 3)
MEASURED_ROW, WEIGHT_ROW = range(2)
# The share of the reweighted least-squares curvature that is kept beside Newton's, which vanishes
# for residuals far above the smoothing width.
_REWEIGHTING = 0.01
_RESOLUTION = 1e-9


def _vapour_pressures(energy: Energy) -> tuple[Expr, ...]:
    return symbols(Source.DATUM, 3 + len(energy.amounts))[3:]


class Kind(Enum):
    LN_GAMMA = auto()
    LN_ACTIVITY = auto()
    LN_MOLAL_GAMMA = auto()
    LN_GAMMA_RATIO = auto()
    LN_PRESSURE = auto()
    VAPOUR_FRACTION = auto()
    OSMOTIC = auto()
    DILUTE_OSMOTIC = auto()
    ENTHALPY = auto()
    ACTIVITY_GAP = auto()  # between two liquids, whose second stands in the rows of the vapour pressures

    @property
    def logarithmic(self) -> bool:
        return self.name.startswith("LN_")


@dataclass(frozen=True)
class Observable:
    """A property of the species given by `shares`.

    Enthalpy is in J per BASIS moles. For a ratio, BASIS is the amount of the solute's particles.
    """

    kind: Kind
    is_solvent: tuple[bool, ...]
    shares: tuple[float, ...]

    def graph(self, energy: Energy) -> Expr:
        if energy.printed is not None:
            return energy.printed
        solution = Solution(energy.amounts, self.is_solvent, energy.ln_gamma, energy.ln_gamma_at)

        def mean(of_species: Callable[[int], Expr]) -> Expr:
            return sum((share * of_species(k) for k, share in enumerate(self.shares) if share), start=0 * BASIS)

        def partial() -> list[Expr]:
            return solution.partial_pressures(_vapour_pressures(energy))

        def activity_gap() -> Expr:
            n = _vapour_pressures(energy)
            other = Solution(n, self.is_solvent, energy.ln_gamma_at(n), energy.ln_gamma_at)
            return mean(solution.ln_activity) - mean(other.ln_activity)

        formulas: dict[Kind, Callable[[], Expr]] = {
            Kind.LN_GAMMA: lambda: mean(energy.ln_gamma.__getitem__),
            Kind.LN_ACTIVITY: lambda: mean(solution.ln_activity),
            Kind.LN_MOLAL_GAMMA: lambda: solution.ln_molal_gamma(self.shares),
            Kind.LN_GAMMA_RATIO: lambda: solution.ln_gamma_ratio(self.shares, [s * BASIS for s in self.shares]),
            Kind.LN_PRESSURE: lambda: log(sum(partial())),
            Kind.VAPOUR_FRACTION: lambda: dot(self.shares, partial()) / sum(partial()),
            Kind.OSMOTIC: solution.osmotic,
            Kind.DILUTE_OSMOTIC: solution.dilute_osmotic,
            Kind.ACTIVITY_GAP: activity_gap,
            Kind.ENTHALPY: lambda: energy.enthalpy * (GAS_CONSTANT / BASIS),
        }
        return formulas[self.kind]()


class Deviation(Enum):
    """What WEIGHT multiplies in a residual."""

    LOGARITHMIC = auto()
    PLAIN = auto()
    RELATIVE = auto()

    def of(self, calculated: Expr, kind: Kind) -> Expr:
        if self is Deviation.LOGARITHMIC:
            return (calculated if kind.logarithmic else log(calculated)) - log(MEASURED)
        value = exp(calculated) if kind.logarithmic else calculated
        return value - MEASURED if self is Deviation.PLAIN else value / MEASURED - 1


class Loss(NamedTuple):
    deviation: Deviation
    squared: bool = True  # or else a smoothed absolute value


class _Contribution(NamedTuple):
    """A point's loss, its slope in the residual, and a positive estimate of its curvature."""

    value: Expr
    slope: Expr
    curvature: Expr | float


def _smoothed_absolute(residual: Expr, width: Expr) -> _Contribution:
    value = sqrt(residual**2 + width**2)
    inverse = 1 / where(value > 0, value, 1.0)
    slope = residual * inverse
    return _Contribution(value, slope, inverse * (1 - (1 - _REWEIGHTING) * slope**2))


def sum_count(free_count: int) -> int:
    """The objective, its gradient, and the lower triangle of its curvature, row by row."""
    return 1 + free_count + free_count * (free_count + 1) // 2


class PointKernel:
    """The compiled pieces of one observable's objective, with one trial of the parameters per lane.

    `table` runs once on the data, `prologue` once for each trial, and `body` for each trial and point.
    A trial holds the free parameters and then the smoothing width. The body stores the residual and its
    gradient, and adds to the rows that `sum_count` describes.
    """

    def __init__(
        self, energy: Energy, observable: Observable, free_slots: tuple[int | None, ...], loss: Loss, shifted: bool
    ) -> None:
        """A slot is None for a free parameter of another system. `shifted` keeps the guards against overflow."""
        free = symbols(Source.FREE, len(free_slots))
        width = symbol(Source.FREE, len(free))
        freed = {energy.packed[slot]: value for slot, value in zip(free_slots, free, strict=True) if slot is not None}
        data = (MEASURED, WEIGHT, BASIS, TEMPERATURE, *energy.amounts, *_vapour_pressures(energy))

        def regrouped(outputs: list[Expr]) -> list[Expr]:
            order = topological(outputs)
            changing = dependents(order, (*free, width))
            return regroup(outputs, changing, expand=changing & dependents(order, data))

        graph = [observable.graph(energy)]
        (calculated,) = substitute(graph if shifted else without_shifts(graph), freed)
        (residual,) = regrouped(regrouped([WEIGHT * loss.deviation.of(calculated, observable.kind)]))
        residual, *row = regrouped([residual, *gradient(residual, free)])
        squares = _Contribution(residual * residual, 2 * residual, 2.0)
        point = squares if loss.squared else _smoothed_absolute(residual, width)
        stored = (residual, *row)
        triangle = [point.curvature * a * b for i, a in enumerate(row) for b in row[: i + 1]]
        summed = (point.value, *(point.slope * entry for entry in row), *triangle)

        order = topological(stored + summed)
        per_trial = dependents(order, (*free, width))
        hoisted = boundary(stored + summed, inner=per_trial & dependents(order, data))
        columns = tuple(node for node in hoisted if node not in per_trial)
        lanes = tuple(node for node in hoisted if node in per_trial)

        self.table = BatchKernel(columns, energy.packed, data)
        self.lane_rows = len(lanes)
        self._code = MachineCode(Body(energy.packed, (*free, width), lanes), Body(columns, lanes, stored, summed))
        self.prologue, self.body = self._code.addresses
        self.loss = loss

    def noise(self, data: Floats) -> float:
        """The objective that is left when exact data are fitted as well as rounding allows."""
        weights = data[WEIGHT_ROW]
        return float(((_RESOLUTION * weights) ** (1 + self.loss.squared)).sum())


point_kernel = lru_cache(maxsize=256)(PointKernel)
