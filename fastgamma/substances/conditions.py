"""Temperature and composition on any scale, checked and packed for the kernels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.errors import FastgammaError, listing
from ..base.floating import ignoring_faults
from ..base.units import FRACTION, KELVIN, MOLAL, as_array
from ..kernels.codegen.batch import in_parts, pack_fractions, pack_rows
from ..kernels.codegen.loops import lane_matrix
from ..kernels.common import Floats
from .mixture import Mixture

SUM_TOLERANCE = 1e-4


class BadState(FastgammaError):
    """A fault in one state of a batch. A table's reader turns `point` into a line number."""

    def __init__(self, cause: str, point: int = 0, shape: tuple[int, ...] = ()) -> None:
        index = ", ".join(str(k) for k in np.unravel_index(point, shape))
        super().__init__(f"{cause} (at index {index})" if index else cause)
        self.cause, self.point = cause, point


def refuse(bad: NDArray[np.bool_], values: Floats, cause: str) -> None:
    """Raise for the first bad state, with its value."""
    if bad.any():
        point = int(bad.argmax())
        raise BadState(f"{cause}, not {values.flat[point]:g}", point, bad.shape)


@dataclass(frozen=True)
class Conditions:
    """A private copy of the states, flattened. Amounts are in mol, on an arbitrary basis per state."""

    shape: tuple[int, ...]
    T: Floats  # without dimensions if it is the same for all states
    states: Floats  # a lane matrix: a row per component, then T if it varies

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def isothermal(self) -> bool:
        return self.T.ndim == 0

    @property
    def amounts(self) -> Floats:
        return self.states[: None if self.isothermal else -1, : self.count]

    def require_solvent(self, mixture: Mixture, purpose: str) -> None:
        solvent = reduce(np.add, (self.amounts[k] for k in mixture.solvents)).reshape(self.shape)
        refuse(solvent <= 0, solvent, f"{purpose} needs a positive amount of solvent")

    def block(self, first: int, size: int) -> "Conditions":
        """A copy of some consecutive states."""
        count = min(size, self.count - first)
        states = pack_rows(self.states[:, first : first + count], count)
        return Conditions((count,), self.T if self.isothermal else states[-1, :count], states)


@ignoring_faults  # what overflows is refused, or reported with the results
def read_conditions(mixture: Mixture, T: Any, x: Any, m: Any, w: Any, w0: Any, threads: int = 1) -> Conditions:
    if (x is not None) + (w is not None) + (m is not None or w0 is not None) != 1:
        raise FastgammaError("give the composition on one scale: x, w, or m (with w0 for a mixed solvent)")
    kelvin = as_array(T, KELVIN, "T")
    extremes = (kelvin.min(), kelvin.max()) if kelvin.size > 1 else kelvin.ravel().tolist()
    if not all(0 < value < math.inf for value in extremes):
        refuse(~((kelvin > 0) & (kelvin < math.inf)), kelvin, "T must be a positive temperature in kelvin")
    if x is None and w is None:
        return _from_molalities(mixture, kelvin, {} if m is None else m, w0)

    everything = range(len(mixture.names))
    scale, given = ("x", x) if w is None else ("w", w)
    fractions = _fractions(mixture, everything, given, scale)
    conditions = _allocate(mixture, kelvin, {scale: fractions.shape[:-1]})
    _pack(fractions, conditions.shape, conditions.states, scale, mixture.names, threads)
    if w is not None:
        conditions.amounts[:] /= mixture.kg_per_mol(everything, "w")[:, None]
    return conditions


def broadcast_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    distinct = set(shapes.values()) - {()}
    if len(distinct) <= 1:  # numpy takes longer over this than the kernel over one state
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        described = listing(f"{name} has {shape}" for name, shape in shapes.items())
        raise FastgammaError(f"the shapes of the states do not broadcast: {described}") from None


def _allocate(mixture: Mixture, kelvin: Floats, shapes: Mapping[str, tuple[int, ...]]) -> Conditions:
    shape = broadcast_shape({"T": kelvin.shape, **shapes})
    count, varies = math.prod(shape), kelvin.size != 1
    states = lane_matrix(len(mixture.names) + varies, count, aligned=False)
    if not varies:
        return Conditions(shape, kelvin.reshape(()).copy(), states)
    states[-1, :count].reshape(shape)[...] = kelvin
    return Conditions(shape, states[-1, :count], states)


def _by_name(value: Any) -> Mapping[Any, Any] | None:
    """A mapping, or a DataFrame or Series whose labels are text."""
    if isinstance(value, Mapping):
        return value
    if hasattr(type(value), "keys") and len(value.keys()) and all(isinstance(k, str) for k in value.keys()):  # noqa: SIM118
        return dict(value.items())
    return None


