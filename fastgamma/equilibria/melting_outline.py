"""The liquidus of a binary whose solids are pure, with its eutectic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..activity_model import system_of
from ..base.errors import FastgammaError
from ..kernels.common import Floats
from .binary_outline import Outline, Pair, Points, refined, three_phase_lines, warn_of_range
from .coexistence import liquids_of
from .melting import Solids, liquidus, pure_solids

_SECTIONS, _ROUNDS = 33, 10  # of the search for a eutectic, which may lie within 1e-10 of an end
_COLDEST = 1.0  # K


def _stable_liquidus(pair: Pair, solids: Solids, shares: Floats) -> Floats:
    """By solid and share, 0 where it never forms. A feed that splits freezes when its liquids do."""
    from scipy.optimize.elementwise import bracket_root, find_root

    def by_solid(x: Floats) -> Floats:
        return np.nan_to_num(liquidus(pair.model, x, solids))

    def once_split(T: Floats, shares: Floats) -> Floats:
        return by_solid(liquids_of(pair.model, T.ravel(), pair.fractions(shares.ravel())).x)

    def excess(T: Floats, shares: Floats) -> Floats:
        return once_split(T, shares).max(axis=0).reshape(T.shape) - T

    found = by_solid(x := pair.fractions(shares))
    # An unstable liquid can seem to freeze above a melting point, where it may not split, or not to freeze at all.
    highest = by_solid(pair.fractions(np.array([0.0, 1.0]))).max()
    T = np.where(found.any(axis=0), found.max(axis=0).clip(None, highest), highest)
    if (splits := liquids_of(pair.model, T, x).counts > 1).any():
        search = bracket_root(excess, T[splits] - 1, T[splits] + 1, args=(shares[splits],), maxiter=7)
        roots = find_root(excess, search.bracket, args=(shares[splits],))
        if not (roots.success & (roots.x > _COLDEST)).all():
            raise FastgammaError(f"the liquid of {' + '.join(pair.names)} splits, and no temperature freezes its parts")
        found[:, splits] = once_split(roots.x, shares[splits])
    return found


def _eutectic(pair: Pair, solids: Solids, low: float, high: float) -> float:
    """The share between these at which another solid takes over."""
    for _ in range(_ROUNDS):
        shares = np.linspace(low, high, _SECTIONS)
        first = _stable_liquidus(pair, solids, shares).argmax(axis=0)
        k = max(int((first != first[0]).argmax()), 1)
        low, high = shares[k - 1 : k + 1]
    return (low + high) / 2


def melting_outline(pair: Pair, fusion: Mapping[str, Any] | None) -> Outline:
    model, system = pair.model, system_of(pair.model)
    system.require("derivatives")
    if dissolved := [name for name, k in zip(pair.names, pair.positions, strict=True) if system.dissolved[k]]:
        raise FastgammaError(
            f"this model has no pure liquid {dissolved[0]}, and so no melting diagram; "
            "solubility and freezing_point_depression give the branches of a salt"
        )
    absent = dict.fromkeys(name for name in model.components if name not in pair.names)
    solids = pure_solids(model, {**fusion, **absent} if isinstance(fusion, Mapping) else fusion or absent)
    if not solids.forms:
        raise FastgammaError(f"neither {' nor '.join(pair.names)} is left to freeze")
    third = np.array([float(system.mixture.index(next(iter(f.contents))) == pair.positions[0]) for f in solids.forms])

    def levels(shares: Floats) -> tuple[Floats, Any]:
        found = _stable_liquidus(pair, solids, shares)
        return np.where(found.any(axis=0), found.max(axis=0), np.nan), found.argmax(axis=0)

    shares = refined(np.empty(0), lambda shares: levels(shares)[0][None])[0]
    T, solid = levels(shares)
    freezes = np.isfinite(T)
    shares, T, solid = shares[freezes], T[freezes], solid[freezes]
    at = np.array([_eutectic(pair, solids, shares[k], shares[k + 1]) for k in np.flatnonzero(np.diff(solid))])
    gaps = three_phase_lines(pair, Points(T, shares, third[solid]), 1)
    shares = np.unique([*shares, *at, *(side for gap in gaps for side in gap.sides[0])])
    T, solid = levels(shares)
    warn_of_range(pair, T, shares)
    curves = Points(T, shares, None, [solids.forms[k].name for k in solid])
    special = Points(T[np.searchsorted(shares, at)], at, None, ["eutectic"] * len(at))
    constants = [f"{label} = {value:g} ({solids.sources[label]})" for label, value in solids.values.items()]
    return Outline(pair, None, curves, special, gaps, ["the solids are pure, and form no compound", *constants])
