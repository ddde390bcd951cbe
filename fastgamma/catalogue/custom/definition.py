"""The decorator that makes a model of a Python function, and the tracing of that function."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import update_wrapper
from itertools import combinations, permutations
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...base import limits
from ...base.errors import FastgammaError, listing
from ...base.units import FRACTION, as_array, as_number
from ...kernels.graph.nodes import ZERO, Expr, Source, as_node, symbol, symbols, topological
from ...kernels.quantities.energy import TEMPERATURE
from ...substances.mixture import Mixture
from ..family import reference_solvent
from ..parameters import Parameter, Range
from .checks import check_energy
from .formula import Formula

_RESERVED = ("charge", "molar_mass", "solvent", "solvents", "parameters", "name", "components")


@dataclass(frozen=True)
class Declaration:
    """A parameter with an entry for each species (rank 1) or ordered pair (rank 2), or just one."""

    given: Any
    rank: int = 0
    symmetric: bool = False


def per_species(bounds: Range | float) -> Declaration:
    """For `excess_gibbs`: a vector `p.NAME[i]`. Give search bounds, or a number to hold it at by default."""
    return Declaration(bounds, 1)


def per_pair(bounds: Range | float, *, symmetric: bool = False) -> Declaration:
    """For `excess_gibbs`: a matrix `p.NAME[i, j]` with a zero diagonal. Give search bounds, or a default."""
    return Declaration(bounds, 2, symmetric)


def _declare(name: str, declaration: Declaration, key: tuple[str, ...]) -> Parameter:
    values = as_array(declaration.given, FRACTION, name)
    if values.ndim == 0:
        default = as_number(values, FRACTION, name)
        reach = max(abs(default), 1.0)
        return Parameter(name, key, (default - reach, default + reach), default, symmetric=declaration.symmetric)
    if values.shape != (2,) or not np.isfinite(values).all() or values[0] >= values[1]:
        raise FastgammaError(
            f"{name} must be (lower, upper) search bounds or a default value, not {declaration.given!r}"
        )
    return Parameter(name, key, (float(values[0]), float(values[1])), fitted=True, symmetric=declaration.symmetric)


class _Values:
    """The `p` of a user's function."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"p.{name} is not declared; p has {listing(vars(self))}")


class CustomModel:
    """A function that `excess_gibbs` has decorated. Pass it to `model` or `fit` in place of a name."""

    def __init__(self, function: Callable[..., Any], declarations: Mapping[str, Declaration]) -> None:
        update_wrapper(self, function)
        self._function, self._declarations = function, dict(declarations)
        self.name: str = getattr(function, "__name__", "custom")

    def __repr__(self) -> str:
        return f"<CustomModel {self.name}({', '.join(self._declarations)})>"

    def __reduce__(self) -> str:
        return self.name  # like a function, by its name in its module

    def __call__(self, n: Any, T: Any, p: Any) -> Any:
        """The plain function, so that one model can build on another."""
        return self._function(n, T, p)

    def _formula(self, mixture: Mixture) -> Formula:
        names = [species.name for species in mixture.species]
        parameters: list[Parameter] = []
        values: dict[str, Any] = {}
        for name, declaration in self._declarations.items():
            array = np.full((len(names),) * declaration.rank, ZERO, dtype=object)
            for index in (combinations if declaration.symmetric else permutations)(range(len(names)), declaration.rank):
                for position in permutations(index) if declaration.symmetric else [index]:
                    array[position] = symbol(Source.FREE, len(parameters))
                parameters.append(_declare(name, declaration, tuple(names[k] for k in index)))
            values[name] = array[()]
        values["charge"] = np.array([species.charge for species in mixture.species])
        values["molar_mass"] = np.array(symbols(Source.DATUM, len(names)), dtype=object)
        values["solvent"] = reference_solvent(mixture)
        formula = Formula(self.name, tuple(parameters), self._trace(names, _Values(values)))
        limits.FORMULA_STEPS.check(len(topological([formula.energy])) + len(parameters), self.name)
        check_energy(formula, mixture)
        return formula

    def _trace(self, names: list[str], p: _Values) -> Expr:
        try:
            result = self._function(np.array(symbols(Source.AMOUNT, len(names)), dtype=object), TEMPERATURE, p)
        except Exception as error:  # whatever the user's code raises
            raise FastgammaError(
                f"{self.name} failed for {' + '.join(names)}{self._place(error)}: {_explained(error)}"
            ) from error
        if isinstance(result, np.ndarray) and result.size == 1:
            result = result.item()
        if not isinstance(result, Expr | float | Real):
            raise FastgammaError(f"{self.name} must return one value, nG^E/RT, not a {type(result).__name__}")
        return as_node(result if isinstance(result, Expr) else float(result))

    def _place(self, error: Exception) -> str:
        source = getattr(getattr(self._function, "__code__", None), "co_filename", None)
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
        return f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""


def _explained(error: Exception) -> str:
    if "ufunc" in str(error) or "'Expr'" in str(error):
        return f"unsupported operation; use arithmetic, abs, exp, log, log1p, sqrt and where ({error})"
    return str(error) or type(error).__name__


def excess_gibbs(**parameters: Range | float | Declaration) -> Callable[[Callable[..., Any]], CustomModel]:
    """Make a compiled model of a function `f(n, T, p)` that returns the total excess Gibbs energy nG^E/RT.

    `n` holds the amounts of the species in mol, with salts split into ions, and `T` is in K. `p` has the
    parameters as attributes, and also `charge` and `molar_mass` (g/mol) by species, and `solvent`, the index
    of the solvent. Ions are referred to infinite dilution in that solvent for you.

    Args:
        **parameters: For each parameter, (lower, upper) search bounds if it is to be fitted, or a number to
            hold it at by default. Wrap either in `per_species` or `per_pair` for a vector or matrix.
    """
    declarations = {
        name: given if isinstance(given, Declaration) else Declaration(given) for name, given in parameters.items()
    }
    for name, declaration in declarations.items():
        if name in _RESERVED or not name.isidentifier():
            raise FastgammaError(f"a parameter cannot be called {name!r}")
        _declare(name, declaration, ())

    def decorate(function: Callable[..., Any]) -> CustomModel:
        try:
            inspect.signature(function).bind("n", "T", "p")
        except TypeError:
            raise FastgammaError("excess_gibbs decorates a function of three arguments, (n, T, p)") from None
        return CustomModel(function, declarations)

    return decorate


def formula_of(model: CustomModel, mixture: Mixture) -> Formula:
    return model._formula(mixture)
