"""Wide grids. The numbers are made up, and every grid must equal a long table that is written out beside it."""

import io

import numpy as np
import pandas as pd
import pytest

import fastgamma as fg
from fastgamma.tables.mending import Unclear
from fastgamma.tables.reader import read_datasets
from fastgamma.tables.sources import ReadOptions
from tests.support import quiet

pytestmark = quiet
BODY = "0.1,0.030,0.036,0.043\n0.3,0.011,,0.018\n0.5,0.004,0.005,-\n"
TURNED = "298.15,0.030,0.011,0.004\n308.15,0.036,,0.005\n318.15,0.043,0.018,-\n"
LONG = pd.DataFrame(
    {
        "x0(ethanol)": [0.1, 0.1, 0.1, 0.3, 0.3, 0.5, 0.5],
        "T/K": [298.15, 308.15, 318.15, 298.15, 318.15, 298.15, 308.15],
        "x_sat(glycine)": [0.030, 0.036, 0.043, 0.011, 0.018, 0.004, 0.005],
    }
)
TITLE = "Mole fraction solubility of glycine in water + ethanol\n"
KELVIN = "T = 298.15 K,T = 308.15 K,T = 318.15 K\n"
CELLS = {"cells": "x_sat(glycine)"}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "grid.csv").write_text(text, encoding="utf-8")
        return path

    return write


def content(source, **reading):
    """The mixture, what was measured, and the rows in a fixed order."""
    (dataset,) = read_datasets(source, ReadOptions(**reading), to_fit=True)
    named = sorted((f"{scale}({name})", v) for scale, part in dataset.composition.items() for name, v in part.items())
    columns = [dataset.T, *(values for _, values in named), *(series.values for series in dataset.series.values())]
    return sorted(dataset.names), [*dataset.series], sorted(np.round(columns, 10).T.tolist())


@pytest.mark.parametrize(
    "text",
    [
        f"{TITLE}x0(ethanol),{KELVIN}{BODY}",
        f"# {TITLE}x0(ethanol),25 °C,35 °C,45 °C\n{BODY}\nStandard uncertainties are given in the text.\n",
        f"{TITLE}x0(ethanol),T/K = 298.15,308.15,318.15\n{BODY}",
        f"{TITLE}x0(ethanol) \\ T/K,298.15,308.15,318.15\n{BODY}",
        f"{TITLE}x0(ethanol),T/K,,\n,298.15,308.15,318.15\n{BODY}",
        f"{TITLE[:-1]} from 298.15 to 318.15 K\nx0(ethanol),298.15,308.15,318.15\n{BODY}",
        f",x_sat(glycine),,\nx0(ethanol),{KELVIN}{BODY}",
        f"Solubility of glycine\n,{KELVIN}x0(ethanol),x1,x1,x1\n{BODY}",
        f"Solubility of glycine\n,10^3 x,,\nx0(ethanol),{KELVIN}0.1,30,36,43\n0.3,11,,18\n0.5,4,5,\n",
        f"{TITLE}T/K,x0(ethanol) = 0.1,x0(ethanol) = 0.3,x0(ethanol) = 0.5\n{TURNED}",
        f"{TITLE},x0(ethanol) = 0.1,x0(ethanol) = 0.3,x0(ethanol) = 0.5\n{TURNED.replace('.15,', '.15 K,')}",
        f"{TITLE}x0(ethanol),{KELVIN}-,-,-,-\n{BODY}",
        f"{TITLE}x0(ethanol),{KELVIN[:-1]},Remarks\n" + BODY.replace("\n", ",checked\n"),
        TITLE + f"x0(ethanol),{KELVIN}{BODY}".replace(",", ";").replace(".", ","),
        TITLE + f"x0(ethanol),{KELVIN}{BODY}".replace(",,", ",-,").replace(",", "   "),
        TITLE + f"x0(ethanol),25 °C,35 °C,45 °C\n{BODY}".replace(",,", ",-,").replace(",", " "),
    ],
)
def test_grids_that_say_what_they_hold(text, written):
    assert content(written(text)) == content(LONG)


@pytest.mark.parametrize(
    ("text", "cause", "mend"),
    [
        (f"x0(ethanol),{KELVIN}{BODY}", "what its cells hold", {"cells": "x_sat(NAME)"}),
        (f"Solubility of glycine\nx0(ethanol),{KELVIN}{BODY}", "on what scale", CELLS),
        (f"Solubility of glycine against the mole fraction of ethanol\nx0(ethanol),{KELVIN}{BODY}", "scale", CELLS),
        (f"Solubility of glycine in mole fractions of ethanol up to 0.5\nx0(ethanol),{KELVIN}{BODY}", "scale", CELLS),
        (f"Mole fraction solubility (10^3 x) of glycine\nx0(ethanol),{KELVIN}{BODY}", "factor", CELLS),
        (f"{TITLE},S*1000,,\nx0(ethanol),{KELVIN}{BODY}", "does not say plainly", CELLS),
        (f"{TITLE}x0(ethanol),298.15,308.15,318.15\n{BODY}", "across its header", {"across": "T/K"}),
        (f"{TITLE},298.15,308.15,318.15\n{BODY}", "down its side", {"1": "w0(ethanol)", "across": "T/K"}),
        (f"{TITLE}T/K,w = 0.1,w = 0.3,w = 0.5\n{TURNED}", "its substance", {"across": "w0(ethanol)"}),
        (f"{TITLE}x(ethanol),{KELVIN}{BODY}", "solute-free", {"x(ethanol)": "x0(ethanol)"}),
    ],
)
def test_what_is_not_said_is_asked_for(text, cause, mend, written):
    with pytest.raises(Unclear, match=cause) as refusal:
        content(written(text))
    assert refusal.value.mend.columns == mend
    answer = {key: header.replace("NAME", "glycine").replace("w0", "x0") for key, header in mend.items()}
    assert content(written(text), columns=answer) == content(LONG)


