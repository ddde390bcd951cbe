"""The vapour that a user asks for, with its constants and its reach."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.bundled import keyed
from ..base.errors import FastgammaError, listing, unknown, warn
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.quantities.vapour import VapourLaw, dimer_rows, peng_robinson_ln_phi, virial_departure, virial_rows
from ..substances.components import Component, identity
from ..substances.mixture import find
from ..substances.pure_vapours import Critical, critical_constants, liquid_volume, polar_terms, structure
from ..substances.registry import cas_number

KINDS = ("ideal", "virial", "dimer")
BAR = 1e5
EXACT_STEPS = 12
# Of 1 - Z. The terms that the virial equation leaves out of ln phi are about half its square.
_STRETCHED, _BROKEN = 0.15, 0.4
_DIMER_PRESSURE = 5 * BAR  # where other vapours than the acids' are some 5 to 15 % from ideal
_DIMER_MARGIN = 25.0  # K beyond the measurements; the enthalpy hardly changes
_DIMER_SOURCE = "J. Chem. Eng. Data 44 (1999) 48"
_TYPICAL_ACID = "64-19-7"
_LARGEST_LN_K = 50.0  # at room temperature, where that of acetic acid is 7
_OWN_DIMERS = 'vapour={"NAME": (A, B)} (--vapour "NAME=A,B"), for ln(K bar) = A + B/(T/K)'


def _two_numbers(name: str, constants: Any) -> tuple[float, float]:
    try:
        A, B = map(float, constants.split(",") if isinstance(constants, str) else constants)
    except (TypeError, ValueError):
        A = B = math.nan
    if not (B >= 0 and -math.inf < A + B / 298.15 < _LARGEST_LN_K):
        raise FastgammaError(
            f"the dimers of {name} need two numbers, as in {_OWN_DIMERS}; B is -dH/R, about 7000 for an acid, "
            f"and not negative; got {constants!r:.60}"
        )
    return A, B


def _read(vapour: Any) -> tuple[str, dict[str, tuple[float, float]]]:
    """The kind, and the user's own constants of dimerisation."""
    if isinstance(vapour, str) and "=" in vapour:
        vapour = {name.strip(): text for name, _, text in (part.rpartition("=") for part in vapour.split(";") if part)}
    if isinstance(vapour, Mapping):
        return "dimer", {str(name): _two_numbers(name, constants) for name, constants in vapour.items()}
    if not isinstance(vapour, str) or vapour not in KINDS:
        raise unknown("vapour", vapour, KINDS)
    return vapour, {}


def vapour_text(vapour: Any) -> str:
    """A checked `vapour=` as text that means the same, for files and fingerprints."""
    kind, own = _read(vapour)
    return "; ".join(f"{name}={A!r},{B!r}" for name, (A, B) in own.items()) or kind


def _critical(substance: Component, advice: str) -> Critical:
    if critical := critical_constants(substance):
        return critical
    raise FastgammaError(
        f"the chemicals package has no critical constants of {substance.name}; "
        f"give its full name or CAS number, or {advice}"
    )


