"""The subcommand that shows what is bundled for a salt."""

import argparse
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

from ..activity_model import model
from ..base.bundled import records
from ..base.errors import FastgammaError, holding_warnings
from ..catalogue.reach import BASES, LIBRARY, options_for
from ..reports.sections import Grid, Section
from ..substances.components import WATER, Component, as_component, identity
from . import commands

_WIDTH = 110
_DEVIATIONS = {"aard_gamma_pm": "gamma_pm", "aard_osmotic": "osmotic", "max_deviation": "worst"}


def _describe(salt: Component, row: dict[str, str]) -> dict[str, Any]:
    options = options_for(row["set"])
    with holding_warnings():
        chosen, usual = model(row["model"], [WATER, salt], **options), model(row["model"], [WATER, salt])
    # Sizes and constants belong to the model or to one species, not to the salt's fit.
    own = [name for name, value in chosen.parameters.items() if value and ("," in name or name.startswith("B["))]
    cited = (chosen.sources[name] for name in own if chosen.sources[name] != "default")
    return {
        "model": row["model"],
        "set": row["set"],
        "is_default": chosen.parameters == usual.parameters,
        "options": options,
        "parameters": {name: chosen.parameters[name] for name in own},
        "sources": [*dict.fromkeys(cited)],
        "max_molality": float(row["max_molality"]),
        "T": [float(row["min_T"]), float(row["max_T"])],
        "basis": {limit: row[f"{limit}_basis"] for limit in ("molality", "min_T", "max_T")},
        "points": int(row["points"]),
        "deviations_percent": {column: float(row[column]) if row[column] else None for column in _DEVIATIONS},
        "compared_with": row["compared_with"].split("; ") if row["compared_with"] else [],
    }


def _use(entry: dict[str, Any]) -> str:
    return "default" if entry["is_default"] else " ".join(f"{k}={v}" for k, v in entry["options"].items())


def _sections(salt: Component, sets: list[dict[str, Any]]) -> Iterator[Section]:
    def cells(entry: dict[str, Any]) -> list[str]:
        kelvin = " to ".join(f"{T:g}" for T in dict.fromkeys(entry["T"]))
        percents = ("" if value is None else f"{value:.2f}" for value in entry["deviations_percent"].values())
        extent = f"{entry['max_molality']:g}", kelvin, str(entry["points"])
        return [entry["model"], entry["set"], _use(entry), *extent, *percents]

    yield f"{salt.name} in water. Mean and worst deviations are from measurements at 298.15 K, inside the range."
    headers = ["model", "set", "option", "to mol/kg", "T/K", "points", *(f"{name} %" for name in _DEVIATIONS.values())]
    yield Grid(headers, [*map(cells, sets)], (0, 1, 2, 4))
    for entry in sets:
        basis, ends = entry["basis"], (("lowest", "min_T"), ("highest", "max_T"))
        is_isothermal = entry["T"][0] == entry["T"][1] and basis["min_T"] == basis["max_T"] == "source"
        lines = [
            *textwrap.wrap("  ".join(f"{name}={value:g}" for name, value in entry["parameters"].items()), _WIDTH),
            *(f"from {source}" for source in entry["sources"]),
            f"highest molality: {BASES[basis['molality']]}",
            *(f"{name} temperature: {BASES[basis[limit]]}" for name, limit in ends if not is_isothermal),
            *(f"compared with {source}" for source in entry["compared_with"]),
        ]
        yield "\n  ".join([f"{entry['model']}, {entry['set']}", *lines])


def run_parameters(arguments: Namespace, _warnings: list[str]) -> None:
    salt = as_component(arguments.salt)
    if not salt.ions:
        raise FastgammaError(f"{salt.name} is not a known salt; give a formula such as CuSO4, or a name")
    rows = [row for row in records("ranges") if row["ions"] == identity(salt)]
    if not rows:
        raise FastgammaError(f"no parameters are bundled for {salt.name}; `fastgamma fit` makes them from your data")
    models = [*dict.fromkeys(row["model"] for row in records("ranges"))]
    sets = [_describe(salt, row) for row in sorted(rows, key=lambda r: (models.index(r["model"]), r["set"] == LIBRARY))]
    commands.show(
        arguments, lambda: {"salt": salt.name, "ions": identity(salt).split(), "sets": sets}, _sections(salt, sets)
    )


def add_command(command: Callable[..., argparse.ArgumentParser]) -> None:
    added = command("parameters", "show a salt's bundled parameters, their ranges and deviations", run_parameters)
    added.add_argument("salt", metavar="SALT", help="a formula or a name, such as CuSO4 or 'sodium acetate'")
