"""Each objective's residuals and weights, packed for the kernels."""

import numpy as np

from ..errors import FastgammaError, unknown, warn
from ..kernels.loops import Floats
from ..kernels.objective import Block, PackedObjective
from ..kernels.properties import GAS_CONSTANT
from ..kernels.residuals import Deviation, Loss, point_kernel
from ..measurements.dataset import Series
from ..measurements.observables import observable
from ..species import species_amounts
from .problem import Part, Problem

# None stands for each property's usual deviation.
OBJECTIVES: dict[str, Loss | None] = {
    "least_squares": None,
    "least_squares_absolute": Loss(Deviation.PLAIN),
    "least_squares_relative": Loss(Deviation.RELATIVE),
    "least_squares_log": Loss(Deviation.LOGARITHMIC),
    "aard": Loss(Deviation.RELATIVE, squared=False),
}
GUIDE = "guide"
_USUALLY_LOGARITHMIC = ("gamma_pm", "gamma", "a")


def objective_named(name: str) -> str:
    kind = str(name).lower().replace("-", "_")
    if kind not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return kind


def _loss(kind: str, series: Series) -> Loss:
    """The guide is the logarithm of whatever the kernels compute as one, since that never explodes."""
    logarithmic = (*_USUALLY_LOGARITHMIC, "gamma_ratio") if kind == GUIDE else _USUALLY_LOGARITHMIC
    usual = Loss(Deviation.LOGARITHMIC if series.column.quantity in logarithmic else Deviation.PLAIN)
    return OBJECTIVES.get(kind) or usual


def needs_guide(problem: Problem, kind: str) -> bool:
    return any(_loss(kind, series) != _loss(GUIDE, series) for series in problem.targets)


def check_uncertainties(problem: Problem, kind: str) -> None:
    unweighted = [series.column.name for series in problem.targets if series.uncertainty is None]
    if len(unweighted) < len(problem.targets):
        if kind == "aard":
            warn("the aard objective does not use the stated uncertainties")
        elif unweighted:
            raise FastgammaError(
                f"state uncertainties for all fitted columns or for none; u({unweighted[0]}) is missing"
            )


def _weights(problem: Problem, part: Part, series: Series, loss: Loss) -> Floats:
    """For every row of the table."""
    if not loss.squared:
        return np.full(len(series.values), 100 / problem.point_count)
    if series.uncertainty is not None:
        return (1.0 if loss.deviation is Deviation.PLAIN else np.abs(series.values)) / series.uncertainty
    if series.column.quantity == "hE" and loss.deviation is Deviation.PLAIN:
        return 1 / (GAS_CONSTANT * part.dataset.T)  # hE/RT is as dimensionless as ln gamma
    return np.ones(len(series.values))


def _check_values(part: Part, series: Series, loss: Loss, weights: Floats) -> None:
    for bad, cause in (
        ((series.values <= 0) & (loss.deviation is Deviation.LOGARITHMIC), "is not positive, so it has no logarithm"),
        ((series.values == 0) & (loss.deviation is Deviation.RELATIVE), "is zero, so it has no relative deviation"),
        (series.measured & np.isnan(weights), "has no uncertainty, although its column does"),
    ):
        if bad.any():
            raise part.dataset.table.fault(int(bad.argmax()), f"{series.column.name} {cause}")


def pack(problem: Problem, kind: str, *, weighted: bool = True) -> PackedObjective:
    blocks = []
    for part in problem.parts:
        system = part.system
        packed = system.pack(part.assignment.values, live=list(filter(None, part.free)))
        slots = tuple(packed.slots.get(name or "") for name in part.free)
        n = species_amounts(system.mixture, part.conditions)
        for series in part.targets:
            subject, basis = observable(system, series, part.conditions)
            loss = _loss(kind, series)
            weights = _weights(problem, part, series if weighted else series._replace(uncertainty=None), loss)
            _check_values(part, series, loss, weights)
            data = np.vstack([n, part.dataset.T, series.values, weights, basis])[:, series.measured]
            kernel = point_kernel(packed.energy, subject, slots, loss, system.family.large_exponents)
            blocks.append(Block(kernel, packed.numbers, data))
    return PackedObjective(blocks, len(problem.free))
