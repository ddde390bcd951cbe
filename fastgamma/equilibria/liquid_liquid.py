"""Liquid-liquid equilibrium."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..activity_model import Model, by_species, check_values, system_of
from ..base.errors import FastgammaError, warn
from ..base.floating import ignoring_faults
from ..evaluation.state import State, parts_of, screen
from ..kernels.common import Floats
from ..substances.components import is_charged
from ..substances.conditions import BadState
from .flash import sizes
from .free_ions import IonFlash, any_flash_of


@dataclass(frozen=True, eq=False)
class Split:
    """The stable liquids of one feed, made by `lle`.

    Attributes:
        phases: One state for each liquid, with the least of the first component first (by mass if there is a polymer).
            Salts with no common ion do not stay whole, so the components of these states are then the ions.
        shares: The share of the feed's moles in each, counted as the components of the states are.
    """

    phases: tuple[State, ...]
    shares: tuple[float, ...]

    @property
    def mass_shares(self) -> tuple[float, ...]:
        """The share of the feed's mass in each phase."""
        kg_per_mol = parts_of(self.phases[0]).mixture.kg_per_mol(range(len(self.phases[0].components)), "mass_shares")
        masses = np.array([share * phase.x @ kg_per_mol for share, phase in zip(self.shares, self.phases, strict=True)])
        return tuple((masses / masses.sum()).tolist())

    def __repr__(self) -> str:
        scale = "w" if parts_of(self.phases[0]).mixture.has_chains else "x"
        return f"<Split into {scale} = {', '.join(str(getattr(phase, scale).round(4)) for phase in self.phases)}>"


def warn_if_it_splits(model: Model, T: Floats, x: Floats) -> None:
    if sum(not is_charged(component) for component in system_of(model).mixture.components) < 2:
        return
    try:
        splits = any_flash_of(model)(T, x).counts > 1
    except FastgammaError:  # a published form, or a feed that is not neutral
        return
    if splits.any():
        warn(f"{splits.sum()} of the liquids would split in two (see lle); the results are for one unstable liquid")


def _split(model: Model, T: float, ln_amounts: Floats) -> Split:
    amounts = np.exp(ln_amounts)
    totals = amounts.sum(axis=1)
    order = np.argsort(amounts[:, 0] / (amounts @ sizes(system_of(model).mixture)))
    phases = tuple(model.at(T, x=amounts[p] / totals[p]) for p in order)
    for phase in phases:
        screen(phase)
    return Split(phases, tuple((totals[order] / totals.sum()).tolist()))


@ignoring_faults
def lle(model: Model, T: Any, *, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Any:
    """The liquid phases of lowest Gibbs energy for a feed, given as for `Model.at`. It needs no guess.

    Returns a `Split`, which has one phase if the feed is stable; for an array of feeds, an array of them,
    with None and a warning where some fail.
    """
    conditions = system_of(model).conditions(T, x, m, w, w0)
    check_values(model, conditions.T)
    kelvin = np.broadcast_to(conditions.T, conditions.count)
    flash, feeds = any_flash_of(model), (conditions.amounts / conditions.amounts.sum(axis=0)).T
    if isinstance(flash, IonFlash):
        model, found = by_species(model), flash.phases_of_species(kelvin, feeds)
    else:
        found = flash(kelvin, feeds)
    if not found.counts.all():
        cause = "no equilibrium was found; the model overflows, or a phase would be too concentrated for it"
        fault = BadState(cause, int(found.counts.argmin()), conditions.shape)
        if not found.counts.any():
            raise fault
        warn(f"{(found.counts == 0).sum()} of the results are None: {fault}")
    splits = np.empty(conditions.count, dtype=object)
    for k, count in enumerate(found.counts):
        splits[k] = _split(model, float(kelvin[k]), found.ln_amounts[k, :count]) if count else None
    return splits.reshape(conditions.shape)[()]
