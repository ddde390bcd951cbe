"""The solubility of a gas, by Henry's law with the model's activity coefficient."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, warn
from ..base.findings import Code, flag
from ..base.units import HEAT_CAPACITY, MOLAR_ENERGY
from ..catalogue.parameters import Parameter
from ..equilibria.real_vapour import gas_fugacity_coefficient
from ..equilibria.solid_forms import is_water
from ..equilibria.vapour_pressure import as_mapping, by_species, from_library, from_user, is_volatile
from ..evaluation.species_batch import species_amounts
from ..evaluation.state import State
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.regression.saturation import Gas, Root
from ..substances.components import is_charged
from ..substances.conditions import Conditions, refuse
from ..substances.gases import is_beyond_liquid
from ..substances.library_curve import library_curve
from ..substances.mixture import Mixture, find
from ..substances.pure_liquids import ATMOSPHERE
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import ObservationOptions, Remark
from .saturated import is_isothermal
from .solubility import Dissolved, Solutes, given_beside

_FUGACITY, _PRESSURE = "fugacity", "total pressure"
_FAR_BEYOND = 1.2  # times the critical temperature
_REAL_ABOVE = 5e5  # Pa; few gases are more than 3 % from ideal below it


def _pressures(dataset: Dataset) -> list[Series]:
    return [series for series in dataset.series.values() if series.column.quantity in ("P", "p")]


def _solvent(mixture: Mixture, gas: int) -> int:
    """The species in which Henry's constant holds: water, or else the first other molecule."""
    liquids = [k for k, species in enumerate(mixture.species) if k != gas and not is_charged(species)]
    if not liquids:
        raise FastgammaError(f"{mixture.species[gas].name} needs a solvent; choose a model without ions, such as nrtl")
    return min(liquids, key=lambda k: not is_water(mixture.species[k]))


def _gas_species(mixture: Mixture, name: str | None) -> int:
    k = mixture.index(name)
    if is_charged(mixture.components[k]):
        raise FastgammaError(f"this model splits {name} into ions, so it is no gas; choose a model without ions")
    return int(mixture.stoichiometry[k].argmax())


def _solvents_pressure(system: System, dataset: Dataset, n: Floats, gas: int, options: ObservationOptions) -> Floats:
    """By Raoult's law, which is good enough for a small part of the pressure."""
    own = by_species(system, dataset.stated_pressures) | by_species(system, as_mapping(options.vapour_pressure))
    total = np.zeros(len(dataset.T))
    for k, species in enumerate(system.mixture.species):
        if k in own and k != gas:
            total += n[k] * from_user(system, k, own[k], dataset.T)
        elif k != gas and is_volatile(system, k):
            if library_curve(species):
                total += n[k] * from_library(species, dataset.T)
            else:
                warn(f"no vapour pressure is known for {species.name}, so all the pressure is taken to be the gas's")
    return total / n.sum(axis=0)


