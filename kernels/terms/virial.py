"""The functions of ionic strength and temperature in Pitzer's virial coefficients."""

from math import factorial

from ..graph.maths import Value, dot, exp, log, log1p, polynomial, sqrt, where
from ..graph.nodes import Scalar, Vector
from .water import REFERENCE_TEMPERATURE

_G_SERIES = [2 * (-1) ** k * (k + 1) / factorial(k + 2) for k in range(11)]
_G_SERIES_LIMIT = 0.125
# Fitted to the integral by tests/j_integral.py. The relative error of J is below 1e-8.
_J_NUMERATOR = (
    0.8251755702981534,
    222.38459355469598,
    9352.486830931686,
    91394.07693104174,
    224917.80168117222,
    108501.6262542289,
    149087.01280276608,
    7375.055127985777,
    57.77804468063705,
)
_J_DENOMINATOR = (
    1.0,
    269.50192435411407,
    11350.031586633704,
    113615.4806659786,
    349379.9183026549,
    540411.7478984252,
    643190.2450768816,
    539601.6841948479,
    330004.29828961066,
    150776.20860396672,
    34598.58452015464,
    1522.8666049806052,
    11.844366093534223,
)


def pitzer_g(x: Scalar) -> Value:
    """2 [1 - (1 + x) exp(-x)] / x^2, by its series where that form cancels."""
    large = x > _G_SERIES_LIMIT
    y = where(large, x, 1.0)
    return where(large, 2 * (1 - (1 + y) * exp(-y)) / y**2, polynomial(x, _G_SERIES))


def reduced_j(x: Scalar) -> Value:
    """6 J(x) / x^2. The logarithm alone has the right limits at both ends."""
    root = sqrt(x)
    return log1p(1.5 / x) - polynomial(root, _J_NUMERATOR) / polynomial(root, _J_DENOMINATOR)


def unsymmetrical_mixing(charge_i: int, charge_j: int, strength: Scalar, a_phi: Scalar) -> Value:
    """E-theta of two ions of like sign, with I cancelled on paper."""
    if charge_i == charge_j:
        return 0.0
    # It diverges as ln I, but at I = 0 it only multiplies zero molalities, so any finite value serves.
    x_per_charge = 6 * a_phi * sqrt(where(strength > 0, strength, 1.0))

    def term(product: int) -> Value:
        return product**2 * reduced_j(product * x_per_charge)

    mixed = term(charge_i * charge_j) - (term(charge_i**2) + term(charge_j**2)) / 2
    return 1.5 * charge_i * charge_j * a_phi**2 * mixed


def at_temperature(coefficients: Vector, T: Scalar) -> Value:
    """The six-term temperature function of the USGS parameter set."""
    T0 = REFERENCE_TEMPERATURE
    return dot(coefficients, [1.0, 1 / T - 1 / T0, log(T / T0), T - T0, T * T - T0**2, (1 / T) ** 2 - T0**-2])
