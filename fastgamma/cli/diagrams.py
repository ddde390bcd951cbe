"""The subcommand that traces and draws phase diagrams."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from ..api.binary_diagram import BinaryDiagram, melting_diagram, vle_diagram
from ..api.diagram import phase_diagram
from ..base.errors import FastgammaError
from ..base.files import write_csv
from ..reports.sections import Section, table_grid
from . import commands, inputs
from .equilibrium_model import command_model, vapour_options

_ROWS_SHOWN = 12
_VAPOUR_FLAGS = {"--vapour", "--vapour-pressure"}
# The conditions of which each kind needs one, and the further flags that it takes.
KINDS: dict[str, tuple[list[str], set[str]]] = {
    "lle": (["-T"], set()),
    "txy": (["-P"], _VAPOUR_FLAGS),
    "pxy": (["-T"], _VAPOUR_FLAGS),
    "xy": (["-T", "-P"], _VAPOUR_FLAGS),
    "melting": ([], {"--fusion"}),
}


def _kind(arguments: Namespace) -> str:
    flags = {
        "-T": arguments.T is not None,
        "-P": arguments.P is not None,
        "--vapour": arguments.vapour is not None,
        "--vapour-pressure": arguments.vapour_pressure,
        "--fusion": arguments.fusion,
    }
    given = {flag for flag, value in flags.items() if value}
    kind = arguments.kind or ("txy" if "-P" in given else "melting" if "--fusion" in given else "lle")
    conditions, others = KINDS[kind]
    choice = f"--kind chooses from {', '.join(KINDS)}"
    if conditions and not given.intersection(conditions):
        raise FastgammaError(f"the {kind} diagram needs {' or '.join(conditions)}; {choice}")
    if unused := sorted(given - {*conditions, *others}):
        raise FastgammaError(f"the {kind} diagram takes no {unused[0]}; {choice}")
    return kind


def _thinned(table: Any, what: str) -> list[Section]:
    stride = -(-len(table) // _ROWS_SHOWN)
    return [f"{len(table)} {what}; one in {stride}:", table_grid(table[::stride])]


def _finish(
    arguments: Namespace,
    warnings: list[str],
    tables: Mapping[str, Any],
    summary: list[Section],
    diagram: Any,
    **how: Any,
) -> None:
    """The first of the tables is the one that --csv writes."""
    document = {name: table.to_dict("list") for name, table in tables.items()} | {"warnings": warnings}
    if isinstance(diagram, BinaryDiagram):
        document["assumptions"] = diagram.assumptions
    reading = {"where": inputs.by_name(arguments.where), "components": arguments.mixture}
    with commands.then_show(arguments, lambda: document, summary):
        if arguments.csv:
            write_csv(arguments.csv, next(iter(tables.values())))
        for path in arguments.plot:
            diagram.plot(path, data=inputs.data_paths(arguments) or None, **reading, **how)


def _run_liquids(arguments: Namespace, warnings: list[str]) -> None:
    diagram = phase_diagram(command_model(arguments), arguments.T)
    tables = {name: getattr(diagram, name) for name in ("tie_lines", "binodal", "spinodal", "plait_points")}
    summary: list[Section] = ["one liquid everywhere"]
    if len(tables["tie_lines"]):
        summary = _thinned(tables["tie_lines"], "tie lines")
        summary += ["plait points:", table_grid(tables["plait_points"])] if len(tables["plait_points"]) else []
    _finish(arguments, warnings, tables, summary, diagram)


def run_diagram(arguments: Namespace, warnings: list[str]) -> None:
    kind = _kind(arguments)
    if arguments.files and not arguments.plot:
        raise FastgammaError("--data gives the points of a figure; add --plot FILE.png")
    if kind == "lle":
        return _run_liquids(arguments, warnings)
    model, pair = command_model(arguments, picks_pair=True), arguments.mixture
    if kind == "melting":
        diagram = melting_diagram(model, components=pair, fusion=inputs.by_name(arguments.fusion))
    else:
        diagram = vle_diagram(model, T=arguments.T, P=arguments.P, components=pair, **vapour_options(arguments))
    tables = {name: getattr(diagram, name) for name in ("curves", "points", "three_phase")}
    summary = [*_thinned(tables["curves"], "points"), table_grid(tables["points"])]
    if not len(tables["points"]):
        summary[-1] = f"no {'eutectic' if kind == 'melting' else 'azeotrope'}"
    if len(tables["three_phase"]):
        summary += ["three phases:", table_grid(tables["three_phase"])]
    return _finish(arguments, warnings, tables, [*summary, "\n".join(diagram.assumptions)], diagram, xy=kind == "xy")
