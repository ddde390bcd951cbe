import numpy as np
import pytest
from phreeqc import Phreeqc

import fastgamma as fg
from tests.support import T0, nacl_table, quiet

IONS = {"Na+": "Na", "K+": "K", "Mg+2": "Mg", "Ca+2": "Ca", "Cl-": "Cl", "SO4-2": "S(6)"}
SALTS = {
    "NaCl": {"Na+": 1, "Cl-": 1},
    "KCl": {"K+": 1, "Cl-": 1},
    "MgCl2": {"Mg+2": 1, "Cl-": 2},
    "CaCl2": {"Ca+2": 1, "Cl-": 2},
    "Na2SO4": {"Na+": 2, "SO4-2": 1},
    "K2SO4": {"K+": 2, "SO4-2": 1},
    "MgSO4": {"Mg+2": 1, "SO4-2": 1},
    "CaSO4": {"Ca+2": 1, "SO4-2": 1},
}


def phreeqc(celsius, totals, species, pH=6.0):
    """The osmotic coefficient, water activity, and each species' molality and activity coefficient."""
    punched = [
        "OSMOTIC",
        'ACT("H2O")',
        *(f'{kind}("{name}")' for kind in ("MOL", "GAMMA") for name in species),
    ]
    lines = [
        "SOLUTION 1",
        "units mol/kgw",
        f"temp {celsius}",
        f"pH {pH}",
        *(f"{k} {v:.17g}" for k, v in totals.items()),
    ]
    lines += [
        "SELECTED_OUTPUT",
        "-reset false",
        "USER_PUNCH",
        "-headings " + " ".join(f"c{k}" for k in range(len(punched))),
    ]
    program = Phreeqc()
    program.LoadBuiltInDatabase("pitzer.dat")
    assert program.RunString("\n".join([*lines, "10 PUNCH " + ", ".join(punched), "END"])) == 0, (
        program.GetErrorString()
    )
    osmotic, water, *rest = (column[0] for column in program.GetSelectedOutput().values())
    return (
        osmotic,
        water,
        dict(zip(species, rest, strict=False)),
        dict(zip(species, rest[len(species) :], strict=True)),
    )


def brine_deviations(celsius):
    """Relative deviations from PHREEQC on seeded brines of up to 9 mol/kg ionic strength."""
    names = ["NaCl", "KCl", "MgCl2", "CaCl2", "Na2SO4"]
    model = fg.model("pitzer", ["water", *names])
    rng = np.random.default_rng(celsius)
    for scale in (0.001, 0.03, 0.3, 1, 1, 1):
        m = dict(zip(names, scale * rng.uniform(0.05, 1, 5) * [3, 1, 1, 0.3, 0.5], strict=True))
        totals = {element: sum(SALTS[salt].get(ion, 0) * m[salt] for salt in m) for ion, element in IONS.items()}
        osmotic, water, _, gamma = phreeqc(celsius, totals, IONS)
        state = model.at(273.15 + celsius, m=m)
        yield from (state.osmotic / osmotic - 1, state.activity("water") / water - 1)
        for salt, counts in SALTS.items():
            mean = np.prod([gamma[ion] ** count for ion, count in counts.items()]) ** (1 / sum(counts.values()))
            yield state.gamma_pm(salt) / mean - 1


@quiet  # the strongest brines are far beyond the range of CaSO4
@pytest.mark.parametrize("celsius", [0, 10, 25, 40, 60, 80, 100])
@pytest.mark.peer
def test_mixed_brines_agree_with_phreeqc(celsius):
    assert max(map(abs, brine_deviations(celsius))) < 1e-3


@quiet
@pytest.mark.parametrize("celsius", [25, 70])
@pytest.mark.parametrize(("solute", "element"), [("CO2", "C(4)"), ("H4SiO4", "Si")])
@pytest.mark.peer
def test_lambda_and_zeta_agree_with_phreeqc(celsius, solute, element):
    totals = {"Na": 3, "K": 1, "Cl": 3, "S(6)": 0.5, element: 0.3}
    osmotic, _, m, gamma = phreeqc(celsius, totals, [solute], pH=4)
    model = fg.model("pitzer", ["water", "NaCl", "KCl", "Na2SO4", solute])
    state = model.at(273.15 + celsius, m={"NaCl": 2, "KCl": 1, "Na2SO4": 0.5, solute: m[solute]})
    assert state.activity(solute) / m[solute] == pytest.approx(gamma[solute], rel=1e-3)
    assert state.osmotic == pytest.approx(osmotic, rel=1e-3)