class _Virial:
    """Tsonopoulos's correlation, with the combining rules of Tarakad and Danner."""

    def __init__(self, substances: Sequence[Component]) -> None:
        from chemicals import virial

        self._substances = substances
        advice = 'leave the vapour "ideal", or give it a vapour pressure of 0 if it is not volatile'
        self._critical = [_critical(substance, advice) for substance in substances]
        polar = [*map(polar_terms, substances, self._critical)]
        self._without_dipole = [s.name for s, terms in zip(substances, polar, strict=True) if terms is None]
        self._polar = [terms or (0.0, 0.0) for terms in polar]
        Tc, Pc, Vc = ([getattr(c, name) for c in self._critical] for name in ("T", "P", "volume"))
        self._Tc = virial.Tarakad_Danner_virial_CSP_Tcijs(Tc, virial.Tarakad_Danner_virial_CSP_kijs(Vc))
        self._Pc = virial.Tarakad_Danner_virial_CSP_Pcijs(Tc, Pc, Vc, self._Tc)
        self.assumption = (
            "the vapour follows the virial equation, with second coefficients by Tsonopoulos's correlation from the "
            "constants of the chemicals package, and the liquid has its Poynting factor"
        )

    def coefficient(self, i: int, j: int, T: Floats) -> Floats:
        """In m3/mol. A pair has polar terms only if both have."""
        from chemicals.virial import BVirial_Tsonopoulos_extended

        first, second = self._polar[i], self._polar[j]
        a, b = np.add(first, second) / 2 if any(first) and any(second) else (0.0, 0.0)
        omega = (self._critical[i].omega + self._critical[j].omega) / 2
        return np.asarray(BVirial_Tsonopoulos_extended(T, self._Tc[i][j], self._Pc[i][j], omega, a, b))

    def rows(self, T: Floats, saturated: Floats) -> list[Floats]:
        RT, each = GAS_CONSTANT * T, range(len(self._substances))
        volumes = [liquid_volume(s, c, T) / RT for s, c in zip(self._substances, self._critical, strict=True)]
        return virial_rows(list(saturated), volumes, [[self.coefficient(i, j, T) / RT for j in each] for i in each])

    def check(self, T: Floats, saturated: Floats, partial: Floats) -> None:
        rows = self.rows(T, saturated)
        mixed = np.nanmax(virial_departure(list(partial), rows), initial=0)
        # A liquid's fugacity rests on its own saturated vapour, which may be far denser than the mixture's.
        pure = [np.max(-row[p > 0], initial=0) for row, p in zip(rows, partial, strict=False)]
        worst = max(mixed, *pure)
        which = (
            "the vapour" if worst == mixed else f"the saturated vapour of {self._substances[int(np.argmax(pure))].name}"
        )
        found = f"{which} is {100 * min(worst, 0.6):.0f} %{' or more' * bool(worst > 0.6)} from an ideal gas"
        if worst > _BROKEN:
            raise FastgammaError(
                f"{found}, which is beyond the virial equation; keep to lower temperatures and pressures, "
                "or use an equation of state for both phases"
            )
        if worst > _STRETCHED:
            warn(f"{found}, so the virial equation may be off by a few per cent; lower pressures are safer")
        if acids := [s.name for s in self._substances if structure(s).carboxyls]:
            warn(f'the virial equation misses the dimers of {listing(acids)}; use vapour="dimer" (--vapour dimer)')
        if self._without_dipole:
            warn(
                f"no dipole moment is known for {listing(self._without_dipole)}, so the virial coefficient has no "
                'polar term and may be too small; compare with vapour="ideal" to see how much it matters'
            )


class _Dimerisation(NamedTuple):
    """ln(K bar) = A + B/T."""

    A: float
    B: float
    source: str
    measured: tuple[float, float] = (0.0, math.inf)
    is_borrowed: bool = False


def _bundled_dimerisation(substance: Component) -> _Dimerisation | None:
    table, made_of = keyed("dimers", "cas"), structure(substance)
    own = table.get((cas_number(identity(substance)) or "",))
    if not (own or made_of.carboxyls):
        return None
    if not (own or made_of.is_plain_acid):
        raise FastgammaError(f"no constant of dimerisation is known for {substance.name}; give it as {_OWN_DIMERS}")
    row = own or table[_TYPICAL_ACID,]
    A, B = float(row["entropy"]) / GAS_CONSTANT, -float(row["enthalpy"]) / GAS_CONSTANT
    source = _DIMER_SOURCE if own else f"as {row['name']} in {_DIMER_SOURCE}"
    return _Dimerisation(A, B, source, (float(row["lowest"]), float(row["highest"])), is_borrowed=not own)


