"""Osmolality and osmotic pressure, as properties of a state and as data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.units import DENSITY
from ..catalogue.parameters import Parameter
from ..evaluation.state import State, parts_of, state_property
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.regression.residuals import Deviation, Point
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.components import Component
from ..substances.conditions import Conditions, refuse
from ..substances.density import pure_density
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .activities import ideal_osmolality, osmotic_formula
from .kind import Formula, Observation, ObservationOptions

_DENSITY = "solvent_density"
_HIGHEST_OSMOTIC, _LEAST_DENSITY = 30.0, 30.0


def _solvent(mixture: Mixture) -> Component:
    if len(mixture.solvents) > 1:
        raise FastgammaError("an osmotic pressure needs one solvent, which alone passes the membrane")
    return mixture.components[mixture.solvents[0]]


def _per_density(state: State) -> Floats:
    """The pressure of 1 Osm/kg, over the solvent's density at 298.15 K."""
    known, T = pure_density(_solvent(parts_of(state).mixture)), np.ravel(state.T)
    expansion = known[0](T) / known[0](np.array(REFERENCE_TEMPERATURE)) if known else np.ones(len(T))
    refuse(~np.isfinite(expansion), T, "an osmotic pressure needs a T at which the solvent is liquid")
    return GAS_CONSTANT * T * expansion


@state_property
def osmolality(state: State) -> Floats:
    """In Osm per kg of solvent: the osmotic coefficient times the molality of all dissolved particles."""
    return np.ravel(state.osmotic) * ideal_osmolality(parts_of(state).mixture, parts_of(state).conditions)


@state_property
def osmotic_pressure(state: State) -> Floats:
    """In Pa, against the pure solvent, which is taken as incompressible: -RT ln a over its molar volume."""
    solvent = _solvent(parts_of(state).mixture)
    if not (known := pure_density(solvent)):
        raise FastgammaError(f"no density is known for {solvent.name}; multiply osmolality by RT and its density")
    return known[0](np.array(REFERENCE_TEMPERATURE)) * _per_density(state) * osmolality(state)


@cache
def _scaled(osmotic: Callable[[Point], Expr]) -> Callable[[Point], Expr]:
    """The input turns the osmotic coefficient into the property, with the density if that is a pressure."""
    return lambda point: osmotic(point) * point.inputs[0] * (point.own[0] if point.own else 1.0)


class Osmolality(Observation):
    quantities: ClassVar[tuple[str, ...]] = ("osmolality",)

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        mixture, origin, (series,) = system.mixture, dataset.table.origin, cls.series_in(dataset)
        if (conditions.amounts[list(mixture.solvents)].sum(axis=0) < conditions.amounts.sum(axis=0) / 2).all():
            raise FastgammaError(
                f"{origin}: {mixture.names[mixture.solvents[0]]} would be the solvent, but is the lesser part; "
                "name the solvent first in --mixture or components=, or give molalities"
            )
        ideal = ideal_osmolality(mixture, conditions)
        refuse((ideal == 0) & (series.values > 0), series.values, f"the pure solvent's {series.column.name} is 0")
        series = series._replace(values=np.where(ideal > 0, series.values, np.nan))  # 0 = 0 says nothing
        chains = [k for k, component in enumerate(mixture.components) if component.polymer]
        chain_kg, solvent_kg = (
            mixture.kg_per_mol(own, "osmolality") @ conditions.amounts[[*own]] for own in (chains, mixture.solvents)
        )
        highest = _HIGHEST_OSMOTIC * (ideal + chain_kg / solvent_kg)  # a kg of chains counts as a mole
        if series.column.quantity == "osmolality" and (series.values > highest).sum() > series.measured.sum() / 2:
            raise FastgammaError(
                f"{origin}: the osmolality is far too high for Osm/kg; name the column osmolality/(mOsm/kg), "
                "in the file or by --column or columns="
            )
        dataset = replace(dataset, series=dataset.series | {series.column.name: series})
        return dataset if len(dataset.series) > 1 or not ideal.any() else dataset.take(np.flatnonzero(ideal))

    @classmethod
    def usual_deviation(cls, column: Column) -> Deviation:
        return Deviation.RELATIVE

    def _factor(self, state: State) -> Floats:
        return ideal_osmolality(self.mixture, parts_of(state).conditions)

    def formula(self, series: Series) -> Formula:
        return Formula(_scaled(osmotic_formula(self.state, series)), inputs=[self._factor(self.state)])

    def value(self, state: State, column: Column) -> Floats:
        return osmolality(state)


class OsmoticPressure(Osmolality):
    quantities = ("osmotic_pressure",)

    @classmethod
    def parameters(cls, system: System, dataset: Dataset) -> list[Parameter]:
        """At 298.15 K, if the library knows how the solvent expands, and otherwise at every T."""
        declared = Parameter(_DENSITY, (), (300.0, 3000.0), unit=DENSITY, positive=True)
        if not (known := pure_density(_solvent(system.mixture))):
            return [declared]
        return [replace(declared, default=float(known[0](np.array(REFERENCE_TEMPERATURE))), source=known[1])]

    def _factor(self, state: State) -> Floats:
        if self.own[_DENSITY] < _LEAST_DENSITY:
            raise FastgammaError(f"{_DENSITY} is in kg/m3, so {self.own[_DENSITY]:g} is too small")
        return super()._factor(state) * _per_density(state)

    def value(self, state: State, column: Column) -> Floats:
        return self.own[_DENSITY] * _per_density(state) * osmolality(state)

    def check(self, targets: Sequence[Series]) -> None:
        if np.ptp(self.dataset.T) > 5 and not pure_density(solvent := _solvent(self.mixture)):
            warn(f"{solvent.name} is taken to have one density, although T spans {np.ptp(self.dataset.T):.0f} K")
