"""Polymer + solvent."""

import numpy as np
import pandas as pd
import pytest

import fastgamma as fg
from tests.support import may_split, outside_table, quiet

MODELS = ("s-wilson-nrf", "s-nrtl-nrf", "s-nrtl", "s-wilson", "flory-huggins")


def build(name, r, a, **options):
    a = np.array(a, dtype=float)
    return fg.model(
        name, ["solvent", "p", "q"][: len(r)], r=r, a=(a + a.T) / 2 if name == "flory-huggins" else a, **options
    )


@pytest.mark.parametrize(
    ("name", "inputs", "ln_a1", "ln_a2", "hE", "as_published"),
    [
        ("flory-huggins", (0.02, 50, -90, 240, 300), -0.144581053912, -21.8734345653, 308.642930517, None),
        ("s-nrtl", (0.02, 50, -90, 240, 300), -0.111790396826, -19.0840522094, 438.889804018, None),
        ("s-wilson", (0.02, 50, -90, 240, 300), -0.0887912706911, -18.8684741583, 572.571553761, None),
        ("s-nrtl-nrf", (0.02, 50, -90, 240, 300), -0.224188203494, -24.9456215758, -78.4029634549, None),
        ("s-wilson-nrf", (0.02, 50, -90, 240, 300), -0.216323538443, -24.9380075357, -39.2144305892, -0.414803285407),
        (
            "s-wilson-nrf",
            (0.4, 2.5, -1544.17, -931.13, 308.15),
            -0.774718159883,
            -1.2389783854,
            -944.165401942,
            0.403278047321,
        ),
        (
            "s-wilson-nrf",
            (0.0005, 2590, -473848, 182.2, 313.2),
            -0.0882583269593,
            -2339.25246475,
            -1133.52637687,
            -0.0872670875472,
        ),
        (
            "s-wilson-nrf",
            (0.0002, 7060, 2165024, -298.2, 296.65),
            -0.66316286912,
            -4168.39197007,
            -1552.35735776,
            -0.676964105428,
        ),
    ],
)
@may_split
def test_check_values(name, inputs, ln_a1, ln_a2, hE, as_published):
    x2, r2, a12, a21, T = inputs
    x, a = np.array([1 - x2, x2]), [[0, a12], [a21, 0]]
    state = build(name, [1, r2], a).at(T, x=x)
    assert [*(np.log(x) + state.ln_gamma), state.hE] == pytest.approx([ln_a1, ln_a2, hE], rel=1e-10)
    if as_published:
        state = build(name, [1, r2], a, as_published=True).at(T, x=x)
        assert np.log(state.activity("solvent")) == pytest.approx(as_published, rel=1e-10)
        with pytest.raises(fg.FastgammaError, match="gives only the solvent's activity"):
            state.activity("p")


@pytest.mark.parametrize(
    ("name", "ln_a1", "hE"),
    [
        ("flory-huggins", -0.211226002126, 343.651683045),
        ("s-nrtl", -0.184675466795, 480.187099224),
        ("s-wilson", -0.163741856994, 634.94879539),
        ("s-nrtl-nrf", -0.280730133365, -82.0997944309),
        ("s-wilson-nrf", -0.273429419884, -41.128722156),
    ],
)
def test_three_components(name, ln_a1, hE):
    state = build(name, [1, 50, 20], [[0, -90, 60], [240, 0, 30], [-40, 120, 0]]).at(300, x=[0.97, 0.02, 0.01])
    assert (np.log(state.activity("solvent")), state.hE) == pytest.approx((ln_a1, hE), rel=1e-10)


@may_split
def test_exponents_of_730_and_7000_segments_are_finite():
    state = build("s-wilson-nrf", [1, 7060], [[0, -2165024], [298.2, 0]]).at(296.65, x={"p": [0, 1e-6, 2e-4]})
    assert np.isfinite([state.ln_gamma[:, 0], state.ln_gamma[:, 1], state.hE]).all()


ACTIVITY_SERIES = [
    ("PIB", "toluene", 50_000, 542, 298.15, 63, (3.9, 2.2, 2.1, 2.1, 3.1), 2.3),
    ("PIB", "cyclohexane", 100_000, None, 298.15, 9, (6.6, 5.4, 2.0, 5.5, 5.6), 2.7),
    ("PS", "toluene", 290_000, 2502, 296.65, 48, (5.5, 5.7, 4.2, 5.7, 5.7), 4.6),
    ("PS", "propyl acetate", 290_000, 2011, 298.15, 7, (4.7, 1.1, 1.0, 4.1, 6.9), 1.3),
    ("PVAc", "benzene", 50_500, 560, 303.15, 10, (3.3, 1.4, 1.8, 1.8, 1.8), 1.6),
    ("PVAc", "toluene", 158_000, 1715, 313.15, 41, (8.3, 7.4, 7.1, 8.1, 8.3), 7.8),
]


