"""The subcommands for phase equilibria: their arguments, and what they do."""

import argparse
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..activity_model import Model
from ..api.diagram import phase_diagram
from ..base.errors import FastgammaError
from ..base.files import write_csv
from ..equilibria.bubble import bubble_point
from ..equilibria.dew import dew_point
from ..equilibria.freezing import freezing_point_depression
from ..equilibria.liquid_liquid import lle
from ..equilibria.solids import Solid, forms_of
from ..equilibria.solubility import saturation_index, solubility
from ..evaluation.state import State, parts_of
from ..reports import sections
from ..substances.components import WATER
from . import commands, inputs
from .equilibrium_model import changed_model, named_model
from .values import (
    VAPOUR_PRESSURE_HELP,
    given_vapour_pressures,
    parse_named_values,
    parse_values,
    parse_vapour_pressure,
)

_SCALES = {
    "x": "a mole fraction; one component may be left out",
    "w": "a mass fraction; one component may be left out",
    "m": "a molality in mol/kg",
    "w0": "a mass fraction in the solute-free solvent",
    "y": "a mole fraction in the vapour; one component may be left out",
}
_LIQUID = ("x", "w", "m", "w0")
_EPILOG = (
    "VALUES is a number, a list such as 1,2,5, or FIRST:LAST:COUNT. Lists of several options go together, row by row."
)


def _composition(arguments: Namespace) -> dict[str, Any]:
    return {scale: inputs.by_name(given) for scale in _SCALES if (given := getattr(arguments, scale, None))}


def _model(arguments: Namespace, solid: str | Solid | None = None, *, dissolved: bool = False) -> Model:
    inputs.check_outputs(
        [arguments.csv, *getattr(arguments, "plot", ())],
        [inputs.model_path(arguments.model), *inputs.data_paths(arguments)],
        figures=getattr(arguments, "plot", ()),
    )
    chosen = inputs.chosen_model(arguments.model)
    given, options = inputs.by_name(arguments.set), inputs.by_name(arguments.option)
    if isinstance(chosen, Model):
        return changed_model(chosen, given, options)
    composition = _composition(arguments)
    names = [name for named in composition.values() for name in named]
    names += forms_of(solid)[0].dissolves_to if solid and dissolved else ()
    return named_model(
        chosen, names, composition.get("w0", ()), given, options, solid if isinstance(solid, str) else None
    )


def _by_component(scale: str, names: Iterable[str], values: Any) -> dict[str, Any]:
    return {f"{scale}({name})": column for name, column in zip(names, np.moveaxis(values, -1, 0), strict=True)}


def _liquid(state: State) -> dict[str, Any]:
    scale = "w" if parts_of(state).mixture.has_chains else "x"
    return _by_component(scale, state.components, getattr(state, scale))


def _given(arguments: Namespace) -> dict[str, Any]:
    return {f"{scale}({name})": v for scale, named in _composition(arguments).items() for name, v in named.items()}


def _finish(arguments: Namespace, warnings: list[str], columns: Mapping[str, Any]) -> None:
    import pandas as pd

    table = pd.DataFrame(dict(zip(columns, np.broadcast_arrays(*map(np.ravel, columns.values())), strict=True)))
    with commands.then_show(
        arguments, lambda: {"values": table.to_dict("list"), "warnings": warnings}, [sections.table_grid(table)]
    ):
        if arguments.csv:
            write_csv(arguments.csv, table)


def run_lle(arguments: Namespace, warnings: list[str]) -> None:
    rows = []
    for feed, split in enumerate(lle(_model(arguments), arguments.T, **_composition(arguments)), start=1):
        if split is None:
            continue
        by_mass = parts_of(split.phases[0]).mixture.has_chains
        for phase, share in zip(split.phases, split.mass_shares if by_mass else split.shares, strict=True):
            rows.append(
                {"feed": feed, "T/K": phase.T, f"share of {'mass' if by_mass else 'moles'}": share, **_liquid(phase)}
            )
    _finish(arguments, warnings, {header: [row[header] for row in rows] for header in rows[0]})


