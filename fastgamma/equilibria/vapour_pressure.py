"""Vapour pressures of pure liquids, from the user or from the `chemicals` package."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.units import PASCAL, as_array
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import WATER, Component, identity, is_charged
from ..substances.mixture import find

# A table of `chemicals`, its equation, that equation's columns, and those of its range. Best first.
_CORRELATIONS = (
    ("Psat_data_WagnerMcGarry", "Wagner_original", ("Tc", "Pc", "A", "B", "C", "D"), ("Tmin", "Tc")),
    ("Psat_data_WagnerPoling", "Wagner", ("Tc", "Pc", "A", "B", "C", "D"), ("Tmin", "Tmax")),
    ("Psat_data_Perrys2_8", "EQ101", ("C1", "C2", "C3", "C4", "C5"), ("Tmin", "Tmax")),
    ("Psat_data_VDI_PPDS_3", "Wagner", ("Tc", "Pc", "A", "B", "C", "D"), ("Tm", "Tc")),
    ("Psat_data_AntoinePoling", "Antoine", ("A", "B", "C"), ("Tmin", "Tmax")),
)
_SHORTEST_NAME = 4  # "a" or "B" is a label, although the database knows boron
_KELVIN_MARGIN = 15.0
WATER_RANGE = (235.0, 647.096)  # K, of IAPWS-95 in `chemicals`


class _Correlation(NamedTuple):
    pressure: Callable[[Floats], Floats]
    lowest: float
    highest: float


@cache
def _correlation(name: str) -> _Correlation | None:
    import chemicals

    if name == WATER:
        exact = np.vectorize(chemicals.iapws.iapws95_Psat, otypes=[float])
        return _Correlation(lambda T: exact(T.clip(*WATER_RANGE)), WATER_RANGE[0] + _KELVIN_MARGIN, WATER_RANGE[1])
    try:
        number = chemicals.CAS_from_any(name) if len(name) >= _SHORTEST_NAME else None
    except ValueError:
        return None
    for table_name, equation, coefficients, limits in _CORRELATIONS:
        table = getattr(chemicals.vapor_pressure, table_name)
        if number in table.index:
            row, function = table.loc[number], np.vectorize(getattr(chemicals, equation), otypes=[float])
            constants = [float(row[column]) for column in coefficients]
            return _Correlation(lambda T: function(T, *constants), *(float(row[column]) for column in limits))  # noqa: B023
    return None


def _from_library(substance: Component, T: Floats) -> Floats:
    correlation = _correlation(identity(substance))
    if correlation is None:
        raise FastgammaError(
            f"no vapour pressure is known for {substance.name}; give it in a column Psat({substance.name})/kPa "
            "or in vapour_pressure=, as 0 if it is not volatile"
        )
    if ((correlation.lowest - _KELVIN_MARGIN > T) | (correlation.highest < T)).any():
        warn(
            f"the vapour pressure of {substance.name} is known from {correlation.lowest:g} to "
            f"{correlation.highest:g} K only"
        )
    distinct, position = np.unique(T, return_inverse=True)
    return correlation.pressure(distinct)[position]


def vapour_pressures(system: System, T: Floats, given: Mapping[str, Any] | None = None) -> Floats:
    """In Pa, a row per species. `given` has values, or functions of T in K.

    Ions, polymers and whatever else is referred to infinite dilution are not volatile.
    """
    if not isinstance(given, Mapping | None):
        raise FastgammaError(f"vapour_pressure must map names to pressures or functions of T, not {given!r:.60}")
    own = {find(name, system.mixture.species): value for name, value in (given or {}).items()}
    rows = np.zeros((len(system.dilute), len(T)))
    for k, (species, dilute) in enumerate(zip(system.mixture.species, system.dilute, strict=True)):
        if k in own:
            what = f"the vapour pressure of {species.name}"
            values = as_array([*map(own[k], T)] if callable(own[k]) else own[k], PASCAL, what)
            if (
                values.shape not in ((), T.shape)
                or not (np.isfinite(values) & (values >= 0)).all()
                or (dilute and values.any())
            ):
                raise FastgammaError(
                    f"{what} must be {'0 in this model' if dilute else 'finite, not negative, and one for each state'}"
                )
            rows[k] = values
        elif not (dilute or species.polymer or is_charged(species)):
            rows[k] = _from_library(species, T)
    return rows
