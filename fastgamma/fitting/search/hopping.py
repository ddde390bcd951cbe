"""The default search: independent runs of basin hopping, until enough of them end equally deep.

A run begins with likely starts and then hops from its own best minima, until that has long brought no gain. Runs share
nothing, so each that ends at the best value is a separate witness to it.
"""

import numpy as np

from ...kernels.common import Floats, Integers
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Effort, Ends
from ...kernels.regression.objective import PackedObjective
from .minima import SAME_DEPTH, Tally, Work, by_depth, joined, shortlist
from .multistart import Multistart
from .starts import hops, likely_starts

WITNESSES, _MOST_RUNS = 5, 40
_FIRST_STARTS, _HOPS_PER_ROUND, _MOST_ROUNDS = 32, 16, 400
_PATIENCE = 20  # hops without a gain, for each parameter beyond the two that a hop draws again
_GAIN = 3e-4
_PARENTS, _POLISHED = 8, 16
_BRIEF = Effort(1e-5, 50, narrowings=6)  # many short descents find more than a few long ones
_FOLLOWED_SHARE, _SCOUTING = 1 / 8, (15, 4)
_SCOUT_EVERY, _FEW_PARAMETERS = 4, 3  # with so few there is little hopping, and every start scouts
_KEEPING_WIDTH = 1e-4
_POLISHING_WIDTH, _MOST_POLISHES, _NEGLIGIBLE_GAIN = 0.01, 10, 1e-6


class _Run:
    def __init__(self, size: int, noise: float) -> None:
        self._parents: list[Ends] = []
        self._best, self._noise, self._idle, self._patience = np.inf, noise, 0, _PATIENCE * (size - 2)

    def goes_on(self, ends: Ends) -> bool:
        """After the ends of its last starts."""
        best = min(self._best, ends.values.min())
        has_gained, self._best = best * (1 + _GAIN) + self._noise < self._best, best
        self._idle = 0 if has_gained else self._idle + len(ends.values)
        if self._idle >= self._patience or best == np.inf:
            return False
        known = joined([ends, *self._parents])
        leaders = by_depth(known.values, SAME_DEPTH, self._noise)[0][:_PARENTS]
        self._parents = [known.select(leaders[np.isfinite(known.values[leaders])])]
        return True

    def starts(self, box: Floats, rng: np.random.Generator) -> Floats:
        positions, _, statuses = self._parents[0]
        starts, unfinished = hops(positions, box, _HOPS_PER_ROUND, rng), positions[:2][statuses[:2] == UNFINISHED]
        starts[1 : 1 + len(unfinished)] = unfinished
        return starts