def run_diagram(arguments: Namespace, warnings: list[str]) -> None:
    diagram = phase_diagram(_model(arguments), arguments.T)
    tables = {name: getattr(diagram, name) for name in ("tie_lines", "binodal", "spinodal", "plait_points")}
    lines = tables["tie_lines"]
    summary: list[sections.Section] = ["one liquid everywhere"]
    if len(lines):
        stride = -(-len(lines) // 12)
        summary = [f"{len(lines)} tie lines; one in {stride}:", sections.table_grid(lines[::stride])]
        summary += ["plait points:", sections.table_grid(tables["plait_points"])] if len(tables["plait_points"]) else []
    document = {name: table.to_dict("list") for name, table in tables.items()} | {"warnings": warnings}
    with commands.then_show(arguments, lambda: document, summary):
        if arguments.csv:
            write_csv(arguments.csv, lines)
        for path in arguments.plot:
            diagram.plot(path, data=inputs.data_paths(arguments) or None, where=inputs.by_name(arguments.where))


def _solid(arguments: Namespace) -> str | Solid:
    if arguments.log_k is None:
        if arguments.water:
            raise FastgammaError("--water goes with --log-k")
        return str(arguments.solid)
    return Solid(
        arguments.solid, {arguments.solid: 1} | ({WATER: arguments.water} if arguments.water else {}), arguments.log_k
    )


def run_solubility(arguments: Namespace, warnings: list[str]) -> None:
    solid = _solid(arguments)
    values = solubility(_model(arguments, solid, dissolved=True), solid, arguments.T, **_composition(arguments))
    _finish(arguments, warnings, {"T/K": arguments.T, **_given(arguments), "solubility/(mol/kg)": values})


def run_saturation(arguments: Namespace, warnings: list[str]) -> None:
    solid = _solid(arguments)
    state = _model(arguments, solid).at(arguments.T, **_composition(arguments))
    _finish(
        arguments, warnings, {"T/K": state.T, **_given(arguments), "saturation index": saturation_index(state, solid)}
    )


def run_vapour(arguments: Namespace, warnings: list[str]) -> None:
    chosen, pressures = _model(arguments), given_vapour_pressures(arguments)
    composition: dict[str, Any] = ({"y": {}} if arguments.solve is dew_point else {}) | _composition(arguments)
    point = arguments.solve(chosen, T=arguments.T, P=arguments.P, vapour_pressure=pressures, **composition)
    columns = {"T/K": point.T, "P/Pa": point.P, **_liquid(point.liquid)}
    columns |= {header: y for header, y in _by_component("y", chosen.components, point.y).items() if y.any()}
    if ((point.y == 0) & (point.liquid.x > 0)).any():
        columns |= (
            {"lowering/Pa": point.pressure_lowering}
            if arguments.P is None
            else {"elevation/K": point.boiling_point_elevation}
        )
    _finish(arguments, warnings, columns)


def run_freezing(arguments: Namespace, warnings: list[str]) -> None:
    depression = freezing_point_depression(_model(arguments), **_composition(arguments))
    _finish(arguments, warnings, {**_given(arguments), "depression/K": depression})


def add_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    def add(name: str, summary: str, run: commands.Command, scales: Iterable[str], *, T: bool = True) -> Any:
        added = command(name, summary, run, _EPILOG)
        added.set_defaults(files=[])
        added.add_argument(
            "model",
            metavar="MODEL",
            help="a saved MODEL.json, or a name such as pitzer for water and the substances named here",
        )
        if T:
            added.add_argument(
                "-T", "--temperature", dest="T", type=parse_values, required=True, metavar="VALUES", help="in K"
            )
        for scale in scales:
            added.add_argument(
                f"--{scale}", type=parse_named_values, action="append", metavar="NAME=VALUES", help=_SCALES[scale]
            )
        for flag, meaning in (("--set", "give a parameter"), ("--option", "a model's option, as in slope=constant")):
            added.add_argument(
                flag, type=inputs.setting, action="append", default=[], metavar="NAME=VALUE", help=meaning
            )
        added.add_argument("--csv", metavar="FILE.csv", help="write the values")
        return added

    add("lle", "split a feed into its stable liquids", run_lle, _LIQUID)
    diagram = add("diagram", "trace binodal, tie lines, spinodal and plait points", run_diagram, ())
    diagram.add_argument("--plot", action="append", default=[], metavar="FILE", help="a figure, as .png, .svg or .pdf")
    diagram.add_argument("--data", dest="files", action="append", metavar="FILE", help="measured points for the figure")
    diagram.add_argument(
        "--where",
        type=inputs.selection,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="use only these of their rows",
    )
    for added in (
        add("solubility", "the solubility of a salt or hydrate", run_solubility, ("m", "w0")),
        add("saturation", "the saturation index of a solid in a liquid", run_saturation, _LIQUID),
    ):
        added.add_argument("solid", metavar="SOLID", help="a salt such as NaCl, or a mineral such as gypsum")
        added.add_argument("--log-k", type=float, metavar="NUMBER", help="log10 of your own solubility product")
        added.add_argument("--water", type=float, default=0, metavar="MOLES", help="of hydration, with --log-k")
    for name, solve, scales in (("bubble", bubble_point, _LIQUID), ("dew", dew_point, ("y", "m"))):
        added = add(name, f"the {name} point at a temperature or pressure", run_vapour, scales, T=False)
        either = added.add_mutually_exclusive_group(required=True)
        either.add_argument("-T", "--temperature", dest="T", type=parse_values, metavar="VALUES", help="in K")
        either.add_argument("-P", "--pressure", dest="P", type=parse_values, metavar="VALUES", help="in Pa")
        added.add_argument(
            "--vapour-pressure",
            type=parse_vapour_pressure,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=VAPOUR_PRESSURE_HELP,
        )
        added.set_defaults(solve=solve)
    add("freezing", "the freezing-point depression of water", run_freezing, _LIQUID, T=False)
