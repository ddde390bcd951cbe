"""The properties of a mixture at given states, computed when they are first asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, Concatenate, NamedTuple, ParamSpec, TypeAlias

import numpy as np

from ..base.errors import collecting_warnings, warn
from ..base.floating import NOT_FINITE, recording_faults
from ..catalogue.family import PackedModel
from ..catalogue.parameters import Assignment
from ..kernels.common import Floats, cached_property
from ..kernels.quantities import energy as quantities
from ..kernels.quantities.properties import GAS_CONSTANT
from ..substances.components import Component, is_charged, particles
from ..substances.conditions import BadState, Conditions
from ..substances.mixture import Mixture
from .cautions import warn_of_activity
from .species_batch import SpeciesBatch, combine
from .system import System

if TYPE_CHECKING:
    import pandas as pd

Result: TypeAlias = Any  # a float for one state, else an array of the states' shape
_Arguments = ParamSpec("_Arguments")
_BLOCK = 2**15  # states
_BLOCK_OF_MATRICES = 2**20  # numbers


def _guarded(
    method: Callable[Concatenate[State, _Arguments], Result],
) -> Callable[Concatenate[State, _Arguments], Result]:
    """Our warning takes the place of numpy's."""

    @wraps(method)
    def compute(state: State, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Result:
        faults: dict[str, int] = {}
        with recording_faults(faults):
            result = method(state, *args, **kwargs)
        if faults and not state._is_trial:
            warn(NOT_FINITE)
        return result

    return compute


def _in_blocks(
    method: Callable[Concatenate[State, _Arguments], Result], *, gives_matrices: bool = False
) -> Callable[Concatenate[State, _Arguments], Result]:
    """A large batch is computed a block at a time, so that intermediate arrays stay small."""
    method = _guarded(method)

    @wraps(method)
    def compute(state: State, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Result:
        count, shape = state._conditions.count, state._conditions.shape
        size = state._block_size(gives_matrices)
        if count <= size:
            return method(state, *args, **kwargs)
        with collecting_warnings():
            for first, block in zip(range(0, count, size), state._blocks(size), strict=True):
                try:
                    part = method(block, *args, **kwargs)
                except BadState as fault:
                    raise BadState(fault.cause, first + fault.point, shape) from None
                if not first:
                    whole = np.empty_like(part, shape=(count, *part.shape[1:]))
                whole[first : first + size] = part
        whole = whole.reshape(shape + part.shape[1:])
        whole.setflags(write=part.flags.writeable)
        return whole

    return compute


_in_small_blocks = partial(_in_blocks, gives_matrices=True)


class State:
    """Made by `Model.at`. Results have the states' shape, plus an axis for each index over components.

    Array attributes are read-only. Excess functions are per mole of components, with a salt counted in
    formula units.
    """

    _block_of: tuple[State, int] | None = None  # the whole batch, and where this part of it starts
    _threads = 1
    _screened = 0  # how many states need no further search for an activity above 1

    def __init__(
        self,
        system: System,
        assignment: Assignment,
        packed: PackedModel,
        conditions: Conditions,
        is_trial: bool = False,
        threads: int = 1,
    ) -> None:
        self._threads = threads
        self._system, self._assignment, self._conditions = system, assignment, conditions
        self._mixture, self._packed, self._is_trial = system.mixture, packed, is_trial

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Result:
            """What `state_property` adds."""

    @cached_property
    def _species(self) -> SpeciesBatch:
        batch = SpeciesBatch.of(self._mixture, self._packed, self._conditions, self._threads)
        if self._system.has_solutes:
            self._screen(batch)
        return batch

    def _screen(self, batch: SpeciesBatch) -> None:
        """A mixture of liquids waits until an activity is asked for: flashes rightly need ln gamma inside a gap."""
        whole, first = self._block_of or (self, 0)
        if not self._is_trial and whole._screened < first + batch.n.shape[1]:
            if found := batch.first_above_one(self._system.liquids):
                warn_of_activity(self._system, whole._conditions, first + found[0], found[1], batch.activity(*found))
            whole._screened = whole._conditions.count if found else first + batch.n.shape[1]

    def _block_size(self, gives_matrices: bool = False) -> int:
        matrices = _BLOCK_OF_MATRICES // len(self._mixture.species) ** 2
        return self._threads * (min(_BLOCK, matrices) if gives_matrices else _BLOCK)

    def _blocks(self, size: int = _BLOCK) -> Iterator[State]:
        if self._conditions.count <= size:
            yield self
            return
        for first in range(0, self._conditions.count, size):
            conditions = self._conditions.block(first, size)
            block = State(self._system, self._assignment, self._packed, conditions, self._is_trial, self._threads)
            block._block_of = self, first
            yield block

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._system, self._assignment, self._conditions, self._is_trial)

    def __repr__(self) -> str:
        return f"<State of {' + '.join(self.components)}, shape {self._conditions.shape}>"

    def _shaped(self, values: Floats, *, frozen: bool = True) -> Result:
        """Move the states from the last axis to the front."""
        if shape := self._conditions.shape:
            shaped = values.transpose(-1, *range(values.ndim - 1)).reshape(shape + values.shape[:-1])
        else:
            shaped = values[..., 0]
        shaped.setflags(write=not frozen)
        return shaped[()]

    def _by_component(self, by_species: Floats) -> Floats:
        return by_species if self._mixture.is_molecular else combine(self._mixture.mean_shares, by_species)

    @cached_property
    def _total(self) -> Floats:
        return self._conditions.amounts.sum(axis=0)

    @property
    def components(self) -> tuple[str, ...]:
        """The names along each axis over components."""
        return self._mixture.names

    @cached_property
    def T(self) -> Result:
        """Temperature in K."""
        return self._shaped(np.broadcast_to(self._conditions.T, self._conditions.count))

    @cached_property
    @_in_blocks
    def x(self) -> Floats:
        """Mole fractions, with a salt counted in formula units."""
        return self._shaped(self._conditions.amounts / self._total)

    def _masses(self, members: Sequence[int], purpose: str) -> Floats:
        return self._conditions.amounts[list(members)] * self._mixture.kg_per_mol(members, purpose)[:, None]

    @cached_property
    @_in_blocks
    def w(self) -> Floats:
        """Mass fractions."""
        masses = self._masses(range(len(self.components)), "w")
        return self._shaped(masses / masses.sum(axis=0))

    @cached_property
    def _solvent_kg(self) -> Floats:
        self._conditions.require_solvent(self._mixture, "molality")
        return self._masses(self._mixture.solvents, "molality").sum(axis=0)

    @property
    @_guarded
    def m(self) -> dict[str, Result]:
        """Each solute's molality, in mol per kg of solvent."""
        amounts = self._conditions.amounts
        return {self.components[k]: self._shaped(amounts[k] / self._solvent_kg) for k in self._mixture.solutes}

    @property
    @_guarded
    def w0(self) -> dict[str, Result]:
        """Each solvent's mass fraction in the solute-free solvent."""
        shares = self._masses(self._mixture.solvents, "w0") / self._solvent_kg
        return {self.components[k]: self._shaped(row) for k, row in zip(self._mixture.solvents, shares, strict=True)}

    @cached_property
    def ln_gamma(self) -> Floats:
        """ln of each component's activity coefficient, on the scale of mole fractions that count ions.

        Molecules are referred to the pure liquid. Ions, and in a few models all solutes, are referred to
        infinite dilution in water. A salt's value is the mean over its ions.
        """
        self._system.require("gamma")
        return self._shaped(self._species.ln_gamma) if self._mixture.is_molecular else self._mean_ln_gamma()

    @_in_blocks
    def _mean_ln_gamma(self) -> Floats:
        return self._shaped(self._by_component(self._species.ln_gamma))

    @cached_property
    def gamma(self) -> Floats:
        """exp(`ln_gamma`)."""
        self._system.require("gamma")
        return self._gamma()

    @_in_blocks
    def _gamma(self) -> Floats:
        return self._shaped(np.exp(self._by_component(self._species.ln_gamma)))

    def _ln_molal_gamma(self, substance: Component) -> Floats:
        return self._species.solution.ln_molal_gamma(list(self._mixture.shares(substance)))

    @_in_blocks
    def gamma_pm(self, salt: str | Component | None = None) -> Result:
        """The mean ionic activity coefficient on the molal scale, which is 1 in the solute-free solvent.

        The name may be left out if there is one salt. Where ions are separate, any salt of them will do.
        """
        self._system.require("gamma_pm")
        substance = self._mixture.salt(salt)
        ln_gamma = self._species.printed() if self._species.is_printed else self._ln_molal_gamma(substance)
        return self._shaped(np.exp(ln_gamma), frozen=False)

    @_in_blocks
    def gamma_ratio(self, solute: str | Component | None = None) -> Result:
        """A solute's molal activity coefficient over its value without the other solutes, at equal molality.

        For a salt it is the ratio of `gamma_pm`. The name may be left out for the only salt.
        """
        self._system.require("gamma_ratio")
        self._conditions.require_solvent(self._mixture, "gamma_ratio")
        k = self._mixture.solute(solute)
        own = np.outer(self._mixture.stoichiometry[k], self._conditions.amounts[k])
        ln_ratio = self._species.solution.ln_gamma_ratio(list(self._mixture.mean_shares[k]), list(own))
        return self._shaped(np.exp(ln_ratio), frozen=False)

    @_in_blocks
    def activity(self, name: str | Component) -> Result:
        """A molecule's activity relative to its pure liquid.

        For whatever is referred to infinite dilution, it is on the molal scale: the product of
        (m gamma / (1 mol/kg)) over the particles of a formula unit.
        """
        substance = self._mixture.substance(name)
        species = int(self._mixture.shares(substance).argmax())
        self._system.require("a", species)
        self._screen(self._species)
        ln_activity: Any
        with np.errstate(divide="ignore"):
            if self._species.is_printed:
                ln_activity = np.where(self._species.n[species] > 0, self._species.printed(), -np.inf)
            elif self._system.dilute[species]:
                ln_gamma = self._ln_molal_gamma(substance)
                ln_activity = sum(
                    count * (np.log(self._molality(part)) + ln_gamma) for part, count in particles(substance)
                )
            else:
                ln_activity = self._species.solution.ln_activity(species)
        return self._shaped(np.exp(ln_activity), frozen=False)

    def _molality(self, particle: Component) -> Floats:
        return self._mixture.particle_counts(particle) @ self._conditions.amounts / self._solvent_kg

    @cached_property
    @_in_blocks
    def osmotic(self) -> Result:
        """The molal osmotic coefficient. In a mixed solvent it is the mean over the solvents."""
        self._system.require("osmotic")
        self._conditions.require_solvent(self._mixture, "the osmotic coefficient")
        self._screen(self._species)
        return self._shaped(self._species.osmotic())

    @cached_property
    @_in_blocks
    def _excess(self) -> Floats:
        """gE, hE and cpE along the last axis."""
        self._system.require("hE")
        return self._shaped(GAS_CONSTANT * self._species.evaluate(quantities.excess_functions) / self._total)

    @property
    def _is_isothermal_set(self) -> bool:
        low, high = self._assignment.valid_range.get("T", (0, 1))
        return low == high and any(self._system.dilute)

    @property
    def _thermal(self) -> Floats:
        if self._is_isothermal_set:
            warn("the parameters are for one temperature, so they say little about enthalpy and heat capacity")
        return self._excess

    def _derivative(self, quantity: quantities.Quantity) -> Floats:
        self._system.require("derivatives")
        return self._by_component(self._species.evaluate(quantity))

    @property
    def gE(self) -> Result:
        """Excess Gibbs energy in J/mol, with the reference states of `ln_gamma`."""
        return self._excess[..., 0][()]

    @property
    def hE(self) -> Result:
        """Excess enthalpy in J/mol."""
        return self._thermal[..., 1][()]

    @property
    @_guarded
    def sE(self) -> Result:
        """Excess entropy in J/(mol K)."""
        return self._shaped(np.ravel((self.hE - self.gE) / self.T))

    @property
    def cpE(self) -> Result:
        """Excess heat capacity in J/(mol K)."""
        return self._thermal[..., 2][()]

    @cached_property
    @_in_blocks
    def dln_gamma_dT(self) -> Floats:
        """d `ln_gamma` / dT, in 1/K."""
        return self._shaped(self._derivative(quantities.dln_gamma_dT))

    @cached_property
    @_in_blocks
    def d2ln_gamma_dT2(self) -> Floats:
        """The second derivative of `ln_gamma` in T, in 1/K^2."""
        return self._shaped(self._derivative(quantities.d2ln_gamma_dT2))

    @cached_property
    @_in_small_blocks
    def dln_gamma_dn(self) -> Floats:
        """[..., i, j] is d `ln_gamma`[i] / d n[j] for one mole of mixture, in 1/mol.

        It is symmetric once each salt's row is multiplied by its number of ions. At zero ionic strength
        the entries between charged components are minus infinity, as the limiting law has it.
        """
        self._system.require("derivatives")
        size = len(self._mixture.species)
        by_species = self._species.evaluate(quantities.dln_gamma_dn).reshape(size, size, self._conditions.count)
        by_species *= self._total
        rows = self._by_component(by_species)
        if self._mixture.is_molecular:
            return self._shaped(rows)
        jacobian = combine(self._mixture.stoichiometry, rows.swapaxes(0, 1)).swapaxes(0, 1)
        charged = np.flatnonzero([is_charged(component) for component in self._mixture.components])
        no_ions = np.flatnonzero(~self._conditions.amounts[charged].any(axis=0))
        jacobian[np.ix_(charged, charged, no_ions)] = -np.inf
        return self._shaped(jacobian)

    def dln_gamma_dp(self, parameters: str | Sequence[str]) -> Floats:
        """[..., i, j] is d `ln_gamma`[i] / d parameter j, for labels or symbols as in `Model.parameters`."""
        self._system.require("derivatives")
        names = [parameters] if isinstance(parameters, str) else parameters
        labels = [parameter.label for name in names for parameter in self._system.parameters.select(name)]
        return self._parameter_gradient(self._system.pack(self._assignment.values, live=labels), labels)

    @_in_small_blocks
    def _parameter_gradient(self, packed: PackedModel, labels: list[str]) -> Floats:
        quantity = quantities.ParameterGradient(tuple(packed.slots[label] for label in labels))
        if self._system.has_solutes:
            self._screen(self._species)
        gradients = SpeciesBatch.of(self._mixture, packed, self._conditions, self._threads).evaluate(quantity)
        by_species = gradients.reshape(len(self._mixture.species), len(labels), self._conditions.count)
        return self._shaped(self._by_component(by_species), frozen=False)

    def to_frame(self) -> pd.DataFrame:
        """A row per state, with the composition and main properties under the headers of a data file."""
        import pandas as pd

        with collecting_warnings():
            frames = [pd.DataFrame({header: np.ravel(v) for header, v in block._columns()}) for block in self._blocks()]
        return pd.concat(frames, ignore_index=True)

    def _columns(self) -> Iterator[tuple[str, Result]]:
        gives, mixture = self._system.gives, self._mixture
        yield "T/K", self.T
        if any(self._system.dilute):
            yield from ((f"w0({name})", share) for name, share in self.w0.items() if len(mixture.solvents) > 1)
            yield from ((f"m({name})", molality) for name, molality in self.m.items())
            if gives("gamma_pm"):
                yield from ((f"gamma_pm({c.name})", self.gamma_pm(c)) for c in mixture.components if c.ions)
            elif gives("gamma_ratio"):
                yield from ((f"gamma_ratio({name})", self.gamma_ratio(name)) for name in self.m)
            if gives("osmotic"):
                yield "osmotic", self.osmotic
        else:
            scale = "w" if mixture.has_chains else "x"
            yield from ((f"{scale}({name})", getattr(self, scale)[..., k]) for k, name in enumerate(self.components))
            if gives("gamma"):
                yield from ((f"gamma({name})", self.gamma[..., k]) for k, name in enumerate(self.components))
        for component, shares in zip(mixture.components, mixture.mean_shares, strict=True):
            if not component.ions and gives("a", int(shares.argmax())):
                yield f"a({component.name})", self.activity(component)
        if gives("hE"):
            yield "gE/(J/mol)", self.gE
            if not self._is_isothermal_set:
                yield from (("hE/(J/mol)", self.hE), ("sE/(J/mol/K)", self.sE), ("cpE/(J/mol/K)", self.cpE))


def state_property(function: Callable[[State], Floats]) -> Callable[[State], Floats]:
    """Gives `State` a property of the function's name, so that a kind of data brings its own."""
    attribute = cached_property(_in_blocks(wraps(function)(lambda state: state._shaped(np.ravel(function(state))))))
    attribute.__set_name__(State, function.__name__)
    setattr(State, function.__name__, attribute)
    return function


class StateParts(NamedTuple):
    """What the rest of the package may know of a state, beyond its public interface."""

    system: System
    mixture: Mixture
    packed: PackedModel
    conditions: Conditions


def parts_of(state: State) -> StateParts:
    return StateParts(state._system, state._mixture, state._packed, state._conditions)


def constants_of(state: State) -> Mapping[str, float]:
    """Those of the solids that its model was fitted with."""
    return state._assignment.constants


def species_of(state: State) -> SpeciesBatch:
    return state._species


def screen(state: State) -> None:
    """Warns of a solution's activity above 1 where no result is read from the state. Liquids get a flash instead."""
    for block in state._blocks() if state._system.has_solutes else ():
        species_of(block)


def blocks_of(state: State) -> Iterator[State]:
    return state._blocks()


def shaped_like(state: State, values: Floats) -> Result:
    """From a value for each state, in a row."""
    return state._shaped(values, frozen=False)


def _restore(system: System, assignment: Assignment, conditions: Conditions, is_trial: bool = False) -> State:
    return State(system, assignment, system.pack(assignment.values), conditions, is_trial)
