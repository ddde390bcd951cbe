"""What the `chemicals` package has on a pure liquid: correlations of its vapour pressure, and its boiling points."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..kernels.common import Floats
from .pure_solids import ESTIMATED, melting_point

ATMOSPHERE = 101325.0  # Pa
_USUAL_TRIPLE_POINT = 0.4  # of the critical temperature
_SEARCHED = (0.5, 1.5)  # times the expected temperature


class Correlation(NamedTuple):
    """`pressure` takes K and gives Pa. `lowest` and `highest` are the range that its source states."""

    source: str
    pressure: Callable[[Floats], Floats]
    lowest: float
    highest: float
    ends_at_critical_point: bool
    evaluated: bool  # from a critical selection, not from a compilation of all that was published


class _Table(NamedTuple):
    source: str
    name: str
    equation: str
    constants: tuple[str, ...]
    limits: tuple[str, str] = ("Tmin", "Tmax")


_WAGNER, _ANTOINE = ("Tc", "Pc", "A", "B", "C", "D"), ("A", "B", "C")
# Best first.
_EVALUATED = (
    _Table("Wagner equation of McGarry", "WagnerMcGarry", "Wagner_original", _WAGNER, ("Tmin", "Tc")),
    _Table("Wagner equation of Poling et al.", "WagnerPoling", "Wagner", _WAGNER),
    _Table("DIPPR equation of Perry's Handbook", "Perrys2_8", "EQ101", ("C1", "C2", "C3", "C4", "C5")),
    _Table("Wagner equation of the VDI Heat Atlas", "VDI_PPDS_3", "Wagner", _WAGNER, ("Tm", "Tc")),
    _Table("Antoine equation of Poling et al.", "AntoinePoling", "Antoine", _ANTOINE),
    _Table(
        "extended Antoine equation of Poling et al.",
        "AntoineExtended",
        "TRC_Antoine_extended",
        ("Tc", "to", *_ANTOINE, "n", "E", "F"),
    ),
)
_LANDOLT = _Table("Antoine equation of Landolt-Börnstein", "Landolt_Antoine", "Antoine", _ANTOINE)
_WEBBOOK = _Table(
    "Antoine equation of the NIST WebBook",
    "webbook_data",
    "Antoine",
    ("AntoineA", "AntoineB", "AntoineC"),
    ("AntoineTmin", "AntoineTmax"),
)


def boiling_points(cas: str) -> dict[str, float]:
    """In K at 1 atm, by source, the most trusted first. A solid that sublimes, such as CO2, has none."""
    import chemicals

    listed = {method: float(chemicals.Tb(cas, method)) for method in chemicals.Tb_methods(cas) if method != ESTIMATED}
    return listed if listed and max(listed.values()) > melting_point(cas) else {}


def _natural_antoine(T: Floats, A: float, B: float, C: float) -> Floats:
    """Some compiled constants overflow, which `chemicals` would raise."""
    with np.errstate(all="ignore"):
        return np.where(T + C > 0, np.exp(A - B / (T + C)), 0.0)


def _correlation(table: _Table, row: Any, cas: str) -> Correlation:
    import chemicals

    evaluated, constants = table in _EVALUATED, [float(row[column]) for column in table.constants]
    equation = np.vectorize(getattr(chemicals, table.equation), otypes=[float]) if evaluated else _natural_antoine
    lowest, highest = (float(row[column]) for column in table.limits)
    if np.isnan(lowest):
        lowest = melting_point(cas) or _USUAL_TRIPLE_POINT * highest
    return Correlation(
        table.source,
        lambda T: equation(T, *constants),
        lowest,
        highest,
        ends_at_critical_point=table.equation != "Antoine",
        evaluated=evaluated,
    )


def correlations(cas: str) -> Iterator[Correlation]:
    """The best source first. None has been checked yet."""
    import chemicals

    for table in (*_EVALUATED, _LANDOLT):
        rows = getattr(chemicals.vapor_pressure, f"Psat_data_{table.name}")
        if cas in rows.index:
            yield _correlation(table, rows.loc[cas], cas)
    rows, number = getattr(chemicals.miscdata, _WEBBOOK.name), int(cas.replace("-", ""))
    if number in rows.index:
        row = {column: rows.at[number, column] for column in (*_WEBBOOK.constants, *_WEBBOOK.limits)}
        if row["AntoineTmax"] > melting_point(cas):  # this table has solids too
            yield _correlation(_WEBBOOK, row, cas)


def boiling_temperature(pressure: Callable[[Floats], Floats], near: float, P: float = ATMOSPHERE) -> float:
    """Where a curve rises through P, and NaN if it does so nowhere near the expected temperature."""
    T = near * np.linspace(*_SEARCHED, 101)
    with np.errstate(all="ignore"):
        excess = np.log(pressure(T) / P)
        crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0) & np.isfinite(np.diff(excess)))
    if not crossings.size:
        return np.nan
    k = crossings[abs(T[crossings] - near).argmin()]
    return float(1 / np.interp(0, excess[k : k + 2], 1 / T[k : k + 2]))
