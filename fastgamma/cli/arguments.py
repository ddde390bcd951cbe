"""The command's arguments and help."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from ..components import Component
from ..errors import FastgammaError
from ..fitting.fit import DEFAULT_STARTS
from ..fitting.losses import OBJECTIVES
from ..reproduction import PAPERS
from ..version import __version__
from . import commands

_FILE_HELP = "a CSV or TSV table with a header such as T/K,m(NaCl),gamma_pm; or example:NaCl"
_MODEL_HELP = "a name from `fastgamma models`, a saved MODEL.json, or your own FILE.py:NAME"
_FIT_EXAMPLES = """\
examples:
  fastgamma fit example:NaCl --model mnun --objective aard
  fastgamma fit brine.csv --model pitzer --target osmotic --out brine.json
  fastgamma fit mix.csv --model nrtl --fix alpha=0.47 --bounds b=-1000:2000
  fastgamma fit example:NH4Cl-alcohols --model psc-exp --by cosolvent

columns:
  state        T/K or t/°C, and m(NAME), x(NAME) or w(NAME); w0(NAME) for a mixed solvent; Mn for a polymer
  measured     gamma_pm, gamma_ratio, osmotic, a(NAME), gamma(NAME), hE/(J/mol)
  uncertainty  u(COLUMN)
Water makes up the rest of the mixture unless the header names another component."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def _interval(text: str) -> tuple[str, list[str]]:
    name, value = _setting(text)
    if value.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=LOW:HIGH")
    return name, value.split(":")


def _selection(text: str) -> tuple[str, Any]:
    name, value = _setting(text)
    limits = {"<": (None, value), ">": (value, None)}
    return (name[:-1].strip(), limits[name[-1]]) if name[-1:] in limits else (name, value)


def _component(text: str) -> Component:
    """NAME=MASS, NAME=ZC:ZA, or NAME=MASS,ZC:ZA."""
    name, value = _setting(text)
    match = re.fullmatch(r"(?:([^,:]+)(?:,|$))?(?:\+?([1-9]):-?([1-9]))?", value)
    if not value or not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not like PIB=100000, LiTFSI=1:1 or LiTFSI=287.09,1:1")
    ions: dict[str | Component, int] = {}
    if match[2]:
        cation, anion = int(match[2]), int(match[3])
        counts = [math.lcm(cation, anion) // charge for charge in (cation, anion)]
        ions = {
            Component(f"{name} cation", charge=cation): counts[0],
            Component(f"{name} anion", charge=-anion): counts[1],
        }
    try:
        return Component(name, match[1], ions=ions)
    except FastgammaError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _dashed(text: str) -> str:
    return text.replace("_", "-")


def _repeatable(
    command: argparse.ArgumentParser, flag: str, kind: Callable[[str], Any], form: str, summary: str
) -> None:
    command.add_argument(flag, type=kind, action="append", default=[], metavar=form, help=summary)


def _add_shared(command: argparse.ArgumentParser) -> None:
    _repeatable(command, "--where", _selection, "COLUMN=VALUE", "use only these rows, as in salt=NaCl or 'molality<=6'")
    command.add_argument("--temperature", type=float, metavar="K", help="for a table without a T column")
    _repeatable(
        command, "--component", _component, "NAME=WHAT", "a molar mass or a salt's charges: PIB=100000, LiTFSI=1:1"
    )
    _repeatable(command, "--option", _setting, "NAME=VALUE", "a model's option, as in kernel=printed")
    command.add_argument("--as-published", action="store_true", help="use a paper's printed, inconsistent form")


def _add_fit(fit: argparse.ArgumentParser) -> None:
    option = fit.add_argument
    option("files", nargs="+", metavar="FILE", help=f"{_FILE_HELP}. Several are fitted together")
    option("--model", required=True, help=_MODEL_HELP)
    option("--target", action="append", metavar="COLUMN", help="what to fit (default: gamma_pm if present, else all)")
    objectives = [*map(_dashed, OBJECTIVES)]
    option(
        "--objective",
        type=_dashed,
        choices=objectives,
        default=objectives[0],
        metavar="NAME",
        help=f"{', '.join(objectives)} (default: the first)",
    )
    option("--by", metavar="COLUMN", help="fit the rows of each value on their own, as with salt or Mn")
    _add_shared(fit)
    option("--free", action="append", metavar="NAME", help="fit these parameters instead of the usual ones")
    _repeatable(fit, "--fix", _setting, "NAME=VALUE", "hold a parameter, as in 'a[NaCl,water]=-1.4'")
    _repeatable(fit, "--fix-from", str, "MODEL.json", "hold the parameters of an earlier fit, such as a binary's")
    _repeatable(fit, "--bounds", _interval, "NAME=LOW:HIGH", "a parameter's search range")
    methods = [*map(_dashed, DEFAULT_STARTS)]
    option(
        "--method",
        type=_dashed,
        choices=methods,
        default=methods[0],
        metavar="NAME",
        help=f"{', '.join(methods)} (default: the first)",
    )
    option("--starts", type=int, metavar="N", help=f"default: {DEFAULT_STARTS['multistart']} for multistart")
    option("--seed", type=int, default=0, help="default: 0")
    option("--threads", type=int, metavar="N", help="default: all cores")
    option("--out", metavar="MODEL.json", help="save the fitted model")


def parser() -> argparse.ArgumentParser:
    # An abbreviation that works today would break when an option is added.
    main = _Parser(prog="fastgamma", description="Evaluate and fit activity-coefficient models.", allow_abbrev=False)
    main.add_argument("--version", action="version", version=f"fastgamma {__version__}")
    subcommands = main.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, run: commands.Command, epilog: str = "") -> argparse.ArgumentParser:
        added = subcommands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        added.add_argument("--json", action="store_true", help="print one JSON object instead of tables")
        added.set_defaults(run=run)
        return added

    _add_fit(command("fit", "fit a model to tables by a global search", commands.run_fit, _FIT_EXAMPLES))

    evaluate = command("eval", "evaluate a model at the states in a table", commands.run_eval)
    evaluate.add_argument("model", metavar="MODEL", help=_MODEL_HELP)
    evaluate.add_argument("file", metavar="FILE", help=_FILE_HELP)
    _repeatable(evaluate, "--set", _setting, "NAME=VALUE", "give a parameter")
    _add_shared(evaluate)

    command("models", "list the models", commands.run_models)

    reproduce = command("reproduce", "recompute the source papers' tables", commands.run_reproduce)
    reproduce.add_argument("paper", nargs="?", metavar="PAPER", help=f"{', '.join(PAPERS)} (default: all)")
    return main
