import numpy as np
import openpyxl
import pandas as pd
import pytest

import fastgamma as fg
from fastgamma.evaluation.system import System
from fastgamma.tables.reader import read_datasets
from fastgamma.tables.sources import ReadOptions
from tests.support import quiet

CLEAN = "T/K,m(NaCl),gamma_pm\n298.15,0.1,0.779\n298.15,1,0.657\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (dataset,) = read_datasets(tmp_path / "data.csv", ReadOptions(**options))
        return dataset

    return read


@quiet
@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n# remark\n"),
        "# " + CLEAN,
        "t,m(NaCl),gamma_pm\n°C,mmol/kg,-\n25,100,0.779\n25,1000,0.657\n",
        "T/K,m_NaCl,γ±\n298.15,0.1,0.779\n298.15,1,0.657\n".encode("cp1253"),
        "Table 1, NaCl at 25 °C\n\n" + CLEAN,
        "t / °C,m(NaCl) [mmol/kg],γ±\n25,100,0.779\n25,1e3,0.657\n",
        "t/°C,m(NaCl)/(mol·kg⁻¹),GAMMA_PM\n25,0.1,0.779\n25,1,0.657\n",
        "t (°C),m(NaCl) (mol kg-1),Gamma_pm,note\n25,0.1,0.779,a\n25,1,0.657,b\n".encode("cp1252"),
        "salt,T_K,molality,gamma_pm\nNaCl,298.15,0.1,0.779\nNaCl,298.15,1,0.657\n",
    ],
)
def test_files_as_people_save_them(read, content):
    dataset = read(content)
    assert dataset.T.tolist() == pytest.approx([298.15, 298.15])
    assert dataset.composition["m"]["NaCl"].tolist() == pytest.approx([0.1, 1])
    assert dataset.series["gamma_pm"].values.tolist() == [0.779, 0.657]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header found"),
        (b"PK\x03\x04\x00\x00\x08\x00\xff\xfe\x81" * 9, "not a readable xlsx"),
        (b"\x89PNG\x00\xff\x81" * 9, "not a text table"),
        ("T/K,m(NaCl),gamma_pm\n", "no rows"),
        (CLEAN.replace("0.657", "0.6x7"), "line 3, column 'gamma_pm': '0.6x7' is not a number"),
        (CLEAN.replace("298.15,1", "#DIV/0!,1"), "line 3, column 'T/K': '#DIV/0!' is not a number"),
        (CLEAN.replace("298.15,1", "#N/A,1"), "line 3, column 'T/K': a value is needed"),
        (CLEAN.replace("0.657", "inf"), "is not a number"),
        (CLEAN.replace("0.657", "-0.657"), "line 3, column 'gamma_pm': the value must be positive"),
        (CLEAN.replace("0.657", "0,657"), "line 3: 4 cells under 3 headers"),
        (CLEAN.replace("0.657", '"0,657"'), "ambiguous"),
        (CLEAN.replace("0.779", '0.779,"see').replace("gamma_pm", "gamma_pm,note"), "never closed"),
        (CLEAN.replace(",1,", ",,"), r"line 3, column 'm\(NaCl\)': a value is needed"),
        (CLEAN.replace("T/K", "T").replace("298.15", "25"), "looks like °C"),
        (CLEAN.replace("m(NaCl)", "m(NaCl)/(mol/L)"), "'mol/L' cannot be converted to mol/kg"),
        (CLEAN.replace("m(NaCl)", "m(NaCl)/(9**9**9**9)"), "cannot be converted"),
        (CLEAN.replace("m(NaCl)", "molality"), "must name its substance"),
        ("salt,T_K,m(NaCl),gamma_pm\nKCl,298,1,0.6\n", "the salt column says KCl"),
        ("salt,T_K,m(NaCl),gamma_pm\nNaCl,298,1,0.6\nKCl,298,1,0.6\n", "holds 2 salts"),
        ("T/K,x(ethanol)/wt%,a_w\n298,10,0.9\n", "contradicts the header"),
        ("T/K,w(ethanol)/mol%,a_w\n298,10,0.9\n", "contradicts the header"),
        ("T/K,Mn,w(a),w(b),a_w\n298,400,0.1,0.1,0.9\n", "must say which"),
        (CLEAN.replace("gamma_pm", "hE"), "needs its unit"),
        (CLEAN.replace("T/K", "γ±"), "hold the same quantity"),
        ("T/K,x(NaCl),m(NaCl),gamma_pm\n298,0.3,1,0.657\n", "on one scale.*disagree"),
        ("m(NaCl),gamma_pm\n1,0.657\n", "no T/K column"),
        (
            "salt,T_K,molality,gamma_pm\nNaCl,298,1,0.657\nKCl,298,1,0.604\n",
            "holds 2 salts.*--where salt=NaCl",
        ),
    ],
)
def test_bad_files_are_refused_with_their_place(read, content, message):
    with pytest.raises(fg.FastgammaError, match=f"data.csv.*{message}"):
        read(content)


