import mpmath as mp
import numpy as np
import pytest

from fastgamma.kernels.terms.virial import pitzer_g, reduced_j
from fastgamma.kernels.terms.water import water_slope
from tests.j_integral import j_integral


@mp.workdps(80)
def test_g_on_both_sides_of_its_series():
    for x in map(mp.mpf, [*np.geomspace(1e-20, 300, 60), 0.1249, 0.1251]):
        assert pitzer_g(float(x)) == pytest.approx(float(2 * (1 - (1 + x) * mp.exp(-x)) / x**2), rel=1e-13)
    assert pitzer_g(0.0) == 1


@pytest.mark.parametrize("x", [3e-12, 9e-6, 7e-4, 0.03, 0.4, 1.1, 7.0, 55.0, 900.0])
def test_j_matches_its_integral(x):
    assert x**2 * reduced_j(x) / 6 == pytest.approx(float(j_integral(x)), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("celsius", "phreeqc"), [(0, 0.376729), (25, 0.391458), (40, 0.402274), (60, 0.418995), (100, 0.460573)]
)
def test_a_phi_matches_phreeqc(celsius, phreeqc):
    assert water_slope(273.15 + celsius) == pytest.approx(phreeqc, abs=1e-6)
