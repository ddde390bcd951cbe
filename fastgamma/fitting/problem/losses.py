"""Each objective's residuals and weights, packed for the kernels."""

from collections.abc import Iterator

import numpy as np

from ...base.errors import unknown, warn
from ...catalogue.family import PackedModel
from ...equilibria.flash import Flash
from ...evaluation.species_batch import species_amounts
from ...kernels.common import Floats
from ...kernels.quantities.properties import GAS_CONSTANT
from ...kernels.regression.objective import Block, PackedObjective
from ...kernels.regression.residuals import Deviation, Kind, Loss, Observable, point_kernel
from ...observations.activities import observable
from ...observations.tie_lines import TieLines
from ...tables.dataset import Series
from .definition import Part, Problem

# The deviation, where None is each property's usual one, and whether it is squared.
OBJECTIVES: dict[str, tuple[Deviation | None, bool]] = {
    "least_squares": (None, True),
    "least_squares_absolute": (Deviation.PLAIN, True),
    "least_squares_relative": (Deviation.RELATIVE, True),
    "least_squares_log": (Deviation.LOGARITHMIC, True),
    "aard": (Deviation.RELATIVE, False),
    "robust": (None, False),
}
GUIDE = "guide"
_TRACE_FRACTION = 5e-4  # what is measured as zero
_USUALLY_LOGARITHMIC = ("gamma_pm", "gamma", "a", "P")


def objective_named(name: str) -> str:
    kind = str(name).lower().replace("-", "_")
    if kind not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return kind


def loss_of(kind: str, series: Series) -> Loss:
    """The guide is the logarithm of whatever the kernels compute as one, since that never explodes."""
    logarithmic = (*_USUALLY_LOGARITHMIC, "gamma_ratio") if kind == GUIDE else _USUALLY_LOGARITHMIC
    has_logarithm = series.column.quantity in logarithmic and not (kind == GUIDE and (series.values <= 0).any())
    usual = Deviation.LOGARITHMIC if has_logarithm else Deviation.PLAIN
    deviation, squared = OBJECTIVES.get(kind, (None, True))
    return Loss(deviation or usual, squared)


def needs_guide(problem: Problem, kind: str) -> bool:
    return any(loss_of(kind, series) != loss_of(GUIDE, series) for series in problem.targets)


def uses_uncertainties(problem: Problem, kind: str) -> bool:
    unweighted = [series.column.name for series in problem.targets if series.uncertainty is None]
    if len(unweighted) < len(problem.targets) and (unweighted or kind == "aard"):
        reason = "the aard objective has no weights" if kind == "aard" else f"{unweighted[0]} has none"
        warn(f"the stated uncertainties are not used, because {reason}")
    return not unweighted and kind != "aard"


def _weights(part: Part, series: Series, loss: Loss) -> Floats:
    """For every row of the table."""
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


def _equal_activities(
    part: Part, packed: PackedModel, slots: tuple[int | None, ...], weighted: bool
) -> Iterator[Block]:
    """Each gap is weighted by how far an error in the compositions would open it, so a trace counts for little."""
    mixture, flash = part.system.mixture, Flash(part.system, packed)
    lines = TieLines(part.system, part.dataset, flash)
    fractions = np.maximum(lines.measured, _TRACE_FRACTION)
    amounts = fractions / lines.weights
    n = (amounts / amounts.sum(axis=-1, keepdims=True)) @ mixture.stoichiometry
    particles = mixture.stoichiometry.sum(axis=1)
    sensitivity = np.sqrt(((1 / fractions - 1) ** 2).sum(axis=0) + (flash.size / particles) ** 2)
    if weighted:
        sensitivity *= np.mean([np.asarray(series.uncertainty) for series in part.targets], axis=0)[:, None]
    for shares, weights in zip(mixture.mean_shares, 1 / sensitivity.T, strict=True):
        gap = Observable(Kind.ACTIVITY_GAP, mixture.is_solvent, tuple(shares.tolist()))
        kernel = point_kernel(packed.energy, gap, slots, Loss(Deviation.PLAIN), part.system.family.large_exponents)
        yield Block(
            kernel, packed.numbers, np.vstack([0 * weights, weights, 0 * weights, part.dataset.T, n[0].T, n[1].T])
        )


def pack(problem: Problem, kind: str, weighted: bool, smoothing: float = 0.0) -> PackedObjective:
    blocks: list[Block] = []
    for part in problem.parts:
        system = part.system
        packed = system.pack(part.assignment.values, live=list(filter(None, part.free)))
        slots = tuple(packed.slots.get(name or "") for name in part.free)
        if part.fits_tie_lines:
            blocks += _equal_activities(part, packed, slots, weighted)
            continue
        n = species_amounts(system.mixture, part.conditions)
        pressures = np.zeros_like(n) if part.dataset.vapour_pressures is None else part.dataset.vapour_pressures
        for series in part.targets:
            subject, basis = observable(system, series, part.conditions)
            loss = loss_of(kind, series)
            weights = _weights(part, series if weighted else series._replace(uncertainty=None), loss)
            if kind == "aard":
                weights = np.full_like(weights, 100 / problem.point_count)
            _check_values(part, series, loss, weights)
            data = np.vstack([series.values, weights, basis, part.dataset.T, n, pressures])[:, series.measured]
            kernel = point_kernel(packed.energy, subject, slots, loss, system.family.large_exponents)
            blocks.append(Block(kernel, packed.numbers, data))
    return PackedObjective(blocks, len(problem.free), smoothing)
