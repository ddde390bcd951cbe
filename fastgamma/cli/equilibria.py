"""The subcommands for phase equilibria: their arguments, and what they do."""

import argparse
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.errors import FastgammaError
from ..base.files import write_csv
from ..equilibria.azeotropy import azeotropes
from ..equilibria.bubble import bubble_point, has_split
from ..equilibria.dew import dew_point
from ..equilibria.freezing import freezing_point_depression
from ..equilibria.liquid_liquid import Split, lle
from ..equilibria.solids import Solid
from ..equilibria.solubility import saturation_index, solubility
from ..evaluation.state import State, parts_of
from ..reports.sections import table_grid
from ..substances.components import WATER
from . import commands, inputs
from .diagrams import KINDS, run_diagram
from .equilibrium_model import SCALES, command_model, given_composition, vapour_options
from .values import (
    VAPOUR_HELP,
    VAPOUR_PRESSURE_HELP,
    parse_fusion,
    parse_named_values,
    parse_pressures,
    parse_values,
    parse_vapour_pressure,
)

_LIQUID = ("x", "w", "m", "w0")
_EPILOG = (
    "VALUES is a number, a list such as 1,2,5, or FIRST:LAST:COUNT. Lists of several options go together, row by row."
)


def _by_component(scale: str, names: Iterable[str], values: Any) -> dict[str, Any]:
    return {f"{scale}({name})": column for name, column in zip(names, np.moveaxis(values, -1, 0), strict=True)}


def _liquid(state: State) -> dict[str, Any]:
    scale = "w" if parts_of(state).mixture.has_chains else "x"
    return _by_component(scale, state.components, getattr(state, scale))


def _given(arguments: Namespace) -> dict[str, Any]:
    return {f"{scale}({name})": v for scale, named in given_composition(arguments).items() for name, v in named.items()}


def _finish(arguments: Namespace, warnings: list[str], columns: Mapping[str, Any], empty: str = "") -> None:
    import pandas as pd

    table = pd.DataFrame(dict(zip(columns, np.broadcast_arrays(*map(np.ravel, columns.values())), strict=True)))
    summary = table_grid(table) if len(table) else empty
    with commands.then_show(arguments, lambda: {"values": table.to_dict("list"), "warnings": warnings}, [summary]):
        if arguments.csv:
            write_csv(arguments.csv, table)


def run_lle(arguments: Namespace, warnings: list[str]) -> None:
    rows = []
    for feed, split in enumerate(lle(command_model(arguments), arguments.T, **given_composition(arguments)), start=1):
        if split is None:
            continue
        by_mass = parts_of(split.phases[0]).mixture.has_chains
        for phase, share in zip(split.phases, split.mass_shares if by_mass else split.shares, strict=True):
            rows.append(
                {"feed": feed, "T/K": phase.T, f"share of {'mass' if by_mass else 'moles'}": share, **_liquid(phase)}
            )
    _finish(arguments, warnings, {header: [row[header] for row in rows] for header in rows[0]})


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
    values = solubility(
        command_model(arguments, solid, dissolved=True), solid, arguments.T, **given_composition(arguments)
    )
    _finish(arguments, warnings, {"T/K": arguments.T, **_given(arguments), "solubility/(mol/kg)": values})


def run_saturation(arguments: Namespace, warnings: list[str]) -> None:
    solid = _solid(arguments)
    state = command_model(arguments, solid).at(arguments.T, **given_composition(arguments))
    _finish(
        arguments, warnings, {"T/K": state.T, **_given(arguments), "saturation index": saturation_index(state, solid)}
    )


def _split_columns(splits: Sequence[Split]) -> dict[str, Any]:
    """Each liquid's composition, if any feed splits."""
    most, columns = max((len(split.phases) for split in splits), default=1), dict[str, Any]()
    for p in range(most if most > 1 else 0):
        rows = [_liquid(split.phases[p]) if p < len(split.phases) else {} for split in splits]
        for header in _liquid(splits[0].phases[0]):
            columns[f"{header[0]}_{'I' * (p + 1)}{header[1:]}"] = [row.get(header, np.nan) for row in rows]
    return columns


