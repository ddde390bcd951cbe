"""What is to be fitted: mixtures with their data, and the free parameters that they share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...activity_model import Model
from ...catalogue.parameters import FITTED, Assignment, Limit, NarrowedRange, ParameterSet
from ...evaluation.system import System
from ...kernels.common import Floats
from ...observations.fractions import implied_count
from ...observations.kind import KINDS, Observation, observe
from ...observations.pure_pressures import merged_sources
from ...tables.dataset import Dataset, Series
from ...tables.quantities import Column
from .ties import Tie


class Part(NamedTuple):
    """One mixture and its data. Labels are spelled as in this mixture."""

    system: System
    assignment: Assignment  # of the model's parameters
    own: Assignment  # of those that the kinds of data bring
    dataset: Dataset
    targets: tuple[Series, ...]
    free: tuple[str | None, ...]  # None for one that this mixture lacks
    ties: Mapping[str, Tie]
    weight: float

    def varied(self, free: Any) -> dict[str, Any]:
        """The parameters that a search changes, from the values or the symbols of the free ones."""
        plain = {name: value for name, value in zip(self.free, free, strict=True) if name}
        return plain | {name: tie.value(free) for name, tie in self.ties.items()}

    @property
    def held_limits(self) -> dict[str, Limit]:
        """Those of the bundled sets that the fit relies on without changing them."""
        declared, valid_range = self.system.parameters.by_label, self.assignment.valid_range
        refitted = {v for name in (*self.free, *self.ties) if name in declared for v in declared[name].reach}
        limits = valid_range.limits if isinstance(valid_range, NarrowedRange) else {}
        return {variable: limit for variable, limit in limits.items() if variable not in refitted}

    def model_at(self, free: Floats) -> Model:
        declared = self.system.parameters.by_label
        fitted = {name: declared[name].checked(v) for name, v in self.varied(free).items() if name in declared}
        return Model(self.system, self.assignment.updated(fitted, FITTED)._replace(valid_range={}), is_trial=True)

    def own_at(self, free: Floats) -> dict[str, float]:
        varied = self.varied(free)
        return {name: float(varied.get(name, value)) for name, value in self.own.values.items()}

    def observe(self, free: Floats) -> dict[Column, Observation]:
        return observe(self.model_at(free), self.dataset, self.own_at(free))

    def observation_of(self, quantity: str, free: Floats) -> Observation:
        """Whether or not it was measured."""
        declared = ParameterSet(KINDS[quantity].parameters(self.system, self.dataset), self.system.mixture)
        return KINDS[quantity](self.model_at(free), self.dataset, declared.complete(self.own_at(free)).values)

    def by_observation(self, observed: Mapping[Column, Observation]) -> dict[Observation, list[Series]]:
        """The targets."""
        groups: dict[Observation, list[Series]] = {}
        for series in self.targets:
            groups.setdefault(observed[series.column], []).append(series)
        return groups


@dataclass(frozen=True)
class Problem:
    parts: tuple[Part, ...]
    free: tuple[str, ...]
    box: Floats  # lower bounds, then upper bounds
    guess: Floats | None  # the values of a model that is fitted again
    ties: Mapping[str, Tie] = field(default_factory=dict)
    stable: bool = False  # only parameters that keep the measured phases will do

    @property
    def main_part(self) -> Part:
        """The first of the mixtures with the most components."""
        return max(self.parts, key=lambda part: len(part.system.mixture.names))

    @property
    def targets(self) -> list[Series]:
        return [series for part in self.parts for series in part.targets]

    @property
    def vapour_pressure_sources(self) -> dict[str, str]:
        """By component, over all the tables."""
        return merged_sources(part.dataset.vapour_pressure_sources for part in self.parts)

    @property
    def vapour(self) -> str:
        return self.main_part.dataset.vapour

    def implied_count(self, *, of_minor_fractions: bool) -> int:
        """Of the measured values that follow from others. A fit of minor fractions has left those out."""
        parts = (part for part in self.parts if not (of_minor_fractions and part.dataset.has_tie_lines))
        return sum(implied_count(part.targets, len(part.system.mixture.names)) for part in parts)

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.free, map(float, values), strict=True))
