"""Made-up tables. The files in release_1/ were written by that release from these."""

import numpy as np


def margules(first, second, strength, low=0.1, high=0.9):
    x = np.linspace(low, high, 5).round(2)
    return {
        "T/K": [300.0] * 5,
        f"x({first})": x,
        f"x({second})": (1 - x).round(2),
        f"gamma({first})": np.exp(strength * (1 - x) ** 2).round(3),
        f"gamma({second})": np.exp(strength * x**2).round(3),
    }
