"""Whether a fitted model keeps the measured liquids whole, and their activities possible."""

import numpy as np

from ...activity_model import Model, packed_of, system_of
from ...base.errors import listing, warn
from ...base.findings import Code, flag
from ...equilibria.diagram import Plane
from ...equilibria.flash import flash_of
from ...equilibria.screening import Screen, Screened
from ...evaluation.cautions import ReactionCheck
from ...evaluation.state import State, parts_of
from ...kernels.common import Integers
from ...observations.kind import Observation
from ...tables.dataset import Dataset

_DOUBTFUL_RATIO = 0.03  # the trial phases are too far apart to tell, so the flash decides
_HIGHEST_LN_ACTIVITY = 1e-6
_LEVEL_T, _LEVEL_LN_P, _LEVEL_Y = 0.3, 0.01, 0.01  # how far the readings over two liquids may scatter
_LEVEL_ROWS, _LEVEL_WIDTH = 3, 0.1  # the latter in x


def _way_out(observation: Observation, was_stable: bool) -> str:
    has_alpha = observation.system.parameters.find("alpha") and not any(observation.system.dilute)
    stable = "" if was_stable else "fit with --stable or stable=True, "
    return f"{stable}free {'alpha' if has_alpha else 'more parameters'}, or try another model"


def _check_activities(observation: Observation, screen: Screen, screened: Screened, advice: str) -> None:
    """Solutions are followed down to infinite dilution. Molecular liquids may have a true gap between their points."""
    table, mixture = observation.dataset.table, observation.mixture
    ln_a = screened.ln_activities[:, : None if any(observation.system.dilute) else len(screen.rows)]
    is_pure_based = ~np.array(observation.system.dilute)
    cause, bad = "activities that are not finite", np.asarray(~np.isfinite(ln_a).all(axis=0))
    if not bad.any():
        highest = np.where(is_pure_based, ln_a.max(axis=1), -np.inf)
        activity, name = np.exp(min(highest.max(), 700)), mixture.species[highest.argmax()].name
        cause = f"{name} an activity above 1, up to {activity:.6g},"
        bad = ln_a[is_pure_based].max(axis=0) > _HIGHEST_LN_ACTIVITY
    if not bad.any() and (screened.ratios[len(screen.rows) :] < 0).any():
        cause, bad = "a solvent activity that rises with the concentration", np.arange(len(bad)) >= len(screen.rows)
    if bad.any():
        places = [table.places[k] for k in screen.rows[bad[: len(screen.rows)]]]
        where = f"in {listing(places, 5)}" if places else "between or below the measured concentrations"
        flag(Code.UNPHYSICAL, f"{table.origin}: the fitted model gives {cause} {where}; {advice}")


def _boil_alike(dataset: Dataset, rows: Integers, x: np.ndarray) -> bool:
    """Whether several of these feeds of a binary share T, P and y, as they do if they were two liquids."""
    if "P" not in dataset.series:
        return False
    y = (series.values / _LEVEL_Y for series in dataset.series.values() if series.column.quantity == "y")
    readings = np.array([dataset.T / _LEVEL_T, np.log(dataset.series["P"].values) / _LEVEL_LN_P, *y])[:, rows]
    alike = (abs(readings[:, :, None] - readings[:, None]) <= 0.5).all(axis=0)
    widths = np.ptp(np.where(alike, x[rows], x[rows, None]), axis=1)
    return bool(((alike.sum(axis=1) >= _LEVEL_ROWS) & (widths >= _LEVEL_WIDTH)).any())


def warn_if_two_liquids_boil(model: Model, state: State) -> None:
    """For a predicted pressure or vapour, which is that of one liquid."""
    system, amounts = system_of(model), parts_of(state).conditions.amounts.T
    if any(system.dilute) or not len(amounts) or packed_of(model).energy.printed is not None:
        return
    screen = Screen(system, T := np.ravel(state.T), amounts)
    rows = screen.rows[screen(packed_of(model)).ratios[: len(screen.rows)] < _DOUBTFUL_RATIO]
    feeds = amounts[rows] / amounts[rows].sum(axis=1, keepdims=True)
    if rows.size and (flash_of(model)(T[rows], feeds).counts > 1).any():
        warn("some of these liquids split in two, but each is taken as one; bubble_point gives the three phases")


def check_liquids(observation: Observation, *, was_stable: bool) -> None:
    conditions, dataset = parts_of(observation.state).conditions, observation.dataset
    if observation.system.reactions:
        ReactionCheck(observation.system)(conditions)
    amounts = conditions.amounts.T
    screen = Screen(observation.system, dataset.T, amounts)
    screened = screen(packed_of(observation.model))
    advice, ratios = _way_out(observation, was_stable), screened.ratios[: len(screen.rows)]
    _check_activities(observation, screen, screened, advice)

    rows, into = screen.rows[ratios < 0], ""
    if not any(observation.system.dilute) and (doubtful := screen.rows[ratios < _DOUBTFUL_RATIO]).size:
        feeds = amounts[doubtful] / amounts[doubtful].sum(axis=1, keepdims=True)
        found = flash_of(observation.model)(dataset.T[doubtful], feeds)
        if (split := np.flatnonzero(found.counts > 1)).size:
            plane, k = Plane(observation.mixture), split[len(split) // 2]
            ends = np.sort(plane.shares(np.exp(found.ln_amounts[k, : found.counts[k]]))[:, 0])
            fractions = " and ".join(f"{end:.3g}" for end in ends)
            into = f", at {dataset.T[doubtful[k]]:g} K into {plane.scale}({observation.mixture.names[0]}) = {fractions}"
            rows = np.union1d(rows, doubtful[split])
    if rows.size:
        if amounts.shape[1] == 2 and _boil_alike(dataset, rows, amounts[:, 0] / amounts.sum(axis=1)):
            advice += "; but some boil alike, and if they were in fact two liquids, leave them out and give tie lines"
        flag(
            Code.FALSE_SPLIT,
            f"{dataset.table.origin}: the fitted model splits the single liquid of "
            f"{listing((dataset.table.places[k] for k in rows), 5)}{into}; {advice}",
        )
