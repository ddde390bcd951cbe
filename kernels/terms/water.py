"""The Debye-Hückel slope of liquid water at 1 atm, as a smooth function of temperature.

The correlations and physical constants are the ones that PHREEQC 3 uses, because the USGS Pitzer
parameters were fitted with them. Above 100 °C the liquid stays at 1 atm here, not at saturation.
"""

import math
from functools import lru_cache

from ..graph.maths import Value, exp, log, polynomial, sqrt
from ..graph.nodes import Scalar

REFERENCE_TEMPERATURE = 298.15  # K
_PRESSURE_BAR = 1.01325
_AVOGADRO = 6.02252e23
_BJERRUM_CM_K = 1.671008e-3  # e^2 / k in Gaussian units
# Wagner and Pruss, J. Phys. Chem. Ref. Data 31 (2002) 387, eq. 2.6: powers of (1 - T/Tc)^(1/3).
_SATURATED_DENSITY = {
    1: 1.99274064,
    2: 1.09965342,
    5: -0.510839303,
    16: -1.75493479,
    43: -45.5170352,
    110: -6.7469445e5,
}
# d density / d pressure in kg/(m3 atm), by powers of the Celsius temperature.
_COMPRESSION = (5.188e-2, -4.1885519e-4, 6.6780748e-6, -3.6648699e-8, 8.3501912e-11)


def density(T: Value) -> Value:
    """In kg/m3."""
    root = (1 - T / 647.096) ** (1 / 3)
    saturated = 322 * (1 + sum(factor * root**power for power, factor in _SATURATED_DENSITY.items()))
    vapour_pressure_atm = exp(11.6702 - 3816.44 / (T - 46.13))
    return saturated + (1 - vapour_pressure_atm) * polynomial(T - 273.15, _COMPRESSION)


def permittivity(T: Scalar) -> Value:
    """Bradley and Pitzer, J. Phys. Chem. 83 (1979) 1599."""
    at_1000_bar = 342.79 * exp(polynomial(T, (0.0, -5.0866e-3, 9.469e-7)))
    c = -2.0525 + 3115.9 / (T - 182.89)
    b = -8032.5 + 4.2142e6 / T + 2.1417 * T
    return at_1000_bar + c * log((b + _PRESSURE_BAR) / (b + 1000))


def osmotic_slope(T: Scalar, kg_per_m3: Scalar, relative_permittivity: Scalar) -> Value:
    """A_phi of any solvent, in sqrt(kg/mol)."""
    bjerrum_cm = _BJERRUM_CM_K / (relative_permittivity * T)
    return sqrt(2 * math.pi * _AVOGADRO * 1e-6 * kg_per_m3 * bjerrum_cm) * bjerrum_cm / 3


@lru_cache(maxsize=4)  # every trace of an electrolyte model asks for the same two
def water_slope(T: Scalar) -> Value:
    """A_phi of water, in sqrt(kg/mol)."""
    return osmotic_slope(T, density(T), permittivity(T))


def scaled_slope(slope_at_reference: Scalar, T: Scalar) -> Value:
    """A model's own A_phi at 298.15 K, carried to T in proportion to water's."""
    return slope_at_reference / water_slope(REFERENCE_TEMPERATURE) * water_slope(T)


def from_reference(T: Scalar) -> Value:
    """1/T - 1/298.15 K, which multiplies the temperature terms of parameters tabulated at 298.15 K."""
    return 1 / T - 1 / REFERENCE_TEMPERATURE
