"""Errors in variables: the residuals of a row whose state is uncertain too, as graphs.

A row's state moves by d standard uncertainties, so that the sum of d^2 and of its squared residuals r is least. With
the slopes G = dr/dd and the factor L L' = I + G G', that sum is the square of L^-1 (r - G d). These are the residuals
of the fit, one for each measured value, and L^-1 times the Jacobian of r gives the exact gradient and the covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ..codegen.batch import BatchKernel, pack_rows
from ..common import Floats, collector_paused
from ..graph.derivatives import derivative, gradient
from ..graph.maths import dot, exp, log, maximum, sqrt, where
from ..graph.nodes import ZERO, Expr, Source, released, substitute, symbol, symbols, without_shifts
from ..quantities.energy import TEMPERATURE, Energy
from ..quantities.secant import secant_stride
from .residuals import Observable, Point

_MOST_STEPS, _LONGEST_STRIDE = 60, 3.0
_SETTLED = 1e-14  # the square of a step, relative to the row's sum
_OVERFLOW = 1e150


class Motion(Enum):
    """How a number follows a move d, with two coefficients."""

    LINEAR = auto()  # plus a d
    QUADRATIC = auto()  # plus a d + b d^2
    THERMAL = auto()  # times exp(a e + b e^2), where e = d T / (moved T) is linear in 1/T


class Reading(NamedTuple):
    """One measured column of a row."""

    observable: Observable
    inputs: tuple[int, ...]  # among the row's numbers
    own: tuple[int, ...]  # among the packed ones
    is_positive: bool


@dataclass(frozen=True)
class Row:
    """Its data are its numbers, which begin with T and the amounts; a and b of each motion; the measured values; and
    their weights.
    """

    readings: tuple[Reading, ...]
    number_count: int
    variable_count: int
    motions: tuple[tuple[int, int, Motion], ...]  # of a number, with a variable; that of T is the first

    @property
    def data_count(self) -> int:
        return self.number_count + 2 * len(self.motions) + 2 * len(self.readings)

    def _moved(self, data: Sequence[Expr], moves: Sequence[Expr]) -> list[Expr]:
        sums, exponents = [*data[: self.number_count]], [ZERO] * self.number_count
        for at, (number, variable, motion) in zip(count(self.number_count, 2), self.motions):
            move = moves[variable] * (data[0] / sums[0] if motion is Motion.THERMAL else 1.0)
            change = move * (data[at] if motion is Motion.LINEAR else data[at] + data[at + 1] * move)
            (exponents if motion is Motion.THERMAL else sums)[number] += change
        return [value * exp(exponent) for value, exponent in zip(sums, exponents, strict=True)]

    def predictions(self, energy: Energy, data: Sequence[Expr], moves: Sequence[Expr]) -> list[Expr]:
        """As the formulas give them, so some are logarithms."""
        moved, found = self._moved(data, moves), []
        for observable, inputs, own, _ in self.readings:
            point = observable.point(energy)._replace(own=tuple(symbol(Source.PACKED, k) for k in own))
            state = dict(zip((TEMPERATURE, *energy.amounts), moved, strict=False))
            state |= {place: moved[k] for place, k in zip(point.inputs, inputs, strict=True)}
            found += substitute([observable.formula(point)], state)
        return found

    def measurements(self, data: Sequence[Expr]) -> list[tuple[Expr, Expr]]:
        """Each value with its weight."""
        size = len(self.readings)
        return [*zip(data[-2 * size : -size], data[-size:], strict=True)]


class _Whitening:
    """L^-1, from the slopes by reading and variable."""

    def __init__(self, slopes: Sequence[Sequence[Expr]]) -> None:
        self._rows: list[tuple[list[Expr], Expr]] = []  # left of the diagonal, and the reciprocal of that
        for k, own in enumerate(slopes):
            left = self([dot(own, other) for other in slopes[:k]])
            self._rows.append((left, 1 / sqrt(maximum([1 + dot(own, own) - dot(left, left), 1.0]))))

    def __call__(self, values: Sequence[Expr]) -> list[Expr]:
        solved: list[Expr] = []
        for value, (left, inverse) in zip(values, self._rows, strict=True):
            solved.append((value - dot(left, solved)) * inverse)
        return solved


def _slopes(residuals: Sequence[Expr], moves: Sequence[Expr]) -> list[tuple[Expr, ...]]:
    return [*zip(*(derivative(residuals, move) for move in moves), strict=True)]


@dataclass(frozen=True)
class EffectiveVariance:
    """The formula of one of a row's residuals, to first order in the moves. Its inputs are the rest of the data."""

    row: Row
    reading: int

    def __call__(self, point: Point) -> Expr:
        row, moves = self.row, symbols(Source.DIRECTION, self.row.variable_count)
        data, residuals = (point.T, *point.energy.amounts, *point.inputs), []
        predictions = row.predictions(point.energy, data, moves)
        for reading, value, (measured, weight) in zip(row.readings, predictions, row.measurements(data), strict=True):
            if reading.observable.is_logarithm and reading.is_positive:  # which never explodes far from the data
                residuals.append(weight * measured * (value - log(measured)))
            else:
                residuals.append(weight * ((exp(value) if reading.observable.is_logarithm else value) - measured))
        whitened = _Whitening(_slopes(residuals, moves))(residuals)
        return substitute([whitened[self.reading]], dict.fromkeys(moves, ZERO))[0]


