"""What a table leaves open is asked for, and the advice that comes with the question works."""

import json
import pickle
import shlex

import pytest

import fastgamma as fg
from tests.support import quiet
from tests.tables.habits import BOTTOM, GAMMA, SPIRIT, TIE_T, TOP, M, P, T, X, Y, lines, read

NEEDS = " The likeliest reading needs: "
CLEAN = {
    "isobar": "T/K,P/kPa,x(ethanol),y(ethanol)\n" + lines(T, P, X, Y),
    "salt": "T/K,m(NaCl),gamma_pm\n" + lines(298.15, M, GAMMA),
    "solvent": "T/K,x0(methanol),m(NaCl),gamma_pm\n" + lines(298.15, 0.05, M, GAMMA),
    "ties": "solvent,T/K,x_top(hexane),x_bottom(hexane)\n" + lines("sulfolane", TIE_T, TOP, BOTTOM),
}


@pytest.mark.parametrize(
    ("twin", "name", "content", "cause"),
    [
        ("isobar", "ethanol_water.txt", "T P x y\n" + lines(T - 273.15, P * 7.50061683, X, Y, delimiter=" "), "°C"),
        ("isobar", "ethanol-water.dat", lines(X, Y, T, P / 100, delimiter="\t"), "no header found"),
        ("isobar", "ethanol.csv", "Tc,P/kPa,x1,y1\n" + lines(T - 273.15, P, 100 * X, 100 * Y), "critical temperature"),
        ("isobar", "a.csv", "T_still,P_cell (kPa),x_ethanol,y_ethanol\n" + lines(T, P, X, Y), "like the temperature"),
        ("salt", "NaCl.csv", "conc,gamma+\n" + lines(M, GAMMA), "cation's alone"),
        ("salt", "a.csv", "T/K,NaCl,γ±\n" + lines(298.15, M, GAMMA), "does not say its scale"),
        ("salt", "nacl_298.15K.csv", lines(M, GAMMA), "no header found"),
        ("salt", "a.csv", "salt,T/K,m,γ±\n" + lines("NaCl", 298.15, M, GAMMA) + "KCl,298.15,1,0.6\n", "holds 2 salts"),
        ("solvent", "a.csv", "T/K,x(methanol),m(NaCl),γ±\n" + lines(298.15, 0.05, M, GAMMA), "is solute-free"),
        ("ties", "hexane_sulfolane.csv", "T/K,org_1,aq_1\n" + lines(TIE_T, TOP, BOTTOM), "or a mass fraction"),
        ("ties", "hexane_sulfolane.csv", "T/K,x1',x1\n" + lines(TIE_T, TOP, BOTTOM), "names none"),
    ],
    ids=lambda value: value[:20],
)
def test_the_advice_is_complete_and_right(run, written, twin, name, content, cause):
    common = ["--model", "nrtl" if twin in ("isobar", "ties") else "mnun", "--starts", 64]
    status, _, errors = run("fit", written(content, name), *common)
    assert (status, errors.count("\n")) == (1, 1)
    assert cause in errors
    status, output, errors = run("fit", name, *common, "--json", *shlex.split(errors.partition(NEEDS)[2]))
    assert status == 0, errors
    expected = json.loads(run("fit", written(CLEAN[twin], "clean.csv"), *common, "--json")[1])
    assert json.loads(output)["value"] == pytest.approx(expected["value"], rel=1e-4)


@quiet
def test_in_python_the_advice_is_arguments():
    table = {"T": T - 273.15, "x(ethanol)": X, "P": P}
    with pytest.raises(fg.FastgammaError) as refusal:
        fg.fit("nrtl", table)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
    arguments = eval(f"dict({str(refusal.value).partition(', or in Python ')[2]})")
    assert fg.fit("nrtl", table, starts=64, **arguments).metrics["P"]["aard_percent"] < 2


