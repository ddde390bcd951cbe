"""Liquid-liquid flashes and diagrams, against closed forms, dense grids and thermo."""

import json
import pickle

import numpy as np
import pytest
import thermo
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fastgamma as fg
from fastgamma.equilibria.flash import lattice
from tests.cases import make_case
from tests.support import T0, quiet

pytestmark = quiet
SIZES = {"r": [3.39, 7.0735], "q": [2.91, 6.44]}
B = [[0, -37.21], [-155.16, 0]]
# A fit to PEG 1500 + ammonium sulfate, used here only as a system that splits.
ATPS = {"Em": -3.7933, "mE": 7.8122, "sm": -0.0042, "ms": 0.4428, "sE": 8.2981, "Es": -3.0316}


@fg.excess_gibbs(A=(0, 2000))
def regular(n, T, p):
    """Only the last two components interact."""
    return p.A / T * n[-2] * n[-1] / sum(n)


def ln_activities(state):
    return np.log([state.activity(name) for name in state.components])


def test_hard_case_12():
    model = fg.model("uniquac", ["a", "b"], b=B, **SIZES)
    split = fg.lle(model, T=278.15, x=[0.6, 0.4])
    assert_allclose([phase.x[0] for phase in split.phases], [0.2950, 0.9478], atol=5e-5)
    peer = thermo.UNIQUAC(T=278.15, xs=[0.5, 0.5], rs=SIZES["r"], qs=SIZES["q"], tau_bs=B)
    assert_allclose(*(phase.x * peer.to_T_xs(278.15, phase.x.tolist()).gammas() for phase in split.phases), rtol=1e-10)
    edge = split.phases[0].x[0]
    feeds = [0, 0.1, edge - 1e-6, edge + 1e-6, 0.99, 1]
    assert [len(each.phases) for each in fg.lle(model, 278.15, x={"a": feeds})] == [1, 1, 1, 2, 1, 1]
    assert pickle.loads(pickle.dumps(split)).shares == split.shares


@pytest.mark.parametrize(("size", "divisions"), [(2, 4000), (3, 150), (4, 36)])
def test_no_grid_finds_a_lower_gibbs_energy(size, divisions):
    """No point may lie below the result's tangent plane; then no mixture of points can."""
    rng, grid, counts = np.random.default_rng(size), lattice(size, divisions), set()
    for _ in range(60):
        a = rng.uniform(-1, 5, (size, size)) * (1 - np.eye(size))
        model = fg.model("nrtl", list("abcd")[:size], a=a, alpha=rng.uniform(0.1, 0.47))
        energy = (grid * (np.log(np.where(grid > 0, grid, 1)) + model.at(T0, x=grid).ln_gamma)).sum(axis=1)
        feeds = rng.dirichlet(np.ones(size), 10)
        for feed, split in zip(feeds, fg.lle(model, T0, x=feeds), strict=True):
            x, planes = np.array([p.x for p in split.phases]), np.array([*map(ln_activities, split.phases)])
            assert (energy - grid @ planes[0]).min() > -1e-9
            assert np.ptp(planes, axis=0).max() < 1e-9
            assert_allclose(split.shares @ x, feed, atol=1e-13)
            assert len(np.unique(x.round(5), axis=0)) == len(x)
            counts.add(len(x))
    assert counts >= set(range(1, min(size, 3) + 1))


@pytest.mark.parametrize("molar_mass", [1500, 35_000, 1_000_000])
def test_polymer_salt_water(molar_mass):
    model, feed = fg.model("polymer-enrtl", ["water", f"PEG{molar_mass}", "(NH4)2SO4"], **ATPS), [0.7, 0.17, 0.13]
    split = fg.lle(model, T0, w=feed)
    rich, poor = split.phases
    assert rich.w[1] > 0.3
    assert poor.w[1] < {1500: 0.03, 35_000: 1e-15, 1_000_000: 1e-300}[molar_mass]
    assert_allclose(split.mass_shares @ np.array([rich.w, poor.w]), feed, atol=1e-13)
    activities = [np.log(phase.x[::2] / (phase.x @ [1, 1, 3])) + phase.ln_gamma[::2] for phase in split.phases]
    assert_allclose(*activities, atol=1e-9)
    assert len(fg.lle(model, T0, w=[0.97, 0.02, 0.01]).phases) == 1


def test_salts_with_a_common_ion_move_freely():
    model = make_case("e-uniquac", ("water", "acetone", "NaCl", "KCl")).model
    model = model.with_parameters({"u0[water,acetone]": 600})
    first, second = fg.lle(model, T0, x=[0.6, 0.39, 0.006, 0.004]).phases

    def potentials(phase):
        x = phase.x / (phase.x @ [1, 1, 2, 2])
        return np.log([*x[:2], *np.sqrt(x[2:] * x[2:].sum())]) + phase.ln_gamma

    assert_allclose(potentials(first), potentials(second), atol=1e-9)


