"""Writes both tables. With the argument `ranges` it keeps the fits."""

import csv
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from fastgamma.base.bundled import keyed, records

from .fits import MODELS, library_rows
from .measurements import FOLDER, measurements
from .ranges import range_rows


def _write(table: str, rows: Sequence[Mapping[str, object]]) -> None:
    path = Path(__file__).parents[2] / "data" / f"{table}.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    records.cache_clear()
    keyed.cache_clear()
    print(f"{path}: {len(rows)} rows")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["ranges"]):
        raise SystemExit(__doc__)
    if not FOLDER.is_dir():
        raise SystemExit(f"this needs the measurements in {FOLDER}, which are not distributed with the project")
    measured = measurements()
    if not sys.argv[1:]:
        _write("library", [row for model in MODELS for row in library_rows(model, measured)])
    _write("ranges", range_rows(measured))
