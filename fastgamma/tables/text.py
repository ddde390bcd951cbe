"""Tables in delimited text."""

import codecs
import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from ..base import limits
from ..base.errors import FastgammaError, listing, warn
from . import layout
from .table import NUMBER, Table

_DELIMITERS = "\t;,|"
_MOST_OTHER_LINES = 1000  # titles, comments and blank lines, beside the most rows


def _code_pages(content: bytes) -> Iterator[str]:
    """Western first. The detector has little to go on in a table of numbers, so its guesses come later."""
    import charset_normalizer

    yield from ("cp1252", "cp1253")
    yield from (match.encoding for match in charset_normalizer.from_bytes(content[:100_000]))


def _decode(origin: str, content: bytes, encoding: str | None, names: Mapping[str, str]) -> str:
    if encoding:
        try:
            return content.decode(encoding).removeprefix("\ufeff")
        except (LookupError, UnicodeError) as error:
            raise FastgammaError(f"{origin} cannot be read as {encoding}: {error}") from None
    unicode = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        unicode = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        unicode = "utf-16"
    elif content.count(0) > len(content) / 3:
        unicode = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(unicode)
    except UnicodeDecodeError:
        if 0 in content:
            return "\0"

    def columns_named(code_page: str) -> int:
        lines = content[:100_000].decode(code_page, errors="replace").splitlines()
        return _find_header(lines, names)[0]

    best = max(_code_pages(content), key=columns_named)
    warn(f"{origin} is not Unicode; it was read as {best}, and --encoding or encoding= chooses another")
    return content.decode(best, errors="replace")


def _find_header(lines: Sequence[str], names: Mapping[str, str]) -> tuple[int, int, str]:
    """The score, line and delimiter of the first line that reads as a header; failing that, of a comment that does."""
    for in_comments in (False, True):
        for number, line in enumerate(lines[: layout.MOST_TITLE_LINES]):
            if layout.is_comment(line) == in_comments:
                text = line.lstrip("# \t") if in_comments else line
                splits = {
                    d: next(csv.reader([text[:100_000]], delimiter=d, skipinitialspace=True), []) for d in _DELIMITERS
                }
                score, _, delimiter = max(
                    (layout.header_score(cells, names), d == ",", d) for d, cells in splits.items()
                )
                if score:
                    return score, number, delimiter
    return 0, 0, ","


def read_text(origin: str, content: bytes, encoding: str | None, names: Mapping[str, str]) -> Table:
    text = _decode(origin, content, encoding, names)
    if "\0" in text:
        raise FastgammaError(f"{origin} is not a text table; save it as CSV or xlsx")
    lines = list(islice(io.StringIO(text.removesuffix("\x1a"), newline=None), limits.ROWS.most + _MOST_OTHER_LINES + 1))
    limits.ROWS.check(len(lines) - _MOST_OTHER_LINES, origin)
    score, first, delimiter = _find_header(lines, names)
    if not score:
        raise layout.no_header(origin)
    limits.CELLS.check(text.count(delimiter), origin)
    layout.warn_of_titles(origin, lines[:first], "line")
    header = lines[first].lstrip("# \t") if layout.is_comment(lines[first]) else lines[first]
    below = ("\n" if layout.is_comment(line) else line for line in lines[first + 1 :])
    reader = csv.reader([header, *below], delimiter=delimiter, skipinitialspace=True)
    try:
        (_, headers), *body = [(f"line {first + reader.line_num}", row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise FastgammaError(f"{origin}, line {first + reader.line_num}: {error}") from None
    for place, row in body:
        swallowed = (part for cell in row for line in cell.split("\n")[1:] for part in line.split(delimiter))
        if sum(bool(NUMBER.fullmatch(part.strip())) for part in swallowed) > 1:
            raise FastgammaError(f"{origin}, {place}: a quotation mark on an earlier line is never closed")
    comments = [
        (f"line {k}", line.split(delimiter))
        for k, line in enumerate(lines, start=1)
        if layout.is_comment(line) and k > first + 1
    ]
    layout.check_comments(
        origin, headers, [(place, [cell.strip('" \n') for cell in cells]) for place, cells in comments]
    )
    usual = min(len(headers), max((len(row) for _, row in body), default=0))
    if short := [place for place, row in body if len(row) < usual and any(map(str.strip, headers[len(row) :]))]:
        warn(f"{origin}: cells are missing in {listing(short, 5)}; they were taken to be the last ones")
    return layout.assemble(origin, headers, body, names)
