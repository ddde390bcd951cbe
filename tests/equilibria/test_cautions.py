"""What an equilibrium leaves out, and the parameters of its command."""

import json

import pytest

import fastgamma as fg
from fastgamma.base.errors import holding_warnings
from tests.cases import make_case
from tests.equilibria.test_solubility import phreeqc
from tests.support import T0, quiet

pytestmark = quiet


def said(about, solve, solutes, *arguments, **keywords):
    with holding_warnings() as messages:
        solve(fg.model("pitzer", ["water", *solutes]), *arguments, **keywords)
    return " ".join(message for message in messages if about in message)


@pytest.mark.parametrize("solve", [fg.bubble_point, lambda model, **given: fg.dew_point(model, y=[1], **given)])
@pytest.mark.parametrize(
    ("m", "vapour"),
    [
        ({"HCl": 6.94}, "HCl"),
        ({"HNO3": 1}, "HNO3"),
        ({"NaCl": 1, "CO2": 0.01}, "CO2"),
        ({"NaCl": 1, "NH3": 0.1}, "NH3"),
        ({"NaCl": 1, "ethanol": 0.1}, "ethanol"),
        ({"HClO4": 1, "NaBr": 1}, "HBr"),
        ({"NaCl": 1, "HCl": 0, "urea": 1, "glycerol": 1}, None),
    ],
    ids=str,
)
def test_volatile_solutes_are_named(solve, m, vapour):
    message = said("volatile", solve, m, P=101325, m=m)
    assert message.startswith(f"{vapour} is volatile") if vapour else not message
    assert not said("volatile", solve, m, P=101325, m=m, vapour_pressure=dict.fromkeys(m, 0))


@pytest.mark.peer
@pytest.mark.parametrize("magnesium", [3, 5])
def test_carnallite_is_named_where_phreeqc_has_it_supersaturated(magnesium):
    (index,) = phreeqc(25, {"Mg": magnesium, "Cl": 2 * magnesium}, ['SI("carnallite")'], "sylvite")
    message = said("form first", fg.solubility, ["KCl", "MgCl2"], "KCl", T0, m={"MgCl2": magnesium})
    assert message.startswith("carnallite") == (index > 0) == (magnesium == 5)


def test_other_solids_that_form_first():
    assert said("form first", fg.solubility, ["Na2SO4"], "thenardite", 288.15).startswith("mirabilite")
    assert not said("form first", fg.solubility, ["Na2SO4"], "Na2SO4", [278.15, 288.15, 323.15])
    assert not said("form first", fg.solubility, ["NaCl"], fg.Solid("own", {"NaCl": 1}, 1.7), T0)
    assert said("form first", fg.solubility, ["CaSO4"], "gypsum", 270).startswith("ice")
    assert said("form first", fg.freezing_point_depression, ["Na2SO4"], m=[0.1, 1]).startswith("mirabilite")
    assert not said("form first", fg.freezing_point_depression, ["Na2SO4"], m=0.1)


@pytest.mark.parametrize("case", [("enrtl", ("water", "NaCl")), ("s-wilson-nrf", ("water", "PEG400"))])
def test_every_equilibrium_refuses_a_published_form(case):
    model, x, solid = make_case(*case, as_published=True).model, [0.99, 0.01], fg.Solid("s", {case[1][1]: 1}, 0)
    for call in (
        lambda: fg.freezing_point_depression(model, x=x),
        lambda: fg.bubble_point(model, T=T0, x=x),
        lambda: fg.dew_point(model, T=T0, y=[1]),
        lambda: fg.lle(model, T0, x=x),
        lambda: fg.phase_diagram(model, T0),
        lambda: fg.solubility(model, solid, T0),
        lambda: fg.saturation_index(model.at(T0, x=x), solid),
    ):
        with pytest.raises(fg.FastgammaError, match="as published"):
            call()


@pytest.mark.parametrize(
    "command",
    [
        "solubility NaCl -T 298.15",
        "saturation NaCl -T 298.15 --m NaCl=1",
        "bubble -T 298.15 --m NaCl=1",
        "dew -T 298.15 --m NaCl=1",
        "freezing --m NaCl=1",
    ],
)
def test_set_changes_a_named_or_saved_model(run, command):
    def values(model, *flags):
        name, *rest = command.split()
        return json.loads(run(name, model, *rest, *flags, "--json")[1])["values"]

    fg.model("pitzer", ["water", "NaCl"]).save("usual.json")
    fg.model("pitzer", ["water", "NaCl"], beta0=0.1).save("changed.json")
    assert values("pitzer", "--set", "beta0=0.1") == values("changed.json") != values("pitzer")
    fg.load("usual.json").with_parameters(beta0=0.1).save("changed.json")
    assert values("usual.json", "--set", "beta0[Na+,Cl-]=0.1") == values("changed.json") != values("usual.json")


def test_labels_name_the_liquids(run):
    """A symmetric Margules gap ends where ln((1 - x)/x) = a (1 - 2x), so x = 0.1 for this a."""
    flags = [f"--set=a[{pair}]=2.7465307" for pair in ("hexane,1,4-dioxane", "1,4-dioxane,hexane")]
    split = json.loads(run("lle", "margules", "-T", T0, "--x", "hexane=0.5", *flags, "--json")[1])["values"]
    assert split["x(1,4-dioxane)"] == pytest.approx([0.9, 0.1], abs=1e-6)
    lines = json.loads(run("diagram", "margules", "-T", T0, *flags, "--json")[1])["tie_lines"]
    assert lines["x_top(hexane)"] == pytest.approx([0.1], abs=1e-6)


def test_options_and_missing_parameters(run):
    assert "as published" in run("freezing", "enrtl", "--m", "NaCl=1", "--option", "as_published=true")[2]
    fg.model("enrtl", ["water", "NaCl"]).save("saved.json")
    assert run("freezing", "saved.json", "--m", "NaCl=1", "--option", "as_published=false")[0] == 0
    assert "their own options" in run("freezing", "saved.json", "--m", "NaCl=1", "--option", "as_published=true")[2]
    assert "add --set 'beta0[Ag+,I-]=VALUE' --set 'beta1[Ag+,I-]=VALUE'" in run("freezing", "pitzer", "--m", "AgI=1")[2]


@pytest.mark.peer
def test_barite_needs_no_flags(run):
    document = json.loads(run("solubility", "pitzer", "barite", "-T", T0, "--m", "NaCl=1", "--json")[1])
    expected = phreeqc(25, {"Na": 1, "Cl": 1}, ['TOT("Ba")'], "barite")
    assert document["values"]["solubility/(mol/kg)"] == pytest.approx(expected, rel=1e-3)
    assert any("beta0[Ba+2,SO4-2]" in warning for warning in document["warnings"])
