"""The progress bar, and the tables that only the command line prints."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..fitting.tasks.runner import Progress
from ..reports.sections import Grid, Section
from ..reproduction.rows import Paper, Row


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


def reproduction_sections(paper: Paper, rows: Sequence[Row]) -> Iterator[Section]:
    yield f"{paper.name}: {paper.citation}\nfigures: {paper.measure}"
    others = list(dict.fromkeys(name for row in rows for name in row.other_fits))
    reasons = {reason: k for k, reason in enumerate(dict.fromkeys(row.reason for row in rows if row.reason), start=1)}

    def cells(row: Row) -> list[str]:
        figures = row.with_published_parameters, row.best_fit, *map(row.other_fits.get, others)
        verdict = row.verdict + (f" [{reasons[row.reason]}]" if row.reason else "")
        return [
            row.case,
            row.model,
            row.published,
            *("" if v is None else format(v, paper.digits) for v in figures),
            verdict,
        ]

    headers = ["case", "model", "published", "with their parameters", "our best fit", *others, "verdict"]
    yield Grid(headers, [*map(cells, rows)], (0, 1, len(headers) - 1))
    counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(row.verdict for row in rows).items())
    yield "\n".join([*(f"[{number}] {reason}" for reason, number in reasons.items()), counts])


def inspection_sections(sets: list[dict[str, Any]], tables: list[dict[str, Any]]) -> Iterator[Section]:
    rows = [
        [entry["set"], str(entry["rows"]), "yes" if entry["usable"] else "no", entry["description"]] for entry in sets
    ]
    yield Grid(["set", "rows", "usable", "content"], rows, (0, 2, 3))
    if not tables and any(entry["usable"] for entry in sets):
        yield "Select a set, as FILE#SET, to see how it is read."
    for table in tables:
        if len(sets) > 1:
            yield f"set {table['set']}"
        if table["columns"]:
            yield Grid(["column", "read as", "unit"], [[*column.values()] for column in table["columns"]], range(3))
        if table["problem"]:
            yield f"cannot be read yet: {table['problem']}"
            continue
        cells = (
            f"{name} = {'none' if value is None else f'{value:.6g}'}" for name, value in table["first_row"].items()
        )
        notes = (f"note: {message}" for message in table["warnings"])
        yield "\n".join([f"mixture: {' + '.join(table['mixture'])}", f"first row: {', '.join(cells)}", *notes])
