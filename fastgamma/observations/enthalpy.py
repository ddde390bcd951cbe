"""Excess enthalpies."""

import numpy as np

from ..evaluation.state import State, parts_of
from ..kernels.common import Floats
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.regression.residuals import Point
from ..tables.dataset import Series
from ..tables.quantities import Column
from .kind import Formula, Observation


def _enthalpy(point: Point) -> Expr:
    (moles,) = point.inputs
    return point.energy.enthalpy * (GAS_CONSTANT / moles)


class Enthalpy(Observation):
    quantities = ("hE",)
    depends_on_activities = False

    def formula(self, series: Series) -> Formula:
        self.system.require("hE")
        return Formula(_enthalpy, inputs=[parts_of(self.state).conditions.amounts.sum(axis=0)])

    def plain_weights(self, series: Series) -> Floats:
        return 1 / (GAS_CONSTANT * self.dataset.T)  # hE/RT is as dimensionless as ln gamma

    def tolerance(self, series: Series) -> Floats:
        return np.full(len(series.values), 0.25 * np.sqrt(np.nanmean(series.values**2)) + 20)  # J/mol

    def value(self, state: State, column: Column) -> Floats:
        return state.hE
