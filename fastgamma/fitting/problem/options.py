"""What the user asks of a fit, apart from its search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...base.errors import FastgammaError
from ...observations.kind import ObservationOptions
from ...tables.sources import ReadOptions


@dataclass(frozen=True, kw_only=True)
class ProblemOptions(ObservationOptions, ReadOptions):
    """`fit` documents each field."""

    objective: str = "least_squares"
    target: str | Sequence[str] | None = None
    weights: Sequence[float] | None = None
    free: str | Sequence[str] | None = None
    fixed: Any = None
    tied: Mapping[str, str] | None = None
    bounds: Any = None
    temperature_dependent: bool = False
    options: Mapping[str, Any] | None = None

    @property
    def uses_every_uncertainty(self) -> bool:
        return str(self.objective).lower().replace("-", "_") == "errors_in_variables"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.temperature_dependent not in (True, False):
            raise FastgammaError(f"temperature_dependent must be True or False, not {self.temperature_dependent!r:.60}")