def test_an_impossible_state_is_reported_by_line(tmp_path):
    (tmp_path / "data.csv").write_text("# comment\n" + CLEAN.replace(",1,", ",−1,"), encoding="utf-8")
    with pytest.raises(fg.FastgammaError, match=r"line 4: m\(NaCl\) must be 0 or more"):
        fg.fit("mnun", tmp_path / "data.csv")


def test_nothing_is_left_out_silently(read):
    with pytest.warns(fg.FastgammaWarning, match="ignored the columns 'gama'"):
        read(CLEAN.replace("gamma_pm", "gama"))
    with pytest.warns(fg.FastgammaWarning, match="skipped the text above the header"):
        read("My table\n" + CLEAN)
    table = {"m(NaCl)": [0.1, 0.5, 1, 2], "gamma_pm": [0.779, np.nan, 0.657, 0.668]}
    with pytest.warns(fg.FastgammaWarning, match="no value to fit in row 1"):
        assert len(fg.objective("mnun", table, T=298.15).residuals([0, 0])) == 3


def test_selecting_rows(read):
    dataset = read(
        "salt,T_K,molality,gamma_pm\nNaCl,298,1,0.657\nKCl,298.0,1,0.604\nKCl,310,1,0.6\n",
        where={"salt": "KCl", "T_K": 298},
    )
    assert (list(dataset.composition["m"]), dataset.series["gamma_pm"].values.tolist()) == (["KCl"], [0.604])


@pytest.mark.parametrize(
    ("model", "header", "row", "components", "solvents"),
    [
        ("mnun", "m(NaCl),osmotic", "1,1", "water NaCl", "water"),
        ("mnun", "w0(methanol),m(NaCl),gamma_pm", "0.2,1,1", "water methanol NaCl", "water methanol"),
        ("mnun", "w0(methanol),m(NaCl),gamma_pm", "1,1,1", "methanol NaCl", "methanol"),
        ("mnun", "m(urea),m(NaCl),gamma_pm", "0.2,1,1", "water urea NaCl", "water"),
        ("pitzer", "w(PEG4000),w(Na₂SO₄),a_w", "0.1,0.1,1", "water PEG4000 Na2SO4", "water"),
        ("nrtl", "x(ethanol),gamma(water)", "0.2,1", "water ethanol", "water"),
        ("nrtl", "x(ethanol),gamma(benzene)", "0.2,1", "benzene ethanol", "benzene"),
        ("nrtl", "x(a),x(b),gamma(a)", "0.333,0.666,1", "a b", "a"),
        ("s-nrtl", "polymer,Mn,solvent,x_polymer,hE_J_mol", "glue,400,ethanol,0.2,5", "ethanol glue", "ethanol"),
        (
            "psc",
            "salt,cosolvent,w_cosolvent_saltfree,molality,gamma_pm",
            "NaBr,ethanol,0.1,1,1",
            "water ethanol NaBr",
            "water ethanol",
        ),
        ("nrtl", "x(a),x(b)/%,gamma(a)", "0.2,80,1", "a b", "a"),
    ],
)
def test_the_header_says_what_the_mixture_is(read, model, header, row, components, solvents):
    mixture = System(model, *read(f"{header}\n{row}\n", T=298.15).mixture(None)).mixture
    assert mixture.names == tuple(components.split())
    assert [mixture.names[k] for k in mixture.solvents] == solvents.split()


def test_selecting_a_range(read):
    assert read(CLEAN, where={"m(NaCl)": (0.5, None)}).series["gamma_pm"].values.tolist() == [0.657]


def test_an_uncertainty_in_per_cent_is_relative(read):
    series = read("T/K,m(NaCl),gamma_pm(NaCl),u(gamma_pm)/%\n298,1,0.5,2\n").series["gamma_pm(NaCl)"]
    assert series.uncertainty.tolist() == [0.01]


def test_a_temperature_option_in_celsius_is_refused(read):
    with pytest.raises(fg.FastgammaError, match="25 looks like °C"):
        read("m(NaCl),gamma_pm\n1,0.657\n", T=25)


def test_options_name_what_the_header_does_not(read):
    dataset = read(
        "conc;act. coeff.\n100;0,779\n",
        T=298.15,
        salt="NaCl",
        columns={"conc": "molality/(mmol/kg)", "act. coeff.": "gamma_pm"},
    )
    assert (dataset.composition["m"]["NaCl"].tolist(), dataset.series["gamma_pm"].values.tolist()) == ([0.1], [0.779])
    assert read("x(a),gamma(a)\n0.5,1\n", T=300, solvent="benzene").names == ("benzene", "a")
    assert read("T/K,x(вода),x(b),a(b)\n300,0.5,0.5,1\n".encode("cp1251"), encoding="cp1251").names == ("вода", "b")
    with pytest.raises(fg.FastgammaError, match="no column 'conc' to rename"):
        read(CLEAN, columns={"conc": "m(KCl)"})


