"""A traced energy function, and everything that follows from it by differentiation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from types import FunctionType, MethodType
from typing import TypeAlias

from ..codegen.batch import BatchKernel
from ..common import collector_paused
from ..graph.derivatives import derivative, gradient
from ..graph.gather import gathered
from ..graph.maths import where
from ..graph.nodes import (
    ZERO,
    Expr,
    Scalar,
    Source,
    Vector,
    as_node,
    released,
    substitute,
    symbol,
    symbols,
    topological,
    without_shifts,
)
from ..graph.outputs import Outputs, jacobian

EnergyFunction: TypeAlias = Callable[[Vector, Scalar], Scalar]
TEMPERATURE = symbol(Source.TEMPERATURE)
LARGE_ENERGY = 1200  # nodes; NRTL has so many with 12 components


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

    @cached_property
    def amounts(self) -> tuple[Expr, ...]:
        return symbols(Source.AMOUNT, len(self.dilute))

    @cached_property
    def packed(self) -> tuple[Expr, ...]:
        return symbols(Source.PACKED, self.packed_count)

    @cached_property
    def fast(self) -> "Energy":
        """The form that is tried first: with no guard against overflow, and if large with its long sums gathered."""
        traced = without_shifts([self.traced])
        if len(topological(traced)) > LARGE_ENERGY:
            traced = gathered(traced)
        printed = None if self.printed is None else without_shifts([self.printed])[0]
        return replace(self, traced=traced[0], printed=printed)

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
@collector_paused()
def _trace(binding: _Binding, species_count: int) -> Expr:
    return as_node(binding.function(symbols(Source.AMOUNT, species_count), TEMPERATURE))


def trace(function: EnergyFunction, species_count: int) -> Expr:
    return _trace(_Binding(_fingerprint(function), function), species_count)


# From amounts, T, and ln gamma as a function of amounts.
PrintedFormula: TypeAlias = Callable[[Vector, Scalar, Callable[[Vector], Vector]], Scalar]
Quantity: TypeAlias = Callable[[Energy], list[Expr] | Outputs]


def _sums_of_others(n: Sequence[Expr], outside: Expr) -> list[Expr]:
    """For each amount, the sum of the rest and of `outside`. By halves, which keeps the graph shallow."""

    def total(part: Sequence[Expr]) -> Expr:
        return part[0] if len(part) == 1 else total(part[: len(part) // 2]) + total(part[len(part) // 2 :])

    if len(n) == 1:
        return [outside]
    left, right = n[: len(n) // 2], n[len(n) // 2 :]
    return _sums_of_others(left, outside + total(right)) + _sums_of_others(right, outside + total(left))


def ln_gamma(energy: Energy) -> list[Expr]:
    """One output per species. It is zero in the species' reference state, not a rounding error from it."""
    others = _sums_of_others(energy.amounts, ZERO)
    return [
        where(others[energy.solvent if dilute else k] > 0, value, 0.0)
        for k, (value, dilute) in enumerate(zip(energy.ln_gamma, energy.dilute, strict=True))
    ]


def printed(energy: Energy) -> list[Expr]:
    return [energy.printed] if energy.printed is not None else []


def dln_gamma_dn(energy: Energy) -> Outputs:
    """The matrix d ln gamma_i / d n_j, row by row."""
    return jacobian(energy.ln_gamma, energy.amounts)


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

    def __call__(self, energy: Energy) -> Outputs:
        return jacobian(energy.ln_gamma, [energy.packed[slot] for slot in self.slots])


@lru_cache(maxsize=512)
@collector_paused()
def state_kernel(energy: Energy, quantity: Quantity, isothermal: bool) -> BatchKernel:
    """The kernel for a quantity. T follows the packed values if `isothermal`, and else the amounts."""
    uniform = (*energy.packed, TEMPERATURE) if isothermal else energy.packed
    varying = energy.amounts if isothermal else (*energy.amounts, TEMPERATURE)
    return BatchKernel(quantity(energy.fast), uniform, varying, shifted=lambda: quantity(energy))
