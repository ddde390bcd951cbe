"""The least AARD of MNUN for every salt series that has a best known value, against differential evolution."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import fastgamma as fg
from bench.closed_forms import mnun_residual
from bench.release_work import timed
from fastgamma.substances.components import as_component, charge_product, ion_count
from tests.support import quiet, yardstick_series

WORK = "least AARD of MNUN, per salt series"
pytestmark = quiet


@pytest.fixture(scope="module")
def cases():
    return [(row, series) for row, series in yardstick_series() if row.model == "MNUN"]


def misses(cases, found):
    return sum(aard > row.best_aard_gamma + 0.005 for aard, (row, _) in zip(found, cases, strict=True))


@pytest.mark.parametrize("starts", [None, 4096])
def test_fastgamma(measure, remark, cases, starts):
    def search():
        return [fg.fit("mnun", series, objective="aard", starts=starts, threads=1).value for _, series in cases]

    found = measure(WORK, search, items=len(cases), by=f"fastgamma, {starts or 'default'} starts", rounds=3)
    remark(misses=misses(cases, found), series=len(cases))


def numpy_objective(salt, series):
    fitted = fg.fit("mnun", series, objective="aard", starts=32)
    sizes = (fitted.model.parameters[f"{symbol}[{salt}]"] for symbol in "rq")
    substance = as_component(salt)
    points = series.molality.to_numpy()[:, None], series.gamma_pm.to_numpy()[:, None]
    residual = mnun_residual(*points, *sizes, ion_count(substance), charge_product(substance))

    def aard(a):
        return 100 * np.abs(np.expm1(np.minimum(residual(a), 300))).mean(axis=0)

    assert aard(np.array([*fitted.parameters.values()])) == pytest.approx(fitted.value, rel=1e-8)
    return aard


@pytest.mark.parametrize(("strategy", "size"), [("best1bin", 15), ("best1bin", 200), ("rand1bin", 50)])
def test_differential_evolution(measure, remark, cases, strategy, size):
    """The first has scipy's default population. All stop once they agree to well within a miss."""
    objectives = [numpy_objective(row.salt, series) for row, series in cases]
    options = {"strategy": strategy, "popsize": size, "tol": 0, "atol": 0.002, "polish": False, "rng": 0}
    options |= {"vectorized": True, "updating": "deferred"}

    seconds = np.zeros(2)

    def search():
        """A default fit follows each search, since the machine's speed drifts over the half minute that they take."""
        found = []
        for objective, (_, series) in zip(objectives, cases, strict=True):
            theirs, end = timed(partial(differential_evolution, objective, [(-30, 30)] * 2, **options))
            seconds[:] += theirs, timed(partial(fg.fit, "mnun", series, objective="aard", threads=1))[0]
            found.append(end.fun)
        return found

    found = measure(WORK, search, items=len(cases), by=f"scipy, {strategy}, popsize {size}, and ours", rounds=1)
    remark(misses=misses(cases, found), scipy_over_ours=seconds[0] / seconds[1])