VLE = {"T/K": T, "P/kPa": P, "x(ethanol)": X, "y(ethanol)": Y}
BRINE = {"T/K": 298.15, "m(NaCl)": M, "gamma_pm": GAMMA}


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (BRINE | {"m_mysalt": M / 2}, {}, r"mysalt is no known substance.*m_mysalt=m\(mysalt\)"),
        (BRINE | {"KCl": 0.5}, {}, r"KCl=m\(KCl\)"),
        (BRINE | {"ethanol vol%": 20}, {}, "volume fraction"),
        (BRINE | {"glycine (g/L)": 10}, {}, "no scale of ours"),
        (BRINE | {"solvent_name": "methanol"}, {}, "solvent_name=solvent"),
        ({"Electrolyte": ["KCl", "NaCl"], "m": 1, "phi": 0.9}, {"T": 298, "salt": "KCl"}, "--where Electrolyte=KCl"),
        ({"m(KCl)": [1], "log γ±": -0.2}, {"T": 298}, "log10 or ln"),
        ({"T/K": T, "Psat/kPa": P, "x(ethanol)": X, "y(ethanol)": Y}, {}, "looks like the pressure"),
        (BRINE | {"t/°C": 35}, {}, "same quantity, but differ"),
        (BRINE, {"T": 308.15}, "298.15 K contradicts the 308.15 K"),
        (BRINE | {"P/bar": 50}, {"P": 101325}, "contradicts the 101325 Pa"),
        (VLE, {"P": "50 kPa"}, "101330 Pa contradicts the 50000 Pa"),
        (VLE, {"P": 101.33}, "--pressure '101.33 kPa'"),
        (VLE, {"components": ["methanol", "water"]}, "ethanol, which is not in the mixture"),
        (VLE | {"Psat(ethanl)/kPa": 100}, {}, "did you mean 'ethanol'"),
        (VLE | {"Psat(benzene)/kPa": 100, "Psat(toluene)/kPa": 40}, {}, "may be any of benzene, toluene"),
        (
            VLE | {"component_1": "ethanol", "component_2": ["water"] * 12 + ["benzene"]},
            {},
            "--where component_2=water",
        ),
        ({"T/K": T, "P (barg)": 0.1, "x(ethanol)": X}, {}, "gauge pressure"),
        ({"T/K": T, "x(water)": X, "y(water)": Y}, {}, "--mixture 'water \\+ SECOND'"),
        ({"T/K": T, "x1 (water)": X, "y2": Y}, {"components": SPIRIT}, "--mixture 'water \\+ ethanol'"),
        ({"T/K": T, "x_B": X, "y_B": Y}, {"components": ["benzene", "toluene"]}, "or stand for benzene"),
        ({"x1": X, "y1": Y}, {"components": SPIRIT, "T": 350, "P": 101325}, "pressure must vary"),
        ({"T/K": T, "x1": X}, {"components": SPIRIT}, "boiling points need their pressure"),
        ({"wt%": [5, 10], "a_w": 0.9}, {"components": ["water", "NaCl"], "T": 298}, "or of NaCl, as the solute"),
        ({"w(PEG400)": [0.1, 0.2], "phi": [0.09, 0.18], "a_w": 0.99}, {"T": 298}, "volume fraction.*phi=ignore"),
        ({"m(PEG400)": [1, 2], "phi": [1.3, 1.6]}, {"T": 298}, "volume fraction.*phi=osmotic"),
        ({"m(NaI)": [1, 2], "m(LiCl)": [1.1, 2.2], "phi(LiCl)": 1}, {"T": 298}, "isopiestic reference"),
        ({"phase": ["I", "II", "I"], "x(hexane)": [0.9, 0.1, 0.8]}, {"T": 298}, "do not make pairs"),
    ],
)
def test_what_would_change_the_mixture_or_the_conditions_is_refused(table, options, cause):
    with pytest.raises(fg.FastgammaError, match=cause):
        read(table, **options)


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("water (1) + ethanol (2)", "--mixture 'water \\+ ethanol'"),
        ("LLE tie lines", "speaks of two liquids"),
        ("All by volume", "volume fractions"),
        ("Compositions are mass fractions", "--column x1=w1 --column 'y1=vapour w1'"),
    ],
)
def test_a_title_that_says_otherwise(written, title, cause):
    with pytest.raises(fg.FastgammaError, match=cause):
        read(written(f"{title}\nT/K,x1,y1\n" + lines(T, X, Y)), components=SPIRIT, P=101330)


