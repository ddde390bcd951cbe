"""What a fit and a comparison have found. The public classes document it, and add printing, plotting and saving."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..activity_model import Model
from .statistics.optimum import Optimum


@dataclass(frozen=True)
class Minimum:
    """A distinct minimum: its parameters, its objective value, and the number and share of starts that ended there."""

    parameters: dict[str, float]
    value: float
    hits: int
    share: float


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


def optimum_of(record: FitRecord) -> Optimum:
    return record._optimum


@dataclass(frozen=True, eq=False)
class ComparisonRecord:
    fits: Mapping[str, FitRecord] = field(repr=False)
    cross_validated: dict[str, float]
    skipped: dict[str, str]
    warnings: list[str]