def _named_arrays(mixture: Mixture, given: Mapping[Any, Any], scale: str, unit: str) -> dict[int, Floats]:
    arrays = {mixture.index(name): as_array(value, unit, f"{scale}({name})") for name, value in given.items()}
    if len(arrays) < len(given):
        raise FastgammaError(f"{scale} names one component twice: {listing(map(str, given))}")
    return arrays


def _fractions(mixture: Mixture, members: Sequence[int], given: Any, scale: str) -> Floats:
    """An array whose last axis runs over the members. One member left unnamed takes the rest."""
    names = [mixture.names[k] for k in members]
    named = _by_name(given)
    if named is None:
        array = as_array(given, FRACTION, scale)
        if array.shape == (0,):
            return array.reshape(0, len(members))
        if array.shape[-1:] != (len(members),):
            raise FastgammaError(
                f"the last axis of {scale} must hold {listing(names)}, but its shape is {array.shape}; "
                f"or give {scale}={{name: values}}"
            )
        return array
    columns = _named_arrays(mixture, named, scale, FRACTION)
    for k, column in columns.items():
        if k not in members:
            why = "volatile" if scale == "y" else "a solvent of this model; list it in solvents="
            raise FastgammaError(f"{mixture.names[k]} is not {why}")
        refuse(~((column >= 0) & (column <= 1)), column, f"{scale}({mixture.names[k]}) must lie between 0 and 1")
    broadcast_shape({f"{scale}({mixture.names[k]})": column.shape for k, column in columns.items()})
    unnamed = [k for k in members if k not in columns]
    if len(unnamed) > 1:
        raise FastgammaError(f"{scale} may leave out one component, not {listing(mixture.names[k] for k in unnamed)}")
    if unnamed:
        columns[unnamed[0]] = np.maximum(1 - sum(columns.values()), 0.0)
    return np.stack(np.broadcast_arrays(*(columns[k] for k in members)), axis=-1)


def _pack(
    fractions: Floats, shape: tuple[int, ...], states: Floats, scale: str, names: Sequence[str], threads: int = 1
) -> None:
    if fractions.shape[:-1] != shape:
        fractions = np.broadcast_to(fractions, (*shape, len(names)))
    rows = fractions.reshape(-1, len(names))
    pack = partial(pack_fractions, rows if rows.flags.aligned else rows.copy(), SUM_TOLERANCE, states)
    faults = [point for point in in_parts(pack, len(rows), len(names), threads) if point >= 0]
    if not faults:
        return
    point = faults[0]
    for name, fraction in zip(names, rows[point], strict=True):
        if not fraction >= 0:
            raise BadState(f"{scale}({name}) must lie between 0 and 1, not {fraction:g}", point, shape)
    total = rows[point].sum()
    hint = "; divide percentages by 100" if abs(total - 100) < 1 else ""
    raise BadState(f"the fractions {scale} must sum to 1, not {total:g}{hint}", point, shape)


def read_fractions(mixture: Mixture, members: Sequence[int], given: Any, scale: str) -> Floats:
    """Checked fractions of some components, along the last axis."""
    fractions = _fractions(mixture, members, given, scale)
    shape = fractions.shape[:-1]
    _pack(fractions, shape, np.empty((len(members), math.prod(shape))), scale, [mixture.names[k] for k in members])
    return fractions / fractions.sum(axis=-1, keepdims=True)


def _from_molalities(mixture: Mixture, kelvin: Floats, m: Any, w0: Any) -> Conditions:
    named = _by_name(m)
    if named is None:
        if len(mixture.solutes) != 1:
            raise FastgammaError("give m as {name: molality}, unless the mixture has exactly one solute")
        named = {mixture.names[mixture.solutes[0]]: m}
    molalities = _named_arrays(mixture, named, "m", MOLAL)
    for k, values in molalities.items():
        if k in mixture.solvents:
            raise FastgammaError(
                f"{mixture.names[k]} is a solvent of this model, so it has no molality; "
                "give it in w0, or build the model with other solvents="
            )
        refuse(~((values >= 0) & (values < math.inf)), values, f"m({mixture.names[k]}) must be 0 or more")
    is_pure = w0 is None and len(mixture.solvents) == 1
    solvent = np.ones(1) if is_pure else read_fractions(mixture, mixture.solvents, {} if w0 is None else w0, "w0")
    shapes = {f"m({mixture.names[k]})": values.shape for k, values in molalities.items()}
    conditions = _allocate(mixture, kelvin, {**shapes, "w0": solvent.shape[:-1]})

    moles = np.moveaxis(solvent / mixture.kg_per_mol(mixture.solvents, "molality"), -1, 0)
    amounts = molalities | dict(zip(mixture.solvents, moles, strict=True))
    for k, row in enumerate(conditions.amounts):
        row.reshape(conditions.shape)[...] = amounts.get(k, 0.0)
    return conditions
