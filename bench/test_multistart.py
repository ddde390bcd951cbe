"""The cost of one start of MNUN on Hamer and Wu's NaCl table, against scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from scipy.stats import qmc

import fastgamma as fg

WORK = "MNUN least squares on NaCl, per start"
TABLE = pd.read_csv(fg.example("NaCl"), comment="#")
STARTS, PEER_STARTS = 16_384, 128


def numpy_residual():
    """The closed form of ln gamma±, with all that depends on the data alone computed beforehand."""
    radii = np.array([1.02, 1.81])
    r1, q1 = np.cbrt(((0.17191 * radii**3) ** 3).sum()), np.hypot(*(0.31295 * radii**2))
    r2, q2, water, rho = 0.92, 1.4, 55.51, 14.9

    def combinatorial(x1):
        volume = r1 / (r1 * x1 + r2 * (1 - x1))
        ratio = volume * (q1 * x1 + q2 * (1 - x1)) / q1
        return np.log(volume) + 1 - volume - 5 * q1 * (np.log(ratio) + 1 - ratio)

    ions = 2 * TABLE["m(NaCl)"].to_numpy()
    x1 = ions / (ions + water)
    s = np.sqrt(x1 / 2)
    long_range = -0.3909 * np.sqrt(water) * (2 / rho * np.log1p(rho * s) + (s - 2 * s**3) / (1 + rho * s))
    offset = (
        combinatorial(x1) - combinatorial(0) + long_range - np.log1p(ions / water) - np.log(TABLE.gamma_pm.to_numpy())
    )
    theta1 = q1 * x1 / (q1 * x1 + q2 * (1 - x1))
    theta2 = 1 - theta1

    def residual(a):
        tau12, tau21 = np.exp(-a)
        s1, s2 = theta1 + theta2 * tau21, theta2 + theta1 * tau12
        return offset + q1 * (theta2 * (tau21 / s1 - tau12 / s2 - theta2 * a[1]) - np.log(s1) - 1 + tau12)

    return residual


def test_fastgamma(measure):
    """A whole `fit`: reading the table, drawing starts, the search, its minima and the statistics."""
    result = measure(WORK, lambda: fg.fit("mnun", TABLE, starts=STARTS, threads=1), items=STARTS)
    assert (numpy_residual()(np.array([*result.parameters.values()])) ** 2).sum() == pytest.approx(
        result.value, rel=1e-9
    )


def test_scipy(measure):
    """The first of the same starts, with scipy's default tolerances, which are looser than ours."""
    residual, starts = numpy_residual(), 60 * qmc.Sobol(2, rng=0).random(PEER_STARTS) - 30

    def search():
        with np.errstate(all="ignore"):
            return np.nanmin([2 * least_squares(residual, start, method="lm").cost for start in starts])

    best = measure(WORK, search, items=PEER_STARTS, by='scipy least_squares(method="lm")')
    assert best == pytest.approx(fg.fit("mnun", TABLE).value, rel=1e-6)
