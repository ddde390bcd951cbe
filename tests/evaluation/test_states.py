"""Inputs to `Model.at`, and the shape of what comes back."""

import pickle

import numpy as np
import pandas as pd
import pint
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastgamma as fg
from tests.support import T0

UNITS = pint.UnitRegistry()
X = np.array([[0.25, 0.25, 0.5], [0.125, 0.75, 0.125], [1, 0, 0]])


@pytest.fixture(scope="module")
def mix():
    return fg.model("nrtl", ["water", "ethanol", "acetone"], b=[[0, 620, 400], [-50, 0, 180], [320, 30, 0]])


@pytest.fixture(scope="module")
def brine():
    return fg.model("pitzer", ["water", "NaCl", "MgCl2"])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        lambda array: array.astype(np.float32),
        lambda array: array.astype(">f8"),
        lambda array: np.repeat(array, 2, axis=0)[::2],
        lambda array: pd.DataFrame(array) if array.ndim == 2 else pd.Series(array, index=[7, 3, 5]),
    ],
)
def test_array_flavours_equal_float64(mix, brine, convert):
    T, m = np.array([300.0, 310, 320]), np.array([0.5, 1, 2])
    assert_array_equal(mix.at(convert(T), x=convert(X)).ln_gamma, mix.at(T, x=X).ln_gamma)
    assert_array_equal(brine.at(convert(T), m={"NaCl": convert(m)}).osmotic, brine.at(T, m={"NaCl": m}).osmotic)


def test_integers(mix):
    assert_array_equal(mix.at(300, x=[0, 1, 0]).ln_gamma, mix.at(300.0, x=[0.0, 1.0, 0.0]).ln_gamma)


@pytest.mark.parametrize("count", [0, 1, 2, 7, 8, 9, 16, 17, 63])
def test_every_batch_length(mix, brine, count):
    x = np.random.default_rng(0).dirichlet([1, 1, 1], 64)
    assert_array_equal(mix.at(300, x=x[:count]).ln_gamma, mix.at(300, x=x).ln_gamma[:count])
    state = brine.at(np.full(count, T0), m={"NaCl": x[:count, 0]})
    assert state.dln_gamma_dn.shape == (count, 3, 3)
    assert len(state.to_frame()) == count


def test_broadcasting(mix, brine):
    grid = mix.at(np.array([[300], [350]]), x=X)
    assert (grid.ln_gamma.shape, grid.hE.shape, grid.dln_gamma_dn.shape) == ((2, 3, 3), (2, 3), (2, 3, 3, 3))
    assert_allclose(grid.dln_gamma_dn[1, 0], mix.at(350, x=X[0]).dln_gamma_dn, rtol=1e-13)
    table = brine.at(T0, m={"NaCl": [0.1, 1, 6], "MgCl2": [[0], [0.5]]})
    single = brine.at(T0, m={"NaCl": 6, "MgCl2": 0.5}).gamma_pm("NaCl")
    assert isinstance(single, float)
    assert table.gamma_pm("NaCl")[1, 2] == single


def test_names_decide_the_order(mix):
    expected = mix.at(300, x=X).ln_gamma
    assert_array_equal(mix.at(300, x={"acetone": X[:, 2], "H2O": X[:, 0]}).ln_gamma, expected)
    assert_array_equal(mix.at(300, x=pd.DataFrame(X[:, ::-1], columns=mix.components[::-1])).ln_gamma, expected)


def test_scales_by_hand(brine):
    state = brine.at(T0, m={"NaCl": 2})
    assert state.x == pytest.approx(np.array([1000 / 18.01528, 2, 0]) / (1000 / 18.01528 + 2), rel=1e-14)
    assert state.w[1] == pytest.approx(2 * 58.443 / (1000 + 2 * 58.443), rel=1e-5)
    assert brine.at(T0, w={"NaCl": 0.1, "MgCl2": 0}).m["NaCl"] == pytest.approx(100 / 58.443 / 0.9, rel=1e-5)


def test_pint_quantities(brine):
    state = brine.at(UNITS.Quantity(25, "degC"), m={"NaCl": np.array([100, 2000]) * UNITS("mmol/kg")})
    assert_allclose(state.osmotic, brine.at(T0, m={"NaCl": [0.1, 2]}).osmotic, rtol=1e-14)
    assert brine.at(T0, w={"NaCl": 10 * UNITS.percent, "MgCl2": 0}).w[1] == pytest.approx(0.1)
    assert fg.model("wilson", ["a", "b"], b=0.2 * UNITS.kK).parameters["b[a,b]"] == 200
    assert fg.Component("glue", 2 * UNITS("kg/mol")).molar_mass == 2000


def test_heat_capacity_is_the_differenced_enthalpy(brine):
    state = brine.at([329.99, 330, 330.01], m={"NaCl": 1, "MgCl2": 2})
    assert state.cpE[1] == pytest.approx((state.hE[2] - state.hE[0]) / 0.02, rel=1e-7)


