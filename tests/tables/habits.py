"""The bundled examples, written again as people write such tables."""

import warnings

import numpy as np
import pandas as pd

import fastgamma as fg
from fastgamma.substances.components import as_component, identity
from fastgamma.tables.reader import read_datasets
from fastgamma.tables.sources import ReadOptions

ISOBAR, TIES, SALT = (
    pd.read_csv(fg.example(name), comment="#") for name in ("ethanol-water", "hexane-sulfolane", "NaCl")
)
T, P, X, Y = (ISOBAR[name].to_numpy() for name in ("T/K", "P/kPa", "x(ethanol)", "y(ethanol)"))
TIE_T, TOP, BOTTOM = (TIES[name].to_numpy() for name in ("T/K", "x_top(hexane)", "x_bottom(hexane)"))
M, GAMMA = SALT["m(NaCl)"].to_numpy(), SALT["gamma_pm"].to_numpy()
SPIRIT, OIL = ["ethanol", "water"], ["hexane", "sulfolane"]
# g/mol, from the standard atomic weights
WATER_MASS, ETHANOL_MASS, SALT_MASS = 18.015, 46.069, 58.443


def lines(*columns, delimiter=","):
    cells = np.broadcast_arrays(*(np.array(column, dtype=object) for column in columns))
    rows = zip(*cells, strict=True)
    return "".join(delimiter.join(f"{c:.12g}" if isinstance(c, float) else str(c) for c in row) + "\n" for row in rows)


def read(source, **options):
    """The one dataset, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fg.FastgammaWarning)
        (dataset,) = read_datasets(source, ReadOptions(**options), to_fit=True)
        dataset.mixture(options.get("components"))
    return dataset, "\n".join(str(warning.message) for warning in caught)


def meaning(dataset, components=None):
    """Its mixture and its numbers, whatever the substances were called."""

    def known_as(name):
        return identity(as_component(name)) if name else ""

    with warnings.catch_warnings(action="ignore"):
        mixture = {known_as(component) for component in dataset.mixture(components)[0]}
    numbers = {("T", ""): dataset.T}
    for scale, named in () if dataset.has_tie_lines else dataset.composition.items():
        numbers |= {(scale, known_as(name)): values for name, values in named.items()}
    for series in dataset.series.values():
        numbers[series.column.quantity, known_as(series.column.component)] = series.values
    return mixture, numbers


def assert_means(dataset, mixture, numbers, components=None, rtol=1e-6):
    found_mixture, found = meaning(dataset, components)
    assert found_mixture == {identity(as_component(name)) for name in mixture}
    expected = {(quantity, name and identity(as_component(name))): v for (quantity, name), v in numbers.items()}
    assert {quantity for quantity, _ in found} == {quantity for quantity, _ in expected}
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=rtol, err_msg=str(key))


THE_ISOBAR = SPIRIT, {("T", ""): T, ("P", ""): 1000 * P, ("x", "ethanol"): X, ("y", "ethanol"): Y}
THE_TIES = OIL, {("T", ""): TIE_T, ("x_top", "hexane"): TOP, ("x_bottom", "hexane"): BOTTOM}
THE_SALT = ["water", "NaCl"], {("T", ""): 298.15, ("m", "NaCl"): M, ("gamma_pm", ""): GAMMA}
