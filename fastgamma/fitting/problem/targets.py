"""Which measured columns are fitted, and the weight of each table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.errors import FastgammaError, listing, unknown, warn
from ...base.units import FRACTION, as_array
from ...observations.fractions import independent
from ...observations.kind import KINDS, metric_name
from ...substances.mixture import Mixture
from ...tables.dataset import Dataset, Series
from ...tables.headers import parse_header
from ...tables.quantities import Column


def table_weights(given: Any, datasets: Sequence[Dataset]) -> list[float]:
    """For each dataset, of which a table with several molar masses has several."""
    count = datasets[-1].table_number + 1
    weights = np.ones(count) if given is None else np.atleast_1d(as_array(given, FRACTION, "weights"))
    if weights.shape != (count,):
        raise FastgammaError(f"weights must have one number for each table, so {count} in all, not {given!r:.60}")
    if not ((weights >= 0) & (weights < 1e100)).all() or not weights.any():
        raise FastgammaError(f"weights must be finite and not negative, and one must be positive, not {given!r:.60}")
    return [float(weights[dataset.table_number]) for dataset in datasets]


def _forms(series: Series) -> list[Column]:
    return [series.column, *filter(None, [series.converted_from])]


def _named_column(name: str, datasets: Sequence[Dataset]) -> Column | None:
    """A quantity's own name comes first, so that p is the total pressure unless a table has partial ones."""
    present = {form.quantity for dataset in datasets for series in dataset.series.values() for form in _forms(series)}
    literal = re.fullmatch(r"(\w+)(?:\(([^/]+)\))?", name)
    return Column(literal[1], literal[2]) if literal and literal[1] in present else parse_header(name)


def _is_column(mixture: Mixture, wanted: Column | None, series: Series) -> bool:
    return wanted is not None and any(
        wanted.quantity == form.quantity
        and (not wanted.component or metric_name(mixture, wanted) == metric_name(mixture, form))
        for form in _forms(series)
    )


def choose_targets(
    mixtures: Sequence[Mixture], datasets: Sequence[Dataset], names: Sequence[str]
) -> list[tuple[Series, ...]]:
    """By default a table's preferred columns if it has any, and else all of it."""
    wanted, matched, chosen = {name: _named_column(name, datasets) for name in names}, set[str](), []
    for mixture, dataset in zip(mixtures, datasets, strict=True):
        available = list(dataset.series.values())
        targets = [s for s in available if s.column.quantity in KINDS[s.column.quantity].preferred] or available
        if wanted:
            matches = [
                (name, series)
                for series in available
                for name, column in wanted.items()
                if name == metric_name(mixture, series.column) or _is_column(mixture, column, series)
            ]
            targets = list({series.column: series for _, series in matches}.values())
            matched.update(name for name, _ in matches)
        targets = independent(targets, len(mixture.names))
        if targets and (empty := np.flatnonzero(~np.any([series.measured for series in targets], axis=0))).size:
            warn(f"{dataset.table.origin}: no value to fit in {listing((dataset.table.places[k] for k in empty), 5)}")
        chosen.append(tuple(targets))
    for name in (name for name in wanted if name not in matched):
        raise unknown("target", name, dict.fromkeys(name for dataset in datasets for name in dataset.series))
    return chosen
