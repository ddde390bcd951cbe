"""Tables and the progress bar."""

import math
import sys
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..activity_model import Model
from ..errors import FastgammaError
from ..fitting.multistart import Progress
from ..fitting.result import FitResult
from ..reproduction.rows import Paper, Row

_MINIMA_SHOWN = 8


@contextmanager
def progress_bar(description: str) -> Iterator[Progress | None]:
    """On standard error, and only if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("compiling", total=None)
        yield lambda done, total: bar.update(task, description=description, completed=done, total=total)


def show_table(headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Collection[int] = (0,)) -> None:
    """Aligned columns that are never wrapped or cut, so that no digit is lost in a narrow terminal."""
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
    for row in (headers, ["-" * width for width in widths], *rows):
        cells = (
            cell.ljust(width) if k in text_columns else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def _number(value: float, spec: str = ".6g") -> str:
    return "n/a" if math.isnan(value) else format(value + 0.0, spec)


def _deviation_cells(entry: Mapping[str, Any]) -> list[str]:
    return [str(entry["n"]), _number(entry["aard_percent"], ".3f"), _number(entry["rmsd"], ".3g")]


def _show_metrics(metrics: Mapping[str, Mapping[str, Any]]) -> None:
    roles = {True: " (fitted)", False: " (predicted)", None: ""}
    rows = [[name + roles[entry.get("fitted")], *_deviation_cells(entry)] for name, entry in metrics.items()]
    show_table(["property", "points", "AARD %", "rmsd"], rows)


def show_fit(result: FitResult) -> None:
    print(f"{result.model.name}: {' + '.join(result.model.components)}")
    print(f"{result.objective} by {result.method}, {result.starts} starts, seed {result.seed}\n")
    rows = [[name, _number(value), _number(result.stderr[name], ".3g")] for name, value in result.parameters.items()]
    show_table(["parameter", "value", "std. error"], rows)
    print()
    _show_metrics(result.metrics)
    print()
    shown = result.minima[:_MINIMA_SHOWN]
    rows = [
        [
            str(rank),
            _number(minimum.value),
            str(minimum.hits),
            f"{minimum.share:.1%}",
            *map(_number, minimum.parameters.values()),
        ]
        for rank, minimum in enumerate(shown, start=1)
    ]
    show_table(
        [
            "minimum",
            "AARD %" if result.objective == "aard" else "sum of squares",
            "starts",
            "share",
            *result.parameters,
        ],
        rows,
    )
    if result.method != "differential_evolution":
        elsewhere = result.starts - result.overflowed - sum(minimum.hits for minimum in shown)
        print(f"{elsewhere} starts stalled or ended in poorer minima; {result.overflowed} overflowed")


def show_states(model: Model, columns: Mapping[str, Sequence[float]], metrics: Mapping[str, Mapping[str, Any]]) -> None:
    print(f"{model.name}: {' + '.join(model.components)}\n")
    show_table(list(columns), [[*map(_number, row)] for row in zip(*columns.values(), strict=True)], text_columns=())
    if metrics:
        print()
        _show_metrics(metrics)


def show_fits(by: str, results: Mapping[str, FitResult | FastgammaError]) -> None:
    """One line each. Labels differ from group to group, so they stand beside their values."""
    rows = []
    for name, result in results.items():
        if isinstance(result, FastgammaError):
            rows.append([name, "", "", "", "", "not fitted"])
            continue
        values = "  ".join(
            f"{label} = {value:.6g} ± {_number(result.stderr[label], '.2g')}"
            for label, value in result.parameters.items()
        )
        for quantity, entry in result.metrics.items():
            if entry["fitted"]:
                rows.append([name, quantity, *_deviation_cells(entry), values])
                values = ""
    show_table([by, "property", "points", "AARD %", "rmsd", "parameters"], rows, text_columns=(0, 1, 5))


def show_reproduction(paper: Paper, rows: Sequence[Row]) -> None:
    print(f"{paper.name}: {paper.citation}\nfigures: {paper.measure}\n")
    others = list(dict.fromkeys(name for row in rows for name in row.other_fits))
    reasons = {reason: k for k, reason in enumerate(dict.fromkeys(row.reason for row in rows if row.reason), start=1)}
    cells = [
        [
            row.case,
            row.model,
            row.published,
            *(
                "" if value is None else format(value, paper.digits)
                for value in (row.with_published_parameters, row.best_fit, *map(row.other_fits.get, others))
            ),
            row.verdict + (f" [{reasons[row.reason]}]" if row.reason else ""),
        ]
        for row in rows
    ]
    headers = ["case", "model", "published", "with their parameters", "our best fit", *others, "verdict"]
    show_table(headers, cells, text_columns=(0, 1, len(headers) - 1))
    print()
    for reason, number in reasons.items():
        print(f"[{number}] {reason}")
    print(
        ", ".join(f"{count} {verdict}" for verdict, count in Counter(row.verdict for row in rows).items()), end="\n\n"
    )
