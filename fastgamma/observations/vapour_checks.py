"""Whether the vapour is what a fit of vapour-liquid data assumed, and why such a fit may be poor."""

from typing import NamedTuple

import numpy as np

from ..base.errors import listing
from ..base.findings import Code, flag
from ..kernels.common import Floats
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.quantities.vapour import VapourLaw
from ..substances.components import Component, identity
from ..substances.names import molecule_row
from ..substances.pure_vapours import structure
from ..substances.registry import cas_number, substance
from ..tables.table import Table

_BAR = 1e5
_LEAST_COST = 0.03  # in ln P; a fit absorbs much of it
_UNIT_SLIPS = {7.50062: ("kPa", "mmHg"), 10.0: ("MPa", "bar"), 100.0: ("bar", "kPa"), 1000.0: ("kPa", "Pa")}


class Vapour(NamedTuple):
    """Arrays are by species and row. `P` and `y` are measured, or NaN, and `partial` is calculated."""

    table: Table
    species: tuple[Component, ...]
    T: Floats
    x: Floats
    saturated: Floats
    partial: Floats
    P: Floats
    y: Floats


def _associates(liquid: Component) -> bool:
    """Carboxylic acids and hydrogen fluoride."""
    if row := molecule_row(liquid.name):
        formula, names = row["formula"], [row["name"]]
    elif record := substance(identity(liquid)):
        formula, names = record.formula, [*record.names[:2]]
    else:
        return False
    return formula in ("HF", "FH") or (formula.startswith("C") and any(name.endswith("ic acid") for name in names))


def _virial_cost(vapour: Vapour, per_pascal: Floats) -> Floats:
    """By row, the fugacity corrections weighted by y, from each liquid's B/RT."""
    total = vapour.partial.sum(axis=0)
    excess = np.where(np.isnan(vapour.P), total, vapour.P) - vapour.saturated
    return (vapour.partial / total * np.abs(per_pascal * excess)).sum(axis=0)


def _second_virial(liquid: Component, T: Floats, otherwise: Floats) -> Floats:
    """B/RT by Tsonopoulos's correlation."""
    import chemicals

    number = cas_number(identity(liquid))
    constants = [lookup(number) for lookup in (chemicals.Tc, chemicals.Pc, chemicals.omega)] if number else [None]
    if None in constants:
        return otherwise
    return np.array([chemicals.BVirial_Tsonopoulos(kelvin, *constants) for kelvin in T]) / (GAS_CONSTANT * T)


def _rms(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else 0.0


@np.errstate(all="ignore")
def is_vapour_mistaken(vapour: Vapour, law: VapourLaw, rows: Floats) -> bool:
    """Flags a vapour that is far from the one that the fit assumed. `rows` are those of the `law`."""
    origin, total = vapour.table.origin, vapour.partial.sum(axis=0)
    evaporating = [
        s for s, partial in zip(vapour.species, vapour.partial, strict=True) if (partial > total / 100).any()
    ]
    constants = rows[len(law.volatile) :] if law.kind == "dimer" else ()
    paired = [vapour.species[k] for k, constant in zip(law.volatile, constants, strict=False) if constant.any()]
    if acids := [liquid for liquid in evaporating if liquid not in paired and _associates(liquid)]:
        option = (
            '--vapour dimer or vapour="dimer"'
            if all(structure(acid).is_plain_acid for acid in acids)
            else 'their constant, as --vapour "NAME=A,B" for ln(K bar) = A + B/(T/K)'
        )
        flag(
            Code.REAL_VAPOUR,
            f"{origin}: {listing(acid.name for acid in acids)} forms dimers in the vapour, which this fit leaves out, "
            f"so its activity coefficients are only apparent ones; fit with {option}",
        )
        return True
    if paired or law.kind == "virial":
        return False
    # B/RT of a saturated organic vapour follows its pressure closely, which spares most fits the critical constants.
    typical = 0.06 / _BAR * np.maximum(vapour.saturated / _BAR, 1e-6) ** -0.35
    allowed = max(_LEAST_COST, _rms(np.log(total / vapour.P)))
    if _rms(_virial_cost(vapour, typical)) < allowed:
        return False
    own = [
        _second_virial(s, vapour.T, row) if s in evaporating else row
        for s, row in zip(vapour.species, typical, strict=True)
    ]
    costs = _virial_cost(vapour, np.array(own))
    if _rms(costs) < allowed:
        return False
    flag(
        Code.REAL_VAPOUR,
        f"{origin}: taking the vapour as ideal shifts the activity coefficients by about {100 * _rms(costs):.0f} %, "
        f"most in {vapour.table.places[int(np.nanargmax(costs))]}, which is more than the fit's deviation; "
        'fit with --vapour virial or vapour="virial", or use them only with an ideal vapour at these conditions',
    )
    return True


@np.errstate(all="ignore")
def cause_of_poor_fit(vapour: Vapour) -> str | None:
    """Raoult's law holds for a nearly pure liquid, whatever the model."""
    ideal = vapour.x * vapour.saturated
    if np.nansum((vapour.y - vapour.x) * (ideal / ideal.sum(axis=0) - vapour.x)) < 0:
        return "the vapour is richer in the less volatile component, so check the order of the components"
    purity = np.where(np.isnan(vapour.P), 0, (ideal / ideal.sum(axis=0) * vapour.x).sum(axis=0))
    ratio = (ideal.sum(axis=0) / vapour.P)[np.nan_to_num(purity).argmax()]
    if (factor := max(ratio, 1 / ratio)) > 2 and np.isfinite(factor):
        slip = next((units for size, units in _UNIT_SLIPS.items() if abs(np.log(factor / size)) < 0.14), None)
        example = ", as if {} were labelled {}".format(*slip[:: 1 if ratio > 1 else -1]) if slip else ""
        return (
            f"even near the pure liquid, P is {factor:.2g} times too {'low' if ratio > 1 else 'high'}{example}, "
            "so check the units of P and T, and the components"
        )
    return None