def test_a_state_does_not_follow_later_changes_to_its_inputs(mix):
    T, x = np.array([300.0, 310, 320]), X.copy()
    state, expected = mix.at(T, x=x), mix.at(T, x=x).ln_gamma
    T += 50
    x[:] = x[::-1].copy()
    assert_array_equal(state.ln_gamma, expected)
    assert_array_equal(pickle.loads(pickle.dumps(state)).ln_gamma, expected)
    with pytest.raises(ValueError, match="read-only"):
        state.ln_gamma[0] = 0


def test_models_that_share_code_keep_their_own_values():
    first, second = (fg.model("margules", ["a", "b"], a=value) for value in (1.0, 2.0))
    assert [model.at(300, x=[0.5, 0.5]).ln_gamma[0] for model in (first, second, first)] == [0.25, 0.5, 0.25]


def test_frames(mix, brine):
    frame = brine.at(T0, m={"MgCl2": [0, 0.5]}).to_frame()
    assert frame["gamma_pm(MgCl2)"].tolist() == pytest.approx([1, 0.4757], abs=5e-5)
    assert_array_equal(mix.at(300, x=X).to_frame()["gamma(ethanol)"], mix.at(300, x=X).gamma[:, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"T": 0, "m": {}}, "T must be a positive"),
        ({"T": [300, np.nan], "m": {}}, r"T must be .*not nan \(at index 1\)"),
        ({"T": 25, "m": {}}, "needs T from 235 to"),
        ({"T": "warm", "m": {}}, "T must be a real number"),
        ({"T": 3 * UNITS.bar, "m": {}}, "cannot be converted to K"),
        ({"m": {"NaCl": -1e-15}}, r"m\(NaCl\) must be 0 or more, not -1e-15"),
        ({"m": {"NaCl": np.inf}}, r"m\(NaCl\) must be"),
        ({"m": {"NaCl": 1 * UNITS("mol/L")}}, "cannot be converted to mol/kg"),
        ({"m": {"NaCl": np.ma.masked_array([1, 2], [0, 1])}}, "must be a real number"),
        ({"m": {"KCl": 1}}, "unknown component 'KCl'"),
        ({"m": {"NaCl": 1, "sodium chloride": 1}}, "twice"),
        ({"m": {"water": 1}}, "is a solvent"),
        ({"m": [1, 2]}, "name: molality"),
        ({"m": {"NaCl": [1, 2], "MgCl2": [1, 2, 3]}}, "do not broadcast"),
        ({"x": [90, 5, 5]}, "sum to 1, not 100; divide percentages"),
        ({"x": [1, -1e-15, 0]}, r"x\(NaCl\) must lie between 0 and 1"),
        ({"x": [[1, 0, 0], [np.nan, 0, 0]]}, r"x\(water\).*index 1"),
        ({"x": [0.5, 0.5]}, "last axis"),
        ({"x": {"NaCl": 0.7, "MgCl2": 0.7}}, "sum to 1, not 1.4"),
        ({"x": {"NaCl": 0.1}}, "may leave out one component"),
        ({"x": [0, 1, 0]}, "positive amount of solvent"),
        ({"x": [1, 0, 0], "m": {}}, "one scale"),
        ({}, "one scale"),
    ],
)
def test_bad_states_are_refused_by_cause(brine, arguments, message):
    with pytest.raises(fg.FastgammaError, match=message):
        brine.at(**{"T": T0} | arguments)


def test_properties_that_do_not_exist_are_refused(brine):
    state = brine.at(T0, m={"NaCl": 1})
    with pytest.raises(fg.FastgammaError, match="2 salts"):
        state.gamma_pm()
    with pytest.raises(fg.FastgammaError, match="not a salt"):
        state.gamma_pm("water")
    with pytest.raises(fg.FastgammaError, match="unknown component 'KCl'"):
        state.gamma_pm("KCl")
    with pytest.raises(fg.FastgammaError, match="molar mass of a"):
        fg.model("wilson", ["a", "b"], b=10).at(300, w=[0.5, 0.5])


def test_a_large_batch_equals_its_rows_and_names_a_fault_by_its_own_index():
    model, m = fg.model("pitzer", ["water", "NaCl", "MgCl2"]), np.linspace(0, 3, 40_001)
    whole = model.at([[290], [330]], m={"NaCl": m, "MgCl2": 0.5})
    picked = np.s_[::4999]
    few = model.at([[290], [330]], m={"NaCl": m[picked], "MgCl2": 0.5})
    for name in ("ln_gamma", "osmotic", "hE", "x", "dln_gamma_dn"):
        np.testing.assert_array_equal(getattr(whole, name)[:, picked], getattr(few, name))
        assert not getattr(whole, name).flags.writeable
    np.testing.assert_array_equal(whole.gamma_pm(salt="NaCl")[:, picked], few.gamma_pm("NaCl"))
    with pytest.raises(fg.FastgammaError, match="at index 40000"):
        _ = fg.model("nrtl", ["water", "ethanol"], b=100).at(300, x={"ethanol": m / 3}).osmotic
