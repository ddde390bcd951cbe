"""Excess enthalpies, and what all data from a calorimeter have in common."""

from typing import ClassVar

import numpy as np

from ..evaluation.state import State, parts_of
from ..kernels.common import Floats
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.energy import Energy
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.regression.residuals import Point
from ..tables.dataset import Series
from ..tables.quantities import Column
from .kind import Formula, Observation


class Calorimetry(Observation):
    """Such data see only how the energy changes with T."""

    quantities: ClassVar[tuple[str, ...]] = ()
    depends_on_activities = False
    subject: ClassVar[str] = "enthalpies"
    least_tolerance: ClassVar[float] = 20.0  # in the quantity's unit

    @staticmethod
    def excess(energy: Energy) -> Expr:
        """The function that they measure, over R. It tells which parameters they can determine."""
        return energy.enthalpy

    def plain_weights(self, series: Series) -> Floats:
        return 1 / (GAS_CONSTANT * self.dataset.T)  # hE/RT is as dimensionless as ln gamma

    def tolerance(self, series: Series) -> Floats:
        return np.full(len(series.values), 0.25 * np.sqrt(np.nanmean(series.values**2)) + self.least_tolerance)


def _enthalpy(point: Point) -> Expr:
    (moles,) = point.inputs
    return point.energy.enthalpy * (GAS_CONSTANT / moles)


class Enthalpy(Calorimetry):
    quantities = ("hE",)

    def formula(self, series: Series) -> Formula:
        self.system.require("hE")
        return Formula(_enthalpy, inputs=[parts_of(self.state).conditions.amounts.sum(axis=0)])

    def value(self, state: State, column: Column) -> Floats:
        return state.hE