@quiet
@pytest.mark.parametrize(
    ("polymer", "solvent", "Mn", "r", "T", "points", "known", "known_as_published"), ACTIVITY_SERIES
)
def test_real_activities_fit_as_well_as_is_known(polymer, solvent, Mn, r, T, points, known, known_as_published):
    table = outside_table("polymers/solvent_activity.csv").query("w_solvent > 0.05").assign(Mn=Mn)
    settings = {"T": T, "where": {"polymer": polymer, "solvent": solvent}, "objective": "least_squares_relative"}
    settings["fixed"] = {f"r[{polymer}]": r} if r else None
    results = [fg.fit(name, table, **settings) for name in MODELS]
    results.append(fg.fit("s-wilson-nrf", table, options={"as_published": True}, **settings))
    metrics = [result.metrics[f"a({solvent})"] for result in results]
    ours = [round(entry["aard_percent"], 1) for entry in metrics]
    assert metrics[0]["n"] == points
    assert all(np.less_equal(ours, (*known, known_as_published))), ours


@quiet
@pytest.mark.parametrize(
    ("solvent", "known"), [("benzyl alcohol", (7.6, 7.5, 9.7, 9.9, 12.9)), ("ethanol", (100, 100, 8.4, 8.3, 19.9))]
)
def test_real_enthalpies_fit_as_well_as_is_known(solvent, known):
    table = outside_table("polymers/excess_enthalpy_glycol_oligomers.csv")
    where = {"polymer": "tetraethylene glycol", "solvent": solvent, "T_K": 308.15}
    results = [fg.fit(name, table, where=where, objective="least_squares_relative") for name in MODELS]
    ours = [round(result.metrics["hE"]["aard_percent"], 1) for result in results]
    assert all(np.less_equal(ours, known)), ours


@quiet
def test_one_pair_for_each_molar_mass_or_for_all():
    data, settings = fg.example("glycols-ethanol"), {"objective": "least_squares_relative"}
    each, shared = fg.fit_by("s-wilson", data, "Mn", **settings), fg.fit("s-wilson", data, **settings)
    assert round(each["194.23"].metrics["hE"]["aard_percent"], 1) <= 8.3
    assert (shared.metrics["hE"]["n"], len(shared.parameters)) == (34, 2)
    assert shared.value > sum(result.value for result in each.values())


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("s-nrtl", {"a[water,PEG]": 400, "a[PEG,water]": -150}),
        ("s-wilson-nrf", {"a_r[water,PEG]": -120, "a[PEG,water]": 90}),
    ],
)
@may_split
@pytest.mark.filterwarnings("ignore:.*the fitted model (splits|gives)")  # so do the made-up parameters
def test_recovery_from_synthetic_data_across_molar_masses_and_temperatures(name, truth):
    def activity(Mn, T, w):
        model = fg.model(name, ["water", fg.Component("PEG", Mn, polymer=True)], parameters=truth)
        return model.at(T, w={"PEG": w}).activity("water")

    rows = [(Mn, T, w, activity(Mn, T, w)) for Mn in (6000, 400, 1500) for T in (290, 330) for w in (0.2, 0.5, 0.8)]
    result = fg.fit(name, pd.DataFrame(rows, columns=["Mn", "T/K", "w(PEG)", "a(water)"]), starts=512)
    assert result.parameters == pytest.approx(truth, rel=1e-6)
    predicted = result.model.with_molar_mass("PEG", 3000).at(300, w={"PEG": 0.6}).activity("water")
    assert predicted == pytest.approx(activity(3000, 300, 0.6), rel=1e-9)


def test_carrying_parameters_to_another_chain():
    components = ["water", fg.Component("PEG", 400, polymer=True)]
    binary = fg.model("polymer-enrtl", components, sm=1.0, ms=-0.5, r=20)
    table = {"Mn": [4000] * 4, "w(PEG)": [0.1] * 4, "w(NaCl)": [0.01, 0.02, 0.03, 0.04], "a(water)": [0.9] * 4}
    assert fg.objective("polymer-enrtl", table, T=298.15, fixed=binary).model([0] * 4).parameters["r[PEG]"] == 200
    with pytest.raises(fg.FastgammaError, match="do not carry over to polymer-e-wilson"):
        fg.objective("polymer-e-wilson", table, T=298.15, fixed=binary)
    with pytest.raises(fg.FastgammaError, match="nothing that was fitted or given"):
        fg.objective(
            "polymer-enrtl", table, T=298.15, fixed=[binary, fg.model("polymer-enrtl", ["water", "KCl"], Em=1, mE=1)]
        )
    with pytest.raises(fg.FastgammaError, match="water is not a polymer"):
        binary.with_molar_mass("water", 36)


@pytest.mark.parametrize(
    ("doubtful", "message"),
    [
        (
            lambda: fg.model("flory-huggins", ["toluene", "acetone", "PS10000"], a=100),
            "a segment has the mass of toluene",
        ),
        (
            lambda: fg.model("s-wilson-nrf", ["toluene", "PS10000"], a=100).with_molar_mass("PS10000", 1e5),
            "grows with the chain",
        ),
        (
            lambda: (
                fg.fit("s-nrtl", fg.example("glycols-ethanol"))
                .model.with_molar_mass("PEG", 1e6)
                .at(308.15, w={"PEG": 0.5})
            ),
            "Mn.PEG. = 1e.06 is outside",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(enthalpies alone|glycols-ethanol)")
def test_doubtful_uses_are_flagged(doubtful, message):
    with pytest.warns(fg.FastgammaWarning, match=message):
        doubtful()
