"""A traced energy function, and everything that follows from it by differentiation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from itertools import accumulate
from types import FunctionType, MethodType
from typing import TypeAlias

from ..codegen.batch import BatchKernel
from ..graph.derivatives import derivative, gradient
from ..graph.maths import where
from ..graph.nodes import ZERO, Expr, Scalar, Source, Vector, as_node, released, substitute, symbol, symbols

EnergyFunction: TypeAlias = Callable[[Vector, Scalar], Scalar]
TEMPERATURE = symbol(Source.TEMPERATURE)


@dataclass(frozen=True)
class Energy:
    """nG^E/RT on the mole-fraction scale. Equal graphs compare equal and share their kernels.

    Species marked `dilute` are referred to infinite dilution in species number `solvent`, and the
    others to their pure liquids. `printed` is the logarithm of the one property that a paper gave, where
    its formula does not follow from the energy.
    """

    traced: Expr
    packed_count: int
    dilute: tuple[bool, ...]
    solvent: int
    printed: Expr | None = None

    @property
    def amounts(self) -> tuple[Expr, ...]:
        return symbols(Source.AMOUNT, len(self.dilute))

    @property
    def packed(self) -> tuple[Expr, ...]:
        return symbols(Source.PACKED, self.packed_count)

    @cached_property
    def _gradient(self) -> list[Expr]:
        return released(gradient(self.traced, self.amounts))

    @cached_property
    def _reference(self) -> list[Expr]:
        pure_solvent = {n: float(k == self.solvent) for k, n in enumerate(self.amounts)}
        slopes = [slope if dilute else ZERO for slope, dilute in zip(self._gradient, self.dilute, strict=True)]
        return substitute(slopes, pure_solvent)

    @cached_property
    def total(self) -> Expr:
        return self.traced - sum(n * slope for n, slope in zip(self.amounts, self._reference, strict=True))

    @cached_property
    def ln_gamma(self) -> list[Expr]:
        return [slope - limit for slope, limit in zip(self._gradient, self._reference, strict=True)]

    def ln_gamma_at(self, n: Vector) -> list[Expr]:
        return substitute(self.ln_gamma, dict(zip(self.amounts, n, strict=True)))

    @cached_property
    def enthalpy(self) -> Expr:
        """nH^E/R, in mol K."""
        return -(TEMPERATURE**2) * derivative([self.total], TEMPERATURE)[0]


def _fingerprint(value: object) -> object:
    """Equal for equal bindings of an energy function. What it cannot look into counts by identity."""
    if isinstance(value, partial):
        return partial, *map(_fingerprint, (value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return MethodType, _fingerprint(value.__func__), _fingerprint(value.__self__)
    if isinstance(value, FunctionType):
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return FunctionType, id(value.__code__), _fingerprint([enclosed, value.__defaults__, value.__kwdefaults__])
    if isinstance(value, list | tuple):
        return type(value), *map(_fingerprint, value)
    if isinstance(value, dict):
        return dict, *map(_fingerprint, value.items())
    return (type(value), value) if isinstance(value, int | float | str) else id(value)


@dataclass(frozen=True)
class _Binding:
    fingerprint: object
    function: EnergyFunction = field(compare=False)  # keeps alive all whose identity is in the fingerprint


@lru_cache(maxsize=64)  # a fit packs its model several times, and tracing would take a third of a short one
def _trace(binding: _Binding, species_count: int) -> Expr:
    return as_node(binding.function(symbols(Source.AMOUNT, species_count), TEMPERATURE))


def trace(function: EnergyFunction, species_count: int) -> Expr:
    return _trace(_Binding(_fingerprint(function), function), species_count)


# From amounts, T, and ln gamma as a function of amounts.
PrintedFormula: TypeAlias = Callable[[Vector, Scalar, Callable[[Vector], Vector]], Scalar]
Quantity: TypeAlias = Callable[[Energy], list[Expr]]


def ln_gamma(energy: Energy) -> list[Expr]:
    """One output per species. It is zero in the species' reference state, not a rounding error from it."""
    n = energy.amounts
    before, after = [*accumulate(n, initial=ZERO)], [*accumulate(n[::-1], initial=ZERO)][::-1]
    others = [before[k] + after[k + 1] for k in range(len(n))]
    return [
        where(others[energy.solvent if dilute else k] > 0, value, 0.0)
        for k, (value, dilute) in enumerate(zip(energy.ln_gamma, energy.dilute, strict=True))
    ]


def printed(energy: Energy) -> list[Expr]:
    return [energy.printed] if energy.printed is not None else []


def dln_gamma_dn(energy: Energy) -> list[Expr]:
    """The matrix d ln gamma_i / d n_j, row by row."""
    columns = [derivative(energy.ln_gamma, n) for n in energy.amounts]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def dln_gamma_dT(energy: Energy) -> list[Expr]:
    return derivative(energy.ln_gamma, TEMPERATURE)


def d2ln_gamma_dT2(energy: Energy) -> list[Expr]:
    return derivative(dln_gamma_dT(energy), TEMPERATURE)


def excess_functions(energy: Energy) -> list[Expr]:
    """nG^E/R and nH^E/R in mol K, and nCp^E/R in mol."""
    return [TEMPERATURE * energy.total, energy.enthalpy, *derivative([energy.enthalpy], TEMPERATURE)]


@dataclass(frozen=True)
class ParameterGradient:
    """The quantity d ln gamma_i / d packed[slots[j]], row by row."""

    slots: tuple[int, ...]

    def __call__(self, energy: Energy) -> list[Expr]:
        parameters = [energy.packed[slot] for slot in self.slots]
        return [entry for value in energy.ln_gamma for entry in gradient(value, parameters)]


@lru_cache(maxsize=512)
def state_kernel(energy: Energy, quantity: Quantity, isothermal: bool) -> BatchKernel:
    """The kernel for a quantity. T follows the packed values if `isothermal`, and else the amounts."""
    if isothermal:
        return BatchKernel(quantity(energy), (*energy.packed, TEMPERATURE), energy.amounts)
    return BatchKernel(quantity(energy), energy.packed, (*energy.amounts, TEMPERATURE))
