"""Pitzer's J by quadrature. Run as a script, it prints the coefficients of our approximation."""

import mpmath as mp
import numpy as np

DEGREE = 12


@mp.workdps(30)
def j_integral(x):
    x = mp.mpf(x)

    def integrand(y):
        q = -x / y * mp.exp(-y)
        if abs(q) < 1e-3:
            return -sum(q**k / mp.factorial(k) for k in range(3, 12)) * y * y
        return (1 + q + q * q / 2 - (mp.exp(q) if q > -200 else 0)) * y * y

    near_zero = [x * 10**k for k in range(-2, 20) if x * 10**k < 1]
    return mp.quad(integrand, [0, *near_zero, 1, 2, 4, 8, 12, 16, 24, 60]) / x


@mp.workdps(60)
def fit_correction():
    """P and Q in 6 J / x^2 = ln(1 + 1.5/x) - P/Q, by Sanathanan-Koerner iteration on relative errors."""
    points = [mp.mpf(x) for x in np.geomspace(1e-9, 1e5, 225)]
    exact = [6 * j_integral(x) / x**2 for x in points]
    gaps = [mp.log1p(1.5 / x) - value for x, value in zip(points, exact, strict=True)]
    roots = [mp.sqrt(x) for x in points]
    terms = DEGREE - 3  # P/Q falls as 1/x^2
    denominators = [(1 + y) ** DEGREE for y in roots]
    for _ in range(6):
        rows = [
            [y**k / (value * q) for k in range(terms)] + [-gap * y**k / (value * q) for k in range(DEGREE + 1)]
            for y, value, gap, q in zip(roots, exact, gaps, denominators, strict=True)
        ]
        target = mp.matrix([-row.pop(terms) for row in rows])  # Q(0) = 1
        design = mp.matrix(rows)
        solution = list(mp.lu_solve(design.T * design, design.T * target))
        numerator, denominator = solution[:terms], [1, *solution[terms:]]
        denominators = [sum(c * y**k for k, c in enumerate(denominator)) for y in roots]
    return tuple(map(float, numerator)), tuple(map(float, denominator))


if __name__ == "__main__":
    print("_J_NUMERATOR = {}\n_J_DENOMINATOR = {}".format(*fit_correction()))
