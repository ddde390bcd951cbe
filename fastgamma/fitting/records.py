"""What a fit and a comparison have found. The public classes document it, and add printing, plotting and saving."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..activity_model import Model
from ..base.findings import Finding
from ..kernels.common import Floats
from .statistics.optimum import Optimum


@dataclass(frozen=True)
class Minimum:
    """A distinct minimum: its parameters, its objective value, and the number and share of starts that ended there."""

    parameters: dict[str, float]
    value: float
    hits: int
    share: float


class Intervals(NamedTuple):
    """At 95 %, kept with a fit since they take long to find."""

    method: str
    limits: Floats  # a row of (lower, upper) for each parameter


@dataclass(frozen=True, eq=False)
class FitRecord:
    model: Model
    parameters: dict[str, float]
    stderr: dict[str, float]
    metrics: dict[str, dict[str, Any]]
    minima: list[Minimum] = field(repr=False)
    warnings: list[str]
    objective: str
    value: float
    method: str
    starts: int
    overflowed: int
    seed: int
    data: list[dict[str, str]] = field(repr=False)
    version: str = field(repr=False)
    _optimum: Optimum = field(repr=False)
    vapour_pressure_sources: dict[str, str] = field(default_factory=dict, repr=False)
    findings: list[Finding] = field(default_factory=list)
    _intervals: Intervals | None = field(default=None, repr=False)


def optimum_of(record: FitRecord) -> Optimum:
    return record._optimum


def kept_intervals(record: FitRecord) -> Intervals | None:
    return record._intervals


def shown_intervals(record: FitRecord) -> Intervals:
    reach = record._optimum.uncertainty.quantile(0.95) * np.array([*record.stderr.values()])
    return record._intervals or Intervals("linear", record._optimum.best[:, None] + np.outer(reach, [-1, 1]))


@dataclass(frozen=True, eq=False)
class ComparisonRecord:
    fits: Mapping[str, FitRecord] = field(repr=False)
    cross_validated: dict[str, float]
    skipped: dict[str, str]
    warnings: list[str]
    findings: list[Finding] = field(default_factory=list)
