"""From partial pressures and mass fractions in the vapour to the total pressure and mole fractions."""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.errors import FastgammaError, listing
from ..kernels.common import Floats
from .dataset import Series
from .mending import IGNORE
from .naming import position
from .quantities import Column
from .sheet import Sheet

_SAME_PRESSURE = 0.02


def _missing(volatile: Sequence[str], series: Sequence[Series]) -> list[str]:
    named = [item.column.component or "" for item in series]
    return [name for name in volatile if position(name, named) is None]


def _drop(sheet: Sheet, quantity: str) -> None:
    for k in [k for k, heading in sheet.headings.items() if heading.quantity == quantity]:
        del sheet.headings[k]


def _by_moles(
    sheet: Sheet, series: list[Series], volatile: Sequence[str], kg_per_mol: Callable[[str], Floats | float]
) -> list[Series]:
    by_mass = [item for item in series if item.column.quantity == "w_vapour"]
    others = [item for item in series if item.column.quantity != "w_vapour"]
    if not by_mass or any(item.column.quantity == "y" for item in others):
        _drop(sheet, "w_vapour")
        return others
    if len(missing := _missing(volatile, by_mass)) > 1:
        raise FastgammaError(
            f"{sheet.table.origin}: the vapour's mass fractions may leave out one component, not {listing(missing)}"
        )
    masses = {item.column.component or "": item.values for item in by_mass}
    masses |= dict.fromkeys(missing, 1 - np.sum([*masses.values()], axis=0))
    amounts = {name: mass / kg_per_mol(name) for name, mass in masses.items()}
    total = sum(amounts.values())
    return [
        *others,
        *(Series(Column("y", name), amounts[name] / total, None) for name in amounts if name not in missing),
    ]


@np.errstate(all="ignore")
def vapour_series(
    sheet: Sheet, series: list[Series], volatile: Sequence[str], kg_per_mol: Callable[[str], Floats | float]
) -> list[Series]:
    """A partial pressure stays as it is only if neither the total nor all the other partial pressures are known."""
    series = _by_moles(sheet, series, volatile, kg_per_mol)
    partial = [item for item in series if item.column.quantity == "p"]
    others = [item for item in series if item.column.quantity != "p"]
    total = next((item for item in series if item.column.quantity == "P"), None)
    has_fractions = any(item.column.quantity == "y" for item in series)
    activities = [item.column.component or "" for item in series if item.column.quantity == "a"]
    is_complete = not _missing(volatile, partial)
    if not partial:
        return series
    if (total and has_fractions) or all(
        position(item.column.component or "", activities) is not None for item in partial
    ):
        _drop(sheet, "p")
        return others
    summed = np.sum([item.values for item in partial], axis=0)
    if total and (summed > (1 + _SAME_PRESSURE) * total.values).any():
        row = int(np.argmax(summed > (1 + _SAME_PRESSURE) * total.values))
        raise sheet.table.fault(row, "the partial pressures exceed the total pressure; check their units")
    if total and is_complete and (summed < (1 - _SAME_PRESSURE) * total.values).any():
        if len(volatile) > 1 or np.ptp(total.values) > 0:
            cause = "it exceeds the sum of the partial pressures, so it may include an inert gas"
            for k in sheet.holding("P"):
                raise sheet.unclear(k, cause, IGNORE)
        _drop(sheet, "P")  # that of the air above a solution
        return [item for item in series if item is not total]
    if len(volatile) < 2 or not (total or is_complete):
        return [item for item in series if item is not total]
    summed = np.where(summed > 0, summed, np.nan)
    pressure = total or Series(Column("P"), summed, None)
    independent = [] if has_fractions else partial[:-1] if is_complete else partial
    shares = (
        Series(Column("y", item.column.component), item.values / (summed if is_complete else pressure.values), None)
        for item in independent
    )
    return [*([] if total else [pressure]), *others, *shares]
