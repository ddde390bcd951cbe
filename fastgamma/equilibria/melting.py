"""The liquidus: the temperature at which each pure solid begins to form."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..activity_model import Model, assignment_of, packed_of, system_of
from ..base.errors import FastgammaError, unknown
from ..base.units import KELVIN, MOLAR_ENERGY, as_number
from ..catalogue.parameters import label
from ..kernels.common import Floats
from ..kernels.regression.residuals import Observable
from ..kernels.regression.saturation import Liquidus, Root, solve
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.components import Component
from ..substances.mixture import find
from ..substances.pure_solids import fusion_property
from .solid_forms import FUSION_SYMBOLS, Form, by_fusion, hydrates_of, ice, is_water

NO_ROOT = 1e-8  # a gap that is left in ln K


class Solids(NamedTuple):
    forms: Sequence[Form]
    values: Mapping[str, float]  # of all their parameters
    sources: Mapping[str, str]


def roots(
    model: Model, root: Root, own: Sequence[float], T: Floats, n: Floats, inputs: Any = ()
) -> tuple[Floats, NDArray[np.bool_]]:
    """The value of the root nearest to each state, and whether it is one. `n` has a row for each species."""
    packed, system = packed_of(model), system_of(model)
    system.require("derivatives")
    observable = Observable(root, False, system.mixture.is_solvent, (), len(inputs), len(own))
    states = np.vstack([np.broadcast_to(T, n.shape[1]), n, *inputs])
    values, gaps = solve(packed.energy, observable, root, np.append(packed.numbers, own), states)
    return values, abs(gaps) < NO_ROOT


def pure_solids(model: Model, fusion: Mapping[str, Any] | None = None) -> Solids:
    """Of every component. `fusion` has (Tm in K, Hfus in J/mol) by name, or None for one that does not freeze."""
    system, given = system_of(model), dict[str, tuple[float, float] | None]()
    mixture = system.mixture
    if not isinstance(fusion, Mapping | None):
        raise FastgammaError(f"fusion must be {{name: (Tm, Hfus)}}, not {fusion!r:.60}")
    for name, pair in (fusion or {}).items():
        if (k := find(name, mixture.components)) is None:
            raise unknown("component", name, mixture.names)
        if pair is not None and (not isinstance(pair, Sequence) or isinstance(pair, str) or len(pair) != 2):
            raise FastgammaError(f"give (Tm in K, Hfus in J/mol) of {name}, not {pair!r:.60}")
        given[mixture.names[k]] = (
            None if pair is None else (as_number(pair[0], KELVIN, "Tm"), as_number(pair[1], MOLAR_ENERGY, "Hfus"))
        )

    def known(symbol: str, substance: Component) -> tuple[float, str] | None:
        if pair := given.get(substance.name):
            return pair[FUSION_SYMBOLS.index(symbol)], "given"
        kept = assignment_of(model).constants.get(label(symbol, [substance.name]))
        return (kept, "as in the fit") if kept else fusion_property(symbol, substance)

    forms: list[Form] = []
    for k, component in enumerate(mixture.components):
        if component.name in given and given[component.name] is None:
            continue
        if system.dissolved[k]:
            if not (hydrates := hydrates_of(system, component)):
                raise FastgammaError(f"no solid of {component.name} is known; leave it out with None for its fusion")
            forms += hydrates
        else:
            is_ice = is_water(component) and component.name not in given
            forms.append(ice() if is_ice else by_fusion(component, known, REFERENCE_TEMPERATURE))
    parameters = [parameter for form in forms for parameter in form.parameters]
    for parameter in (parameter for parameter in parameters if parameter.default is None):
        raise FastgammaError(f"no {parameter.symbol} is known for {parameter.key[0]}; give its Tm and Hfus as fusion")
    return Solids(forms, {p.label: p.checked(p.default) for p in parameters}, {p.label: p.source for p in parameters})


def liquidus(model: Model, x: Floats, solids: Solids) -> Floats:
    """In K, by solid and row of mole fractions; NaN where that solid never forms. The highest is the stable one."""
    system, labels = system_of(model), [*solids.values]
    n, rows = (x @ system.mixture.stoichiometry).T, []
    for form in solids.forms:
        near = solids.values.get(f"Tm[{form.name}]", REFERENCE_TEMPERATURE)
        root = Liquidus((form.phase(system, labels),))
        T, is_root = roots(model, root, [*solids.values.values()], np.array(0.9 * near), n)
        low, high = system.temperatures or (0, np.inf)
        rows.append(np.where(is_root & (low <= T) & (high >= T), T, np.nan))
    return np.array(rows)
