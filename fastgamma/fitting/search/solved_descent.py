"""Levenberg-Marquardt on a misfit that needs a solver, for many starts in step so that they share its calls."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from ...kernels.common import Floats, Integers
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Effort, Ends
from ...kernels.regression.objective import Pulse
from ..problem.misfit import Misfit, Solution
from .minima import SAME_SOLVED_DEPTH, by_depth_or_place

_FIRST_DAMPING, _SLIGHT_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.1, 1e-5, 1e-9, 1e12
_STEPS_PER_JACOBIAN = 3
_LAP, _FIRST_STRIDE = 8, 2.0
_WEAKEST = 1e-3
_NARROWING = 0.2  # of the width by which an absolute value is smoothed, which starts from the mean deviation
_QUIET_STEPS = 2  # in a row with a negligible gain, after which a descent has converged


class Heat(NamedTuple):
    """Only so many of the best go on, and the first `spared` starts."""

    survivors: int
    spared: int = 0


Heats: TypeAlias = Mapping[int, Heat]  # by the iteration that they precede


class _Points(NamedTuple):
    positions: Floats
    residuals: Floats
    values: Floats
    solutions: Sequence[Solution]

    def arrays(self) -> list[np.ndarray]:
        return [*self[:3], *(array for solved in self.solutions for array in solved)]

    def select(self, which: Integers) -> "_Points":
        solutions = [type(solved)(*(cast(Any, array)[which] for array in solved)) for solved in self.solutions]
        return _Points(self.positions[which], self.residuals[which], self.values[which], solutions)

    def improve(self, which: Integers, trials: "_Points") -> None:
        is_better = trials.values < self.values[which]
        for own, tried in zip(self.arrays(), trials.arrays(), strict=True):
            own[which[is_better]] = tried[is_better]


class SolvedDescent:
    """Unless it `is_global`, it follows the solution near the measurements, which is far cheaper to find."""

    def __init__(self, misfit: Misfit, box: Floats, pulse: Pulse = None, *, is_global: bool = True) -> None:
        self._misfit, self._box, self._pulse, self._is_global = misfit, box, pulse, is_global
        self.evaluations = 0

    def _at(self, positions: Floats, widths: Floats, near: Sequence[Solution] = ()) -> _Points:
        solutions = self._misfit.solve(positions, near, is_global=self._is_global)
        residuals = self._misfit.residuals_of(positions, solutions)
        values = (residuals**2 if self._misfit.squared else np.hypot(residuals, widths)).sum(axis=1)
        self.evaluations += len(positions)
        return _Points(positions, residuals, np.where(np.isnan(values), np.inf, values), solutions)

    def _step_matrices(self, here: _Points, jacobians: Floats, widths: Floats, damping: Floats) -> Floats:
        """From residuals to a step. A parameter is held if it presses on a bound, or if its bounds are equal."""
        (low, high), levels = self._box, np.maximum(here.values, self._misfit.noise + 1e-300)[:, None]
        weights = np.ones_like(widths) if self._misfit.squared else 0.5 / np.hypot(here.residuals, widths)
        slopes = np.einsum("kr,krp->kp", weights * here.residuals, jacobians)
        is_held = ((here.positions <= low) & (slopes > 0)) | ((here.positions >= high) & (slopes < 0))
        spans, roots = np.where(is_held, 0.0, high - low), np.sqrt(weights)[..., None]
        # Halfway between the scale of the box and that of the Jacobian's columns, which did better than either.
        strengths = np.linalg.norm(jacobians * roots * spans[:, None], axis=1) / np.sqrt(levels)
        spans = spans / np.sqrt(_WEAKEST + strengths)
        scaled = jacobians * roots * spans[:, None]
        left, singular, right = np.linalg.svd(np.where(np.isfinite(scaled), scaled, 0.0), full_matrices=False)
        gains = singular / (singular**2 + damping[:, None] * levels)
        matrices: Floats = -(spans[:, None] * right * gains[..., None]).swapaxes(1, 2) @ (left * roots).swapaxes(1, 2)
        return matrices

    def _steps(self, best: _Points, which: Integers, trial: _Points, matrices: Floats, widths: Floats) -> Floats:
        """Further steps with one matrix return to the floor of a curved valley. Gives the least value tried."""
        least = np.full(len(which), np.inf)
        for _ in range(_STEPS_PER_JACOBIAN):
            steps = np.nan_to_num((matrices @ trial.residuals[..., None])[..., 0], posinf=0, neginf=0)
            trial = self._at(np.clip(trial.positions + steps, *self._box), widths, trial.solutions)
            best.improve(which, trial)
            least = np.minimum(least, trial.values)
        return least

    def best_solved(self, positions: Floats, local_values: Floats, count: int) -> tuple[Integers, Floats]:
        """The best distinct ones by the global solution, and its values. It is seldom better than the local one."""
        leaders, _ = by_depth_or_place(positions, local_values, SAME_SOLVED_DEPTH, self._misfit.noise)
        values = np.empty(0)
        while len(values) < len(leaders):
            missing = count - (values <= local_values[leaders[len(values)]] * (1 + SAME_SOLVED_DEPTH)).sum()
            if missing <= 0:
                break
            values = np.append(values, self._misfit.values(positions[leaders[len(values) :][:missing]], self._pulse))
        best = values.argsort(kind="stable")[:count]
        return leaders[best], values[best]

    def _descend(self, starts: Floats, widths: Floats, effort: Effort, heats: Heats) -> tuple[_Points, Integers]:
        best, count = self._at(starts.copy(), widths), len(starts)
        damping, quiet = np.full(count, _FIRST_DAMPING), np.zeros(count, dtype=int)
        jacobians, running = np.zeros((*best.residuals.shape, starts.shape[1])), np.flatnonzero(best.values < np.inf)
        statuses, moved = np.where(best.values < np.inf, CONVERGED, OVERFLOWED), running
        lap, strides = best.select(np.arange(count)), np.full((count, 1), _FIRST_STRIDE)
        for iteration in range(effort.max_iterations):
            if iteration in heats:
                survivors, spared = heats[iteration]
                leaders = np.append(self.best_solved(best.positions, best.values, survivors)[0], np.arange(spared))
                statuses[np.setdiff1d(running, leaders)] = UNFINISHED
                running, moved = np.intersect1d(running, leaders), np.intersect1d(moved, leaders)
            if not running.size:
                break
            if moved.size:
                fresh = best.select(moved)
                jacobians[moved] = self._misfit.jacobians_of(fresh.positions, fresh.solutions)
            here, own = best.select(running), widths[running]
            matrices = self._step_matrices(here, jacobians[running], own, damping[running])
            least = self._steps(best, running, here, matrices, own)
            is_stalled = np.zeros(len(running), dtype=bool)
            if iteration % _LAP == _LAP - 1:
                # A long, flat valley is crossed in leaps along the last lap's path.
                ahead, before = best.select(running), lap.select(running)
                leap = np.clip(ahead.positions + strides[running] * (ahead.positions - before.positions), *self._box)
                landed = self._steps(best, running, self._at(leap, own, ahead.solutions), matrices, own)
                strides[running] = np.where((landed < ahead.values)[:, None], 2 * strides[running], _FIRST_STRIDE)
                is_stalled = best.values[running] > before.values * (1 - _LAP * effort.tolerance)
                lap.improve(running, ahead)
            gains = here.values - best.values[running]
            damping[running] = np.maximum(damping[running] * np.where(gains > 0, 0.25, 6.0), _LEAST_DAMPING)
            negligible = effort.tolerance * here.values + self._misfit.noise
            is_quiet = (abs(here.values - least) <= negligible) & ((damping[running] < _SLIGHT_DAMPING) | (gains == 0))
            quiet[running] = (quiet[running] + 1) * is_quiet
            goes_on = (quiet[running] < _QUIET_STEPS) & (damping[running] < _MOST_DAMPING) & ~is_stalled
            running, moved = running[goes_on], running[goes_on & (gains > 0)]
            if self._pulse:
                self._pulse()
        statuses[running] = UNFINISHED
        return best, statuses

    @np.errstate(all="ignore")
    def __call__(self, starts: Floats, effort: Effort, heats: Heats | None = None) -> Ends:
        misfit, positions = self._misfit, starts
        widths = [np.full(len(starts), misfit.criterion.robust_scale)]
        is_sharp = not (misfit.squared or misfit.criterion.robust_scale)
        if is_sharp:
            mean = np.maximum(misfit.values(starts, is_global=self._is_global), misfit.noise) / misfit.residual_count
            widths = [mean * _NARROWING**k for k in range(1, effort.narrowings + 2)]
        for width in widths:
            (positions, residuals, values, _), statuses = self._descend(positions, width[:, None], effort, heats or {})
        return Ends(
            positions, np.where(values < np.inf, abs(residuals).sum(1), values) if is_sharp else values, statuses
        )