def test_pressure_is_a_measurement_only_in_vapour_liquid_data(read):
    assert list(read("T/K,P/kPa,x(ethanol),hE/(kJ/mol)\n298,101,0.5,-0.4\n").series) == ["hE"]
    series = read("alcohol,T_K,P_kPa,x_alcohol,y_alcohol,u(P)\nethanol,298,7,0.5,0.6,0.1\n").series
    assert (list(series), series["P"].values.tolist(), series["P"].uncertainty.tolist()) == (
        ["P", "y(ethanol)"],
        [7000],
        [100],
    )


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


ROWS = [["NaCl in water"], [], [None, "t / °C", "m(NaCl)", "γ±"], [None, 25, 0.1, 0.779], [], [None, 25, 1, "0.657"]]


@quiet
def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, notes=[["measured in May"]], first=ROWS)
    (dataset,) = read_datasets(path, ReadOptions())
    assert (dataset.series["gamma_pm"].values.tolist(), dataset.table.places) == ([0.779, 0.657], ["row 4", "row 6"])

    workbook(path, first=ROWS, second=[*ROWS, [None, 25, "=1+1", 0.668]])
    assert fg.contents(path)[["set", "rows"]].to_numpy().tolist() == [["first", 2], ["second", 3]]
    assert len(read_datasets(f"{path}#FIRST", ReadOptions())[0].T) == 2
    for source, message in [
        (path, "holds 2 sets"),
        (f"{path}#third", "no set 'third'"),
        (f"{path}#2", "second, row 7, column 'm.NaCl.'"),
    ]:
        with pytest.raises(fg.FastgammaError, match=message):
            read_datasets(source, ReadOptions())


@pytest.mark.parametrize(
    ("header", "number_format", "stored"),
    [
        *(
            (header, shown, 0.1)
            for header in ("w(NaCl)/%", "w(NaCl)")
            for shown in ("0%", "0.0%_)", "0.00%;[Red]-0.00%")
        ),
        *(("w(NaCl)/%", label, 10) for label in ('0.0"%"', "0.0\\%", "0.0_%", "General")),
    ],
)
def test_a_cell_means_what_it_shows(tmp_path, header, number_format, stored):
    book = workbook(tmp_path / "book.xlsx", one=[["T/K", header, "a_w"], [298, stored, 0.93]])
    book["one"]["B2"].number_format = number_format
    book.save(tmp_path / "book.xlsx")
    assert read_datasets(tmp_path / "book.xlsx", ReadOptions())[0].composition["w"]["NaCl"].tolist() == [0.1]


def test_formatting_out_to_the_last_column(tmp_path):
    rows = [["T/K", "m(NaCl)", "gamma_pm"], *([298, k / 100, 0.7] for k in range(1, 501))]
    book = workbook(tmp_path / "book.xlsx", one=rows)
    for number in range(1, 601):
        book["one"][f"XFD{number}"].number_format = "0.00"
    book.save(tmp_path / "book.xlsx")
    assert len(read_datasets(tmp_path / "book.xlsx", ReadOptions())[0].T) == 500


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,T/K,m(NaCl),gamma_pm\n4,298,1,0.66\n#5,298,2,0.67\n", {"where": {"id": 4}}, "skipped line 3 as comments"),
        ("T/K,m(NaCl),gamma_pm,osmotic\n298,1,0.66,0.94\n298,2,0.98\n", {}, "missing in line 3"),
        ("T/K,m(NaCl),m(KCl),gamma_pm\n298,1,,0.66\n", {}, "left out of the mixture"),
        ("T/K,x(ethanol),P/Pa,hE/(J/mol)\n298,0.1,4000,-700\n298,0.5,7000,-400\n", {}, "ignored the columns 'P/Pa'"),
        ("T/K,m(NaCl),gamma_pm,U(gamma_pm)\n298,1,0.66,0.01\n", {}, "not as an expanded one"),
        (CLEAN + "298.15,,0.7\n", {"where": {"m(NaCl)": (None, 4)}}, "left out line 4"),
    ],
)
def test_nothing_is_dropped_silently(content, options, message, read):
    with pytest.warns(fg.FastgammaWarning, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "# T/K,m(KCl),gamma_pm\n298,1,0.6\n", "line 4: a second header"),
        (CLEAN + "298,2,0.66²\n", "not a number"),
    ],
)
def test_what_would_be_misread_is_refused(content, message, read):
    with pytest.raises(fg.FastgammaError, match=message):
        read(content)


def test_lists_choose_and_an_index_counts(read):
    dataset = read(CLEAN.replace("gamma_pm", "γ± (exp)") + "298.15,4,0.78\n", where={"m(NaCl)": [0.1, 4]})
    assert dataset.series["gamma_pm"].values.tolist() == [0.779, 0.78]
    frame = pd.DataFrame({"T/K": 298, "m(NaCl)": [1], "m(KCl)": 2, "osmotic": 1}).set_index("m(KCl)")
    assert set(read_datasets(frame, ReadOptions())[0].names) == {"water", "NaCl", "KCl"}
