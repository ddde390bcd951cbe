"""How much of a sample of the ThermoML archive is fitted with no flag but the model. It is not distributed here."""

import re
import tarfile

import numpy as np
import pandas as pd
import pytest

import fastgamma as fg
from tests.support import codes, outside_file, quiet

pytestmark = [quiet, pytest.mark.slow]
KINDS = ["VLE", "LLE", "SLE", "excess enthalpy", "enthalpy of solution/dilution", "osmotic"]
BY_RMSD = ("T_melt", "T_cloud", "tie_lines", "binodal")


def outcome(source):
    try:
        result = fg.fit("nrtl", source, threads=1)
    except fg.FastgammaError as error:
        return {"fitted": False, "cause": re.sub(r".*(: |#\d+, )", "", str(error).partition(";")[0])[:70]}
    name, entry = next(iter(result.metrics.items()))
    quantity = name.partition("(")[0]
    if quantity == "y" and "P" in result.metrics:
        quantity, entry = "P", result.metrics["P"]
    figure = "rmsd" if quantity in BY_RMSD else "aard_percent"
    return {
        "fitted": True,
        "figure": f"{quantity}, {figure}",
        "value": entry[figure],
        "poor": "poor-fit" in codes(result),
    }


def test_most_blocks_are_fitted_and_the_rest_refused_with_a_cause(tmp_path):
    with tarfile.open(outside_file("thermoml/archive.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    index = pd.read_csv(outside_file("thermoml/archive_index.csv"))
    index = index[index.kind.isin(KINDS) & (index.points >= 5) & (index.components.str.count(r" \+ ") < 3)]
    found = pd.DataFrame(
        [{"kind": row.kind} | outcome(f"{tmp_path / row.file}#{row.block}") for row in index.itertuples()]
    )
    print(found.groupby("kind").agg(blocks=("fitted", "size"), fitted=("fitted", "sum"), poor=("poor", "sum")))
    print(found.groupby(["kind", "figure"]).value.agg(["size", "median"]))
    print(found.groupby(["kind", "cause"]).size().to_string())
    assert np.isfinite(found[found.fitted].value).all()
    assert found.fitted.mean() >= 0.85
