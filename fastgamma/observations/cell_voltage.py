"""Voltages of a cell without a liquid junction: E = E0 + E_slope (ions/electrons) (RT/F) ln(m_pm gamma_pm)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import FastgammaError, listing
from ..base.units import VOLT
from ..catalogue.parameters import Parameter
from ..evaluation.state import State, parts_of
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.graph.maths import dot
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.regression.residuals import Point
from ..substances.components import Component, ion_count
from ..substances.conditions import Conditions, refuse
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .apparatus import suffix_of, with_apparatus
from .kind import Formula, Observation, ObservationOptions

_FARADAY = 96485.33212  # C/mol
_HIGHEST_VOLTAGE = 5.0
_SAME_TEMPERATURE, _SAME_SOLVENT = 0.1, 2e-3  # K, and mass fraction
_LEAST_SPREAD = 0.1  # in ln m, to tell which way the voltage goes
_WILD_SLOPE = 20.0  # times Nernst's
_APPARATUS = "cell"


def _voltage(point: Point) -> Expr:
    (nernst, ln_molality, *is_in_medium), (slope, *standard) = point.inputs, point.own
    return dot(is_in_medium, standard) + slope * nernst * (ln_molality + point.solution.ln_molal_gamma(point.shares))


class _Readings(NamedTuple):
    """All that a voltage depends on, by row, beside the model and the electrodes."""

    nernst: Floats  # V
    ln_molality: Floats  # the mean over the salt's ions
    medium: Floats  # T, and then the mass fraction of each solvent


def _readings(mixture: Mixture, conditions: Conditions, salt: Component) -> _Readings:
    conditions.require_solvent(mixture, "a cell voltage")
    masses = mixture.kg_per_mol(mixture.solvents, "molality")[:, None] * conditions.amounts[list(mixture.solvents)]
    ln_molality = np.zeros(conditions.count)
    for ion, count in salt.ions:
        molality = mixture.particle_counts(ion) @ conditions.amounts / masses.sum(axis=0)
        refuse(molality <= 0, molality, f"a cell of {salt.name} needs a positive molality of {ion.name}")
        ln_molality += count / ion_count(salt) * np.log(molality)
    electrons = sum(count * ion.charge for ion, count in salt.ions if ion.charge > 0)
    T = np.broadcast_to(conditions.T, conditions.count)
    nernst = ion_count(salt) / electrons * GAS_CONSTANT * T / _FARADAY
    return _Readings(nernst, ln_molality, np.vstack([T, masses / masses.sum(axis=0)]))


def _is_in(medium: Floats, states: Floats) -> NDArray[np.bool_]:
    misses = np.abs(states - medium[:, None])
    return (misses[0] <= _SAME_TEMPERATURE) & (misses[1:] <= _SAME_SOLVENT).all(axis=0)


class _Cell:
    """The electrodes of one table. E0 is another in each medium, that is at each T and in each mixed solvent."""

    def __init__(self, system: System, dataset: Dataset) -> None:
        if not (found := CellVoltage.series_in(dataset)):
            raise FastgammaError(f"{dataset.table.origin} has no cell voltages, so nothing tells E0")
        self._mixture, (self.series, *others) = system.mixture, found
        salts = [component.name for component in self._mixture.components if component.ions]
        if others:
            raise FastgammaError(f"{dataset.table.origin} has the voltages of several cells; give a table for each")
        if not self.series.column.component and len(salts) != 1:
            raise FastgammaError(
                f"{dataset.table.origin}: a cell voltage needs the salt whose two ions its electrodes respond to; "
                f"name it in the header, as in E({salts[0] if salts else 'NaCl'})/mV, in the file or by --column"
            )
        self.salt = self._mixture.salt(self.series.column.component)
        self.readings = _readings(self._mixture, system.conditions(dataset.T, **dataset.composition), self.salt)
        self.media: list[Floats] = []
        left = self.series.measured
        while left.any():
            self.media.append(self.readings.medium[:, left.argmax()])
            left = left & ~_is_in(self.media[-1], self.readings.medium)
        self._suffix = suffix_of(dataset, _APPARATUS)

    def memberships(self, readings: _Readings) -> Floats:
        """By medium and state, 1 for the first that the state is in."""
        found = np.array([_is_in(medium, readings.medium) for medium in self.media])
        return (found & (found.cumsum(axis=0) == 1)).astype(float)

    def describe(self, medium: Floats) -> tuple[str, ...]:
        solvents = (
            f"{100 * w:.4g} wt% {self._mixture.names[k]}"
            for k, w in zip(self._mixture.solvents, medium[1:], strict=True)
        )
        texts = f"{medium[0]:g} K", *solvents
        if len(self.media) == 1:
            return texts[:1] + texts[2:]
        differs = np.ptp(self.media, axis=0) > [_SAME_TEMPERATURE, *[_SAME_SOLVENT] * (len(medium) - 1)]
        return tuple(text for k, text in enumerate(texts) if k != 1 and differs[k]) or texts[1:2]

    @cached_property
    def apparent_slope(self) -> float:
        """Over Nernst's, if the solutions were ideal. NaN if the salt's molality does not vary."""
        members, (nernst, ln_molality, _) = self.memberships(self.readings) * self.series.measured, self.readings
        rows = members.any(axis=0)
        spread, voltage = (
            (column - members.T @ (members @ column / members.sum(axis=1)))[rows]
            for column in (ln_molality, np.nan_to_num(self.series.values) / nernst)
        )
        return float(spread @ voltage / (spread @ spread)) if np.ptp(spread) > _LEAST_SPREAD else np.nan

    @cached_property
    def parameters(self) -> list[Parameter]:
        """A stable solution's activity rises with the molality, so the data tell how the cell was connected."""
        sign = float(np.sign(self.apparent_slope))
        source = f"Nernst's, for a voltage that {'falls' if sign < 0 else 'rises'} as {self.salt.name} is added"
        bounds = (-1.5, -0.3) if sign < 0 else (0.3, 1.5)
        keys = [self.describe(medium) if len(self.media) > 1 else () for medium in self.media]
        return [
            Parameter(f"E_slope{self._suffix}", (), bounds, sign, source),
            *(
                Parameter(f"E0{self._suffix}", key, (-_HIGHEST_VOLTAGE, _HIGHEST_VOLTAGE), unit=VOLT, fitted=True)
                for key in keys
            ),
        ]