def test_magnesium_chloride():
    state = fg.model("pitzer", ["water", "MgCl2"]).at(T0, m=0.5)
    assert (state.gamma_pm("MgCl2"), state.osmotic) == pytest.approx((0.4757, 0.9438), abs=5e-5)


def test_bundled_nacl_follows_hamer_and_wu():
    table = nacl_table()
    assert fg.model("pitzer", ["water", "NaCl"]).at(T0, m=table["m(NaCl)"]).gamma_pm() == pytest.approx(
        table.gamma_pm, rel=0.006
    )


@quiet
def test_pitzer_mayorga_salt_follows_the_single_salt_equation():
    model, m = fg.model("pitzer", ["water", "LaCl3"]), 0.7
    root = np.sqrt(6 * m)
    osmotic = 1 - 3 * 0.391458 * root / (1 + 1.2 * root) + 1.5 * m * (0.610533 + 5.487333 * np.exp(-2 * root))
    assert model.at(T0, m=m).osmotic == pytest.approx(osmotic - m**2 * 3**1.5 / 2 * 0.0319852, abs=2e-6)
    assert "Mayorga" in model.sources["beta0[La+3,Cl-]"]
    with pytest.warns(fg.FastgammaWarning, match="T = 330 is outside"):
        model.at(330, m=m)


def test_ions_as_components_equal_their_salts():
    by_salt = fg.model("pitzer", ["water", "NaCl", "MgCl2"]).at(T0, m={"NaCl": 1, "MgCl2": 0.5})
    model = fg.model("pitzer", ["water", "Na+", "Cl-", "Mg2+"])
    by_ion = model.at(T0, m={"Na+": 1, "Mg++": 0.5, "Cl-": 2})
    assert by_ion.gamma_pm("MgCl2") == pytest.approx(by_salt.gamma_pm("MgCl2"), rel=1e-14)
    assert by_ion.activity("Mg+2") * by_ion.activity("Cl-") ** 2 == pytest.approx(
        0.5 * 2**2 * by_salt.gamma_pm("MgCl2") ** 3
    )
    with pytest.warns(fg.FastgammaWarning, match="do not balance"):
        model.at(T0, m={"Na+": 1, "Cl-": 2})


def test_neutral_solute_alone():
    state = fg.model("pitzer", ["water", "urea"], lambda_=0.05).at(T0, m=[0, 2])
    assert state.osmotic == pytest.approx([1, 1.1], rel=1e-13)
    assert state.activity("urea") == pytest.approx([0, 2 * np.exp(0.2)], rel=1e-13)


def test_jacobian_in_pure_water_is_the_limiting_law():
    jacobian = fg.model("pitzer", ["water", "NaCl"]).at(T0, m=0).dln_gamma_dn
    assert jacobian == pytest.approx(np.array([[0, 0], [0, -np.inf]]), abs=1e-13)


def test_given_values_replace_the_whole_bundled_set():
    values = fg.model("pitzer", ["water", "CaCl2"], beta0={"CaCl2": 0.3159}, beta1={("Cl-", "Ca++"): 1.614}).parameters
    nonzero = {label.partition("[")[0] for label, value in values.items() if value}
    assert nonzero == {"beta0", "beta1", "alpha1", "alpha2", "A_phi"}


def test_missing_parameters_are_never_a_silent_zero():
    with pytest.raises(fg.FastgammaError, match=r"no value is known for beta0\[La\+3,Br-\]"):
        fg.model("pitzer", ["water", "LaCl3", "NaBr"])
    with pytest.warns(fg.FastgammaWarning, match=r"theta\[Na\+,Cs\+\].*taken as 0"):
        fg.model("pitzer", ["water", "NaCl", "CsCl"])


@pytest.mark.parametrize(
    ("evaluate", "message"),
    [
        (lambda: fg.model("pitzer", ["water", "H2SO4"]), "form HSO4-"),
        (lambda: fg.model("pitzer", ["water", "LiCl"]).at(T0, m=19), r"m\(LiCl\) = 19 is outside"),
        (lambda: fg.model("pitzer", ["water", "NaCl"], beta0=0.07534).at(373.15, m=3), "T = 373.15 is outside"),
        (lambda: fg.fit("pitzer", fg.example("NaCl")).model.at(T0, m=3).hE, "for one temperature"),
    ],
)
def test_doubtful_results_are_flagged(evaluate, message):
    with pytest.warns(fg.FastgammaWarning, match=message):
        evaluate()
