"""A published figure beside ours, and the verdict that follows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from ..base.bundled import example
from ..base.errors import holding_warnings
from ..fitting.tasks.runner import Progress
from ..kernels.common import Floats

REPRODUCED, NOT_REPRODUCED, NO_DATA = "reproduced", "not reproduced", "no data"
Record = Mapping[str, str]


@dataclass(frozen=True)
class Row:
    case: str
    model: str
    published: str  # as printed
    with_published_parameters: float | None = None
    best_fit: float | None = None
    verdict: str = NO_DATA
    reason: str = ""
    other_fits: Mapping[str, float] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"published": float(self.published) if self.published else None}


def judged(published: str, ours: float, reason: str, tolerance: float = 0.0) -> dict[str, Any]:
    """The verdict, and the reason if it is needed. Agreement is to the printed digits, or within `tolerance`."""
    last_digit = 10.0 ** int(Decimal(published).as_tuple().exponent)
    agrees = abs(ours - float(published)) <= max(tolerance, last_digit / 2)
    return {"verdict": REPRODUCED} if agrees else {"verdict": NOT_REPRODUCED, "reason": reason}


@dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    measure: str
    digits: str
    records: Callable[[], Sequence[Record]]
    rows_for: Callable[[Record], list[Row]]

    def compute(self, progress: Progress) -> list[Row]:
        records, rows = self.records(), []
        with holding_warnings():  # published fits leave their ranges and sit in valleys; the verdicts say enough
            for done, record in enumerate(records, start=1):
                rows += self.rows_for(record)
                progress(done, len(records))
        return rows


@cache
def measurements(name: str) -> Any:
    import pandas as pd

    return pd.read_csv(example(name), comment="#")


def salt_series(salt: str, highest: float, column: str) -> Any:
    """Of the bundled series, the one that reaches nearest to the paper's highest molality; then the longest."""
    table = measurements("salts").dropna(subset=column)
    rows = table[(table.salt == salt) & (table.molality <= highest)]
    candidates = [series for _, series in rows.groupby("source")]
    return max(candidates, key=lambda series: (series.molality.max(), len(series)), default=None)


def aard(calculated: Floats, measured: Any) -> float:
    return float(100 * np.abs(calculated / np.asarray(measured) - 1).mean())
