"""What a fit returns."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..activity_model import Model


@dataclass(frozen=True)
class Minimum:
    """A distinct minimum: its parameters, its objective value, and the number and share of starts that ended there."""

    parameters: dict[str, float]
    value: float
    hits: int
    share: float


@dataclass(frozen=True)
class FitResult:
    """The outcome of `fit`.

    Attributes:
        model: The fitted model. Of several mixtures it is the one with the most components, and of several
            molar masses the lowest.
        parameters: The free parameters by label.
        stderr: Their standard errors; NaN where `warnings` says why there is none.
        metrics: For every measured column: `n`, `aard_percent`, `rmsd` in the column's own quantity,
            and `fitted`, which is false for a prediction.
        minima: The deepest distinct minima, at most 20, best first.
        warnings: Every reason found to doubt the fit. Each was also issued as a `FastgammaWarning`.
        objective: The objective's name.
        value: Its value at the best minimum.
        method: The search method.
        starts: The number of starts.
        overflowed: How many of them were dropped because the model overflowed there.
        seed: The seed of the starts.
    """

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

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as `fastgamma fit --json` prints it. NaN becomes None."""
        content = {item.name: getattr(self, item.name) for item in fields(self)}
        content |= {"model": self.model.name, "minima": [asdict(minimum) for minimum in self.minima]}
        return dict(json_ready(content | {"components": self.model.components, "options": self.model.options}))


def json_ready(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
