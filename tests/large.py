"""Large mixtures with made-up parameters, and the textbook's closed forms for them in numpy."""

import numpy as np

import fastgamma as fg

CATIONS = ["Li+", "Na+", "K+", "Rb+", "Cs+", "NH4+", "Mg+2", "Ca+2", "Sr+2", "Ba+2", "Mn+2", "Zn+2"]
ANIONS = ["F-", "Cl-", "Br-", "I-", "NO3-", "ClO4-", "ClO3-", "BrO3-", "SCN-", "NO2-", "SO4-2", "CrO4-2"]


def parameters(name, size):
    rng, off_diagonal = np.random.default_rng(size), 1 - np.eye(size)
    given = {"a": rng.uniform(-0.3, 0.3, (size, size)) * off_diagonal}
    given["b"] = rng.uniform(-200, 300, (size, size)) * off_diagonal
    alpha, (r, q) = rng.uniform(0.1, 0.2, (size, size)), rng.uniform(1, 4, (2, size))
    return given | {"nrtl": {"alpha": alpha + alpha.T}, "uniquac": {"r": r, "q": q}, "wilson": {}}[name]


def names(size):
    return [f"c{k}" for k in range(size)]


def liquids(name, size):
    return fg.model(name, names(size), **parameters(name, size))


def brine():
    """Pitzer's model of 25 species, with every pair and triplet, and neutral molalities."""
    values = {"beta0": 0.05, "beta1": 0.2, "beta2": 0, "Cphi": 0.001, "theta": 0.01, "psi": -0.001}
    plain = fg.model("pitzer", ["water", *CATIONS, *ANIONS], **values)
    rng = np.random.default_rng(0)
    varied = {
        label: v * rng.uniform(0.5, 1.5) for label, v in plain.parameters.items() if label.split("[")[0] in values
    }
    return plain.with_parameters(varied), dict.fromkeys(CATIONS, 0.07) | dict.fromkeys(ANIONS, 0.09)


def nrtl(T, x, a, b, alpha):
    tau = a + b / T
    G = np.exp(-alpha * tau)
    weighted, sums = G * tau, x @ G
    means, shares = x @ weighted / sums, x / sums
    return means + shares @ weighted.T - (shares * means) @ G.T


def wilson(T, x, a, b):
    factors = np.exp(a + b / T)
    sums = x @ factors.T
    return 1 - np.log(sums) - (x / sums) @ factors


def uniquac(T, x, a, b, r, q):
    volume, area = r / (x @ r)[..., None], q / (x @ q)[..., None]
    combinatorial = 1 - volume + np.log(volume) - 5 * q * (1 - volume / area + np.log(volume / area))
    return combinatorial + q * wilson(T, x * area, a.T, b.T)


def ln_gamma(name, T, n):
    """For one T and rows of amounts, which may be complex."""
    form = {"nrtl": nrtl, "wilson": wilson, "uniquac": uniquac}[name]
    return form(T, n / n.sum(axis=-1, keepdims=True), **parameters(name, n.shape[-1]))


def jacobian(name, T, x):
    return ln_gamma(name, T, x + 1e-30j * np.eye(len(x))).imag.T * 1e30