class Hopping:
    """Minimises the `target`. If the `guide` is another objective, it leads the way, as in `Multistart.guided`."""

    def __init__(self, search: Multistart, guide: PackedObjective, target: PackedObjective, seed: int) -> None:
        self._search, self._guide, self._target, self._rng = search, guide, target, np.random.default_rng(seed)

    def _scouted(self, starts: Floats) -> Floats:
        """A few steps on, from where the target is safe to follow. Its own minima lie near the start or the end."""
        positions = np.empty_like(starts)
        for k, iterations in enumerate(_SCOUTING):
            some = slice(k, None, len(_SCOUTING))
            positions[some] = self._search.descend(self._guide, starts[some], Effort(1e-12, iterations)).positions
        return positions

    def _descend(self, starts: Floats) -> Ends:
        """Of the guide's minima only the best are followed, and the others count as unfinished."""
        search, guide = self._search, self._guide
        guided = search.descend(guide, starts, _BRIEF._replace(narrowings=0))
        if guide is self._target:
            return guided
        leaders, groups = by_depth(guided.values, SAME_DEPTH, guide.noise)
        leaders = leaders[: int(len(starts) * _FOLLOWED_SHARE)]
        every = 1 if guide.free_count <= _FEW_PARAMETERS else _SCOUT_EVERY
        scouts = np.setdiff1d(np.arange(0, len(starts), every), leaders, assume_unique=True)
        positions = np.concatenate([guided.positions[leaders], self._scouted(starts[scouts])])
        widths = np.where(np.arange(len(positions)) < len(leaders), 1.0, _POLISHING_WIDTH)
        reached = search.refine(self._target, positions, widths, _BRIEF)
        leads_to = np.where(groups < len(leaders), groups, -1)
        leads_to[scouts] = np.arange(len(leaders), len(positions))
        ends, is_left = reached.select(leads_to), leads_to < 0
        ends.values[is_left], ends.statuses[is_left] = np.inf, np.maximum(guided.statuses[is_left], UNFINISHED)
        return ends

    def _explore(self, count: int, guess: Floats | None) -> tuple[Ends, Integers]:
        """All the ends of some runs, and the run of each. The runs go in step, so that they fill lanes and threads."""
        box, size = self._search.box, _FIRST_STARTS
        runs = {number: _Run(self._target.free_count, self._target.noise) for number in range(count)}
        starts, found, owners = likely_starts(box, count * size, self._rng), [], []
        if guess is not None:
            starts[1] = guess
        for _ in range(_MOST_ROUNDS):
            found.append(ends := self._descend(starts))
            owners.append(np.repeat([*runs], size))
            shares = (ends.select(slice(k * size, (k + 1) * size)) for k in range(len(runs)))
            if not (runs := {n: run for (n, run), own in zip(runs.items(), shares, strict=True) if run.goes_on(own)}):
                break
            starts, size = np.concatenate([run.starts(box, self._rng) for run in runs.values()]), _HOPS_PER_ROUND
        return joined(found), np.concatenate(owners)

    def _cohort(self, count: int, guess: Floats | None) -> tuple[Tally, Floats]:
        """The polished minima of some runs, and the least value of each run."""
        ends, owners = self._explore(count, guess)
        leaders, groups = shortlist(self._target, ends, _POLISHED, self._search.pulse)
        minima, is_listed = self._search.refine(self._target, ends.positions[leaders], _POLISHING_WIDTH), groups >= 0
        ends.values[is_listed], least = minima.values[groups[is_listed]], np.full(count, np.inf)
        np.minimum.at(least, owners, ends.values)
        hits, overflowed = np.bincount(groups[is_listed], minlength=len(leaders)), (ends.statuses == OVERFLOWED).sum()
        return Tally(minima, hits, int(overflowed), Work(len(owners))), least

    def _settle_best(self, ends: Ends) -> None:
        """Along a flat valley or a crease, a descent may never meet its tolerance, yet gain nothing that matters."""
        best = ends.values.argmin(axis=0, keepdims=True)
        for _ in range(_MOST_POLISHES):
            if ends.statuses[best] == CONVERGED:
                return
            further = self._search.refine(self._target, ends.positions[best], _POLISHING_WIDTH)
            if further.values < ends.values[best] * (1 - _NEGLIGIBLE_GAIN):
                ends.positions[best], ends.values[best], ends.statuses[best] = further
            else:
                ends.statuses[best] = CONVERGED

    def __call__(self, guess: Floats | None) -> Tally:
        """A `guess` is one start of the first run. It also descends on the target, so the result is no worse."""
        cohorts, least, witnesses = list[Tally](), np.empty(0), 0
        while witnesses < WITNESSES and len(least) < _MOST_RUNS:
            count = min(max(WITNESSES - witnesses, 2), _MOST_RUNS - len(least))
            cohort, values = self._cohort(count, None if cohorts else guess)
            cohorts, least = [*cohorts, cohort], np.append(least, values)
            witnesses = int((np.isfinite(least) & (least <= least.min() * (1 + _GAIN) + self._target.noise)).sum())
            self._search.done = max(self._search.done, 0.9 * min(witnesses / WITNESSES, 1))
        if guess is not None:
            cohorts.append(Tally.of(self._search.refine(self._target, guess[None], _KEEPING_WIDTH)))
        ends, hits = joined(cohort.ends for cohort in cohorts), np.concatenate([cohort.hits for cohort in cohorts])
        if hits.size:
            self._settle_best(ends)
        work = Work(sum(cohort.work.starts for cohort in cohorts), 0, len(least), witnesses)
        return Tally(ends, hits, sum(cohort.overflowed for cohort in cohorts), work)
