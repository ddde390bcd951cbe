"""A fit with two free parameters for each kind of data: the model, the table and the other arguments."""

from functools import cache

import pandas as pd

import fastgamma as fg
from bench.release_work import timed
from tests.fitting import test_errors_in_variables as errors
from tests.observations import test_calorimetry as heats
from tests.observations import test_cell_voltage as cells
from tests.observations import test_cloud_points as clouds
from tests.observations import test_dew_points as dew
from tests.observations import test_gas_solubility as gases
from tests.observations import test_melting as melting
from tests.observations import test_solubility_fits as solids


def _freezing_points():
    m = [0.1, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5]
    depressions = fg.freezing_point_depression(fg.model("pitzer", ["water", "NaCl"]), m=m)
    return pd.DataFrame({"m(NaCl)": m, "freezing_point_depression/K": depressions})


def _binodal():
    held = {f"b[a{i + 1},a{j + 1}]": clouds.TERNARY[i][j] for i, j in ((0, 1), (1, 0), (1, 2), (2, 1))}
    return "nrtl", clouds.binodal().assign(**{"T_cloud/K": 300}), {"fixed": held}


FITS = {
    "a molecular solid": lambda: ("nrtl", solids.with_melting(solids.solubilities()), {}),
    "gypsum in brines": lambda: ("pitzer", fg.example("gypsum"), {"free": ["log_k", "theta[Na+,Ca+2]"]}),
    "a melting curve": lambda: ("nrtl", melting.curve().assign(**melting.CONSTANTS), {}),
    "freezing points": lambda: ("pitzer", _freezing_points(), {"free": ["beta0", "beta1"]}),
    "cloud points": lambda: ("nrtl", fg.example("perfluorohexane-hexane"), {}),
    "a ternary binodal": _binodal,
    "one-sided solubilities": lambda: ("nrtl", clouds.mutual_solubilities().drop(columns="x_bottom(one)"), {}),
    "a gas": lambda: ("nrtl", gases.solubilities(), {"fixed": gases.held()}),
    "dew points": lambda: ("nrtl", dew.measured_isobar(), {}),
    "heat capacities": lambda: ("nrtl", heats.capacities(), {}),
    "dilutions": lambda: ("nrtl", heats.dilutions(), {}),
    "cell voltages": lambda: ("pitzer", cells.cell(), {"free": ["beta0"]}),
    "a virial vapour": lambda: ("nrtl", fg.example("ethanol-water"), {"vapour": "virial"}),
    "errors in variables": lambda: ("nrtl", errors.isobar(), errors.OPTIONS),
}


@cache
def _problem(kind):
    return FITS[kind]()


def fit_of_kind(kind):
    model, table, settings = _problem(kind)
    return timed(lambda: fg.fit(model, table, threads=1, **settings).parameters)
