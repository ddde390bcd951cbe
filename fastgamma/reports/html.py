"""Summaries as HTML, for notebooks and as reports that need no other file."""

import base64
import importlib.util
import os
from collections.abc import Iterable
from html import escape

from ..base.files import write_atomically
from ..fitting.records import ComparisonRecord, FitRecord, optimum_of
from . import frames
from .sections import Grid, Section, coded_warnings, comparison_sections, fit_sections, number

_MOST_POINTS = 5000
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse; margin: 1rem 0 }
table { font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .15rem .7rem; border-bottom: 1px solid #ddd }
th { border-bottom: 2px solid #555 }
img { max-width: 100% }
.warning { background: #fff4d6; border-left: 4px solid #d99a00; padding: .4rem .8rem }
"""


def _table(grid: Grid) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        sides = ((cell, "left" if k in grid.text_columns else "right") for k, cell in enumerate(cells))
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for cell, side in sides)
            + "</tr>"
        )

    return "\n".join(["<table>", row(grid.headers, "th"), *(row(cells, "td") for cells in grid.rows), "</table>"])


def _render(sections: Iterable[Section], warnings: Iterable[str] = ()) -> str:
    parts = ["<p>" + escape(s).replace("\n", "<br>") + "</p>" if isinstance(s, str) else _table(s) for s in sections]
    parts[1:1] = [f'<p class="warning">Warning: {escape(message)}</p>' for message in warnings]
    return "\n".join(parts)


def fit_tables(result: FitRecord) -> str:
    return _render(fit_sections(result), coded_warnings(result))


def comparison_tables(comparison: ComparisonRecord) -> str:
    return _render(comparison_sections(comparison), coded_warnings(comparison))


def _figure(record: FitRecord | ComparisonRecord) -> str:
    if importlib.util.find_spec("matplotlib") is None:
        return "<p>Install matplotlib to get the figures.</p>"
    from . import plots

    if isinstance(record, FitRecord):
        figure, description = plots.fit_figure(record, "all", None), "the fit, its residuals and the objective"
    else:
        figure, description = plots.comparison_figure(record), "the deviations of the best models"
    drawing = base64.b64encode(plots.rendered(figure, "svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{drawing}">'


def _provenance(result: FitRecord) -> str:
    tables = Grid(["data", "SHA-256"], [[table["name"], table["sha256"]] for table in result.data], (0, 1))
    return _render([f"Made with fastgamma {result.version}, seed {result.seed}.", tables])


def _write(path: str | os.PathLike[str], title: str, chapters: dict[str, str]) -> None:
    body = "\n".join(f"<h2>{heading}</h2>\n{content}" for heading, content in chapters.items())
    head = f'<meta charset="utf-8">\n<title>{escape(title)}</title>\n<style>{_STYLE}</style>'
    page = f"<head>\n{head}\n</head>\n<body>\n<h1>{escape(title)}</h1>\n{body}\n</body>"
    write_atomically(path, f'<!doctype html>\n<html lang="en">\n{page}\n</html>\n')


def write_fit_report(path: str | os.PathLike[str], result: FitRecord) -> None:
    model, points = result.model, frames.points(result)
    sources = model.sources
    held = [
        [name, number(value), sources[name]]
        for name, value in model.parameters.items()
        if value and name not in (*result.parameters, *optimum_of(result).problem.ties)
    ]
    ranges = [[variable, number(low), number(high)] for variable, (low, high) in model.valid_range.items()]
    cells = [
        [number(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in points[:_MOST_POINTS].itertuples(index=False)
    ]
    caption = "Values are in SI units, and molalities in mol/kg."
    if len(points) > len(cells):
        caption += f" These are the first {len(cells)} of {len(points)}; the CSV table of points has all."
    chapters = {
        "Result": fit_tables(result),
        "Figures": _figure(result),
        "Held parameters and range": _render(
            [Grid(["parameter", "value", "source"], held, (0, 2)), Grid(["variable", "from", "to"], ranges)]
        ),
        "Points": _render([caption, Grid(list(points.columns), cells, (0, 1))]),
        "Provenance": _provenance(result),
    }
    _write(path, f"{model.name} fit of {' + '.join(model.components)}", chapters)


def write_comparison_report(path: str | os.PathLike[str], comparison: ComparisonRecord) -> None:
    name, best = next(iter(comparison.fits.items()))
    chapters = {
        "Ranking": comparison_tables(comparison) + _figure(comparison),
        f"The best fit: {escape(name)}": fit_tables(best) + _figure(best),
        "Provenance": _provenance(best),
    }
    _write(path, f"Models of {' + '.join(best.model.components)}", chapters)
