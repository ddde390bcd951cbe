"""A user's Antoine constants, in the convention of their source."""

import math
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.floating import reporting_faults
from ..base.units import FRACTION, KELVIN, PASCAL, as_array, as_number, from_written_unit
from ..kernels.common import Floats
from ..substances.pure_liquids import ATMOSPHERE

_LN_BASES = {"log10": math.log(10), "ln": 1.0}
_USUAL_PRESSURE_UNITS = ("mmHg", "kPa", "bar", "Pa", "atm", "MPa", "psi")
_USUAL_TEMPERATURE_UNITS = ("°C", "K", "degF")
_FAR, _FITTING = 8.0, 2.0  # K from the boiling point
_TROUTON = (8.0, 18.0)  # d ln P / d ln T at the boiling point, from nitrogen to glycerol
_EXTRAPOLATION_ERROR = 0.1  # K for each K between the stated range and the boiling point


def _conversion(written: Any, unit: str, argument: str, examples: str) -> tuple[float, float]:
    """The factor and the offset from a written unit to ours."""
    if not isinstance(written, str) or not written.strip():
        raise FastgammaError(f"Antoine constants need the {argument} that their source states, such as {examples}")
    try:
        zero, thousand = from_written_unit(np.array([0.0, 1000.0]), written.strip(), unit)
    except FastgammaError as error:
        raise FastgammaError(f"the {argument} of Antoine constants: {error}; it is one such as {examples}") from None
    return float(thousand - zero) / 1000, float(zero)


@dataclass(frozen=True)
class Antoine:
    """A vapour pressure from log(P) = A - B / (T + C). Call it with T in K to get Pa, whatever its own units.

    Args:
        A: As in the equation above.
        B: Positive. If the source writes A + B / (T + C), change its sign.
        C: If the source writes T - C, change its sign.
        P_unit: The unit of P in the equation, such as "mmHg", "kPa" or "bar". It has no default.
        T_unit: The unit of T in the equation: "°C", "K" or "°F". It has no default.
        log: "log10" or "ln".
        T_range: (lowest, highest) in `T_unit`. Beyond it there is a warning.
    """

    A: float
    B: float
    C: float
    P_unit: str = ""
    T_unit: str = ""
    log: str = field(default="log10", kw_only=True)
    T_range: tuple[float, float] | None = field(default=None, kw_only=True)
    _pascals: float = field(init=False, repr=False, compare=False)
    _degree: float = field(init=False, repr=False, compare=False)
    _zero: float = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        constants = {name: as_number(getattr(self, name), FRACTION, f"Antoine's {name}") for name in "ABC"}
        if constants["B"] <= 0:
            raise FastgammaError(
                "Antoine's B must be positive in log(P) = A - B/(T + C); "
                "if the source writes A + B/(T + C), change the sign of B"
            )
        if not isinstance(self.log, str) or self.log not in _LN_BASES:
            raise FastgammaError(f"the log of Antoine constants must be 'log10' or 'ln', not {self.log!r:.60}")
        pascals, gauge = _conversion(self.P_unit, PASCAL, "P_unit", "mmHg, kPa or bar")
        if gauge:
            raise FastgammaError(f"the P_unit of Antoine constants must be absolute, which {self.P_unit} is not")
        degree, zero = _conversion(self.T_unit, KELVIN, "T_unit", "°C, K or °F")
        vars(self).update(constants, _pascals=pascals, _degree=degree, _zero=zero)
        if self.T_range is not None:
            limits = as_array(self.T_range, FRACTION, f"T_range, in {self.T_unit},")
            if limits.shape != (2,) or not limits[0] < limits[1]:
                raise FastgammaError(f"T_range must be (lowest, highest) in {self.T_unit}, not {self.T_range!r:.60}")
            vars(self).update(T_range=tuple(limits.tolist()))

    def __call__(self, T: Any) -> Any:
        """The pressure in Pa at T in K."""
        return self._pressure(as_array(T, KELVIN, "T"), "the liquid")[()]

    def __str__(self) -> str:
        sign = "-" if self.C < 0 else "+"
        return (
            f"{self.log}(P/{self.P_unit}) = {self.A:.10g} - {self.B:.10g}/(T/{self.T_unit} {sign} {abs(self.C):.10g})"
        )

    def _beyond_range(self, T: Any) -> Any:
        """In K."""
        low, high = np.multiply(self.T_range or (-np.inf, np.inf), self._degree) + self._zero
        return abs(T - np.clip(T, low, high))

    @reporting_faults
    def _pressure(self, T: Floats, name: str) -> Floats:
        if self.T_range and (self._beyond_range(T) > 1e-9).any():
            low, high = self.T_range
            warn(f"the Antoine constants of {name} hold from {low:g} to {high:g} {self.T_unit} only")
        shifted = (T - self._zero) / self._degree + self.C
        beyond_pole = shifted <= 0  # the curve falls to 0 at its pole, and means nothing below it
        exponent = np.where(beyond_pole, -np.inf, self.A - self.B / np.where(beyond_pole, 1, shifted))
        return self._pascals * np.exp(_LN_BASES[self.log] * exponent)

    @property
    def _boiling_point(self) -> float:
        """In K, and infinite if the pressure never reaches 1 atm."""
        room = self.A - math.log(ATMOSPHERE / self._pascals) / _LN_BASES[self.log]
        return (self.B / room - self.C) * self._degree + self._zero if room > 0 else math.inf


def _obeys_trouton(constants: Antoine) -> bool:
    """Of so many conventions, one may hit the boiling point by chance, but hardly with a liquid's slope."""
    T = constants._boiling_point
    shifted = (T - constants._zero) / constants._degree + constants.C
    return _TROUTON[0] < _LN_BASES[constants.log] * constants.B * T / (constants._degree * shifted**2) < _TROUTON[1]


def check_boiling_point(constants: Antoine, name: str, known: list[float]) -> None:
    """Constants that miss every listed boiling point by far were most likely copied from another convention."""

    def miss(candidate: Antoine) -> float:
        return min(abs(candidate._boiling_point - T) for T in known)

    if not known or miss(constants) < _FAR + _EXTRAPOLATION_ERROR * constants._beyond_range(known[0]):
        return
    conventions = product(_USUAL_PRESSURE_UNITS, _USUAL_TEMPERATURE_UNITS, _LN_BASES, (constants.C, -constants.C))
    others = (replace(constants, P_unit=P, T_unit=T, log=log, C=C) for P, T, log, C in conventions)
    near = sorted((other for other in others if miss(other) < _FITTING), key=miss)
    fitting = [*dict.fromkeys(str(other) for other in near if _obeys_trouton(other))]
    boils = constants._boiling_point
    found = f"reach 1 atm at {boils:.1f} K" if 0 < boils < math.inf else "never reach 1 atm"
    advice = f"they would fit as {' or '.join(fitting[:2])}" if fitting else "check them, and the substance's name"
    warn(f"the Antoine constants of {name} {found}, but it boils at {known[0]:.1f} K; {advice}")


def named_pressure(constants: Antoine, T: Floats, name: str) -> Floats:
    """With the liquid's name in any warning."""
    return constants._pressure(T, name)
