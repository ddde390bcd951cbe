"""Liquids of salts with no common ion. The parameters are made up."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fastgamma as fg
from tests.support import T0, quiet

pytestmark = quiet
SALTS, IONS = ["water", "oil", "NaCl", "K2SO4"], ["water", "oil", "Na+", "Cl-", "K+", "SO4-2"]
CHARGES = np.array([0, 0, 1, -1, 1, -2])
CONTENTS = np.array([[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0], [0, 0, 0, 0, 2, 1]])
FEED = np.array([0.55, 0.42, 0.02, 0.01])
TRANSFER = {"sodium": 3.0, "chloride": -1.0, "potassium": 0.5, "sulfate": 5.0}


def energy(n, A, transfer):
    """A regular solution, in which each ion has its own energy of transfer to the oil."""
    return (A * n[0] + sum(amount * own for amount, own in zip(n[2:], transfer, strict=True))) * n[1] / sum(n)


@fg.excess_gibbs(A=(0, 5), **dict.fromkeys(TRANSFER, (-40, 40)))
def regular(n, T, p):
    return energy(n, p.A, [p.sodium, p.chloride, p.potassium, p.sulfate])


def gibbs(n):
    return n @ np.log(n / n.sum()) + energy(n, 2.8, TRANSFER.values())


def mixture(components=SALTS, **changes):
    return fg.model(regular, components, **{"A": 2.8} | TRANSFER | changes)


def least_gibbs(total, feed, charges, start):
    """By SLSQP, over the share of each species that goes to one liquid, which must be neutral."""
    found = optimize.minimize(
        lambda share: total(share * feed) + total((1 - share) * feed),
        start,
        method="SLSQP",
        bounds=[(1e-9, 1 - 1e-9)] * len(feed),
        constraints={"type": "eq", "fun": lambda share: (share * feed) @ charges},
        options={"ftol": 1e-15, "maxiter": 1000},
    )
    return found.x * feed, found.fun


def amounts(split, total):
    return np.array([total * share * phase.x for share, phase in zip(split.shares, split.phases, strict=True)])


def test_the_split_is_the_least_gibbs_energy():
    feed, split = FEED @ CONTENTS, fg.lle(mixture(), T0, x=FEED)
    oily, least = least_gibbs(gibbs, feed, CHARGES, [0.1, 0.9, 0.1, 0.1, 0.1, 0.1])
    ours = amounts(split, feed.sum())
    assert split.phases[0].components == tuple(IONS)
    assert_allclose(ours[0], oily, atol=2e-6)
    assert_allclose(ours.sum(axis=0), feed, rtol=1e-12)
    assert_allclose(ours @ CHARGES, 0, atol=1e-15)
    assert least - 1e-10 < gibbs(ours[0]) + gibbs(ours[1]) <= least + 1e-13
    assert ours[0, 3] > 3 * ours[0, 2]  # the oil takes potassium chloride, which the feed never named


def test_extended_uniquac_against_a_plain_minimisation():
    names = ["water", "1-butanol", "NaCl", "K2SO4"]
    pairs = {"water": 200, "Na+": 900, "Cl-": 1500, "K+": 500, "SO4-2": 1400}
    given = {f"u0[1-butanol,{name}]": value for name, value in pairs.items()}
    model = fg.model("e-uniquac", names, parameters=given)
    ions = fg.model("e-uniquac", ["water", "1-butanol", *IONS[2:]], parameters=given)

    def total(n):
        return n @ (np.log(n / n.sum()) + ions.at(T0, x=n / n.sum()).ln_gamma)

    x = np.array([0.8, 0.19, 0.007, 0.003])
    ours = amounts(fg.lle(model, T0, x=x), (x @ CONTENTS).sum())
    oily, least = least_gibbs(total, x @ CONTENTS, CHARGES, [0.2, 0.9, 0.1, 0.1, 0.1, 0.1])
    assert_allclose(ours[0], oily, atol=1e-5)
    assert total(ours[0]) + total(ours[1]) <= least + 1e-12


def test_ions_may_be_the_components_but_must_balance():
    feed = FEED @ CONTENTS / (FEED @ CONTENTS).sum()
    assert_allclose(amounts(fg.lle(mixture(IONS), T0, x=feed), 1), amounts(fg.lle(mixture(), T0, x=FEED), 1))
    with pytest.raises(fg.FastgammaError, match="needs a neutral feed"):
        fg.lle(mixture(IONS), T0, x=[0.5, 0.4, 0.1, 0, 0, 0])


@pytest.mark.parametrize(
    "x", [[0.55, 0.42, 0.03, 0], [0.55, 0.42, 0, 0.03], [0.55, 0.45, 0, 0], [0.55, 0.42, 0.03, 1e-12]]
)
@pytest.mark.parametrize("changes", [{}, {"chloride": 35}, {"sodium": 35, "chloride": 30, "sulfate": -2}])
def test_absent_and_excluded_ions_have_equal_activities(x, changes):
    feed = x @ CONTENTS
    ours, present = amounts(fg.lle(mixture(**changes), T0, x=x), feed.sum()), feed > 0
    fractions, transfer = ours / ours.sum(axis=1, keepdims=True), [*(TRANSFER | changes).values()]
    ln_gamma = [energy(row + 1e-30j * np.eye(6)[k], 2.8, transfer).imag * 1e30 for row in fractions for k in range(6)]
    gap = np.diff(np.log(fractions[:, present]) + np.reshape(ln_gamma, (2, 6))[:, present], axis=0)[0]
    potential = gap[-1] / (CHARGES[present][-1] or np.inf)
    assert_allclose(gap, potential * CHARGES[present], atol=1e-8)
    assert_allclose(ours.sum(axis=0), feed, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # the reference, in older scipy
def test_stability_finds_a_neutral_trial_phase():
    feeds = np.array([FEED, [0.96, 0.01, 0.02, 0.01]])
    found, feed = fg.stability(mixture(), T0, x=feeds), FEED @ CONTENTS
    plane = np.array([gibbs(feed + 1e-30j * step).imag * 1e30 for step in np.eye(6)])
    least = optimize.minimize(
        lambda n: gibbs(n) - n @ plane,
        [0.05, 0.94, 0.001, 0.004, 0.004, 0.0005],
        method="SLSQP",
        bounds=[(1e-12, 1)] * 6,
        constraints={"type": "eq", "fun": lambda n: [n @ CHARGES, n.sum() - 1]},
        options={"ftol": 1e-14},
    )
    assert found.components == tuple(IONS)
    assert_allclose(found.x @ CHARGES, 0, atol=1e-15)
    assert found.distance[0] == pytest.approx(gibbs(found.x[0]) - found.x[0] @ plane, rel=1e-9)
    assert found.distance.tolist() == pytest.approx([least.fun, 0], rel=1e-3)


def test_the_range_of_a_salt_follows_its_ions():
    model = fg.model("pitzer", ["water", "NaCl", "K2SO4"])
    with pytest.warns(fg.FastgammaWarning, match=r"Na\+ Cl-\) = 9"):
        (liquid,) = fg.lle(model, T0, m={"NaCl": 9, "K2SO4": 0.01}).phases
    assert liquid.gamma_pm("NaCl") == pytest.approx(model.at(T0, m={"NaCl": 9, "K2SO4": 0.01}).gamma_pm("NaCl"))


@pytest.mark.parametrize("names", [SALTS, IONS])
def test_tie_lines_are_fitted(names):
    """A table of salts gives each the mean of its ions, by charge."""
    feeds = np.array([FEED, [0.5, 0.47, 0.01, 0.02], [0.6, 0.39, 0.005, 0.005]])
    ends = np.array([[phase.x for phase in split.phases] for split in fg.lle(mixture(), T0, x=feeds)])
    if names is SALTS:
        ends = np.dstack([ends[..., :2], ends[..., 2:4].mean(axis=2), (ends[..., 4] / 2 + ends[..., 5]) / 2])
        ends /= ends.sum(axis=2, keepdims=True)
    table = {
        f"x_{end}({name})": ends[:, e, k] for e, end in enumerate(("top", "bottom")) for k, name in enumerate(names)
    }
    result = fg.fit(mixture(names, A=2.5, sulfate=3), table, T=T0, free=["A", "sulfate"], starts=64)
    assert result.parameters == pytest.approx({"A": 2.8, "sulfate": 5}, rel=1e-5 if names is IONS else 0.1)