class _Linearised(NamedTuple):
    targets: list[Expr]  # the best moves, if the residuals were linear in them
    residuals: list[Expr]
    whitening: _Whitening


def _linearised(
    residuals: Sequence[Expr], slopes: Sequence[Sequence[Expr]], moves: Sequence[Expr], centres: Sequence[Expr]
) -> _Linearised:
    whitening, offsets = _Whitening(slopes), [move - centre for move, centre in zip(moves, centres, strict=True)]
    whitened = whitening([residual - dot(own, offsets) for residual, own in zip(residuals, slopes, strict=True)])
    columns = (whitening(column) for column in zip(*slopes, strict=True))
    targets = [centre - dot(column, whitened) for centre, column in zip(centres, columns, strict=True)]
    return _Linearised(targets, whitened, whitening)


def _clipped(value: Expr, low: Expr, high: Expr) -> Expr:
    return where(value < low, low, where(value > high, high, value))


class Adjusted(NamedTuple):
    """By trial first. `start` has the moves, by variable and row. The others go by reading, and then by row."""

    start: Floats
    calculated: Floats
    residuals: Floats
    jacobians: Floats
    is_settled: Floats  # by row


class AdjustmentKernel:
    """One Gauss-Newton step in the moves, with a row and a trial of the parameters in each lane."""

    @collector_paused()
    def __init__(
        self,
        energy: Energy,
        row: Row,
        packed_count: int,
        free_count: int,
        varied: tuple[tuple[int, Expr], ...],
        shifted: bool,
    ) -> None:
        """The arguments are as for `PointKernel`."""
        self.row, size = row, row.variable_count
        packed, free = symbols(Source.PACKED, packed_count), symbols(Source.FREE, free_count)
        *inputs, last_stride = symbols(Source.DATUM, row.data_count + 5 * size + 1)
        rest = iter(inputs)
        data, centres, lows, highs, moves, last_step = ([*islice(rest, n)] for n in (row.data_count, *[size] * 5))

        graphs = row.predictions(energy, data, moves)
        graphs = substitute(graphs if shifted else without_shifts(graphs), {packed[k]: v for k, v in varied})
        values = [exp(v) if r.observable.is_logarithm else v for v, r in zip(graphs, row.readings, strict=True)]
        misses = [w * (value - measured) for value, (measured, w) in zip(values, row.measurements(data), strict=True)]
        slopes = _slopes(misses, moves)

        # A move that presses on its limit stays there, and counts by itself.
        wanted = _linearised(misses, slopes, moves, centres).targets
        is_free = [
            where(target < move, where(move > low, 1.0, 0.0), where(move < high, 1.0, 0.0))
            for target, move, low, high in zip(wanted, moves, lows, highs, strict=True)
        ]
        slopes = [tuple(flag * slope for flag, slope in zip(is_free, own, strict=True)) for own in slopes]
        targets, residuals, whitening = _linearised(misses, slopes, moves, centres)
        step = [flag * (target - move) for flag, target, move in zip(is_free, targets, moves, strict=True)]
        costs = [(move - centre) ** 2 for move, centre in zip(moves, centres, strict=True)]

        # Until the moves settle, the row counts with the sum that they have reached, which is never too low.
        squares, length = dot(residuals, residuals), dot(step, step)
        least = squares + dot((1 - flag for flag in is_free), costs)
        is_settled = where(length < _SETTLED * (1 + least), 1.0, 0.0)
        total = where(is_settled > 0, least, dot(misses, misses) + sum(costs))
        scale = where(squares > 0, sqrt(total / squares), 1.0)
        columns = [whitening(column) for column in zip(*(gradient(miss, free) for miss in misses), strict=True)]
        jacobian = [entry / scale for own in zip(*columns, strict=True) for entry in own]

        # A step to where the model overflows is taken back by half.
        is_finite, last_length = total + length + dot(jacobian, jacobian) < _OVERFLOW, dot(last_step, last_step)
        stride = secant_stride(last_length, dot(last_step, step), last_stride, _LONGEST_STRIDE)
        next_step = [where(is_finite, new, old) for new, old in zip(step, last_step, strict=True)]
        advance = where(is_finite, stride * (1 - is_settled), -last_stride / 2)
        outputs = [
            *(_clipped(d + advance * s, *ends) for d, s, *ends in zip(moves, next_step, lows, highs, strict=True)),
            *next_step,
            where(is_finite, stride, last_stride / 2),
            where(is_finite, 1 - is_settled, where(last_length > 0, 1.0, 0.0)),
            *(where(is_finite, value, 0.0) for value in (is_settled, *values, *jacobian)),
            *(where(is_finite, scale * residual, _OVERFLOW) for residual in residuals),
        ]
        self._step = BatchKernel(released(outputs), packed, (*free, *inputs, last_stride))

    def __call__(self, numbers: Floats, trials: Floats, data: Floats, start: Floats | None = None) -> Adjusted:
        """`data` has a column for each row: its data, and then for its moves the measured values and both limits."""
        (trial_count, free_count), rows, size = trials.shape, data.shape[1], self.row.variable_count
        lanes, carried, readings = trial_count * rows, 2 * size + 1, len(self.row.readings)
        moves = np.zeros((carried, lanes))
        if start is not None:
            moves[:size] = start.swapaxes(0, 1).reshape(size, lanes)
        states = pack_rows(np.vstack([np.repeat(trials.T, rows, axis=1), np.tile(data, trial_count), moves]), lanes)
        for _ in range(_MOST_STEPS):
            out, _ = self._step(numbers, states, lanes)
            if not out[carried].any():
                break
            states[-carried:, :lanes] = out[:carried]
        by_trial = out.reshape(len(out), trial_count, rows).swapaxes(0, 1)
        values, slopes = np.split(by_trial[:, carried + 2 : -readings], [readings], axis=1)
        points = trial_count, readings * rows
        return Adjusted(
            by_trial[:, :size],
            values.reshape(points),
            np.where(by_trial[:, -readings:] < _OVERFLOW, by_trial[:, -readings:], np.inf).reshape(points),
            slopes.reshape(trial_count, readings, free_count, rows).swapaxes(2, 3).reshape(*points, free_count),
            by_trial[:, carried + 1],
        )


adjustment_kernel = lru_cache(maxsize=64)(AdjustmentKernel)
