"""Finds the usual slips in a user's energy function by trying it on numbers."""

from collections import Counter

import numpy as np

from ...base.errors import FastgammaError, listing, warn
from ...kernels.common import Floats
from ...kernels.graph.derivatives import gradient
from ...kernels.graph.nodes import NUMERIC, Expr, Op, Source, symbols, topological
from ...kernels.quantities.energy import TEMPERATURE
from ...substances.mixture import Mixture
from ..family import reference_solvent
from .formula import Formula

_TRIALS = 64
_SCALE = 2.5
_ROUNDING = 1e-8


def _value(node: Expr, args: list[Floats]) -> Floats:
    if node.op is Op.CONSTANT:
        return np.full(_TRIALS, node.value)
    if node.op is Op.SELECT:
        return np.where(args[0] > args[1], args[2], args[3])
    return np.asarray(NUMERIC[node.op](*args)) if node.op in NUMERIC else args[0]


def _evaluate(outputs: list[Expr], inputs: dict[Expr, Floats]) -> list[Floats]:
    """Each array is dropped after its last use, or those of a large mixture would take gigabytes."""
    order, values = topological(outputs), dict(inputs)
    uses_left = Counter([*outputs, *(arg for node in order for arg in node.args)])
    for node in order:
        if node not in values:
            values[node] = _value(node, [values[arg] for arg in node.args])
        for arg in node.args:
            uses_left[arg] -= 1
            if not uses_left[arg]:
                del values[arg]
    return [values[node] for node in outputs]


@np.errstate(all="ignore")
def check_energy(formula: Formula, mixture: Mixture) -> None:
    """Trials that are not finite prove nothing, as a wide search range may well hold such points."""
    rng, species = np.random.default_rng(0), mixture.species
    amounts = symbols(Source.AMOUNT, len(species))
    inputs = {TEMPERATURE: rng.uniform(280, 360, _TRIALS)}
    for node, parameter in zip(symbols(Source.FREE, len(formula.parameters)), formula.parameters, strict=True):
        inputs[node] = (
            rng.uniform(*parameter.bounds, _TRIALS)
            if parameter.default is None
            else np.full(_TRIALS, parameter.default)
        )
    for node, item in zip(symbols(Source.DATUM, len(species)), species, strict=True):
        inputs[node] = np.full(_TRIALS, item.molar_mass or 50.0)

    def at(n: Floats) -> Floats:
        return _evaluate([formula.energy], inputs | dict(zip(amounts, n, strict=True)))[0]

    n = (
        rng.uniform(0.1, 1, (len(species), _TRIALS))
        * np.array([0.02 if item.charge else 1 for item in species])[:, None]
    )
    energy = at(n)
    finite = np.isfinite(energy)
    if not finite.any():
        raise FastgammaError(f"{formula.name} is not finite for any trial composition and parameters")
    if np.isnan(energy).mean() > 0.2:
        warn(
            f"{formula.name} is undefined at many trial states; a logarithm, "
            "root or power of a parameter needs a positive base"
        )
    size = np.abs(energy) + 1e-4
    if (np.abs(at(_SCALE * n) / _SCALE - energy) > _ROUNDING * size)[finite].mean() > 0.1:
        raise FastgammaError(
            f"{formula.name} is not extensive: it must grow in proportion to the amounts; "
            "if it gives the energy per mole, multiply it by sum(n)"
        )
    used = set(topological([formula.energy]))
    if ignored := [item.name for item, node in zip(species, amounts, strict=True) if node not in used]:
        warn(f"{formula.name} does not depend on the amount of {listing(ignored)}")

    pure, solvent = np.eye(len(species))[:, :, None], reference_solvent(mixture)
    values = np.broadcast_to(at(pure), (len(species), _TRIALS))
    for k in range(len(species)) if mixture.is_molecular else [solvent]:
        value = values[k, finite]
        if not np.isfinite(value).any():
            warn(
                f"{formula.name} is undefined for pure {species[k].name}; cancel any 0/0 on paper to allow zero amounts"
            )
        elif (np.abs(value) > _ROUNDING * (size[finite] + 1)).mean() > 0.1:
            raise FastgammaError(f"{formula.name} is not zero for pure {species[k].name}, as an excess energy must be")
    if not any(item.charge for item in species):
        return
    slopes = _evaluate(gradient(formula.energy, amounts), inputs | dict(zip(amounts, pure[solvent], strict=True)))
    for item, slope in zip(species, slopes, strict=True):
        if item.charge and not np.isfinite(slope).any():
            raise FastgammaError(
                f"{formula.name} gives {item.name} no finite ln gamma at infinite dilution to refer it to"
            )
