"""The lists of substances that come with the `chemicals` package, read as plain files.

Its own search takes any text for a formula or SMILES, keeps one arbitrary owner for each synonym, and needs 2 s and
200 MB to say that it does not know a word. Here every owner of a text is returned, for the caller to judge.
"""

import string
from array import array
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ..base.errors import FastgammaError

_COMMON = ("chemical identifiers example user db", "chemical identifiers pubchem small", "Inorganic db")
_RARE = "chemical identifiers pubchem large"
_HANDBOOK = ("Physical Constants of Inorganic Compounds", "Physical Constants of Organic Compounds")
_LOWER_CASE = bytes.maketrans(string.ascii_uppercase.encode(), string.ascii_lowercase.encode())


class Record(NamedTuple):
    cas: str
    formula: str = ""
    inchi: str = ""  # without "InChI=1S/"
    inchi_key: str = ""
    names: tuple[str, ...] = ()  # the systematic name, the usual one, then synonyms of any quality
    is_common: bool = False
    molar_mass: float | None = None


def _squeezed(text: bytes) -> bytes:
    return text.translate(_LOWER_CASE, b" _-,\r\n")


def squeezed(text: str) -> bytes:
    """Equal for texts that differ only in letter case and separators."""
    return _squeezed(text.encode(errors="replace"))


def _path(folder: str, name: str) -> Path:
    package = find_spec("chemicals")
    path = Path(package.origin if package and package.origin else "chemicals/__init__.py").parent / folder / name
    if not path.is_file():
        raise FastgammaError(f"the chemicals package lacks {folder}/{name}; run pip install 'chemicals>=1.4,<1.6'")
    return path


class _Index:
    """A checksum of every cell of a file. Only the rows that match one are read again."""

    def __init__(self, name: str) -> None:
        self._path, self._is_common = _path("Identifiers", f"{name}.tsv"), name in _COMMON
        checksums, ends, self._offsets = array("I"), array("I"), array("Q", [0])
        with self._path.open("rb") as file:
            for line in file:
                checksums.extend(map(crc32, _squeezed(line).split(b"\t")))
                ends.append(len(checksums))
                self._offsets.append(self._offsets[-1] + len(line))
        self._checksums, self._ends = np.asarray(checksums), np.asarray(ends)

    def candidates(self, text: str) -> list[Record]:
        cells = np.flatnonzero(self._checksums == crc32(squeezed(text)))
        return [*map(self._row, dict.fromkeys(self._ends.searchsorted(cells, side="right").tolist()))]

    def _row(self, number: int) -> Record:
        with self._path.open("rb") as file:
            file.seek(self._offsets[number])
            _, cas, formula, mass, _, inchi, inchi_key, *names = file.readline().decode().rstrip("\r\n").split("\t")
        return Record(cas, formula, inchi, inchi_key, tuple(names), self._is_common, float(mass))


_index = cache(_Index)


def _candidates(text: str, rare: bool) -> list[Record]:
    return [record for name in (*_COMMON, *[_RARE] * rare) for record in _index(name).candidates(text)]


def with_field(field: str, text: str, *, rare: bool) -> list[Record]:
    """By cas, formula, inchi or inchi_key. `rare` adds 70,000 substances to the 4,700 common ones, at a cost."""
    return [record for record in _candidates(text, rare) if getattr(record, field) == text]


def with_name(text: str, *, rare: bool) -> list[Record]:
    wanted = squeezed(text)
    return [record for record in _candidates(text, rare) if wanted in map(squeezed, record.names)]


@cache
def handbook_names() -> dict[str, str]:
    """By CAS number, from the tables of the CRC Handbook, which unlike the synonyms have been edited."""
    texts = (_path("Misc", f"{name}.csv").read_text(encoding="utf-8") for name in _HANDBOOK)
    rows = (line.split("\t", 2) for text in texts for line in text.splitlines()[1:])
    return {row[0]: row[1] for row in rows if len(row) > 1}


@cache
def _handbook_numbers() -> dict[bytes, list[str]]:
    numbers: dict[bytes, list[str]] = {}
    for cas, name in handbook_names().items():
        numbers.setdefault(squeezed(name), []).append(cas)
    return numbers


def in_handbook(name: str) -> list[str]:
    """The CAS numbers that go by this name there."""
    return _handbook_numbers().get(squeezed(name), [])
