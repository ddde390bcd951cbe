"""Solutes that a model keeps out of the vapour, although they would enter it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..base.bundled import records
from ..base.errors import listing, warn
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import identity, is_charged
from ..substances.pure_liquids import boiling_points
from ..substances.reactions import solute_counts
from ..substances.registry import cas_number

_HIGHEST_BOILING_POINT = 450.0  # K; a solute that boils above it is a trace in the vapour of water


def _vapours(system: System, x: Floats) -> Iterator[str]:
    mixture = system.mixture
    present = {name: x @ counts > 0 for name, counts in solute_counts(mixture).items()}
    for row in records("volatile_solutes"):
        solutes = row["solutes"].split(" + ")
        if {*solutes} <= {*present} and np.all([present[name] for name in solutes], axis=0).any():
            yield row["vapour"]
    for k in np.flatnonzero(x.any(axis=0)):
        solute = mixture.components[k]
        if not (is_charged(solute) or solute.polymer):
            known = boiling_points(cas).values() if (cas := cas_number(identity(solute))) else ()
            if next(iter(known), np.inf) < _HIGHEST_BOILING_POINT:
                yield solute.name


def warn_of_volatile_solutes(system: System, x: Floats, given: Mapping[str, Any]) -> None:
    """For rows of mole fractions. What the user gave a vapour pressure of 0 is meant to stay."""
    kept_out = system.dissolved.copy()
    for name, pressure in given.items():
        kept_out[system.mixture.index(name)] &= callable(pressure) or bool(np.any(pressure))
    if vapours := list(dict.fromkeys(_vapours(system, x * kept_out))):
        warn(
            f"{listing(vapours)} {'are' if vapours[1:] else 'is'} volatile, but this model keeps its solutes in the "
            "liquid, so the vapour's composition, and T or P with it, may be far off; use a model in which every "
            "component is a molecule, or accept this with vapour_pressure={SOLUTE: 0} (--vapour-pressure SOLUTE=0)"
        )