@pytest.mark.parametrize("segments", [10, 7000])
def test_flory_huggins_critical_point(segments):
    @fg.excess_gibbs(B=(0, 1000))
    def chain(n, T, p):
        volume, total = n[0] + segments * n[1], n[0] + n[1]
        return (
            total * fg.terms.log(total / volume) + n[1] * np.log(segments) + p.B / T * segments * n[0] * n[1] / volume
        )

    components = [fg.Component("solvent", 100), fg.Component("chain", 100 * segments, polymer=True)]
    critical = 360 / (1 + segments**-0.5) ** 2
    diagram = fg.phase_diagram(fg.model(chain, components, B=180), critical + np.linspace(-1.2, 2, 5))
    ((_, T, _, w),) = diagram.plait_points.to_numpy()
    assert pytest.approx(critical, rel=2e-4) == T
    assert w == pytest.approx(1 / (1 + segments**0.5), abs=5e-4)


def test_a_ternary_diagram_equals_the_closed_form(tmp_path):
    """With A = 3 the inert component only dilutes: the binary's equations hold with A times the sum of the others."""
    diagram = fg.phase_diagram(fg.model(regular, ["inert", "a", "b"], A=900), 300)
    _, _, _, a, b = diagram.binodal.to_numpy().T
    assert len(a) > 40
    assert_allclose(np.log(a / b), 3 * (a - b), atol=1e-8)
    assert a.max() == pytest.approx(brentq(lambda x: np.log(x / (1 - x)) - 3 * (2 * x - 1), 0.6, 0.999))
    _, _, inert, a, b = pickle.loads(pickle.dumps(diagram)).spinodal.to_numpy().T
    assert_allclose((1 + inert / a) * (1 + inert / b), (1 + 3 * inert) ** 2, atol=1e-8)
    assert_allclose(diagram.plait_points.iloc[:, 2:], [[1 / 3] * 3], atol=1e-4)
    figure = diagram.plot(tmp_path / "diagram.svg", data=diagram.tie_lines[::9].drop(columns="region"))
    assert set(figure.axes[0].get_legend_handles_labels()[1]) == {
        "binodal",
        "spinodal",
        "tie lines",
        "plait point",
        "measured",
    }


def test_three_liquids_and_none_in_a_diagram():
    diagram = fg.phase_diagram(fg.model("nrtl", list("abc"), a=2 - 2 * np.eye(3), alpha=0.2), T0)
    assert (diagram.tie_lines.region.nunique(), len(diagram._diagram.triangles), len(diagram.plait_points)) == (3, 1, 0)
    ideal = fg.phase_diagram(fg.model(regular, ["a", "b"], A=0), T0)
    assert ideal.binodal.empty
    assert ideal.plot().axes[0].texts[0].get_text() == "one liquid everywhere"


def test_refusals():
    with pytest.raises(fg.FastgammaError, match="one fewer than there are ions"):
        fg.phase_diagram(fg.model("pitzer", ["water", "NaCl", "K2SO4"]), T0)
    with pytest.raises(fg.FastgammaError, match="as published"):
        fg.lle(make_case("psc-exp", ("water", "methanol", "NH4Cl"), as_published=True).model, T0, x=[0.8, 0.1, 0.1])
    steep = fg.model(regular, ["a", "b"], A=1000)
    with pytest.raises(fg.FastgammaError, match="no equilibrium"):
        fg.lle(steep, 1e-310, x=[0.5, 0.5])
    with pytest.warns(fg.FastgammaWarning, match="index 1"):
        good, bad = fg.lle(steep, [300, 1e-310], x=[0.5, 0.5])
    assert (len(good.phases), bad) == (2, None)
    with pytest.raises(fg.FastgammaError, match="no row of the data"):
        fg.phase_diagram(fg.model(regular, list("abc"), A=900), 300).plot(
            data={"T/K": [350], "x(a)": [0.1], "x(b)": [0.2]}
        )
    with pytest.raises(fg.FastgammaError, match="expected a Model"):
        fg.lle("nrtl", T0, x=[0.5, 0.5])


def test_command_line(run):
    fg.model("uniquac", ["a", "b"], b=B, **SIZES).save("mix.json")
    values = json.loads(run("lle", "mix.json", "-T", 278.15, "--x", "a=0.1,0.6", "--json")[1])["values"]
    assert values["feed"] == [1, 2, 2]
    assert_allclose(values["x(a)"], [0.1, 0.2950, 0.9478], atol=5e-5)
    assert "plait points" in run("diagram", "mix.json", "-T", "260:400:8", "--csv", "ties.csv")[1]
    assert run("diagram", "mix.json", "-T", "260:400:8", "--data", "ties.csv", "--plot", "gap.png")[0] == 0
    assert run("lle", "mix.json", "-T", "hot", "--x", "a=0.5")[0] == 2
