"""Excess heat capacities."""

import numpy as np

from ..evaluation.state import State, parts_of
from ..kernels.common import Floats
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.energy import Energy, excess_functions
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.regression.residuals import Point
from ..tables.dataset import Series
from ..tables.quantities import Column
from .enthalpy import Calorimetry
from .kind import Formula

# In a joint fit, an error in cpE counts like the one that it makes in hE/RT over this share of T, or some 30 K.
_SPAN = 0.1


def _heat_capacity(point: Point) -> Expr:
    (moles,) = point.inputs
    return HeatCapacity.excess(point.energy) * (GAS_CONSTANT / moles)


class HeatCapacity(Calorimetry):
    quantities = ("cpE",)
    subject = "heat capacities"
    least_tolerance = 0.2

    @staticmethod
    def excess(energy: Energy) -> Expr:
        return excess_functions(energy)[2]

    def formula(self, series: Series) -> Formula:
        self.system.require("hE")
        return Formula(_heat_capacity, inputs=[parts_of(self.state).conditions.amounts.sum(axis=0)])

    def plain_weights(self, series: Series) -> Floats:
        return np.full(len(series.values), _SPAN / GAS_CONSTANT)

    def value(self, state: State, column: Column) -> Floats:
        return state.cpE

    def likely_cause(self) -> str | None:
        return (
            "check that the column is the excess heat capacity, per mole of mixture; "
            "then free more temperature terms, as with --temperature-dependent"
        )
