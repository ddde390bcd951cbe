"""Our models inside thermo's flashes."""

import itertools
import pickle

import numpy as np
import pytest
import thermo
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fastgamma as fg
from tests.cases import make_case
from tests.support import quiet

pytestmark = quiet
NAMES = ["water", "ethanol", "toluene"]
B = [[0, 625, 1400], [-30, 0, 250], [1000, 450, 0]]  # made up, with a miscibility gap
ALPHA = 0.25


def ours(xs=None):
    return fg.model("nrtl", NAMES, b=B, alpha=ALPHA).to_thermo(320.0, xs)


def theirs(xs=(1 / 3,) * 3):
    return thermo.NRTL(T=320.0, xs=list(xs), tau_bs=B, alpha_cs=[[ALPHA] * 3] * 3)


def flasher(excess, package, liquids=1, kind=thermo.FlashVL):
    constants, correlations = package
    heat = correlations.HeatCapacityGases
    liquid = thermo.GibbsExcessLiquid(
        VaporPressures=correlations.VaporPressures,
        HeatCapacityGases=heat,
        VolumeLiquids=correlations.VolumeLiquids,
        GibbsExcessModel=excess,
    )
    gas = thermo.IdealGas(HeatCapacityGases=heat)
    if liquids == 1:
        return kind(constants, correlations, gas=gas, liquid=liquid)
    return thermo.FlashVLN(constants, correlations, gas=gas, liquids=[liquid] * liquids)


@pytest.fixture(scope="module")
def package():
    return thermo.ChemicalConstantsPackage.from_IDs(NAMES)


@pytest.mark.parametrize("xs", [[0.2, 0.3, 0.5], [0.0, 0.4, 0.6], np.array([1.0, 0, 0])])
def test_every_property_equals_thermos_nrtl(xs):
    mine, peer = ours(xs), theirs(xs)
    for name in peer._point_properties:
        value = getattr(mine, name)()
        assert_allclose(value, getattr(peer, name)(), rtol=1e-9, atol=1e-9, err_msg=name)
        assert isinstance(value, float | type(xs))


@pytest.mark.parametrize(
    ("specification", "liquids", "phases"),
    [
        ({"P": 1e5, "VF": 0, "zs": [0.3, 0.65, 0.05]}, 1, 2),
        ({"T": 350.0, "P": 1e5, "zs": [0.3, 0.65, 0.05]}, 1, 2),
        ({"H": -20e3, "P": 1e5, "zs": [0.3, 0.65, 0.05]}, 1, 2),
        ({"T": 300.0, "P": 1e5, "zs": [0.45, 0.1, 0.45]}, 2, 2),
    ],
    ids=["bubble", "TP", "PH", "liquid-liquid"],
)
def test_flashes_equal_thermos_nrtl(specification, liquids, phases, package):
    mine = flasher(ours(), package, liquids).flash(**specification)
    if "H" in specification:  # thermo's NRTL overflows at the lowest temperature that its PH search tries
        assert mine.H() == pytest.approx(specification["H"], rel=1e-6)
        specification = {"T": mine.T, "P": mine.P, "zs": mine.zs}
    peer = flasher(theirs(), package, liquids).flash(**specification)
    assert (mine.phase_count, mine.liquid_count) == (phases, liquids)
    assert_allclose([mine.T, mine.H(), *mine.betas], [peer.T, peer.H(), *peer.betas], rtol=1e-7, atol=1e-9)
    assert_allclose([phase.zs for phase in mine.phases], [phase.zs for phase in peer.phases], atol=1e-8)


def test_the_damped_flash_finds_what_thermos_does(package):
    specification = {"T": 350.0, "P": 1e5, "zs": [0.3, 0.65, 0.05]}
    mine, peer = flasher(ours(), package, kind=ours().flasher), flasher(theirs(), package)
    assert_allclose(mine.flash(**specification).betas, peer.flash(**specification).betas, atol=1e-5)


