"""The model of an equilibrium command: a saved one, or a name for the substances on the command line."""

import re
import shlex
from argparse import Namespace
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..activity_model import Model, system_of
from ..base.errors import FastgammaError, listing, warn
from ..catalogue import family_named
from ..catalogue.custom.definition import CustomModel
from ..equilibria.solids import Solid, forms_of
from ..evaluation.system import System
from ..substances.components import WATER, Component, as_component, identity, is_charged
from . import inputs
from .values import given_vapour_pressures

SCALES = {
    "x": "a mole fraction; one component may be left out",
    "w": "a mass fraction; one component may be left out",
    "m": "a molality in mol/kg",
    "w0": "a mass fraction in the solute-free solvent",
    "y": "a mole fraction in the vapour; one component may be left out",
}
_SEPARATOR = re.compile(r"(?<!\d),|,(?!\d)")  # not the comma of 1,4-dioxane


def changed_model(saved: Model, given: Mapping[str, Any], options: Mapping[str, Any]) -> Model:
    if system_of(saved).family.choose(saved.options | dict(options), ()) != saved.options:
        own = listing(f"{name}={choice}" for name, choice in saved.options.items())
        raise FastgammaError(f"the saved parameters hold only with their own options ({own}); name the model instead")
    return saved.with_parameters(given) if given else saved


def _components(named: Sequence[str | Component], labels: Collection[str]) -> list[str | Component]:
    """Labels name the liquids that a composition leaves out, and all of a diagram. Water is implied, unless by them."""
    keys = (key.strip() for label in labels for key in _SEPARATOR.split(label.partition("[")[2].removesuffix("]")))
    labelled = [name for name in keys if name and not as_component(name).charge]
    if any(is_charged(as_component(name)) for name in named):
        labelled = []
    are_liquids = len(set(labelled)) > 1 and not any(is_charged(as_component(name)) for name in labelled)
    spellings: dict[str, str | Component] = {} if are_liquids else {WATER: WATER}
    spellings |= {identity(as_component(name)): name for name in (*named, *labelled)}
    return [spellings[key] for key in sorted(spellings, key=lambda key: key != WATER)]


def _omitted_by_usgs(system: System, mineral: str, missing: Collection[str]) -> list[str]:
    """A bundled solubility product was derived with no terms between its own ions, if the USGS set has none."""
    with suppress(FastgammaError):  # an unknown solid is refused later
        salts = [as_component(name) for name in forms_of(mineral)[0].dissolves_to]
        ions = {identity(ion) for salt in salts for ion, _ in salt.ions}
        keys = {label: system.parameters.by_label[label].key for label in missing if system.family.name == "pitzer"}
        return [label for label, key in keys.items() if {identity(as_component(name)) for name in key} <= ions]
    return []


def named_model(
    equations: str | CustomModel,
    named: Sequence[str | Component],
    cosolvents: Collection[str],
    given: Mapping[str, Any],
    options: Mapping[str, Any],
    mineral: str | None,
    listed: Sequence[str] | None = None,
) -> Model:
    has_groups = isinstance(equations, str) and "groups" in family_named(equations).option_names
    # Such labels name groups. The named liquids stand in for them, so that water is not added to two others.
    labels = [f"[{getattr(name, 'name', name)}]" for name in named] if has_groups else given
    components = list(listed or _components(named, labels))
    solvents = [str(name) for name in components if identity(as_component(name)) == WATER or name in cosolvents]
    system = System(equations, components, solvents if len(solvents) > 1 else None, options, given)
    values = system.parameters.read(given)
    missing = [label for label, p in system.parameters.by_label.items() if p.default is None and label not in values]
    if zeros := _omitted_by_usgs(system, mineral, missing) if mineral else []:
        warn(f"no value is known for {listing(zeros)}; taken as 0, as in PHREEQC, unless you give it with --set")
    try:
        return Model(system, system.parameters.complete(values | dict.fromkeys(zeros, 0.0)))
    except FastgammaError as error:
        asked = [label for label in system.parameters.by_label if re.search(rf"\s{re.escape(label)}[,; ]", str(error))]
        flags = " ".join(f"--set {shlex.quote(f'{label}=VALUE')}" for label in asked)
        raise FastgammaError(f"{error}: add {flags}" if flags else str(error)) from None


def given_composition(arguments: Namespace) -> dict[str, Any]:
    return {scale: inputs.by_name(given) for scale in SCALES if (given := getattr(arguments, scale, None))}


def vapour_options(arguments: Namespace) -> dict[str, Any]:
    return {"vapour_pressure": given_vapour_pressures(arguments), "vapour": arguments.vapour}


def command_model(
    arguments: Namespace, solid: str | Solid | None = None, *, dissolved: bool = False, picks_pair: bool = False
) -> Model:
    """With `picks_pair`, --mixture may name a part of a saved model."""
    inputs.check_outputs(
        [arguments.csv, *getattr(arguments, "plot", ())],
        [inputs.model_path(arguments.model), *inputs.data_paths(arguments)],
        figures=getattr(arguments, "plot", ()),
    )
    chosen = inputs.chosen_model(arguments.model)
    given, options = inputs.by_name(arguments.set), inputs.by_name(arguments.option)
    if isinstance(chosen, Model):
        mixture = system_of(chosen).mixture
        if arguments.mixture and len({*map(mixture.index, arguments.mixture)}) < len(mixture.names) and not picks_pair:
            raise FastgammaError(f"the saved model is of {mixture}; leave out --mixture")
        return changed_model(chosen, given, options)
    composition = given_composition(arguments)
    names = [name for named in composition.values() for name in named]
    names += forms_of(solid)[0].dissolves_to if solid and dissolved else ()
    if not (arguments.mixture or any(scale in arguments for scale in SCALES) or _components(names, given)[1:]):
        raise FastgammaError("name the components, as in --mixture 'ethanol + water'")
    mineral = solid if isinstance(solid, str) else None
    return named_model(chosen, names, composition.get("w0", ()), given, options, mineral, arguments.mixture)
