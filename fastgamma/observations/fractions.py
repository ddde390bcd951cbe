"""Fractions that sum to 1 are one measurement fewer than their columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..tables.dataset import Series
from ..tables.quantities import QUANTITIES, TIE_LINE_ENDS

_ROUNDING = 5e-3


def _complete(fractions: Sequence[Series]) -> np.ndarray:
    return np.all([series.measured for series in fractions], axis=0)


def _whole_phases(targets: Sequence[Series], component_count: int) -> Iterator[list[Series]]:
    for quantity in dict.fromkeys(series.column.quantity for series in targets):
        fractions = [series for series in targets if series.column.quantity == quantity]
        # A vapour may lack a component, but in a liquid the rest is a trace that counts.
        if QUANTITIES[quantity].basis and len(fractions) >= (component_count if quantity in TIE_LINE_ENDS else 2):
            misses = np.abs(np.sum([series.values for series in fractions], axis=0) - 1)
            if (complete := misses[~np.isnan(misses)]).size and np.median(complete) < _ROUNDING:
                yield fractions


def _stays_whole(fractions: Sequence[Series]) -> bool:
    """The last may fill the others' gaps. And a fit of tie lines should not depend on which of three is left out."""
    fills_gaps = (fractions[-1].measured & ~_complete(fractions)).any()
    return bool(fills_gaps) or (len(fractions) > 2 and fractions[0].column.quantity in TIE_LINE_ENDS)


def independent(targets: Sequence[Series], component_count: int) -> list[Series]:
    """Without the last fraction of each phase that has them all."""
    repeated = [
        fractions[-1].column for fractions in _whole_phases(targets, component_count) if not _stays_whole(fractions)
    ]
    return [series for series in targets if series.column not in repeated]


def implied_count(targets: Sequence[Series], component_count: int) -> int:
    """The points that follow from the others."""
    return sum(int(_complete(fractions).sum()) for fractions in _whole_phases(targets, component_count))
