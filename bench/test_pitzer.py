"""ln gamma of Na-Ca-Cl-SO4 brines with a temperature per point, against pytzer with the same parameters."""

import jax
import jax.numpy as jnp
import numpy as np
import pytzer

from bench.problems import BRINE, brine_batch
from fastgamma.kernels.terms.water import scaled_slope

jax.config.update("jax_enable_x64", True)
POINTS, WORK = 100_000, "Pitzer ln gamma, Na-Ca-Cl-SO4, per point"
T, M = brine_batch(POINTS)
IONS = {"Na": "Na+", "Ca": "Ca+2", "Cl": "Cl-", "SO4": "SO4-2"}
CHARGES = {"Na": 1, "Ca": 2, "Cl": 1, "SO4": 2}


def parameter(symbol, *ions):
    """As a function of T, without its zero terms."""
    members, T0 = {IONS[ion] for ion in ions}, 298.15
    own = {
        name: value
        for label, value in BRINE.parameters.items()
        for name, _, rest in [label.partition("[")]
        if set(rest[:-1].split(",")) == members
    }

    def at(T):
        terms = 1 / T - 1 / T0, jnp.log(T / T0), T - T0, T * T - T0**2, 1 / (T * T) - T0**-2
        factors = (own.get(f"{symbol}_T{k}") for k in range(1, 6))
        return own[symbol] + sum(factor * term for factor, term in zip(factors, terms, strict=True) if factor)

    return at


def salt(cation, anion):
    b0, b1, b2, c, a1, a2 = (
        parameter(s, cation, anion) for s in ("beta0", "beta1", "beta2", "Cphi", "alpha1", "alpha2")
    )
    divisor = 2 * np.sqrt(CHARGES[cation] * CHARGES[anion])
    return lambda T, _: (b0(T), b1(T), b2(T), c(T) / divisor, 0.0, a1(T), a2(T), -9.0, True)


def mixing(symbol, *ions):
    at = parameter(symbol, *ions)
    return lambda T, _: (at(T), True)


def library():
    """A_phi is a polynomial through ours, which is less work than our correlations."""
    nodes = np.linspace(-1, 1, 41)
    slope = np.polyfit(nodes, [scaled_slope(BRINE.parameters["A_phi"], 320 + 40 * u) for u in nodes], 8)
    made = pytzer.Library(name="USGS")
    made.update_Aphi(lambda T, _: (jnp.polyval(slope, (T - 320) / 40), True))
    made.update_func_J(pytzer.unsymmetrical.Harvie)
    for cation in ("Na", "Ca"):
        for anion in ("Cl", "SO4"):
            made.update_ca(cation, anion, salt(cation, anion))
    made.update_cc("Na", "Ca", mixing("theta", "Na", "Ca"))
    made.update_aa("Cl", "SO4", mixing("theta", "Cl", "SO4"))
    for cation, anion in (("Na", "Cl"), ("Ca", "SO4")):
        made.update_cca("Na", "Ca", anion, mixing("psi", "Na", "Ca", anion))
        made.update_caa(cation, "Cl", "SO4", mixing("psi", cation, "Cl", "SO4"))
    return made


def test_fastgamma(measure):
    assert measure(WORK, lambda: BRINE.at(T, m=M).ln_gamma, items=POINTS).shape == (POINTS, 4)


def test_pytzer(measure):
    ions = {
        "Na": M["NaCl"] + 2 * M["Na2SO4"],
        "Ca": M["CaCl2"],
        "Cl": M["NaCl"] + 2 * M["CaCl2"],
        "SO4": M["Na2SO4"],
    }
    batched = jax.jit(jax.vmap(pytzer.set_library(pytzer, library()).log_activity_coefficients, in_axes=(0, 0, None)))
    arguments = jax.device_put((ions, T, 10.1325))
    peer = measure(WORK, lambda: jax.block_until_ready(batched(*arguments)), items=POINTS, by="pytzer, jit(vmap)")
    molal = np.transpose([peer["Na"] + peer["Cl"], peer["Ca"] + 2 * peer["Cl"], 2 * peer["Na"] + peer["SO4"]]) / [
        2,
        3,
        3,
    ]
    to_mole_fractions = np.log1p(sum(ions.values()) * BRINE.molar_masses["water"] / 1000)
    np.testing.assert_allclose(BRINE.at(T, m=M).ln_gamma[:, 1:], molal + to_mole_fractions[:, None], atol=1e-6)
