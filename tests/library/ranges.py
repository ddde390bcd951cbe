"""The range of every bundled set for each salt, by comparison with the measurements."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

import fastgamma as fg
from fastgamma.activity_model import assignment_of, system_of, without_range
from fastgamma.base.bundled import records
from fastgamma.base.errors import holding_warnings
from fastgamma.catalogue.ion_pair import SERVED
from fastgamma.catalogue.parameters import Range, stated_range
from fastgamma.catalogue.pitzer import MAJOR_IONS
from fastgamma.catalogue.reach import LIBRARY, options_for
from fastgamma.substances.components import as_component, charge_product, ion_count

from .measurements import T0, salt_of

_ISOTHERM_TOLERANCE = 0.04  # these also carry the error of their isopiestic standard
_USGS_TEMPERATURES = (273.15, 473.15)  # from the title of Appelo (2015)
_ASSUMED_TEMPERATURES = (273.15, 323.15)
# Where nothing was measured: about as far as nine in ten of the set's measured salts hold. In mol/kg.
_ASSUMED_IONIC_STRENGTH = {"pitzer": 1.0, "e-uniquac": 0.1}
_STEP = 5.0  # K
_BELOW_FIRST_POINT = 0.01  # the share of the lowest measured molality that is left if the set fails even there


def tolerance(model: str) -> float:
    """It leaves room below 5 % for the error of the measurements. The stiffer models get nearly all of that."""
    return 0.04 if model == "pitzer" else 0.045


def bundled_salts() -> Iterator[tuple[str, str, str]]:
    """The model, set and ions of everything that is served."""
    usgs = dict.fromkeys(row["species"] for row in records("pitzer_usgs") if row["parameter"] == "beta0")
    yield from (("pitzer", "usgs", ions) for ions in usgs)
    yield from (("pitzer", "mayorga", row["species"]) for row in records("pitzer_mayorga"))
    yield from (("enrtl", "published", row["ions"]) for row in records("enrtl"))
    yield from (("mnun", "published", row["ions"]) for row in records("papers/mnun") if row["status"] in SERVED)
    yield from (("psc", "published", row["ions"]) for row in records("psc_salts"))
    for row in (row for row in records("extended_uniquac") if row["parameter"] == "u0"):
        anion, cation = sorted(map(as_component, row["species"].split()), key=lambda species: species.charge)
        if cation.charge > 0 > anion.charge:
            yield "e-uniquac", row["year"], f"{cation.name} {anion.name}"
    yield from ((row["model"], LIBRARY, row["ions"]) for row in records("library"))


def deviations(model: fg.Model, points: pd.DataFrame) -> pd.DataFrame:
    """Relative ones. A solubility tests gamma_pm, through the bundled solubility product."""
    state = without_range(model).at(points.T_K.to_numpy(), m=points.molality.to_numpy())
    with np.errstate(over="ignore"):
        ratios = pd.DataFrame(
            {"gamma_pm": state.gamma_pm() / points.gamma_pm, "osmotic": state.osmotic / points.osmotic}
        )
    for solid in points.solid.dropna().unique():
        index = fg.saturation_index(state, solid) / ion_count(system_of(model).mixture.salt(None))
        ratios.loc[points.solid == solid, "gamma_pm"] = 10 ** index[points.solid == solid]
    return (ratios - 1).abs()


def highest_stable_molality(model: fg.Model, most: float, temperatures: Sequence[float]) -> float:
    """Up to which the water activity keeps falling from 1, as it must in a single liquid."""
    m = np.geomspace(1e-6 * most, most, 400)
    rises = np.diff(m * without_range(model).at(np.array(temperatures)[:, None], m=m).osmotic, prepend=0) > 0
    return most if rises.all() else float(f"{0.95 * m[rises.all(axis=0).argmin()]:.2g}")


def _molality(points: pd.DataFrame, allowed: float) -> tuple[float, str]:
    """The last measured molality before the first that is off."""
    off = points[points.worst > allowed]
    if off.empty:
        return points.molality.max(), "data"
    first = off.iloc[0]
    before = points.molality[points.molality < first.molality]
    by_scale = first.has_assumed_scale and not first.off_osmotic > allowed
    return before.max() if len(before) else _BELOW_FIRST_POINT * first.molality, "scale" if by_scale else "deviation"


def _temperature(points: pd.DataFrame, limit: float, basis: str) -> tuple[float, str]:
    """From 298.15 K outwards, isotherms move the limit out while they agree, and pull it in if they do not."""
    reached = T0
    for T, isotherm in sorted(points.groupby("T_K"), key=lambda group: abs(group[0] - T0)):
        # The median passes over misprints, for which these readings were not screened.
        if isotherm.worst[isotherm.molality >= isotherm.molality.median()].median() > _ISOTHERM_TOLERANCE:
            if abs(T - T0) <= abs(limit - T0) or reached == limit:
                return reached, "deviation"
            break
        reached = T
        if abs(T - T0) >= abs(limit - T0):
            limit, basis = T, "data"
    return limit, basis


def _temperatures(points: pd.DataFrame, is_major: bool) -> tuple[Range, tuple[str, str]]:
    (low, high), basis = (_USGS_TEMPERATURES, "source") if is_major else (_ASSUMED_TEMPERATURES, "assumed")
    low, below = _temperature(points[points.T_K < T0], low, basis)
    high, above = _temperature(points[points.T_K > T0], high, basis)
    return (low, high), (below, above)


def range_row(name: str, parameter_set: str, ions: str, measured: pd.DataFrame) -> dict[str, object]:
    salt = salt_of(ions)
    model = fg.model(name, ["water", salt], **options_for(parameter_set))
    stated = stated_range(assignment_of(model).valid_range)
    points = measured[(measured.ions == ions) & measured.T_K.between(*_USGS_TEMPERATURES)]
    is_isothermal = stated.get("T") == (T0, T0)
    if is_isothermal:
        points = points[(points.T_K == T0) & points.solid.isna()]
    off = deviations(model, points).add_prefix("off_")
    points = points.join(off).assign(worst=off.max(axis=1))

    ceiling = stated.get(f"m({ions})", (0, np.inf))[1]
    if parameter_set == LIBRARY:
        (fit,) = (row for row in records("library") if (row["model"], row["ions"]) == (name, ions))
        ceiling = float(fit["fitted_to_molality"])
    if (points.T_K == T0).any():
        most, basis = _molality(points[points.T_K == T0], tolerance(name))
    elif name in _ASSUMED_IONIC_STRENGTH:
        most, basis = _ASSUMED_IONIC_STRENGTH[name] / (ion_count(salt) * charge_product(salt) / 2), "assumed"
    else:
        most, basis = ceiling, "source"

    temperatures, bases = (T0, T0), ("source", "source")
    if not is_isothermal:
        relevant = (points.molality <= most) | (points.solid.notna() & (basis == "data"))
        is_major = parameter_set == "usgs" and MAJOR_IONS.issuperset(ions.split())
        temperatures, bases = _temperatures(points[relevant], is_major)
        # Where the hot end is unstable, a measured molality counts for more than a temperature that nothing confirms.
        while (
            basis != "assumed"
            and temperatures[1] > T0 + _STEP
            and highest_stable_molality(model, most, temperatures[1:]) < most
        ):
            temperatures, bases = (temperatures[0], round(temperatures[1] - _STEP, 2)), (bases[0], "unstable")
    points = points[points.T_K.between(*temperatures)]
    if basis == "data":  # hot solutions saturate later
        most = max([most, *points.molality[points.solid.notna() & (points.worst <= tolerance(name))]])
    if most > ceiling:
        most, basis = ceiling, "deviation" if parameter_set == LIBRARY else "source"
    if (stable := highest_stable_molality(model, most, np.linspace(*temperatures, 21))) < most:
        most, basis = stable, "unstable"

    inside = points[(points.molality <= most) & (points.T_K == T0)]
    percent = {
        "aard_gamma_pm": inside.off_gamma_pm.mean(),
        "aard_osmotic": inside.off_osmotic.mean(),
        "max_deviation": inside.worst.max(),
    }
    return {
        "model": name,
        "set": parameter_set,
        "ions": ions,
        "max_molality": f"{most:.5g}",
        "molality_basis": basis,
        "min_T": temperatures[0],
        "min_T_basis": bases[0],
        "max_T": temperatures[1],
        "max_T_basis": bases[1],
        "points": len(inside),
        **{column: "" if np.isnan(value) else f"{100 * value:.2f}" for column, value in percent.items()},
        "compared_with": "; ".join(dict.fromkeys(measured.source[off.index])),
    }


def range_rows(measured: pd.DataFrame) -> list[dict[str, object]]:
    with holding_warnings():
        return [range_row(*salt, measured) for salt in bundled_salts()]
