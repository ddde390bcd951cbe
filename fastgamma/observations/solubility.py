"""The solubility of salts, hydrates and molecular solids."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..base.findings import Code, flag
from ..catalogue.parameters import Parameter, label
from ..equilibria.solid_forms import Form, forms_named
from ..evaluation.state import State, parts_of
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.regression.saturation import Gas, Phase, Root, Solubility
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.conditions import Conditions
from ..substances.mixture import Mixture, find
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import ObservationOptions, with_converted
from .panels import CurvePoints, curves_of_solute
from .saturated import ISOTHERMAL, Saturated, is_isothermal, known_in, parameters_of

_TOLERANCE = 0.2
_FAR = 7.0  # beyond this factor the compiled residual is only a penalty


class Solutes(NamedTuple):
    """The components that dissolve together, on a table's scale. The first is the one whose amount is reported."""

    mixture: Mixture
    scale: str
    members: list[int]
    sign: float = 1.0  # -1 if they only keep the solvent from freezing

    @staticmethod
    def scale_of(dataset: Dataset) -> str:
        return next((scale for scale in "xw" if scale in dataset.composition), "m")

    @classmethod
    def of(cls, mixture: Mixture, dataset: Dataset, substances: Collection[Any]) -> "Solutes":
        scale = cls.scale_of(dataset)
        members = [k for substance in substances if (k := find(substance, mixture.components)) is not None]
        solutes = [k for k in members if k not in mixture.solvents]
        if solutes or (
            members and scale != "m" and len(substances) == 1 and not any(c.ions for c in mixture.components)
        ):
            return cls(mixture, scale, solutes or members)
        if len(members) == len(substances) and mixture.solutes:
            return cls(mixture, scale, mixture.solutes[::-1], -1.0)
        names = " + ".join(str(getattr(substance, "name", substance)) for substance in substances)
        raise FastgammaError(f"{dataset.table.origin} needs a column for the amount of {names} that is dissolved")

    @property
    def header(self) -> str:
        return f"{self.scale}({self.mixture.names[self.members[0]]})"

    def inputs(self, amounts: Floats) -> list[Floats]:
        """Those of `Solubility`."""
        mixture, members = self.mixture, self.members
        if self.scale == "m":
            solvent = mixture.kg_per_mol(mixture.solvents, "molality") @ amounts[mixture.solvents]
            reported, share = amounts[members[0]] / solvent, 0 * solvent
        else:
            sizes = mixture.kg_per_mol(range(len(amounts)), "w")[:, None] if self.scale == "w" else 1.0
            fractions = amounts * sizes / (amounts * sizes).sum(axis=0)
            reported, share = fractions[members[0]], fractions[members].sum(axis=0)
        return [reported, share, *(mixture.stoichiometry[members].T @ amounts[members])]

    def series(self, marked: Series, dataset: Dataset, conditions: Conditions, quantity: str) -> Series:
        """The rows that are `marked` as saturated. One without the solute, or with nothing else, says nothing."""
        reported, share, *_ = self.inputs(conditions.amounts)
        values = np.where(marked.measured & (reported > 0) & (share < 1), reported, np.nan)
        if np.isnan(values).all():
            raise FastgammaError(f"{dataset.table.origin}: {self.header} is 0 or the whole liquid in every row")
        stated = dataset.given_for(self.scale, self.mixture.components[self.members[0]], uncertainty=True)
        is_usable = stated is not None and (stated > 0)[~np.isnan(values)].all()
        return Series(Column(quantity, marked.column.component), values, stated if is_usable else None, marked.column)


def given_beside(dataset: Dataset, measured: Sequence[Series]) -> dict[str, Floats]:
    """Without the uncertainties that are now those of a measurement."""
    return {name: v for name, v in dataset.given.items() if not any(v is series.uncertainty for series in measured)}