class _Dimers:
    def __init__(self, substances: Sequence[Component], own: Mapping[int | None, tuple[float, float]]) -> None:
        self._constants = [
            _Dimerisation(*own[k], "given") if k in own else _bundled_dimerisation(substance)
            for k, substance in enumerate(substances)
        ]
        self._acids = {s.name: found for s, found in zip(substances, self._constants, strict=True) if found}
        each = [f"{name}, ln(K bar) = {c.A:.5g} + {c.B:.5g} K/T ({c.source})" for name, c in self._acids.items()]
        self.assumption = (
            f"the vapour is ideal but for the dimers of {'; '.join(each) or 'acids, of which it has none'}"
        )

    def rows(self, T: Floats, saturated: Floats) -> list[Floats]:
        return dimer_rows(list(saturated), [np.exp(c.A + c.B / T) / BAR if c else 0 * T for c in self._constants])

    def check(self, T: Floats, saturated: Floats, partial: Floats) -> None:
        if not self._acids:
            warn(
                "no volatile component is known as a carboxylic acid, so the vapour has no dimers and is ideal; "
                f'use vapour="virial", or give constants as {_OWN_DIMERS}'
            )
        elif (partial.sum(axis=0) > _DIMER_PRESSURE).any():
            warn(f"but for its dimers the vapour is ideal, which is rough above {_DIMER_PRESSURE / BAR:g} bar")
        for name, constants in self._acids.items():
            low, high = constants.measured
            if constants.is_borrowed:
                warn(f"{name} is taken to form dimers as acetic acid does; give its own constants as {_OWN_DIMERS}")
            elif (abs(T - T.clip(low, high)) > _DIMER_MARGIN).any():
                warn(f"the dimers of {name} were measured from {low:.0f} to {high:.0f} K only")


class RealVapour:
    """The vapour over a system's liquid. Arrays have a row per species, and a column per state."""

    def __init__(self, system: System, vapour: Any, volatile: Iterable[Any]) -> None:
        """`volatile` says of each species whether it has a vapour pressure."""
        kind, own = _read(vapour)
        self._volatile = [k for k, flag in enumerate(volatile) if flag]
        self.law = VapourLaw(kind, tuple(self._volatile)) if kind != "ideal" and self._volatile else VapourLaw()
        self.exact_law = replace(self.law, steps=EXACT_STEPS)
        substances = [system.mixture.species[k] for k in self._volatile]
        self._constants: _Virial | _Dimers | None = None
        if self.law.kind == "virial":
            self._constants = _Virial(substances)
        elif self.law.kind == "dimer":
            self._constants = _Dimers(substances, {find(name, substances): value for name, value in own.items()})
        self.assumption = self._constants.assumption if self._constants else "the vapour is ideal"

    def rows(self, T: Floats, saturated: Floats) -> Floats:
        """All that `law` needs beside the pressures, from the vapour pressures at T."""
        return np.array(self._constants.rows(T, saturated[self._volatile])) if self._constants else saturated[:0]

    def partial(self, ideal: Any, rows: Floats) -> Floats:
        """y P from x gamma Psat."""
        return np.array(self.exact_law.partial(list(ideal), list(rows)))

    def ideal(self, partial: Any, rows: Floats) -> Floats:
        """x gamma Psat from y P."""
        return np.array(self.exact_law.ideal(list(partial), list(rows)))

    def check(self, T: Floats, saturated: Floats, partial: Floats) -> None:
        """Warns of, or refuses, final states beyond this vapour's reach."""
        if self._constants:
            self._constants.check(T, saturated[self._volatile], partial[self._volatile])


def check_dimer_names(vapour: Any, substances: Sequence[Component]) -> None:
    """A `RealVapour` passes over the names of other mixtures, so this takes the substances of them all."""
    for name in _read(vapour)[1]:
        if find(name, substances) is None:
            raise unknown("component", name, dict.fromkeys(substance.name for substance in substances))


def gas_fugacity_coefficient(gas: Component, T: Floats, P: Floats) -> Floats:
    """Of a pure fluid at T in K and P in Pa, in its stable phase, by Peng and Robinson's equation."""
    critical = _critical(gas, 'leave the vapour "ideal"')
    return np.exp(peng_robinson_ln_phi(np.divide(T, critical.T), np.divide(P, critical.P), critical.omega))
