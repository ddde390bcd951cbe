"""Finds the usual slips in a user's energy function by trying it on numbers."""

import numpy as np

from ...base.errors import FastgammaError, listing, warn
from ...kernels.common import Floats
from ...kernels.graph.derivatives import gradient
from ...kernels.graph.nodes import NUMERIC, Expr, Op, Source, replay, symbols, topological
from ...kernels.quantities.energy import TEMPERATURE
from ...substances.mixture import Mixture
from ..family import reference_solvent
from .formula import Formula

_TRIALS = 64
_SCALE = 2.5
_ROUNDING = 1e-8


def _evaluate(output: Expr, inputs: dict[Expr, Floats]) -> Floats:
    def value(node: Expr, args: list[Floats]) -> Floats:
        if node.op is Op.CONSTANT:
            return np.full(_TRIALS, node.value)
        if node.op is Op.SELECT:
            return np.where(args[0] > args[1], args[2], args[3])
        return np.asarray(NUMERIC[node.op](*args)) if node.op in NUMERIC else args[0]

    return replay([output], inputs, value)[0]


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

    def at(n: Floats, output: Expr = formula.energy) -> Floats:
        return _evaluate(output, inputs | dict(zip(amounts, n, strict=True)))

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

    pure = np.repeat(np.eye(len(species))[:, :, None], _TRIALS, axis=2)
    solvent = reference_solvent(mixture)
    for k in range(len(species)) if mixture.is_molecular else [solvent]:
        value = at(pure[k])[finite]
        if not np.isfinite(value).any():
            warn(
                f"{formula.name} is undefined for pure {species[k].name}; cancel any 0/0 on paper to allow zero amounts"
            )
        elif (np.abs(value) > _ROUNDING * (size[finite] + 1)).mean() > 0.1:
            raise FastgammaError(f"{formula.name} is not zero for pure {species[k].name}, as an excess energy must be")
    for item, slope in zip(species, gradient(formula.energy, amounts), strict=True):
        if item.charge and not np.isfinite(at(pure[solvent], slope)).any():
            raise FastgammaError(
                f"{formula.name} gives {item.name} no finite ln gamma at infinite dilution to refer it to"
            )