class Dissolved(Saturated):
    """A kind whose measurement is the concentration at saturation."""

    def solutes(self, column: Column) -> Solutes:
        raise NotImplementedError

    def phases(self, column: Column) -> tuple[Phase | Gas, ...]:
        raise NotImplementedError

    @classmethod
    def metric_name(cls, mixture: Mixture, column: Column) -> str:
        return f"{cls.quantities[0]}({column.component})"

    def root(self, state: State, column: Column) -> tuple[Root, Sequence[Floats]]:
        solutes = self.solutes(column)
        return Solubility(self.phases(column), solutes.sign), solutes.inputs(parts_of(state).conditions.amounts)

    def tolerance(self, series: Series) -> Floats:
        return _TOLERANCE * series.values

    def check(self, targets: Sequence[Series]) -> None:
        """Near the pure solid, a fraction can be close although the little solvent beside it is far off."""
        super().check(targets)
        for series in targets:
            share = self.solutes(series.column).inputs(parts_of(self.state).conditions.amounts)[1]
            ratio = self.calculated(series.column) / series.values
            rest, seems_close = (1 - share * ratio), abs(ratio - 1) < _TOLERANCE
            is_far = (rest > _FAR * (1 - share)) | (_FAR * rest < 1 - share)
            if places := [self.dataset.table.places[k] for k in np.flatnonzero(seems_close & is_far)]:
                flag(
                    Code.POOR_FIT,
                    f"{self.dataset.table.origin}: the fit misses the amount of solvent by more than a factor of "
                    f"{_FAR:g} in {listing(places, 5)}; {self.likely_cause()}",
                )

    def check_fitted(self, labels: Collection[str]) -> None:
        super().check_fitted(labels)
        T = float(self.dataset.T.mean())
        for parameter in (p for name, p in self.declared.items() if name in labels and p.symbol.startswith("log_")):
            enthalpy = label("delta_h", parameter.key)
            if not self.own[enthalpy] and abs(T - REFERENCE_TEMPERATURE) > ISOTHERMAL:
                warn(
                    f"{self.dataset.table.origin}: {enthalpy} is 0, so {parameter.label} is the value at {T:g} K and "
                    f"not at 298.15 K; with data at other temperatures, free {enthalpy} too"
                )

    def conditions_shown(self) -> dict[str, Floats]:
        """Beside T and the composition, by the title of their axis."""
        return {}

    def panels(self) -> Iterator[CurvePoints]:
        for series in self.series_in(self.dataset):
            solutes, metric = self.solutes(series.column), self.metric_name(self.mixture, series.column)
            for curve in curves_of_solute(self.mixture, self.dataset, series, solutes.members, self.conditions_shown()):
                yield CurvePoints(solutes.header, metric, series, curve, self.calculated(series.column)[curve.rows])


def solids_in(system: System, dataset: Dataset, series: Sequence[Series]) -> dict[str, list[Form]]:
    names, known = [item.column.component or "" for item in series], known_in(dataset)
    try:
        return {
            name: forms_named(system, name, known, names, is_isothermal=is_isothermal(dataset.T[item.measured]))
            for name, item in zip(names, series, strict=True)
        }
    except FastgammaError as error:
        raise FastgammaError(
            f"{dataset.table.origin}: {str(error).removeprefix(f'{dataset.table.origin}, ')}"
        ) from None


class SolidSolubility(Dissolved):
    quantities: ClassVar[tuple[str, ...]] = ("solubility",)
    converts = ("saturated",)
    logarithmic = ("solubility",)

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        marked = cls.series_in(dataset)
        converted = [
            Solutes.of(system.mixture, dataset, forms[0].contents).series(series, dataset, conditions, "solubility")
            for series, forms in zip(marked, solids_in(system, dataset, marked).values(), strict=True)
        ]
        return with_converted(replace(dataset, given=given_beside(dataset, converted)), converted)

    @classmethod
    def parameters(cls, system: System, dataset: Dataset) -> list[Parameter]:
        return parameters_of(
            form for forms in solids_in(system, dataset, cls.series_in(dataset)).values() for form in forms
        )

    @cached_property
    def _forms(self) -> dict[str, list[Form]]:
        return solids_in(self.system, self.dataset, self.series_in(self.dataset))

    def solutes(self, column: Column) -> Solutes:
        return Solutes.of(self.mixture, self.dataset, self._forms[column.component or ""][0].contents)

    def phases(self, column: Column) -> tuple[Phase, ...]:
        return tuple(form.phase(self.system, [*self.declared]) for form in self._forms[column.component or ""])

    def likely_cause(self) -> str:
        terms = " and ".join(dict.fromkeys(p.label for p in [*self.declared.values()][:2]))
        return f"check which solid it is, as a hydrate may form, and the unit; then free {terms}, or more of the model"
