"""From the minima of stand-ins to those of a misfit that needs a solver.

Stand-ins also vanish at parameters that solve to something else. The best fit may lie next to one of their deepest
minima that solves badly, or far down their list. So many descend together, and the laggards drop out in heats.
"""

import numpy as np

from ...kernels.common import Floats, Integers
from ...kernels.regression.descent import Effort, Ends
from ..problem.misfit import Misfit
from .hopping import WITNESSES
from .minima import SAME_SOLVED_DEPTH, Tally, Work, by_depth, joined
from .multistart import ROUGH, Multistart
from .refinement import refine
from .solved_descent import Heat, SolvedDescent
from .starts import likely_starts

_STARTS, _EVEN_SHARE, _MOST_RACES = 2048, 0.75, 4
_SAME_EXCESS = 1e-2  # over the least value of the stand-ins, much of which may come from other tables
_RANKED, _DEEPEST, _RACERS, _MOST_BEHIND = 256, 14, 56, 10.0  # the last times the best one's value
_RACE = Effort(1e-6, 160)
_HEATS = {6: Heat(24, _DEEPEST), 14: Heat(10, _DEEPEST), 24: Heat(8), 48: Heat(4)}
_RETRIED, _LISTED = 2, 5
_RETRY, _WITHIN_REACH = Effort(1e-6, 8), 1.5


def _racers(search: Multistart, misfit: Misfit, ends: Ends, guess: Floats | None) -> tuple[Floats, Integers]:
    """Their positions, with the deepest stand-ins first, and how many starts led to each."""
    ends = ends.select(np.isfinite(ends.values))
    least = ends.values.min(initial=np.inf)
    leaders, groups = by_depth(ends.values - least, _SAME_EXCESS, 1e-6 * least + misfit.searched.noise)
    positions, hits = ends.positions[leaders[:_RANKED]], np.bincount(groups)[:_RANKED]
    if guess is not None:
        positions, hits = np.vstack([guess, positions]), np.append(1, hits)
    values = misfit.values(positions, search.pulse, is_global=False)
    others = _DEEPEST + values[_DEEPEST:].argsort(kind="stable")[:_RACERS]
    others = others[values[others] < _MOST_BEHIND * values.min(initial=np.inf) + misfit.noise]
    chosen = np.append(np.arange(len(values))[:_DEEPEST], others)
    return positions[chosen], hits[chosen]


def _retried(search: Multistart, misfit: Misfit, starts: Floats, best: float) -> Ends:
    """Descents on the global solution, for starts whose good end it has spoiled, as a third liquid does."""
    ends = refine(misfit, starts, search.box, _RETRY, search.pulse)
    is_near = ends.values <= _WITHIN_REACH * min(best, ends.values.min())
    if is_near.any():
        ends.positions[is_near], ends.values[is_near], ends.statuses[is_near] = refine(
            misfit, ends.positions[is_near], search.box, pulse=search.pulse
        )
    return ends


def _best(found: Tally) -> Tally:
    """Equally deep ends count as one, since a descent through a solver stops anywhere along a flat valley."""
    leaders, groups = by_depth(found.ends.values, SAME_SOLVED_DEPTH, 0.0)
    hits = np.bincount(groups, found.hits).astype(np.int64)
    return found._replace(ends=found.ends.select(leaders), hits=hits)


def _first(found: Tally, count: int) -> Tally:
    return found._replace(ends=found.ends.select(slice(count)), hits=found.hits[:count])


def race(search: Multistart, misfit: Misfit, stand_in_ends: Ends, guess: Floats | None) -> Tally:
    found = Tally.of(stand_in_ends)._replace(work=Work(len(stand_in_ends.values)))
    starts, hits = _racers(search, misfit, stand_in_ends, guess)
    if not len(starts):
        return _first(found, 0)
    descent = SolvedDescent(misfit, search.box, search.pulse, is_global=False)
    ends = descent(starts, _RACE, _HEATS)
    leaders, groups = by_depth(ends.values, SAME_SOLVED_DEPTH, 0.0)
    hits = np.bincount(groups, hits).astype(np.int64)[groups]
    listed, values = descent.best_solved(ends.positions, ends.values, _LISTED)
    found = found._replace(ends=ends.select(listed)._replace(values=values), hits=hits[listed])
    spoiled = leaders[ends.values[leaders] * (1 + SAME_SOLVED_DEPTH) + misfit.noise < values[0]][:_RETRIED]
    if not (misfit.squared or misfit.criterion.robust_scale):
        sharp = descent(found.ends.positions, _RACE._replace(narrowings=5))
        sharp = sharp._replace(values=misfit.values(sharp.positions, search.pulse))
        gains = sharp.values < values
        found.ends.positions[gains], found.ends.values[gains], found.ends.statuses[gains] = sharp.select(gains)
    if spoiled.size:
        retried = _retried(search, misfit, starts[spoiled], values[0])
        kept = ~np.isin(listed, spoiled[retried.values < misfit.values(ends.positions[spoiled], search.pulse)])
        taken = ~np.isin(spoiled, listed[kept])
        ends = joined([found.ends.select(kept), retried.select(taken)])
        found = found._replace(ends=ends, hits=np.append(found.hits[kept], hits[spoiled[taken]]))
    search.evaluations += descent.evaluations
    return _first(_best(found), _LISTED)


def races(search: Multistart, misfit: Misfit, seed: int, guess: Floats | None) -> Tally:
    """The default search: new starts and a new race, until enough starts have led to the best value."""
    rng, held = np.random.default_rng(seed), list[Tally]()
    for _ in range(_MOST_RACES):
        ends = search.descend(misfit.searched, likely_starts(search.box, _STARTS, rng, _EVEN_SHARE), ROUGH)
        held.append(race(search, misfit, ends, None if held else guess))
        hits, overflowed = np.concatenate([one.hits for one in held]), sum(one.overflowed for one in held)
        found = _first(_best(Tally(joined(one.ends for one in held), hits, overflowed)), _LISTED)
        search.done = len(held) / _MOST_RACES
        if (witnesses := int(found.hits[:1].sum())) >= WITNESSES:
            break
    return found._replace(work=Work(len(held) * _STARTS, 0, len(held) * _STARTS, witnesses))
