"""Which substances are gases, by the library's vapour pressures."""

import numpy as np

from ..base.units import ICE_POINT
from .components import Component, inferred, is_charged, undissociated
from .library_curve import LibraryCurve, library_curve
from .pure_liquids import ATMOSPHERE


def _curve(substance: Component) -> LibraryCurve | None:
    molecule = undissociated(substance) if "ions" in inferred(substance) else substance
    return None if is_charged(molecule) or molecule.polymer else library_curve(molecule)


def is_gas(substance: Component) -> bool:
    """At 0 °C and 1 atm."""
    curve = _curve(substance)
    return bool(curve and (curve.highest < ICE_POINT or curve(np.array([ICE_POINT]))[0] > ATMOSPHERE))


def is_beyond_liquid(substance: Component, T: float) -> bool:
    """A gas above the end of its vapour pressure, which is mostly its critical point."""
    curve = _curve(substance)
    return bool(curve and curve.highest < T and is_gas(substance))
