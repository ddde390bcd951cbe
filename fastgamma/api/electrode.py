"""Reduces the readings of a cell of two ion-selective electrodes, dE = E0 + 2 S ln(m gamma_pm).

This needs a series whose gamma_pm is known. Without one, `fit` takes the voltages themselves, in a column E/mV.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import FastgammaError
from ..base.units import FRACTION, MOLAL, as_array
from ..kernels.common import Floats

_VOLT = "V"


def _checked(positive: bool, **named: tuple[Any, str]) -> list[Floats]:
    arrays = [as_array(value, unit, name) for name, (value, unit) in named.items()]
    for name, array in zip(named, arrays, strict=True):
        if not np.isfinite(array).all() or (positive and (array <= 0).any()):
            raise FastgammaError(f"{name} must be {'positive and ' * positive}finite")
    return arrays


def _broadcast(*arrays: Floats) -> tuple[Floats, ...]:
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        raise FastgammaError(f"the readings do not pair up: their shapes are {[a.shape for a in arrays]}") from None


@dataclass(frozen=True)
class Electrode:
    """A calibration, made by `calibrate_electrode`. Potentials are in the unit of its readings, or V for quantities.

    Attributes:
        E0: The potential at unit mean activity.
        S: The slope; Nernst's is RT/F.
        stderr: The standard errors of "E0" and "S".
        rmsd: The rms residual of the calibration.
    """

    E0: float
    S: float
    stderr: dict[str, float]
    rmsd: float

    def gamma_ratio(self, with_solute: Any, without_solute: Any) -> Any:
        """gamma_pm with a neutral solute over gamma_pm without it, from potentials at equal salt molality."""
        potentials = _checked(False, with_solute=(with_solute, _VOLT), without_solute=(without_solute, _VOLT))
        return np.exp(np.subtract(*_broadcast(*potentials)) / (2 * self.S))


def calibrate_electrode(m: Any, gamma_pm: Any, dE: Any) -> Electrode:
    """Fit E0 and S to a reference series of a 1:1 salt by linear least squares.

    Args:
        m: Molalities in mol/kg.
        gamma_pm: The known mean activity coefficients there.
        dE: The potential differences, in any one unit.
    """
    known = _checked(True, m=(m, MOLAL), gamma_pm=(gamma_pm, FRACTION))
    molality, gamma, potential = map(np.ravel, _broadcast(*known, *_checked(False, dE=(dE, _VOLT))))
    abscissa = 2 * np.log(molality * gamma)
    if len(abscissa) < 3 or np.ptp(abscissa) == 0 or np.ptp(potential) == 0:
        raise FastgammaError("a calibration needs three or more readings, at different molalities and potentials")
    from scipy.stats import linregress

    line = linregress(abscissa, potential)
    residuals = line.intercept + line.slope * abscissa - potential
    errors = {"E0": float(line.intercept_stderr), "S": float(line.stderr)}
    return Electrode(float(line.intercept), float(line.slope), errors, float(np.sqrt(np.mean(residuals**2))))
