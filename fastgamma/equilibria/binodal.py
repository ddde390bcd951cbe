"""Follows two-liquid regions from tie line to tie line. Fractions are by mass with a polymer, else by moles."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.floating import ignoring_faults
from ..kernels.common import Floats
from .flash import Flash, lattice

_LONGEST_STEP, _SHORTEST_STEP = 0.012, 1e-7
_CRITICAL_LENGTH = 0.03  # a region that ends in a shorter tie line ends in a critical point
_MOST_LINES = 2000
_SAME_REGION = 0.03


def _seeds(size: int) -> Floats:
    """Evenly spread feeds, then more near the edges, where a long chain has its critical point."""
    feeds = np.vstack([lattice(size, 40) + 0.002, (lattice(size, 40 if size == 2 else 20) + 0.02) ** 2.5])
    return feeds / feeds.sum(axis=1, keepdims=True)


class TieLine(NamedTuple):
    T: float
    ends: Floats

    @property
    def middle(self) -> Floats:
        return self.ends.mean(axis=0)

    @property
    def direction(self) -> Floats:
        return self.ends[1] - self.ends[0]

    @property
    def is_critical(self) -> bool:
        return bool(np.linalg.norm(self.direction) < _CRITICAL_LENGTH)


class Tracer:
    def __init__(self, flash: Flash) -> None:
        self._flash = flash

    def _moles(self, shares: Floats) -> Floats:
        amounts = shares / self._flash.size
        return amounts / amounts.sum(axis=-1, keepdims=True)

    def splits(self, T: float, feeds: Floats) -> Iterator[Floats]:
        """The phases of each feed that is not crowded, a row each."""
        x = self._moles(feeds)
        for count, ln_amounts in zip(*self._flash(np.array(T), x[self._flash.doublings(x) == 0]), strict=True):
            phases = np.exp(ln_amounts[:count]) * self._flash.size
            phases /= phases.sum(axis=1, keepdims=True)
            yield phases[np.argsort(phases[:, 0])]

    def _next(self, line: TieLine, T: float, feed: Floats) -> TieLine | None:
        """The tie line through a feed, if it continues this one."""
        ends = next(self.splits(T, feed[None]), feed[None])
        if len(ends) != 2:
            return None
        found = TieLine(T, ends if (ends[1] - ends[0]) @ line.direction > 0 else ends[::-1])
        return found if abs(found.ends - line.ends).max() < 3 * _LONGEST_STEP else None

    def _sideways(self, line: TieLine, side: int) -> Iterator[TieLine]:
        step = _LONGEST_STEP
        for _ in range(_MOST_LINES):
            normal = side * np.cross(line.direction, np.ones(3))
            normal /= np.linalg.norm(normal)
            to_edge = np.divide(line.middle, -normal, out=np.full(3, np.inf), where=normal < -1e-12)
            length = min(step, float(np.linalg.norm(line.direction)) ** 2 / 4, to_edge.min())
            if length < _SHORTEST_STEP:
                return
            feed = np.where(to_edge <= length, 0.0, line.middle + length * normal)
            if found := self._next(line, line.T, feed):
                yield (line := found)
                step = min(2 * length, _LONGEST_STEP)
            else:
                step = length / 2

    @ignoring_faults
    def ternary(self, T: float) -> tuple[list[list[TieLine]], list[Floats]]:
        """The two-liquid regions, and the corners of the three-liquid ones."""
        regions: list[list[TieLine]] = []
        triangles: list[Floats] = []
        for phases in self.splits(T, _seeds(3)):
            if len(phases) == 3 and not any(
                np.allclose(np.sort(phases, 0), np.sort(known, 0), atol=1e-4) for known in triangles
            ):
                triangles.append(phases)
            elif len(phases) == 2 and not any(_holds(region, phases) for region in regions):
                seed = TieLine(T, phases)
                regions.append([*reversed([*self._sideways(seed, -1)]), seed, *self._sideways(seed, 1)])
        return regions, triangles

    def _towards(self, line: TieLine, T: float) -> Iterator[TieLine]:
        """Up to T, or as far as the region goes."""
        step = T - line.T
        while line.T != T and abs(step) > _SHORTEST_STEP:
            if found := self._next(line, T if abs(step) >= abs(T - line.T) else line.T + step, line.middle):
                yield (line := found)
                step *= 2
            else:
                step /= 2

    @ignoring_faults
    def binary(self, temperatures: Floats) -> list[list[TieLine]]:
        regions: list[list[TieLine]] = []
        grid = temperatures.tolist()
        for k, T in enumerate(grid):
            for phases in self.splits(T, _seeds(2)):
                known = ([line for line in region if line.T == T] for region in regions)
                if len(phases) == 2 and not any(_holds(lines, phases) for lines in known):
                    region = [TieLine(T, phases)]
                    for onward in (grid[k::-1], grid[k:]):
                        region.reverse()
                        for here, there in pairwise(onward):
                            region += self._towards(region[-1], there) if here == region[-1].T else []
                    regions.append(region)
        return regions

    @ignoring_faults
    def spinodal(self, line: TieLine) -> Floats:
        """The outermost points of a tie line where the liquid becomes unstable."""
        from scipy.optimize import brentq

        def curvature(part: float) -> float:
            return self._flash.curvature(line.T, self._moles(line.ends[0] + part * line.direction))

        parts = np.linspace(0, 1, 21)
        inside = np.flatnonzero([curvature(part) < 0 for part in parts[1:-1]]) + 1
        if not inside.size or min(curvature(0), curvature(1)) <= 0:
            return np.full_like(line.ends, np.nan)
        roots = [brentq(curvature, parts[k], parts[k + side]) for k, side in ((inside[0], -1), (inside[-1], 1))]
        return line.ends[0] + np.outer(roots, line.direction)


def _holds(region: list[TieLine], ends: Floats) -> bool:
    known = np.array([line.ends for line in region]).reshape(-1, *ends.shape)
    return any(abs(known - order).max(axis=(1, 2)).min(initial=1) < _SAME_REGION for order in (ends, ends[::-1]))