class CellVoltage(Observation):
    quantities = ("E",)
    has_traces = True  # the zero of a voltage is arbitrary

    @classmethod
    def check_options(cls, options: ObservationOptions, datasets: Sequence[Dataset], mixtures: list[Mixture]) -> None:
        cells = [dataset for dataset in datasets if cls.series_in(dataset)]
        for dataset in cells:
            if sum(other.table_number == dataset.table_number for other in cells) > 1:
                raise FastgammaError(
                    f"{dataset.table.origin} has cell voltages for several molar masses; give a table for each"
                )

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        system.require("E")
        cell, origin = _Cell(system, dataset), dataset.table.origin
        values, slope = cell.series.values, abs(cell.apparent_slope)
        if np.nanmax(np.abs(values)) > _HIGHEST_VOLTAGE or slope > _WILD_SLOPE:
            raise FastgammaError(f"{origin}: these voltages are too large for a cell; if they are in mV, write E/mV")
        if slope < 1 / _WILD_SLOPE:
            raise FastgammaError(
                f"{origin}: the voltage changes {slope:.2g} times as much with the molality as Nernst's equation says; "
                "if it is in V, write E/V, and check that the electrodes respond to the ions of " + cell.salt.name
            )
        if 2 * len(cell.media) > cell.series.measured.sum() > 1:
            raise FastgammaError(
                f"{origin}: E0 is another at each temperature and in each solvent, and most of these have one reading; "
                f"give several molalities for each, within {_SAME_TEMPERATURE:g} K and {100 * _SAME_SOLVENT:g} wt%"
            )
        return with_apparatus(dataset, _APPARATUS)

    @classmethod
    def parameters(cls, system: System, dataset: Dataset) -> list[Parameter]:
        return _Cell(system, dataset).parameters

    @classmethod
    def metric_name(cls, mixture: Mixture, column: Column) -> str:
        return column.quantity

    @classmethod
    def assumptions(cls, datasets: Sequence[Dataset]) -> list[str]:
        line = "E = E0 + E_slope (ions/electrons) (RT/F) ln(m± gamma_pm), in V, for a cell without a liquid junction"
        return [line] if any(map(cls.series_in, datasets)) else []

    @cached_property
    def _cell(self) -> _Cell:
        return _Cell(self.system, self.dataset)

    def _values(self) -> list[float]:
        """The slope, and then each E0."""
        labels = [parameter.label for parameter in self._cell.parameters]
        if np.isnan(self.own[labels[0]]):
            raise FastgammaError(
                f"{self.dataset.table.origin} has one molality of {self._cell.salt.name}, so it does not show how "
                f"the cell was connected; give --fix {labels[0]}=1 if adding the salt raises the voltage, or else -1"
            )
        return [self.own[label] for label in labels]

    def formula(self, series: Series) -> Formula:
        cell = self._cell
        self._values()  # refuses a cell whose sign is unknown
        inputs = [cell.readings.nernst, cell.readings.ln_molality, *cell.memberships(cell.readings)]
        return Formula(_voltage, self.mixture.shares(cell.salt), inputs)

    def plain_weights(self, series: Series) -> Floats:
        return 1 / self._cell.readings.nernst  # which gives the deviation of ln gamma

    def tolerance(self, series: Series) -> Floats:
        return 0.05 * self._cell.readings.nernst

    def _at(self, state: State, readings: _Readings) -> Floats:
        (slope, *standard), members = self._values(), self._cell.memberships(readings)
        ln_activity = readings.ln_molality + np.log(np.ravel(state.gamma_pm(self._cell.salt)))
        return np.where(members.any(axis=0), standard @ members + slope * readings.nernst * ln_activity, np.nan)

    def calculated(self, column: Column) -> Floats:
        return self._at(self.state, self._cell.readings)

    def value(self, state: State, column: Column) -> Floats:
        cell = self._cell
        if column.component and self.mixture.salt(column.component) != cell.salt:
            raise FastgammaError(f"the cell of this fit responds to {cell.salt.name}, not to {column.component}")
        readings = _readings(self.mixture, parts_of(state).conditions, cell.salt)
        if not cell.memberships(readings).any(axis=0).all():
            known = listing(" with ".join(cell.describe(medium)) for medium in cell.media)
            raise FastgammaError(f"E0 is known only where it was measured ({known}); predict gamma_pm elsewhere")
        return self._at(state, readings)

    def likely_cause(self) -> str | None:
        slope = self._cell.parameters[0].label
        return (
            f"check that both electrodes respond to the ions of {self._cell.salt.name}, with no salt bridge; "
            f"then free {slope}, which takes up a response below Nernst's, or compare other models"
        )
