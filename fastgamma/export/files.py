"""The files of an exported model."""

import re
from pathlib import Path

from ..base.errors import FastgammaError, unknown
from ..base.files import write_together
from ..catalogue.family import PackedModel
from ..catalogue.parameters import Assignment
from ..evaluation.quantities import exported_quantities, formulas_of
from ..evaluation.system import System
from ..kernels.common import collector_paused
from ..kernels.graph.nodes import topological
from . import c_source
from .interface import Interface

LANGUAGES = ("c", "fortran")
_LONGEST_NAME = 40  # Fortran allows 63 characters, suffix included
# Nodes, as in NRTL with 30 components. The guards against exponents beyond 700 would swell a larger file tenfold.
_LARGEST_WITH_SECOND_TRY = 12_000
_STANDARD_HEADERS = re.compile(
    "assert|complex|ctype|errno|features|fenv|float|inttypes|iso646|limits|locale|math|setjmp|signal|std[a-z]+|string"
    "|tgmath|time|wchar|wctype"
)


def identifier(text: str) -> str:
    """The nearest name that both C and Fortran accept, and whose header hides none of the C library's."""
    name = re.sub("[^A-Za-z0-9]+", "_", text).strip("_")
    if not name[:1].isalpha() or _STANDARD_HEADERS.fullmatch(name.lower()):
        name = f"model_{name}"
    return name[:_LONGEST_NAME].rstrip("_")


@collector_paused()
def generate(system: System, assignment: Assignment, packed: PackedModel, name: str, language: str) -> dict[str, str]:
    """The text of each file, by its name."""
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    if not isinstance(name, str) or identifier(name) != name:
        raise FastgammaError(f"{name!r:.60} cannot be a name in C and Fortran; {identifier(str(name))!r} can")
    quantities, formulas = exported_quantities(system), formulas_of(system, packed)
    has_second_try = len(topological([packed.energy.traced])) <= _LARGEST_WITH_SECOND_TRY
    forms = {quantity: formulas.forms(quantity, shifted=has_second_try) for quantity in quantities}
    sizes = {quantity: graphs[0].size for quantity, graphs in forms.items()}
    allocates = any(graph.is_large for graphs in forms.values() for graph in graphs)
    interface = Interface(name, system, assignment, sizes, allocates)
    files = {f"{name}.c": c_source.source(interface, formulas, packed, forms), f"{name}.h": interface.header()}
    return files | ({f"{name}_module.f90": interface.fortran_module()} if language == "fortran" else {})


def write(folder: Path, files: dict[str, str]) -> list[Path]:
    """A file that an earlier export wrote is replaced; one that somebody else wrote is not."""
    paths = [folder / name for name in files]
    for path in paths:
        if path.exists() and b"exported by fastgamma" not in path.read_bytes():
            raise FastgammaError(f"{path} exists and is not an exported model; choose another folder or name")
    folder.mkdir(parents=True, exist_ok=True)
    write_together({path: files[path.name] for path in paths})
    return paths
