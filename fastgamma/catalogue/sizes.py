"""UNIQUAC volumes r and areas q."""

import math
from functools import cache

from ..base.bundled import records
from ..substances.components import Component, identity, particles
from ..substances.mixture import Mixture
from .groups import size_from_groups
from .parameters import Parameter

# 3.4 % above the Abrams-Prausnitz factors for a sphere; the published MNUN pairs need these.
_VOLUME_PER_CUBED_RADIUS, _AREA_PER_SQUARED_RADIUS = 0.17191, 0.31295


@cache
def _table() -> dict[str, tuple[float, float, str]]:
    sizes = {}
    for row in records("uniquac_sizes"):
        radius = float(row["radius_angstrom"] or 0)
        r = float(row["r"] or _VOLUME_PER_CUBED_RADIUS * radius**3)
        q = float(row["q"] or _AREA_PER_SQUARED_RADIUS * radius**2)
        sizes[row["species"]] = r, q, row["source"]
    return sizes


def _size(species: Component) -> tuple[float | None, float | None, str]:
    """A salt's size combines those of its ions, whatever their counts."""
    parts = [identity(part) for part, _ in particles(species)]
    if not all(part in _table() for part in parts):
        return size_from_groups(species) or (None, None, "")
    if not species.ions:
        return _table()[parts[0]]
    volumes, areas, sources = zip(*(_table()[part] for part in parts), strict=True)
    source = ". ".join(f"{part}: {text}" for part, text in zip(parts, sources, strict=True))
    return math.cbrt(sum(r**3 for r in volumes)), math.hypot(*areas), source


def declare_sizes(mixture: Mixture) -> list[Parameter]:
    sizes = {species.name: _size(species) for species in mixture.species}
    return [
        Parameter(symbol, (name,), (0.1, 50.0), (r, q)[k], source, positive=True)
        for k, symbol in enumerate("rq")
        for name, (r, q, source) in sizes.items()
    ]
