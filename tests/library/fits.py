"""The library: for each salt and model, the fit that reaches the highest molality."""

from collections.abc import Iterator
from statistics import median

import pandas as pd

import fastgamma as fg
from fastgamma.base.bundled import records
from fastgamma.base.errors import holding_warnings
from fastgamma.substances.components import charge_product

from .measurements import T0, salt_of
from .ranges import deviations, highest_stable_molality, tolerance

MODELS = ("pitzer", "enrtl", "mnun")
# The region of every published pair. Minima outside it fit one salt as well, but lie in flat valleys.
_BOUNDS = {"enrtl": {"tau_ws": (4, 50), "tau_sw": (-50, 0)}}
_STARTS = 1024
_TOLERANCES = {model: tolerance(model) for model in MODELS} | {"pitzer": 0.03}  # which keeps its dilute end accurate
_WEAK_ACIDS = {"H+ F-"}  # these models take every electrolyte to dissociate fully
_MOST_DILUTE_POINT = 0.2  # mol/kg; without one this low, the way to infinite dilution is unknown
_FEWEST_POINTS, _POINTS_PER_PARAMETER = 4, 2
_LEAST_FOR_CPHI = 1.0  # mol/kg
_MOST_RELATIVE_ERROR = 0.25  # the standard error over the value, or over 1 if the value is smaller


def _held(model: str, salt: fg.Component, series: pd.DataFrame) -> dict[str, float]:
    """Pitzer terms on which the series has no grip."""
    held = {}
    if model == "pitzer" and series.molality.max() < _LEAST_FOR_CPHI:
        held["Cphi"] = 0.0
    if model == "pitzer" and [ion.charge for ion, _ in salt.ions] == [2, -2] and series.gamma_pm.isna().all():
        beta2 = (row for row in records("pitzer_usgs") if row["parameter"] == "beta2")
        held["beta2"] = median(float(row["value"]) for row in beta2 if charge_product(salt_of(row["species"])) == 4)
    return held


def _fit(model: str, salt: fg.Component, series: pd.DataFrame) -> tuple[fg.FitResult, dict[str, float]]:
    measured = series[["gamma_pm", "osmotic"]].dropna(axis=1, how="all")
    table = measured.assign(**{"T/K": T0, "m(salt)": series.molality})
    held, named = _held(model, salt, series), fg.Component("salt", ions=dict(salt.ions))
    settings = {"target": [*measured], "fixed": held, "bounds": _BOUNDS.get(model), "objective": "least_squares_log"}
    return fg.fit(model, table, components=["water", named], starts=_STARTS, **settings), held


def _follows(result: fg.FitResult, series: pd.DataFrame) -> bool:
    """Close to every point, and a stable solution throughout."""
    top = series.molality.max()
    is_close = deviations(result.model, series).max(axis=None) <= _TOLERANCES[result.model.name]
    return is_close and highest_stable_molality(result.model, top, [T0]) == top


def _is_determined(result: fg.FitResult, series: pd.DataFrame) -> bool:
    """By enough points, with small errors, and not by a bound."""
    bounds = result.to_dict()["bounds"]
    return len(series) >= _POINTS_PER_PARAMETER * len(result.parameters) and all(
        result.stderr[name] <= _MOST_RELATIVE_ERROR * max(abs(value), 1) and bounds[name][0] < value < bounds[name][1]
        for name, value in result.parameters.items()
    )


def library_row(model: str, ions: str, series: pd.DataFrame) -> dict[str, str] | None:
    """Bisection finds how many points, from the dilute end, the model can follow."""
    salt, best = salt_of(ions), None
    followed, too_many, count = _FEWEST_POINTS - 1, len(series) + 1, len(series)
    while followed < count < too_many:
        result, held = _fit(model, salt, series[:count])
        if _follows(result, series[:count]):
            followed, best = count, (result, held, series[:count])
        else:
            too_many = count
        count = (followed + too_many) // 2
    if not best or not _is_determined(best[0], best[2]):
        return None
    result, held, kept = best
    symbols = ("a12", "a21") if model == "mnun" else [name.partition("[")[0] for name in result.parameters]
    values = dict(zip(symbols, result.parameters.values(), strict=True)) | held
    remarks = {
        "the scale of its gamma_pm rests on an assumed value": kept.has_assumed_scale.any(),
        "osmotic coefficients only, so gamma_pm is unverified": kept.gamma_pm.isna().all(),
        "beta2 is the median of the USGS 2:2 salts": "beta2" in held,
    }
    return {
        "model": model,
        "ions": ions,
        "values": " ".join(f"{symbol}={value:.6g}" for symbol, value in values.items()),
        "fitted_to_molality": f"{kept.molality.max():g}",
        "source": "; ".join([kept.source.iloc[0], *(text for text, holds in remarks.items() if holds)]),
    }


def library_rows(model: str, measured: pd.DataFrame) -> Iterator[dict[str, str]]:
    for ions, series in measured[measured.is_preferred].groupby("ions"):
        # Only Pitzer's form is flexible enough to give gamma_pm from osmotic coefficients alone.
        has_enough = model == "pitzer" or series.gamma_pm.notna().any()
        if ions in _WEAK_ACIDS or series.molality.min() > _MOST_DILUTE_POINT or not has_enough:
            continue
        try:
            with holding_warnings():
                row = library_row(model, ions, series)
        except fg.FastgammaError as error:  # such as an ion of unknown size
            print(f"{model}, {ions}: {error}")
            continue
        if row:
            yield row
        else:
            print(f"{model}, {ions}: no sound fit")
