"""Draws the guard's saved results as one page, which needs no other file."""

import argparse
import html
import io
import json
from pathlib import Path

from matplotlib.figure import Figure

BUILD = Path(__file__).parents[1] / "build"
COLUMNS, MOST_LABELS = 3, 8
PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>fastgamma: performance trend</title>
<style>body {{ font-family: sans-serif; margin: 2em }} td, th {{ padding: 0.2em 1em; text-align: left }}
svg {{ max-width: 100%; height: auto }}</style>
<h1>Performance trend</h1>
<p>Lower is better. A paired run's ratio is multiplied by that of the commit which it was timed against, so that small
steps add up. Crosses are times over the stored baseline, which depend on the machine.</p>
{figure}
<table><tr><th>date</th><th>commit</th><th>against</th><th>faults</th></tr>
{rows}</table></html>
"""


def chained(runs):
    """Each run's times over those of the first commit in its chain of paired runs."""
    of_commit, levels = {}, []
    for run in runs:
        before = of_commit.get(run["against"], {})
        levels.append({name: ratio * before.get(name, 1) for name, ratio in run["slowdowns"].items()})
        if run["against"] not in ("baseline", run["commit"]):
            of_commit[run["commit"]] = levels[-1]
    return levels


def series(runs):
    """By panel and marker, the runs' numbers and their values."""
    panels = {}
    for number, (run, levels) in enumerate(zip(runs, chained(runs), strict=True)):
        marker = "x" if run["against"] == "baseline" else "o-"
        points = [(f"{name}: relative time", marker, level) for name, level in levels.items()]
        points += [(f"{name}: evaluations", "o-", work["evaluations"]) for name, work in run["search"].items()]
        for title, style, value in points:
            panels.setdefault(title, {}).setdefault(style, []).append((number, value))
    return panels


def figure(runs):
    panels = series(runs)
    rows, ticks = -(-len(panels) // COLUMNS), range(0, len(runs), -(-len(runs) // MOST_LABELS))
    drawing = Figure((4.2 * COLUMNS, 2.4 * rows), layout="constrained")
    for place, (title, lines) in enumerate(panels.items(), 1):
        axes = drawing.add_subplot(rows, COLUMNS, place)
        for style, points in lines.items():
            axes.plot(*zip(*points, strict=True), style, color="gray" if style == "x" else "tab:blue", markersize=4)
        axes.set_title(title, fontsize=10)
        axes.set_ylim(0, 1.2 * max(value for points in lines.values() for _, value in points))
        axes.set_xticks(ticks, [runs[k]["commit"][:7] for k in ticks], rotation=45, fontsize=8)
    return drawing


def page(runs):
    figure(runs).savefig(picture := io.StringIO(), format="svg")
    cells = ([run["date"], run["commit"][:8], run["against"][:8], "; ".join(run["faults"])] for run in reversed(runs))
    rows = "".join(f"<tr>{''.join(f'<td>{html.escape(cell)}</td>' for cell in row)}</tr>\n" for row in cells)
    return PAGE.format(figure=picture.getvalue()[picture.getvalue().index("<svg") :], rows=rows)


def main():
    parser = argparse.ArgumentParser(prog="tasks.py trend", description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=BUILD / "guard", help="default: build/guard")
    parser.add_argument("--output", type=Path, default=BUILD / "trend.html", help="default: build/trend.html")
    arguments = parser.parse_args()
    runs = sorted((json.loads(path.read_text()) for path in arguments.results.glob("*.json")), key=lambda r: r["date"])
    if not runs:
        parser.error(f"{arguments.results} has no results; run python3 tasks.py guard first")
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    arguments.output.write_text(page(runs), encoding="utf-8")
    print(f"{arguments.output}: {len(runs)} runs")


if __name__ == "__main__":
    main()
