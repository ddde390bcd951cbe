"""Saturation of a liquid with a solid."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..activity_model import Model, assignment_of, system_of, without_range
from ..base.errors import FastgammaError, holding_warnings, warn
from ..base.floating import ignoring_faults, reporting_faults
from ..evaluation.cautions import describe_state
from ..evaluation.state import State, constants_of, parts_of, screen, shaped_like, species_of
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import WATER, identity
from ..substances.conditions import BadState
from ..substances.library_curve import WATER_RANGE
from ..substances.mixture import find
from .liquid_liquid import warn_if_it_splits
from .solid_forms import fitted_solids
from .solids import TRIPLE_POINT, Solid, contents_of, dissolution_of, forms_of, ice_activity, log_k_of, minerals

# Fine enough at the top to catch a hydrate whose activity product passes through a maximum.
_SCAN = np.concatenate([[1e-300], np.geomspace(1e-12, 0.1, 12), np.geomspace(0.15, 200, 120)])
_NEARLY_PURE = np.geomspace(250, 1e9, 30)
_SUPERSATURATED = 0.01  # an index below this is within the error of a solubility product


def _forms(system: System, constants: Mapping[str, float], solid: str | Solid) -> list[Solid]:
    return (isinstance(solid, str) and fitted_solids(system, constants, solid)) or forms_of(solid)


def _index(state: State, forms: list[Solid]) -> Floats:
    """Of the most saturated form, per formula unit of each."""
    parts_of(state).system.require("derivatives")
    T = np.ravel(state.T)
    species, dissolutions = species_of(state), [dissolution_of(parts_of(state).system, f.dissolves_to) for f in forms]
    with np.errstate(divide="ignore"):
        products = [dissolution.ln_product([*species.n], [*species.ln_gamma]) for dissolution in dissolutions]
    return np.max([ln / math.log(10) - log_k_of(form, T) for ln, form in zip(products, forms, strict=True)], axis=0)


def _warn_of_transfer(state: State) -> None:
    mixture = parts_of(state).mixture
    others = [k for k in mixture.solvents if identity(mixture.components[k]) != WATER]
    if not mixture.is_molecular and parts_of(state).conditions.amounts[others].any():
        warn("in a mixed solvent this rests on the model's energy of transfer, which gamma_pm data do not determine")


def warn_of_other_solids(state: State, forms: Sequence[Solid] = ()) -> None:
    """Of the bundled minerals in which a liquid is supersaturated, other than the solid that it was solved for."""
    system, mixture, _, conditions = parts_of(state)
    if mixture.is_molecular or find(WATER, mixture.components) is None:
        return
    indices, solved = {}, [*map(contents_of, forms)]
    for mineral in (mineral for mineral in minerals() if contents_of(mineral) not in solved):
        with suppress(FastgammaError):  # the model lacks one of its salts
            salts = " + ".join(f"{count:g} {name}".removeprefix("1 ") for name, count in mineral.dissolves_to.items())
            indices[f"{mineral.name} ({salts})"] = _index(state, [mineral])
    T = np.ravel(state.T)
    if forms and (cold := (WATER_RANGE[0] <= T) & (T < TRIPLE_POINT)).any():
        indices["ice"] = np.zeros(len(T))
        # Water's activity is so near 1 that the margin would be over 2 K.
        indices["ice"][cold] = 100 * np.log10(np.ravel(state.activity(WATER))[cold] / ice_activity(T[cold]))
    found = {name: int(above.argmax()) for name, index in indices.items() if (above := index > _SUPERSATURATED).any()}
    for point in sorted(set(found.values())):
        names = sorted((name for name in found if found[name] == point), key=lambda name: -indices[name][point])
        warn(
            f"{' or '.join(names)} would form first, so the result is for a supersaturated liquid at "
            f"{describe_state(system, conditions, point)}; see solubility or saturation_index for that solid"
        )


@reporting_faults
def saturation_index(state: State, solid: str | Solid) -> Any:
    """log10 of the activity product over the solubility product: 0 at saturation, and positive above it.

    `solid` is as for `solubility`. For a salt with several hydrates the result is the largest.
    """
    if not isinstance(state, State):
        raise FastgammaError(f"expected a State, as from Model.at, not {state!r:.60}")
    _warn_of_transfer(state)
    return shaped_like(state, _index(state, _forms(parts_of(state).system, constants_of(state), solid)))


@ignoring_faults
def solubility(model: Model, solid: str | Solid, T: Any, *, m: Mapping[str, Any] | None = None, w0: Any = None) -> Any:
    """The molality of a solid's formula units at saturation, in mol per kg of solvent. Everything broadcasts.

    Args:
        model: It must have the solid's salts as components.
        solid: A salt such as "Na2SO4", for the least soluble of its bundled hydrates; a mineral such as "gypsum";
            or a `Solid`. A model that was fitted to a solid's data knows it by that name, with the fit's constants.
        T: Temperature in K.
        m: The molalities of the other solutes in the saturated liquid. A liquid that they saturate alone gives 0.
            For a double salt, one of its own salts stands for an excess of that.
        w0: Mass fractions in the solute-free solvent, as for `Model.at`.
    """
    from scipy.optimize.elementwise import find_root

    forms, mixture = _forms(system_of(model), assignment_of(model).constants, solid), system_of(model).mixture
    system_of(model).require("derivatives")
    added = np.zeros(len(mixture.names))
    for name, count in forms[0].dissolves_to.items():
        added[mixture.index(name)] += count
    added[mixture.solvents] = 0
    if not added.any():
        raise FastgammaError(f"{forms[0].name} is a solvent of this model; build the model with other solvents=")
    is_double_salt = np.count_nonzero(added) > 1
    if not isinstance(m, Mapping | None) or any(added[mixture.index(name)] and not is_double_salt for name in m or ()):
        raise FastgammaError(f"m must be {{name: molality}} of the solutes other than {forms[0].name}")
    background = without_range(model).at(T, m=m or {}, w0=w0)
    _warn_of_transfer(background)
    kelvin, amounts, shape = (
        np.ravel(background.T),
        parts_of(background).conditions.amounts.T,
        parts_of(background).conditions.shape,
    )

    def liquid(of: Model, molality: Floats, row: Any) -> State:
        n = amounts[row] + molality[..., None] * added  # the background is on the basis of 1 kg of solvent
        return of.at(kelvin[row], x=n / n.sum(axis=-1, keepdims=True))

    def index(molality: Floats, row: Any) -> Floats:
        with holding_warnings():
            return _index(liquid(without_range(model), molality, row), forms).reshape(np.broadcast(molality, row).shape)

    def index_at_log(ln_molality: Floats, row: Any) -> Floats:
        return index(np.exp(ln_molality), row)

    rows = np.arange(len(kelvin))
    scan = np.append(_SCAN, _NEARLY_PURE if mixture.is_molecular else [])
    saturated = index(scan[None], rows[:, None]) >= 0
    if not (found := saturated.any(axis=1)).all():
        raise BadState(f"the model never saturates with {getattr(solid, 'name', solid)}", int(found.argmin()), shape)
    first = saturated.argmax(axis=1)
    bracket = np.log(scan[np.maximum(first - 1, 0)]), np.log(scan[first])
    roots = find_root(index_at_log, bracket, args=(rows,))
    if not (found := roots.success | (first == 0)).all():
        raise BadState("the model overflows before it saturates", int(found.argmin()), shape)
    molality = np.where(first > 0, np.exp(roots.x), 0.0).reshape(shape)
    result = liquid(model, molality, rows.reshape(shape))  # warns outside the parameters' range
    screen(result)
    warn_of_other_solids(result, forms)
    warn_if_it_splits(model, kelvin, result.x.reshape(amounts.shape))
    return molality[()]
