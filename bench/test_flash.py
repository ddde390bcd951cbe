"""One liquid-liquid flash of a ternary NRTL mixture with made-up parameters, from no guess."""

import numpy as np
import pytest
import thermo
from phasepy import component, virialgamma
from phasepy.equilibrium import lle, lle_init

import fastgamma as fg

NAMES = ["water", "ethanol", "toluene"]
B = np.array([[0, 625, 1400], [-30, 0, 250], [1000, 450, 0.0]])
ALPHA, T, FEED = np.full((3, 3), 0.25), 300.0, [0.45, 0.1, 0.45]
MODEL = fg.model("nrtl", NAMES, b=B, alpha=0.25)
WORK = "liquid-liquid flash of a ternary"


def check(phases):
    expected = [phase.x for phase in fg.lle(MODEL, T, x=FEED).phases]
    assert len(expected) == 2
    np.testing.assert_allclose(sorted(map(list, phases)), expected, atol=1e-4)


def test_fastgamma(measure):
    split = measure(WORK, lambda: fg.lle(MODEL, T, x=FEED), items=1)
    peer = thermo.NRTL(T=T, xs=FEED, tau_bs=B.tolist(), alpha_cs=ALPHA.tolist())
    np.testing.assert_allclose(*(phase.x * peer.to_T_xs(T, phase.x.tolist()).gammas() for phase in split.phases))


@pytest.fixture(scope="module")
def package():
    return thermo.ChemicalConstantsPackage.from_IDs(NAMES)


def test_thermo(measure, package):
    constants, correlations = package
    heat, excess = correlations.HeatCapacityGases, thermo.NRTL(T=T, xs=FEED, tau_bs=B.tolist(), alpha_cs=ALPHA.tolist())
    liquid = thermo.GibbsExcessLiquid(
        VaporPressures=correlations.VaporPressures,
        VolumeLiquids=correlations.VolumeLiquids,
        HeatCapacityGases=heat,
        GibbsExcessModel=excess,
    )
    flasher = thermo.FlashVLN(
        constants, correlations, gas=thermo.IdealGas(HeatCapacityGases=heat), liquids=[liquid] * 2
    )
    result = measure(WORK, lambda: flasher.flash(T=T, P=1e5, zs=FEED), items=1, by="thermo FlashVLN")
    check(phase.zs for phase in result.phases)


def test_phasepy(measure, package):
    """The pure liquids' properties cancel between two liquids, so any Antoine constants will do."""
    known = package[0]
    first, second, third = (
        component(
            name,
            Tc=known.Tcs[k],
            Pc=known.Pcs[k] / 1e5,
            Zc=known.Zcs[k],
            Vc=known.Vcs[k] * 1e6,
            w=known.omegas[k],
            Ant=[11, 3800, -45],
        )
        for k, name in enumerate(NAMES)
    )
    mixture = first + second
    mixture.add_component(third)
    mixture.NRTL(ALPHA, B)
    model, feed = virialgamma(mixture, virialmodel="ideal_gas", actmodel="nrtl"), np.array(FEED)
    result = measure(
        WORK, lambda: lle(*lle_init(feed, T, 1.0, model), feed, T, 1.0, model), items=1, by="phasepy lle_init and lle"
    )
    check(result[:2])
