"""What the kinds of data share whose liquids are saturated with a solid or a gas."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..base.errors import listing
from ..base.findings import Code, flag
from ..catalogue.parameters import Parameter
from ..equilibria.melting import roots
from ..equilibria.solid_forms import FUSION_SYMBOLS, Form, Known, is_water
from ..evaluation.state import State, species_of
from ..kernels.common import Floats, cached_property
from ..kernels.regression.saturation import Root
from ..substances.components import Component
from ..substances.mixture import Mixture
from ..substances.pure_solids import fusion_property
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import FROM_TABLE, Formula, Observation

ISOTHERMAL = 2.0  # K
_SAME_CONSTANT = 1e-9


def is_isothermal(T: Floats) -> bool:
    return bool(np.ptp(T) < ISOTHERMAL)


def known_in(dataset: Dataset) -> Known:
    """The table's own columns come before the library."""

    def known(symbol: str, substance: Component) -> tuple[float, str] | None:
        values = dataset.given_for(symbol, substance)
        if values is None or np.isnan(values).all():
            return fusion_property(symbol, substance)
        if (differs := abs(values / np.nanmin(values) - 1) > _SAME_CONSTANT).any():
            raise dataset.table.fault(
                int(differs.argmax()), f"{symbol}({substance.name}) must be the same in every row"
            )
        return float(np.nanmin(values)), FROM_TABLE

    return known


def with_shared_melting(datasets: Sequence[Dataset], mixtures: Sequence[Mixture]) -> list[Dataset]:
    """What one table says of a pure solid holds for the others that do not say it. Ice has its own equations."""
    stating, shared = [own for own in datasets if any(name.startswith(FUSION_SYMBOLS) for name in own.given)], []
    for dataset, mixture in zip(datasets, mixtures, strict=True):
        given = dict(dataset.given)
        has_solids = any(series.column.quantity in ("solubility", "T_melt") for series in dataset.series.values())
        for symbol, substance in product(FUSION_SYMBOLS, mixture.components) if stating and has_solids else ():
            columns = ((own, own.given_for(symbol, substance)) for own in (dataset, *stating))
            source, values = next(
                ((own, v) for own, v in columns if v is not None and np.isfinite(v).any()), (dataset, 0)
            )
            if source is not dataset and not is_water(substance):
                given[f"{symbol}({substance.name})"] = np.full(len(dataset.T), np.nanmin(values))
        shared.append(replace(dataset, given=given))
    return shared


def parameters_of(forms: Iterable[Form]) -> list[Parameter]:
    return [*{parameter.label: parameter for form in forms for parameter in form.parameters}.values()]


class Saturated(Observation):
    """A kind gives its `root`, which is compiled for the search and solved to full precision for the rest."""

    quantities: ClassVar[tuple[str, ...]] = ()

    def root(self, state: State, column: Column) -> tuple[Root, Sequence[Floats]]:
        """With its inputs."""
        raise NotImplementedError

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        return {parameter.label: parameter for parameter in self.parameters(self.system, self.dataset)}

    def formula(self, series: Series) -> Formula:
        self.system.require("derivatives")
        root, inputs = self.root(self.state, series.column)
        return Formula(root, inputs=inputs)

    def _solve(self, state: State, column: Column) -> tuple[Floats, NDArray[np.bool_]]:
        (root, inputs), own = self.root(state, column), [self.own[label] for label in self.declared]
        values, is_root = roots(self.model, root, own, np.ravel(state.T), species_of(state).n, inputs)
        return (np.exp(values) if column.quantity in self.logarithmic else values), is_root

    @cached_property
    def _solved(self) -> dict[Column, tuple[Floats, NDArray[np.bool_]]]:
        return {series.column: self._solve(self.state, series.column) for series in self.series_in(self.dataset)}

    def value(self, state: State, column: Column) -> Floats:
        values, is_root = self._solve(state, column)
        return np.where(is_root, values, np.nan)

    def calculated(self, column: Column) -> Floats:
        return self._solved[column][0]

    def constants(self) -> dict[str, float]:
        return {label: self.own[label] for label in self.declared}

    def check(self, targets: Sequence[Series]) -> None:
        table = self.dataset.table
        lacking = np.any([series.measured & ~self._solved[series.column][1] for series in targets], axis=0)
        if places := [table.places[k] for k in np.flatnonzero(lacking)]:
            flag(
                Code.POOR_FIT,
                f"{table.origin}: the fitted model is never saturated near {listing(places, 5)}, where the value "
                f"shown is only its nearest approach; {self.likely_cause()}",
            )

    def check_fitted(self, labels: Collection[str]) -> None:
        """Against a pure liquid, a solid's constants and the level of its ln gamma stand in for each other."""
        species = zip(self.mixture.species, self.system.dilute, strict=True)
        pure_based = {one.name for one, is_dilute in species if not is_dilute}
        fitted = [p for label, p in self.declared.items() if label in labels and p.key[0] in pure_based]
        if unknown := [p.label for p in fitted if p.default is None and p.symbol in ("log_k", "Tm", "Hfus")]:
            flag(
                Code.UNDETERMINED,
                f"{self.dataset.table.origin}: {listing(unknown)} had to be fitted, and may make up for errors in the "
                "activity coefficients, so use this fit only for such data; if you know the solid's melting, add "
                "the columns Tm(NAME)/K and Hfus(NAME)/(J/mol)",
            )