@pytest.mark.parametrize(
    ("title", "header"),
    [
        ("Solubility of KCl in aqueous NaCl (g/100 g water)", "solubility(KCl)/(g/100 g water)"),
        ("Solubility (mol/kg) of KCl in aqueous NaCl", "m_sat(KCl)"),
    ],
)
def test_brines(title, header, written):
    path = written(f"{title}\nt/°C,m(NaCl) = 0,m(NaCl) = 1 \n25,4.8,4.2\n50,5.7,5.1\n")
    long = {"t/°C": [25, 25, 50, 50], "m(NaCl)": [0, 1, 0, 1], header: [4.8, 4.2, 5.7, 5.1]}
    assert content(path) == content(long)


def test_a_mineral_in_the_title_is_the_solid(written):
    path = written("Solubility of gypsum (mol/kg)\nm(NaCl),25 °C,50 °C\n0,0.0153,0.0151\n")
    assert content(path) == content({"t/°C": [25, 50], "m(NaCl)": 0, "m(CaSO4)": [0.0153, 0.0151], "solid": "gypsum"})


def test_other_quantities(written):
    path = written("Table 2. Osmotic coefficients of LiCl\nm(LiCl),25 °C,50 °C\n1,1.02,1.01\n2,1.14,1.12\n")
    long = {"m(LiCl)": [1, 1, 2, 2], "t/°C": [25, 50, 25, 50], "osmotic": [1.02, 1.01, 1.14, 1.12]}
    assert content(path) == content(long)
    assert fg.fit("pitzer", path, free=["beta0"]).parameters == pytest.approx(
        fg.fit("pitzer", long, free=["beta0"]).parameters
    )


def test_a_column_for_each_solvent(written):
    path = written(
        "Mole fraction solubility of naphthalene\nT/K,ethanol,toluene\n290,0.03,0.24\n300,0.04,\n310,0.06,0.39\n"
    )
    long = {"T/K": [290, 310], "x_sat(naphthalene)": [0.24, 0.39], "solvent": "toluene"}
    assert content(f"{path}#toluene") == content(path, where={"solvent": "toluene"}) == content(long)
    assert content(long)[0] == ["naphthalene", "toluene"]
    assert fg.contents(path).rows.tolist()[1:] == [3, 2]
    with pytest.raises(fg.FastgammaError, match="holds 2 solvents"):
        content(path)


def test_data_frames():
    wide = LONG.pivot(index="x0(ethanol)", columns="T/K")
    assert content(wide) == content(LONG)
    assert content(wide["x_sat(glycine)"], columns=CELLS) == content(LONG)
    for index in (None, 0):
        read = pd.read_csv(io.StringIO(f"x0(ethanol),{KELVIN}{BODY}"), index_col=index)
        assert content(read, columns=CELLS) == content(LONG)


def test_a_workbook_with_two_grids(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for top, solute in ((2, "glycine"), (10, "urea")):
        lines = f"{TITLE.replace('glycine', solute)},T/K\nx0(ethanol),298.15,308.15,318.15\n{BODY}".splitlines()
        for row, line in enumerate(lines, start=top):
            for column, cell in enumerate(line.split(","), start=2):
                book.active.cell(row, column, float(cell) if cell[:1].isdigit() else cell or None)
    book.save(path := tmp_path / "grids.xlsx")
    first, second = fg.contents(path).set
    assert content(f"{path}#{first}") == content(LONG)
    assert "urea" in content(f"{path}#{second}")[0]


def test_places_name_the_cell(written):
    text = f"{TITLE}x0(ethanol),{KELVIN}{BODY}"
    with pytest.raises(fg.FastgammaError, match=r"line 4 \(column 'T = 318.15 K'\).*'0.018a' is not a number"):
        content(written(text.replace("0.018", "0.018a")))
    with pytest.raises(fg.FastgammaError, match="line 3: 5 cells under 4 headers"):
        content(written(text.replace("0.043", "0.043,0.05")))
    with pytest.raises(fg.FastgammaError, match="spaces do not show which"):
        content(written(text.replace(",", "  ")))
    assert content(written(text), columns={"T = 308.15 K": "ignore"}) == content(LONG[LONG["T/K"] != 308.15])


@pytest.mark.parametrize(
    "text",
    [
        "m(NaCl),gamma_pm,2019,2020\n0.1,0.778,1,2\n1,0.657,3,4\n",
        "sample,m(NaCl),gamma_pm\n,0.1,0.778\n2,1,0.657\n",
        "sample,m(NaCl),gamma_pm\nfirst,0.1,0.778\n2,1,0.657\n",
        "sample,m(NaCl),gamma_pm\n\nT = 298.15 K\nfirst,0.1,0.778\n2,1,0.657\n",
    ],
)
def test_long_tables_that_resemble_one(text, written):
    assert content(written(text), T=298.15) == content({"m(NaCl)": [0.1, 1], "gamma_pm": [0.778, 0.657]}, T=298.15)
