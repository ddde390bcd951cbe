"""One plain state takes a short cut, and threads may share a batch. Neither changes a result, a warning or an error."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastgamma as fg
from fastgamma.evaluation.single_state import SingleState
from tests import large
from tests.cases import CASES, case_id, make_case, with_absences
from tests.support import T0, quiet

READINGS = [
    lambda state: state.ln_gamma,
    lambda state: state.gamma,
    lambda state: state.osmotic,
    lambda state: state.gamma_pm(state.components[1]),
    lambda state: state.activity(state.components[0]),
    lambda state: state.activity(state.components[1]),
    lambda state: state.x,
]


def outcome(model, T, composition, read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read(model.at(T, **composition))
        except fg.FastgammaError as error:
            return np.nan, str(error)
    return result, (type(result), np.shape(result), {str(warning.message) for warning in caught})


def assert_same_both_ways(model, T, **composition):
    for read in READINGS:
        (short, said), (long, expected) = (outcome(model, form, composition, read) for form in (T, np.array(T)))
        assert said == expected
        assert_allclose(short, long, rtol=1e-14, atol=1e-15)


@pytest.mark.parametrize("case", CASES, ids=case_id)
def test_every_model_by_fractions(case):
    case = make_case(*case)
    model = case.model.with_parameters()
    for T, x in [*zip(*with_absences(case), strict=True)][9:]:
        assert_same_both_ways(model, float(T), x=x)


@pytest.mark.parametrize("T", [T0, 500, 1000.0, -1.0, float("nan")])
@pytest.mark.parametrize("m", [1, 0.0, 1e-9, 7.5, 40.0, 1e200, 10**400, -1.0, float("inf"), "1", True])
@pytest.mark.parametrize("salts", [("NaCl", "KCl", "MgCl2"), ("H2SO4", "NaCl"), ("Na+", "Cl-")], ids="+".join)
def test_brines_by_molality(salts, m, T):
    with warnings.catch_warnings(action="ignore"):
        model = fg.model("pitzer", ["water", *salts])
    assert_same_both_ways(model, T, m={salts[0]: m, salts[1]: 1.0})


@pytest.mark.parametrize(
    "x", [[1, 0], [0.5, 0.6], [-0.1, 1.1], [np.nan, 1.0], [0.5], [10**400, 0.5], (0.3, 0.7), np.array([0, 1]), None]
)
def test_odd_fractions(x):
    assert_same_both_ways(fg.model("margules", ["a", "b"], a=900), 300.0, x=x)


def test_a_single_state_is_a_private_frozen_copy():
    x, model = [0.25, 0.75], fg.model("margules", ["a", "b"], a=2)
    state = model.at(300, x=x)
    x[0] = 0.9
    assert isinstance(state, SingleState)
    assert pickle.loads(pickle.dumps(state)).ln_gamma == pytest.approx([2 * 0.75**2, 2 * 0.25**2])
    assert not state.ln_gamma.flags.writeable
    assert not state.gamma.flags.writeable


@quiet
@pytest.mark.parametrize("size", [3, 14])
def test_threads_change_nothing(size):
    model, rng = large.liquids("nrtl", size), np.random.default_rng(0)
    T, x = rng.uniform(280, 360, 70_003), rng.dirichlet(np.ones(size), 70_003)
    one, three = model.at(T, x=x), model.at(T, x=x, threads=3)
    assert_array_equal(three.ln_gamma, one.ln_gamma)
    assert_array_equal(three.hE, one.hE)
    x[[69_000, 40_000], 0] = -1
    with pytest.raises(fg.FastgammaError, match=r"at index 40000\)"):
        model.at(T, x=x, threads=3)


@pytest.mark.parametrize("threads", [0, 1.0, 1.5, "2", None, np.array([1, 2])])
def test_bad_threads(threads):
    with pytest.raises(fg.FastgammaError, match="threads"):
        large.liquids("nrtl", 3).at(300, x=[0.2, 0.3, 0.5], threads=threads)
