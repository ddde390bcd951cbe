"""Whether a fitted model keeps the measured liquids whole, and their activities possible."""

import numpy as np

from ...activity_model import packed_of
from ...base.errors import listing
from ...base.findings import Code, flag
from ...equilibria.diagram import Plane
from ...equilibria.flash import flash_of
from ...equilibria.screening import Screen, Screened
from ...evaluation.cautions import ReactionCheck
from ...evaluation.state import parts_of
from ...observations.kind import Observation

_DOUBTFUL_RATIO = 0.03  # the trial phases are too far apart to tell, so the flash decides
_HIGHEST_LN_ACTIVITY = 1e-6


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
        flag(
            Code.FALSE_SPLIT,
            f"{dataset.table.origin}: the fitted model splits the single liquid of "
            f"{listing((dataset.table.places[k] for k in rows), 5)}{into}; {advice}",
        )
