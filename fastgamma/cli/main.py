"""Arguments, and the turning of errors into one line and an exit status."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ..errors import FastgammaError, FastgammaWarning, collecting_warnings
from ..fitting.fit import DEFAULT_STARTS
from ..fitting.objective import LOSSES
from ..version import __version__
from . import commands

_FILE_HELP = "a CSV or TSV table with a header such as T/K,m(NaCl),gamma_pm; or example:NaCl"
_FIT_EXAMPLES = """\
examples:
  fastgamma fit example:NaCl --model mnun --objective aard
  fastgamma fit brine.csv --model pitzer --target osmotic --out brine.json
  fastgamma fit mix.csv --model nrtl --fix alpha=0.47 --bounds b=-1000:2000

columns:
  state        T/K or t/°C, and m(NAME), x(NAME) or w(NAME); w0(NAME) for a mixed solvent
  measured     gamma_pm, osmotic, a(NAME), gamma(NAME), hE/(J/mol)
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


def _dashed(text: str) -> str:
    return text.replace("_", "-")


def _add_table_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help=_FILE_HELP)
    command.add_argument(
        "--where",
        type=_setting,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="use only these rows, as in salt=NaCl",
    )
    command.add_argument("--temperature", type=float, metavar="K", help="for a table without a T column")


def _parser() -> argparse.ArgumentParser:
    # An abbreviation that works today would break when an option is added.
    parser = _Parser(prog="fastgamma", description="Evaluate and fit activity-coefficient models.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"fastgamma {__version__}")
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")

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

    fit = command("fit", "fit a model to a table by a global search", commands.run_fit, _FIT_EXAMPLES)
    _add_table_options(fit)
    option = fit.add_argument
    option("--model", required=True, help="a name from `fastgamma models`, or a saved model to fit again")
    option("--target", action="append", metavar="COLUMN", help="what to fit (default: gamma_pm if present, else all)")
    option(
        "--objective",
        type=_dashed,
        choices=[*map(_dashed, LOSSES)],
        default="least-squares",
        help="default: least-squares",
    )
    option("--free", action="append", metavar="NAME", help="fit these parameters instead of the usual ones")
    option(
        "--fix",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="hold a parameter, as in 'a[NaCl,water]=-1.4'",
    )
    option(
        "--bounds",
        type=_interval,
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="a parameter's search range",
    )
    option(
        "--method",
        type=_dashed,
        choices=[*map(_dashed, DEFAULT_STARTS)],
        default="multistart",
        help="default: multistart",
    )
    option("--starts", type=int, metavar="N", help=f"default: {DEFAULT_STARTS['multistart']} for multistart")
    option("--seed", type=int, default=0, help="default: 0")
    option("--threads", type=int, metavar="N", help="default: all cores")
    option("--out", metavar="MODEL.json", help="save the fitted model")

    evaluate = command("eval", "evaluate a model at the states in a table", commands.run_eval)
    evaluate.add_argument(
        "model", metavar="MODEL", help="a saved model, or a name from `fastgamma models` for bundled parameters"
    )
    _add_table_options(evaluate)
    evaluate.add_argument(
        "--set", type=_setting, action="append", default=[], metavar="NAME=VALUE", help="give a parameter"
    )

    command("models", "list the models", commands.run_models)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FastgammaWarning)
            with collecting_warnings() as messages:
                options.run(options, messages)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (FastgammaError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
        print("fastgamma: error:", " ".join(cause.splitlines()), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("fastgamma: interrupted", file=sys.stderr)
        return 130
    for message in messages:
        print("warning:", message, file=sys.stderr)
    return 0