def run_azeotropes(arguments: Namespace, warnings: list[str]) -> None:
    chosen, (name, values) = command_model(arguments), ("T", arguments.T) if arguments.P is None else ("P", arguments.P)
    found = [one for value in values for one in azeotropes(chosen, **{name: value}, **vapour_options(arguments))]
    x = np.reshape([one.x for one in found], (-1, len(chosen.components)))
    columns = {
        "kind": ["heterogeneous " * one.heterogeneous + one.kind for one in found],
        "T/K": [one.T for one in found],
        "P/Pa": [one.P for one in found],
        **_by_component("x", chosen.components, x),
        **_split_columns([one.liquids for one in found]),
    }
    _finish(arguments, warnings, columns, "no azeotrope")


def run_vapour(arguments: Namespace, warnings: list[str]) -> None:
    chosen = command_model(arguments)
    composition: dict[str, Any] = ({"y": {}} if arguments.solve is dew_point else {}) | given_composition(arguments)
    point = arguments.solve(chosen, T=arguments.T, P=arguments.P, **vapour_options(arguments), **composition)
    columns = {"T/K": point.T, "P/Pa": point.P, **_liquid(point.liquid)}
    columns |= {header: y for header, y in _by_component("y", chosen.components, point.y).items() if y.any()}
    if ((point.y == 0) & (point.liquid.x > 0)).any():
        columns |= (
            {"lowering/Pa": point.pressure_lowering}
            if arguments.P is None
            else {"elevation/K": point.boiling_point_elevation}
        )
    _finish(arguments, warnings, columns | (_split_columns(point.liquids) if has_split(point) else {}))


def run_freezing(arguments: Namespace, warnings: list[str]) -> None:
    depression = freezing_point_depression(command_model(arguments), **given_composition(arguments))
    _finish(arguments, warnings, {**_given(arguments), "depression/K": depression})


def _add_vapour(command: argparse.ArgumentParser, *, required: bool = True) -> None:
    either = command.add_mutually_exclusive_group(required=required)
    either.add_argument("-T", "--temperature", dest="T", type=parse_values, metavar="VALUES", help="in K")
    either.add_argument(
        "-P", "--pressure", dest="P", type=parse_pressures, metavar="VALUES", help="in Pa, or as '760 mmHg'"
    )
    command.add_argument("--vapour", metavar="KIND", help=VAPOUR_HELP)
    command.add_argument(
        "--vapour-pressure",
        type=parse_vapour_pressure,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=VAPOUR_PRESSURE_HELP,
    )


def add_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    def add(name: str, summary: str, run: commands.Command, scales: Iterable[str], *, T: bool = True) -> Any:
        added = command(name, summary, run, _EPILOG)
        added.set_defaults(files=[])
        added.add_argument(
            "model",
            metavar="MODEL",
            help="a saved MODEL.json, or a name such as pitzer for water and the substances named here",
        )
        added.add_argument(
            "--mixture", type=inputs.mixture, metavar="'A + B'", help="the components, if MODEL is a name"
        )
        if T:
            added.add_argument(
                "-T", "--temperature", dest="T", type=parse_values, required=True, metavar="VALUES", help="in K"
            )
        for scale in scales:
            added.add_argument(
                f"--{scale}", type=parse_named_values, action="append", metavar="NAME=VALUES", help=SCALES[scale]
            )
        for flag, meaning in (("--set", "give a parameter"), ("--option", "a model's option, as in slope=constant")):
            added.add_argument(
                flag, type=inputs.setting, action="append", default=[], metavar="NAME=VALUE", help=meaning
            )
        added.add_argument("--csv", metavar="FILE.csv", help="write the values")
        return added

    add("lle", "split a feed into its stable liquids", run_lle, _LIQUID)
    diagram = add("diagram", "trace a liquid-liquid, Txy, Pxy, xy or melting diagram", run_diagram, (), T=False)
    diagram.add_argument("--kind", type=str.lower, choices=KINDS, help="by default txy with -P, and lle with -T")
    _add_vapour(diagram, required=False)
    diagram.add_argument(
        "--fusion",
        type=parse_fusion,
        action="append",
        default=[],
        metavar="NAME=TM,HFUS",
        help="a solid's melting point in K and enthalpy of fusion in J/mol, or none if it does not freeze",
    )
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
        _add_vapour(added)
        added.set_defaults(solve=solve)
    _add_vapour(add("azeotropes", "all azeotropes at a temperature or pressure", run_azeotropes, (), T=False))
    add("freezing", "the freezing-point depression of water", run_freezing, _LIQUID, T=False)