def test_the_damped_flash_returns_to_a_compressed_liquid(package):
    flash, state = flasher(ours(), package, kind=ours().flasher).flash, {"P": 3e7, "zs": [0.3, 0.65, 0.05]}
    assert pytest.approx(400, abs=1e-3) == flash(H=flash(T=400, **state).H(), **state).T


def test_a_brine_boils_where_its_water_activity_says():
    brine = fg.model("pitzer", ["water", "NaCl"])
    package = thermo.ChemicalConstantsPackage.from_IDs(["water", "sodium chloride"])
    water, salt = package[1].VaporPressures
    salt.add_method(f=lambda T: 1e-20, f_der=lambda T: 0.0, f_der2=lambda T: 0.0, Tmin=1, Tmax=5000)
    excess, zs = brine.to_thermo(), [0.95, 0.05]
    flash = flasher(excess, package, kind=excess.flasher).flash

    def pressure(T, x):
        return brine.at(T=T, x=x).activity("water") * water(T)

    boiling = brentq(lambda T: pressure(T, zs) - 1e5, 350, 400)
    assert pytest.approx(boiling, abs=1e-5) == flasher(excess, package).flash(P=1e5, VF=0, zs=zs).T
    hotter = flash(P=1e5, T=boiling + 2, zs=zs)
    assert 0.2 < hotter.VF < 0.5
    assert pressure(hotter.T, hotter.liquid0.zs) == pytest.approx(1e5, rel=1e-6)
    assert pytest.approx(hotter.T, abs=1e-4) == flash(P=1e5, H=hotter.H(), zs=zs).T
    for T in (300.0, boiling + 10):
        assert pytest.approx(T) == flash(P=1e5, H=flash(P=1e5, T=T, zs=zs).H(), zs=zs).T
    for salt, superheat in itertools.product([1e-4, 0.01, 0.08], [-1, 0.3, 2]):
        feed = [1 - salt, salt]
        T = flash(P=1e5, VF=0, zs=feed).T + superheat
        result = flash(P=1e5, T=T, zs=feed)
        assert result.phase_count == 1 + (superheat > 0)
        assert superheat < 0 or pressure(T, result.liquid0.zs) == pytest.approx(1e5, rel=1e-9)
    assert pytest.approx(water(350.0)) == flash(T=350.0, VF=0, zs=[1.0, 0.0]).P


@pytest.mark.parametrize("name", ["pitzer", "mnun"])
def test_apparent_components_are_consistent(name):
    model = make_case(name, ("water", "NaCl", "Al2(SO4)3")).model
    x, step = np.array([0.97, 0.02, 0.01]), 1e-6
    excess = model.to_thermo(320.0, x)
    assert x[0] * excess.gammas()[0] == pytest.approx(model.at(T=320, x=x).activity("water"), rel=1e-12)

    def slopes(method):
        moved = [[getattr(excess.to_T_xs(320.0, x + h * unit), method)() for h in (step, -step)] for unit in np.eye(3)]
        return np.array([np.subtract(*pair) / (2 * step) for pair in moved])

    assert_allclose(excess.dGE_dxs(), slopes("GE"), rtol=1e-6)
    assert_allclose(excess.d2GE_dxixjs(), slopes("dGE_dxs"), rtol=1e-6)
    assert excess.HE() == pytest.approx(model.at(T=320, x=x).hE, rel=1e-9)


def test_identity_pickling_and_faults():
    mine = ours()
    assert pickle.loads(pickle.dumps(mine)) == mine
    assert mine.model_hash() != fg.model("nrtl", NAMES, b=B, alpha=0.3).to_thermo().model_hash()
    with pytest.raises(fg.FastgammaError, match="bad temperature"):
        mine.to_T_xs(-1.0, mine.xs).gammas()
    with pytest.raises(fg.FastgammaError, match="for each of"):
        ours([0.5, 0.5])
