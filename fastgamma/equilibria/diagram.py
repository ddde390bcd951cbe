"""The two-liquid regions of a binary or ternary, and the plane in which they are drawn."""

from functools import cached_property
from typing import Any

import numpy as np

from ..activity_model import Model, system_of
from ..kernels.common import Floats
from ..substances.mixture import Mixture
from .binodal import TieLine, Tracer
from .flash import flash_of


class Plane:
    """A ternary's last component against its second, or T against a binary's."""

    def __init__(self, mixture: Mixture) -> None:
        self._mixture, self.scale = mixture, "w" if mixture.has_chains else "x"
        order = sorted(range(len(mixture.names)), key=lambda k: (bool(mixture.components[k].ions), k))
        self._axes = [order[-1], order[-2]] if len(order) > 2 else [order[-1]]
        across, up, *_ = (*(f"{self.scale}({mixture.names[k]})" for k in self._axes), "T / K")
        self.titles = across, up

    def project(self, T: Any, shares: Floats) -> Floats:
        """The two coordinates, along a new first axis."""
        across = shares[..., self._axes[0]]
        return np.array([across, shares[..., self._axes[1]] if self._axes[1:] else np.broadcast_to(T, across.shape)])

    def shares(self, amounts: Floats) -> Floats:
        if self.scale == "w":
            amounts = amounts * self._mixture.kg_per_mol(range(len(self._mixture.names)), "w")
        return amounts / amounts.sum(axis=-1, keepdims=True)


class Diagram:
    def __init__(self, model: Model, temperatures: Floats) -> None:
        self.model, self.temperatures, self._tracer = model, temperatures, Tracer(flash_of(model))
        self.mixture = system_of(model).mixture
        self.plane, self.is_ternary = Plane(self.mixture), len(model.components) == 3
        self.triangles: list[Floats] = []
        if self.is_ternary:
            self.regions, self.triangles = self._tracer.ternary(float(temperatures[0]))
        else:
            self.regions = self._tracer.binary(temperatures)

    def __reduce__(self) -> tuple[Any, ...]:
        return Diagram, (self.model, self.temperatures)

    @cached_property
    def spinodal_ends(self) -> list[list[Floats]]:
        return [[*map(self._tracer.spinodal, region)] for region in self.regions]

    @property
    def critical(self) -> list[tuple[int, TieLine]]:
        """With the number of their region."""
        ends = ((number, line) for number, region in enumerate(self.regions) for line in (region[0], *region[1:][-1:]))
        cut_off = () if self.is_ternary else self.temperatures[[0, -1]]
        return [(number, line) for number, line in ends if line.is_critical and line.T not in cut_off]
