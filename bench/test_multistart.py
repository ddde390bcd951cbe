"""The cost of one start. Ours is a whole `fit`: from reading the table to minima and statistics."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import qmc

import fastgamma as fg
from bench import jax_marquardt
from bench.closed_forms import mnun_residual, polymer_enrtl_residual
from bench.problems import NACL, POLYMER_SALT, synthetic_ternary
from tests.support import quiet

SALT, TERNARY = "MNUN least squares on NaCl, per start", "six parameters of polymer-enrtl, per start"
STARTS, PEER_STARTS = 16_384, 128
RADII = np.array([1.02, 1.81])
SIZES = np.cbrt(((0.17191 * RADII**3) ** 3).sum()), np.hypot(*(0.31295 * RADII**2))
POINTS = NACL["m(NaCl)"].to_numpy(), NACL.gamma_pm.to_numpy()


def sobol(dimensions, count, limit):
    return limit * (2 * qmc.Sobol(dimensions, rng=0).random(count) - 1)


def ternary_residual():
    table, masses = synthetic_ternary(), POLYMER_SALT.molar_masses
    w = 1 - table["w(PEG1000)"] - table["w(Na2SO4)"], table["w(PEG1000)"], table["w(Na2SO4)"]
    amounts = (fraction / mass for fraction, mass in zip(w, masses.values(), strict=True))
    return polymer_enrtl_residual(*amounts, table["a(water)"], POLYMER_SALT.parameters["r[PEG1000]"])


def scipy_search(residual, starts, **options):
    """With scipy's default tolerances, which are looser than ours."""
    with np.errstate(all="ignore"):
        return np.array([2 * least_squares(residual, start, **options).cost for start in starts])


def share_at(best, ends):
    return np.mean(ends <= 1.0001 * best)


@quiet
@pytest.mark.parametrize(
    ("work", "model", "data", "residual"),
    [
        (SALT, "mnun", NACL, mnun_residual(*POINTS, *SIZES)),
        (TERNARY, "polymer-enrtl", synthetic_ternary(), ternary_residual()),
    ],
    ids=["salt", "ternary"],
)
def test_fastgamma(measure, remark, work, model, data, residual):
    result = measure(work, lambda: fg.fit(model, data, starts=STARTS, threads=1), items=STARTS)
    assert (residual(np.array([*result.parameters.values()])) ** 2).sum() == pytest.approx(result.value, rel=1e-9)
    remark(share_at_best=result.minima[0].share)


def test_scipy_on_the_salt(measure, remark):
    residual, starts = mnun_residual(*POINTS, *SIZES), sobol(2, PEER_STARTS, 30)
    ends = measure(SALT, lambda: scipy_search(residual, starts, method="lm"), items=PEER_STARTS, by="scipy lm")
    assert np.nanmin(ends) == pytest.approx(fg.fit("mnun", NACL).value, rel=1e-6)
    remark(share_at_best=share_at(np.nanmin(ends), ends))


def test_jax_on_the_salt(measure, remark):
    search = jax_marquardt.multistart(mnun_residual(*(p[:, None] for p in POINTS), *SIZES, xp=jnp), 30)
    starts, ours = sobol(2, STARTS, 30).T, fg.fit("mnun", NACL, starts=STARTS)
    ends = measure(SALT, lambda: search(starts), items=STARTS, by="the same algorithm in JAX")
    assert ends.min() == pytest.approx(ours.value, rel=1e-6)
    assert share_at(ours.value, ends) == pytest.approx(ours.minima[0].share, abs=0.02)
    remark(share_at_best=share_at(ours.value, ends))


@quiet
@pytest.mark.parametrize("options", [{"method": "trf", "bounds": (-50, 50)}, {"method": "lm"}], ids=["trf", "lm"])
def test_scipy_on_the_ternary(measure, remark, options):
    """lm cannot keep to the bounds. So few starts seldom reach the best fit, so a start beside it checks the peer."""
    residual, starts = ternary_residual(), sobol(6, PEER_STARTS, 50)
    by = f"scipy {options['method']}"
    ends = measure(TERNARY, lambda: scipy_search(residual, starts, **options), items=PEER_STARTS, by=by, rounds=2)
    ours = fg.fit("polymer-enrtl", synthetic_ternary(), starts=STARTS)
    near = 0.99 * np.array([[*ours.parameters.values()]])
    assert scipy_search(residual, near, **options) == pytest.approx(ours.value, rel=1e-3)
    remark(share_at_best=share_at(ours.value, ends))


@pytest.mark.usefixtures("two_cores")
@pytest.mark.parametrize("starts", [STARTS, 16 * STARTS])
@pytest.mark.parametrize("threads", [2, 1])
def test_threads(measure, starts, threads):
    work = f"{starts:,} starts on NaCl with two cores, per start"
    result = measure(work, lambda: fg.fit("mnun", NACL, starts=starts, threads=threads), items=starts, by=f"{threads=}")
    assert result.minima == fg.fit("mnun", NACL, starts=starts, threads=3).minima