@pytest.mark.parametrize(
    "extra",
    [
        {"m_total": 2 * M},
        {"I (mol/kg)": M},
        {"c(NaCl)/(mol/L)": M / (1 + 0.02 * M)},
        {"w(NaCl)": M * 58.443 / (1000 + M * 58.443)},
        {"x(water)": 55.508 / (55.508 + M)},
        {"t/°C": 25},
        {"T_room": 295, "density": 1.05},
        {"gamma_pm_calc": GAMMA * 1.01},
        {"depth_m": 3, "year": 1972, "w": 1, "m_sample (g)": 2.5},
    ],
)
def test_a_column_that_changes_nothing_is_left_out_with_a_warning(extra):
    dataset, said = read(BRINE | extra, T=298.15)
    assert (dataset.names, [*dataset.composition], [*dataset.series]) == (("water", "NaCl"), ["m"], ["gamma_pm"])
    assert f"ignored the columns {', '.join(map(repr, extra))}" in said
    assert read(BRINE | extra, columns=dict.fromkeys(extra, "ignore"))[1] == ""


def test_the_rest_of_the_mixture(written):
    alone = {"T/K": [318.15], "x(methanol)": 0.5, "P/kPa": 45}
    for table, options, names, is_said in [
        (alone, {}, ("water", "methanol"), True),
        (alone | {"Psat(water)/kPa": 9.6}, {}, ("water", "methanol"), False),
        (alone | {"Psat(toluene)/kPa": 9.9}, {}, ("methanol", "toluene"), False),
        (alone, {"components": ["methanol", "toluene"]}, ("toluene", "methanol"), False),
        (written("methanol + toluene\nT/K,x(methanol),P/kPa\n318,0.5,45\n"), {}, ("methanol", "toluene"), False),
        (BRINE, {}, ("water", "NaCl"), False),
    ]:
        dataset, said = read(table, **options)
        assert (dataset.names, "water was assumed" in said) == (names, is_said)
    assert "--solvent methanol" in read(written(CLEAN["salt"], "NaCl_methanol.csv"))[1]


def test_a_substance_in_the_title_is_not_lost(written):
    with pytest.raises(fg.FastgammaError, match="--solvent methanol"):
        read(written("NaCl in anhydrous methanol\n" + CLEAN["salt"]))
    assert "mentions glycine" in read(written("NaCl + 0.5 mol/kg glycine in water\n" + CLEAN["salt"]))[1]
    with pytest.raises(fg.FastgammaError, match=r"the mixture is ethanol \+ water \+ CaCl2"):
        read(written("ethanol (1) + water (2) + CaCl2 (3)\nT/K,x1,y1\n" + lines(T, X, Y)))


def test_inspect_shows_the_reading(run, written):
    path = written("no,Temp (F),P (psia),X_EtOH,y1\n1,212,14.7,0.25,0.5\n")
    (table,) = json.loads(run("inspect", path, "--mixture", "ethanol + water", "--json")[1])["tables"]
    assert [(column["read_as"], column["unit"]) for column in table["columns"]] == [
        ("ignored", ""),
        ("temperature", "F"),
        ("pressure", "psia"),
        ("mole fraction of EtOH", ""),
        ("mole fraction of ethanol in the vapour", ""),
    ]
    assert table["mixture"] == SPIRIT
    assert table["first_row"] == pytest.approx({"T/K": 373.15, "x(EtOH)": 0.25, "P/Pa": 101352.9, "y(ethanol)": 0.5})

    status, output, _ = run("inspect", written("T/K,x1,y1\n350,0.2,0.5\n"))
    assert status == 0
    assert "mole fraction of component 1" in output
    assert output.endswith("--mixture 'FIRST + SECOND'\n")


@quiet
def test_the_order_of_a_saved_models_components_is_asked_for(run, written):
    assert run("fit", "example:ethanol-water", "--model", "nrtl", "--out", "fit.json")[0] == 0
    path = written("T/K,x1,y1\n" + lines(T, X, Y))
    assert "--mixture" in run("eval", "fit.json", path)[2]
    output = run("eval", "fit.json", path, "--mixture", "ethanol + water", "--pressure", "101.33 kPa", "--json")[1]
    assert json.loads(output)["metrics"]["P"]["aard_percent"] < 2
    again = fg.fit(fg.load("fit.json"), path, components=SPIRIT, P=101330, starts=64)
    assert again.parameters == pytest.approx(fg.load_fit("fit.json").parameters, rel=1e-6)
