"""Warnings that do not depend on a range: activities above 1, reactions, and overflow."""

import pickle
import warnings
from operator import attrgetter, methodcaller

import numpy as np
import pytest
from phreeqc import Phreeqc

import fastgamma as fg
from fastgamma.activity_model import without_range
from fastgamma.base.bundled import records
from fastgamma.base.errors import holding_warnings
from tests.cases import CASES, case_id, make_case
from tests.support import T0

# Pitzer's osmotic coefficient with these is 1 - 0.392 sqrt(m)/(1 + 1.2 sqrt(m)) - 0.2 m, which is 0 at 3.84 mol/kg.
FALLING = fg.model("pitzer", ["water", "LiI"], beta0=-0.2, beta1=0)
READINGS = [
    *map(attrgetter, ("osmotic", "osmolality", "ln_gamma", "gamma", "gE", "dln_gamma_dT", "dln_gamma_dn")),
    *(methodcaller("gamma_pm"), methodcaller("activity", "LiI"), methodcaller("dln_gamma_dp", "beta0")),
    methodcaller("to_frame"),
]


def said(about, call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fg.FastgammaWarning)
        call()
    return [str(warning.message) for warning in caught if about in str(warning.message)]


@pytest.mark.parametrize("read", READINGS)
@pytest.mark.parametrize("count", [4, 70_000])
def test_an_activity_above_1_is_reported_once_whatever_is_read(read, count):
    m = np.full(count, 3.8)
    assert not said("above 1", lambda: read(FALLING.at(T0, m=m)))
    m[[count // 2, -1]] = 3.9, 6
    state = FALLING.at(T0, m=m)
    (message,) = said("above 1", lambda: read(state))
    assert f"m(LiI) = 3.9 (index {count // 2})" in message
    assert not said("above 1", lambda: [again(state) for again in READINGS])


def test_the_screen_finds_what_the_closed_form_does():
    x = np.random.default_rng(0).uniform(size=1200) ** 4
    for a in (-80, 1.9, 2.5, 9, 80):
        model = fg.model("margules", ["a", "b"], a=a)
        above = np.maximum(np.log(x) + a * (1 - x) ** 2, np.log1p(-x) + a * x**2) > 1e-8
        assert above.any() == (a > 2)
        assert [bool(said("would split", lambda v=v, at=model.at: at(T0, x=[v, 1 - v]).activity("a"))) for v in x] == [
            *above
        ]
        for order in (np.argsort(x), np.argsort(-x)):
            messages = said("would split", lambda v=x[order], at=model.at: at(T0, x={"a": v}).activity("a"))
            assert [f"(index {above[order].argmax()})" in message for message in messages] == [True] * int(above.any())


@pytest.mark.parametrize(("chi", "count"), [(0.45, 0), (0.9, 1)])
def test_a_polymer_in_a_poor_solvent(chi, count):
    model = fg.model("flory-huggins", ["water", "PEG6000"], a=chi * T0)
    assert len(said("would split", lambda: model.at(T0, w={"PEG6000": np.linspace(0, 0.9)}).activity("water"))) == count


def test_equilibria_report_their_result_but_not_their_trials():
    assert len(said("above 1", lambda: fg.bubble_point(FALLING, P=1e5, m=6))) == 1
    assert not said("above 1", lambda: fg.solubility(FALLING, fg.Solid("s", {"LiI": 1}, -3), T0))
    trial = pickle.loads(pickle.dumps(without_range(FALLING)))
    assert not said("", lambda: pickle.loads(pickle.dumps(trial.at(T0, m=6))).osmotic)


def reactions(m):
    with holding_warnings():
        model = fg.model("enrtl", ["water", *m], tau_ws=8, tau_sw=-4)
    return said("dissociate", lambda: model.at(T0, m=m))


@pytest.mark.parametrize(
    "m",
    [
        *({salt: 1} for salt in ("H2SO4", "H3PO4", "HF", "HAc", "NH4OH", "ZnCl2", "CdI2", "mercury(II) chloride")),
        *({"KHSO4": m} for m in (0.001, 5)),
        {"ZnI2": 3},
        {"Na2CO3": 0.001},
        {"HCl": 0.1, "Na2SO4": 0.1},
        {"HCl": 0.1, "sodium propionate": 0.1},
        {"NaOH": 0.1, "NaHCO3": 0.1},
        {"Cd(NO3)2": 0.01, "NaCl": [0, 1]},
    ],
    ids=str,
)
def test_incomplete_dissociation_is_reported_once(m):
    (message,) = reactions(m)
    assert " + ".join(m) in message


@pytest.mark.parametrize(
    "m",
    [
        *({salt: [0, 0.1, 1]} for salt in ("NaCl", "HCl", "HNO3", "MgSO4", "NaAc", "Na2CO3", "NaH2PO4", "Zn(NO3)2")),
        {"ZnCl2": 1e-3},
        {"HCl": [1, 0], "Na2SO4": [0, 1]},
        {"H+": 1.2, "HSO4-": 0.8, "SO4-2": 0.2},
    ],
    ids=str,
)
def test_strong_electrolytes_and_given_species_are_not(m):
    assert not reactions(m)


@pytest.mark.peer
@pytest.mark.parametrize(("acid", "total", "free"), [("H2SO4", "S(6)", "SO4-2"), ("HF", "F", "F-")])
def test_the_warning_starts_where_phreeqc_binds_a_tenth(acid, total, free):
    verdicts = []
    for m in (1e-5, 3e-5, 3e-4, 3e-3, 0.1):
        program = Phreeqc()
        program.LoadBuiltInDatabase("phreeqc.dat")
        program.RunString(
            f"SOLUTION\nunits mol/kgw\npH 3 charge\n{total} {m}\nSELECTED_OUTPUT\n-reset false\n-molalities {free}\nEND"
        )
        (column,) = program.GetSelectedOutput().values()
        verdicts.append(column[-1] < 0.9 * m)
        assert bool(reactions({acid: m})) == verdicts[-1]
    assert {*verdicts} == {True, False}


def test_every_listed_reaction_keeps_its_charge():
    def charge(side):
        terms = (term.split(" ") if term[0].isdigit() else (1, term) for term in side.split(" + "))
        signs = ((count, sign, name.rpartition(sign)[2]) for count, name in terms for sign in "+-" if sign in name)
        return sum(int(count) * int(sign + (size or "1")) for count, sign, size in signs)

    wrong = [row["reactants"] for row in records("reactions") if charge(row["reactants"]) != charge(row["products"])]
    assert wrong == ["H+ + carboxylate"]  # which stands for ions of any charge


@pytest.mark.parametrize("case", CASES, ids=case_id)
@pytest.mark.parametrize("scale", [1e4, 1e200])
def test_numpy_never_warns(case, scale):
    """pytest turns its RuntimeWarning into an error."""
    usual = make_case(*case)
    signed = (label for label, p in usual.model._system.parameters.by_label.items() if not (p.positive or p.optional))
    with holding_warnings():
        model = usual.model.with_parameters({label: scale * usual.model.parameters[label] for label in signed})
        size = len(model.components)
        model.at(T0, x=[*usual.x, [1] + [1e-310] * (size - 1), [1e-310] * (size - 1) + [1]]).to_frame()


def test_our_warning_takes_numpys_place():
    model = fg.model("margules", ["a", "b"], a=800)
    assert len(said("too large", lambda: model.at(T0, x=[1, 0]).gamma)) == 1
    assert said("too large", model.to_thermo(T0, [0.5, 0.5]).to_T_xs(1e306, [0.5, 0.5]).GE)
    assert said("too large", lambda: fg.Antoine(1e3, 1, 1, "Pa", "K")(T0))