class GasSolubility(Dissolved):
    quantities: ClassVar[tuple[str, ...]] = ("gas_solubility",)
    converts = ("dissolved",)
    logarithmic = ("gas_solubility",)

    @classmethod
    def claim(cls, system: System, dataset: Dataset, options: ObservationOptions) -> Dataset:
        """Pressures alone, over a liquid with a component that has no vapour pressure since it cannot be liquid."""
        pressures, mixture = _pressures(dataset), system.mixture
        if not pressures or len(pressures) < len(dataset.series):
            return cls._claim_with_vapour(system, dataset, options)
        own = {*by_species(system, dataset.stated_pressures), *by_species(system, as_mapping(options.vapour_pressure))}
        partial = [find(series.column.component, mixture.species) for series in pressures]
        gases = [
            species.name
            for k, species in enumerate(mixture.species)
            if k not in own and (k in partial or partial == [None]) and not is_charged(species)
            if (system.dilute[k] and k in partial) or is_beyond_liquid(species, dataset.T.max())
        ]
        if len(gases) != 1:
            return dataset
        marked = Series(Column("dissolved", gases[0]), np.ones(len(dataset.T)), None)
        return replace(dataset, series={marked.column.name: marked} | dataset.series)

    @classmethod
    def _claim_with_vapour(cls, system: System, dataset: Dataset, options: ObservationOptions) -> Dataset:
        """Just above a critical point, a vapour pressure may still be extrapolated. Far above, y P is what counts."""
        vapour = {s.column.component: s.values for s in dataset.series.values() if s.column.quantity == "y"}
        if "P" not in dataset.series or not vapour or len(vapour) + 1 < len(dataset.series):
            return dataset
        species = system.mixture.species
        gases = [one for one in species if is_beyond_liquid(one, dataset.T.min() / _FAR_BEYOND)]
        if len(gases) != 1:
            return dataset
        share = next((y for name, y in vapour.items() if find(name, gases) is not None), None)
        if share is None and len(vapour) < len(species) - 1:
            return dataset
        total = dataset.series["P"]
        partial = total.values * (1 - sum(vapour.values()) if share is None else share)
        own = Series(Column("p", gases[0].name), partial, None)
        without_y = replace(dataset, series={"P": total, own.column.name: own})
        if np.isnan(partial).any():
            without_y = replace(dataset, series={"P": total})
        if (claimed := cls.claim(system, without_y, options)) is without_y:
            return dataset
        warn(f"{dataset.table.origin}: {gases[0].name} cannot be liquid, so its solubility is fitted, and y is not")
        return claimed

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        """The pressures become conditions, and the gas's amount the measurement."""
        mixture, (marked,) = system.mixture, cls.series_in(dataset)
        gas, by_gas = _gas_species(mixture, marked.column.component), dict[int | None, Floats]()
        for series in _pressures(dataset):
            by_gas[series.column.component and find(series.column.component, mixture.species)] = series.values  # type: ignore[index]
        if gas not in by_gas and None not in by_gas:
            raise FastgammaError(f"{dataset.table.origin} needs a column p({marked.column.component})/kPa or P/kPa")
        partial = by_gas.get(gas)
        if partial is None:
            n = species_amounts(mixture, conditions)
            solvents = _solvents_pressure(system, dataset, n, gas, options)
            partial = np.where(n[gas] > 0, by_gas[None] - solvents, np.nan)
            refuse(partial <= 0, by_gas[None], "the pressure in Pa must exceed that of the solvent alone")
        solutes = Solutes(mixture, Solutes.scale_of(dataset), [mixture.index(marked.column.component)])
        if solutes.scale == "m" and solutes.members[0] in mixture.solvents:
            raise FastgammaError(f"{dataset.table.origin} needs a column m({marked.column.component})")
        marked = marked._replace(values=np.where(partial > 0, 1.0, np.nan))
        series = solutes.series(marked, dataset, conditions, cls.quantities[0])
        partial, total = (np.where(series.measured, p, ATMOSPHERE) for p in (partial, by_gas.get(None, partial)))
        given = given_beside(dataset, [series]) | {
            _FUGACITY: partial,
            _PRESSURE: np.where(np.isnan(total), partial, total),
        }
        if options.vapour != "ideal":
            coefficient = gas_fugacity_coefficient(mixture.species[gas], dataset.T, given[_PRESSURE])
            given[_FUGACITY] = partial * coefficient
        dataset = replace(dataset, series={series.column.name: series}, given=given, vapour=options.vapour)
        return dataset.take(np.flatnonzero(series.measured))

    @classmethod
    def parameters(cls, system: System, dataset: Dataset) -> list[Parameter]:
        (series,) = cls.series_in(dataset)
        key, varies = (system.mixture.substance(series.column.component or "").name,), not is_isothermal(dataset.T)
        zero = "not known; taken as 0"
        return [
            Parameter("log_henry", key, (0.0, 13.0), fitted=True),
            Parameter("delta_h", key, (-1e5, 1e5), None if varies else 0.0, zero, unit=MOLAR_ENERGY, fitted=varies),
            Parameter("delta_cp", key, (-1e3, 1e3), 0.0, zero, unit=HEAT_CAPACITY),
            Parameter("volume", key, (0.0, 5e-4), 0.0, zero, unit="m^3/mol"),
        ]

    def solutes(self, column: Column) -> Solutes:
        return Solutes(self.mixture, Solutes.scale_of(self.dataset), [self.mixture.index(column.component)])

    def phases(self, column: Column) -> tuple[Gas, ...]:
        gas = _gas_species(self.mixture, column.component)
        return (Gas(gas, _solvent(self.mixture, gas), tuple(range(len(self.declared)))),)

    def root(self, state: State, column: Column) -> tuple[Root, Sequence[Floats]]:
        root, inputs = super().root(state, column)
        return root, [*inputs, np.log(self.dataset.given[_FUGACITY]), self.dataset.given[_PRESSURE]]

    def conditions_shown(self) -> dict[str, Floats]:
        return {"P / kPa": self.dataset.given[_PRESSURE] / 1000}

    def likely_cause(self) -> str:
        return "check the unit of the pressure; a gas that reacts, as CO2 does with amines, does not obey Henry's law"

    def remarks(self) -> Iterator[Remark]:
        (series,), parameter = self.series_in(self.dataset), next(iter(self.declared))
        solvent = self.mixture.species[self.phases(series.column)[0].solvent].name
        yield Remark(
            f"Henry's constant of {series.column.component} in {solvent} at 298.15 K is "
            f"{10 ** (self.own[parameter] - 6):.5g} MPa per mole fraction; the gas is "
            + ("real, by Peng and Robinson's equation" if self.dataset.vapour != "ideal" else "ideal")
        )

    def check(self, targets: Sequence[Series]) -> None:
        super().check(targets)
        (series,), pressure = targets, self.dataset.given[_PRESSURE]
        if self.dataset.vapour != "ideal" or pressure.max() < _REAL_ABOVE:
            return
        gas, misses = self.mixture.substance(series.column.component or ""), self.calculated(series.column)
        with holding_warnings():
            costs = np.log(gas_fugacity_coefficient(gas, self.dataset.T, pressure))
        if (cost := np.sqrt(np.mean(costs**2))) > max(0.03, np.sqrt(np.mean(np.log(misses / series.values) ** 2))):
            flag(
                Code.REAL_VAPOUR,
                f"{self.dataset.table.origin}: taking {gas.name} as an ideal gas shifts its fugacity by about "
                f'{100 * cost:.0f} %, more than the fit\'s deviation; fit with --vapour virial or vapour="virial"',
            )
