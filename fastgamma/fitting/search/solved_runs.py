"""The default search where a solver is needed: independent races, until two of them end equally deep.

Stand-ins also vanish at parameters that solve to something else, and the best fit is often far down their list. So the
solver ranks many of their minima, descends from the best, and drops the laggards in heats.
"""

import numpy as np

from ...kernels.common import Floats, Integers
from ...kernels.regression.descent import OVERFLOWED, Effort, Ends
from ..problem.misfit import Misfit
from .minima import SAME_SOLVED_DEPTH, Tally, Work, by_depth, joined
from .multistart import ROUGH, Multistart
from .refinement import refine
from .solved_descent import SolvedDescent
from .starts import likely_starts

_WITNESSES, _MOST_RUNS = 2, 8
_STARTS, _EVEN_SHARE, _RANKED = 1024, 0.75, 128
_SAME_EXCESS = 1e-2  # over the least value of the stand-ins, much of which may come from other tables
_RACERS, _MOST_BEHIND = 48, 10.0  # the latter times the best one's value
_RACE, _HEATS = Effort(1e-6, 150), {6: 24, 14: 8, 40: 4}
_CHECKED, _RETRIED, _LISTED = 6, 2, 5
_RETRY, _WITHIN_REACH = Effort(1e-6, 8), 1.5


class SolvedRuns:
    def __init__(self, search: Multistart, misfit: Misfit, seed: int) -> None:
        self._search, self._misfit, self._rng = search, misfit, np.random.default_rng(seed)

    def _racers(self, guess: Floats | None) -> tuple[Floats, Integers, int]:
        """Their positions, how many starts led to each, and how many overflowed."""
        search, misfit = self._search, self._misfit
        ends = search.descend(misfit.searched, likely_starts(search.box, _STARTS, self._rng, _EVEN_SHARE), ROUGH)
        finite = ends.select(ends.statuses != OVERFLOWED)
        least = finite.values.min(initial=np.inf)
        leaders, groups = by_depth(finite.values - least, _SAME_EXCESS, 1e-6 * least + misfit.searched.noise)
        positions, hits = finite.positions[leaders[:_RANKED]], np.bincount(groups)[:_RANKED]
        if guess is not None:
            positions, hits = np.vstack([positions, guess]), np.append(hits, 1)
        values = misfit.values(positions, search.pulse, is_global=False)
        count = (values < _MOST_BEHIND * values.min(initial=np.inf) + misfit.noise).sum()
        best = values.argsort(kind="stable")[: min(count, _RACERS)]
        return positions[best], hits[best], _STARTS - len(finite.values)

    def _checked(self, starts: Floats, ends: Ends) -> Ends:
        """By the global solution. Where that spoils a good end, as a third liquid does, it guides a new descent."""
        misfit, box, pulse = self._misfit, self._search.box, self._search.pulse
        checked = ends._replace(values=misfit.values(ends.positions, pulse))
        best = checked.values.min()
        spoiled = np.flatnonzero(ends.values * (1 + SAME_SOLVED_DEPTH) + misfit.noise < best)[:_RETRIED]
        if spoiled.size:
            retried = refine(misfit, starts[spoiled], box, _RETRY, pulse)
            if (is_near := retried.values <= _WITHIN_REACH * min(best, retried.values.min())).any():
                which, further = spoiled[is_near], refine(misfit, retried.positions[is_near], box, pulse=pulse)
                for own, new in zip(checked, further.select(gains := further.values < checked.values[which]), strict=True):
                    own[which[gains]] = new
        return checked

    def _run(self, guess: Floats | None) -> Tally:
        search, misfit = self._search, self._misfit
        starts, hits, overflowed = self._racers(guess)
        if not len(starts):
            return Tally(Ends(starts, np.empty(0), hits), hits, overflowed)
        descent = SolvedDescent(misfit, search.box, search.pulse, is_global=False)
        ends = descent(starts, _RACE, _HEATS)
        search.evaluations += descent.evaluations
        leaders, groups = by_depth(ends.values, SAME_SOLVED_DEPTH, misfit.noise)
        leaders, hits = leaders[:_CHECKED], np.bincount(groups, hits).astype(np.int64)[:_CHECKED]
        ends = ends.select(leaders)
        if not (misfit.squared or misfit.criterion.robust_scale):
            ends = descent(ends.positions, _RACE._replace(narrowings=5), {0: _LISTED})
        return Tally(self._checked(starts[leaders], ends), hits, overflowed)

    def __call__(self, guess: Floats | None) -> Tally:
        """A `guess` joins the first run."""
        runs, witnesses, noise = list[Tally](), 0, self._misfit.noise
        while witnesses < _WITNESSES and len(runs) < _MOST_RUNS:
            runs.append(self._run(None if runs else guess))
            least = np.array([run.ends.values.min(initial=np.inf) for run in runs])
            witnesses = int((np.isfinite(least) & (least <= least.min() * (1 + SAME_SOLVED_DEPTH) + noise)).sum())
            self._search.done = max(self._search.done, 0.9 * witnesses / _WITNESSES)
        ends, hits = joined(run.ends for run in runs), np.concatenate([run.hits for run in runs])
        listed = ends.values.argsort(kind="stable")[:_LISTED]
        work = Work(len(runs) * _STARTS, 0, len(runs), witnesses, _WITNESSES)
        return Tally(ends.select(listed), hits[listed], sum(run.overflowed for run in runs), work)
