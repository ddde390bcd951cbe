"""The peers' objectives, with all that depends on the data alone computed beforehand."""

import numpy as np

RHO = 14.9


def _long_range(slope, charge_product, s):
    return -slope * (2 * charge_product / RHO * np.log1p(RHO * s) + (charge_product * s - 2 * s**3) / (1 + RHO * s))


def mnun_residual(molality, gamma_pm, r1, q1, ions=2, charge_product=1, xp=np):
    """ln(calculated / measured gamma±) of a salt (1) in water (2), from (a12, a21). The points come first."""
    r2, q2, water = 0.92, 1.4, 55.51

    def combinatorial(x1):
        volume = r1 / (r1 * x1 + r2 * (1 - x1))
        ratio = volume * (q1 * x1 + q2 * (1 - x1)) / q1
        return np.log(volume) + 1 - volume - 5 * q1 * (np.log(ratio) + 1 - ratio)

    x1 = ions * molality / (ions * molality + water)
    electrostatic = _long_range(0.3909 * np.sqrt(water), charge_product, np.sqrt(charge_product * x1 / 2))
    offset = combinatorial(x1) - combinatorial(0) + electrostatic + np.log1p(-x1) - np.log(gamma_pm) - q1
    theta1 = q1 * x1 / (q1 * x1 + q2 * (1 - x1))
    theta2 = 1 - theta1

    def residual(a):
        tau12, tau21 = xp.exp(-a)
        s1, s2 = theta1 + theta2 * tau21, theta2 + theta1 * tau12
        return offset + q1 * (theta2 * (tau21 / s1 - tau12 / s2 - theta2 * a[1]) - xp.log(s1) + tau12)

    return residual


def polymer_enrtl_residual(water, chains, salt, activity, r):
    """ln(calculated / measured water activity) with a 1:2 salt, from (Em, mE, sm, ms, sE, Es)."""
    segments, ions, equivalents = r * chains, 3 * salt, 2 * salt
    total, charges = water + chains + ions, 2 * equivalents
    volume = total / (water + segments + ions)
    electrostatic = _long_range(0.390947 / np.sqrt(0.01801528), 0, np.sqrt(ions / total))
    offset = np.log(water / total * volume / activity) + 1 - volume + electrostatic

    def residual(tau):
        Em, mE, sm, ms, sE, Es = G = np.exp(-0.2 * tau)
        tEm, tmE, tsm, tms, tsE, tEs = G * tau
        m, s, E = (
            water + segments * sm + charges * Em,
            water * ms + segments + charges * Es,
            water * mE + segments * sE + equivalents,
        )
        around_water = (segments * tsm + charges * tEm) / m
        around_segment = (water * tms + charges * tEs) / s
        around_ion = (water * tmE + segments * tsE) / E
        return (
            offset
            + around_water * (1 - water / m)
            + segments / s * (tms - ms * around_segment)
            + charges / E * (tmE - mE * around_ion)
        )

    return residual
