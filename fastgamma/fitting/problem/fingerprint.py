"""The names under which a checkpoint knows a misfit."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ...catalogue.parameters import stated_range
from ...evaluation import model_file
from ...kernels.terms.water import REFERENCE_TEMPERATURE, water_slope
from ..tasks.checkpoint import digest
from .fit_file import describe_part
from .misfit import Misfit
from .options import ERRORS_IN_VARIABLES

_PROBES = np.array([0.21, 0.48, 0.53, 0.77])  # along the diagonal of the search range
_LAST_DIGITS = (1, -1, 2, -2, 3, -3, 4, -4)
_OF_UNCERTAIN_STATES = ("u(", "ln_slope(", "ln_bend(")


def _as_on_any_processor(tables: list[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    """Water's Debye-Hückel slope is computed, and numpy's last digits depend on the processor."""
    yield tables
    slope = float(water_slope(REFERENCE_TEMPERATURE))
    holders = [table["model"] for table in tables if table["model"]["parameters"].get("A_phi") == slope]
    for steps in _LAST_DIGITS if holders else ():
        for model in holders:
            model["parameters"]["A_phi"] = slope + steps * math.ulp(slope)
        yield tables


@lru_cache(maxsize=1)  # the tasks of one misfit follow each other
def fingerprints(misfit: Misfit) -> list[str]:
    """Equal for misfits that lead to the same results, whatever their files are called. New files get the first."""
    problem, tables = misfit.problem, [*map(describe_part, misfit.problem.parts)]
    for table, part in zip(tables, problem.parts, strict=True):
        del table["source"], table["places"], table["model"]["written_by"], table["model"]["sources"]
        table["model"]["components"] = [*map(model_file.as_given, table["model"]["components"])]
        # Ranges do not affect a search, but release 0.1 put the stated ones into the name.
        table["model"]["valid_range"] = stated_range(part.assignment.valid_range)
        table["model"].pop("pair_ranges", None)
        # Only one objective reads the uncertainties of the states, and earlier releases did not keep them.
        given = table.pop("given", {})
        if misfit.criterion.objective != ERRORS_IN_VARIABLES:
            given = {name: values for name, values in given.items() if not name.startswith(_OF_UNCERTAIN_STATES)}
        table |= {"given": given} if given else {}
    # These change if a release corrects the equations.
    probes = misfit.searched.values(problem.box[0] + _PROBES[:, None] * np.ptp(problem.box, axis=0))
    objective, uses_uncertainties, robust_scale = misfit.criterion
    numbers = [f"{value:.6g}" for value in (*probes, robust_scale)]
    ties = [[label, tie.tree] for label, tie in problem.ties.items()]
    guess = None if problem.guess is None else problem.guess.tolist()
    rest = [problem.box.tolist(), guess, objective, uses_uncertainties, numbers, *ties]
    return [digest([form, *rest]) for form in _as_on_any_processor(tables)]
