"""The steps of a titration: a stock of molality `m_syringe` is injected into a cell, whose molality rises."""

from collections.abc import Callable

import numpy as np

from ..base.units import MOLAL
from ..catalogue.parameters import Parameter
from ..kernels.common import Floats
from ..kernels.graph.maths import Value

_STRONGEST_STOCK = 30.0  # mol/kg


def is_titration(before: Floats, after: Floats) -> bool:
    """Each step starts where another ended, which columns that are merely swapped do not."""
    ends = np.sort(after)
    nearest = ends[np.searchsorted(ends, before * (1 - 1e-3)).clip(0, len(ends) - 1)]
    return bool((after > before).all() and np.isclose(nearest, before, rtol=1e-3, atol=0).mean() > 0.5)


def syringe(suffix: str, after: Floats) -> Parameter:
    bounds = float(after.max()), max(_STRONGEST_STOCK, 2 * float(after.max()))
    return Parameter(f"m_syringe{suffix}", (), bounds, unit=MOLAL, fitted=True, positive=True)


def heat_of_injection(enthalpy: Callable[[Value], Value], before: Value, after: Value, stock: Value) -> Value:
    """Per mole of solute injected. `enthalpy` is that of a solution of some molality, per kg of solvent."""
    in_cell = (1 - after / stock) / (after - before)  # kg of solvent, by the balance of the solute
    return (in_cell + 1 / stock) * enthalpy(after) - in_cell * enthalpy(before) - enthalpy(stock) / stock
