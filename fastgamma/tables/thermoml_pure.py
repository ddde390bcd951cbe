"""What a ThermoML file's sets on pure compounds say of their melting and boiling."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..kernels.common import Floats
from ..substances.pure_liquids import ATMOSPHERE
from .thermoml_composition import as_numbers
from .thermoml_xml import GAS, LIQUID, PRESSURES, TEMPERATURES, Block, is_crystal

_PURE_SOLID = {
    "Normal melting temperature, K": "Tm({})/K",
    "Triple point temperature, K": "Tm({})/K",
    "Molar enthalpy of transition or fusion, kJ/mol": "Hfus({})/(kJ/mol)",
}
_NORMAL_BOILING = "Normal boiling temperature, K"
_LEAST_SPAN, _MARGIN, _SPAN_FOR_A_BEND = 5.0, 15.0, 20.0  # K
_POINTS_FOR_A_BEND, _MOST_SCATTER = 5, 0.05


def fusion_columns(blocks: Sequence[Block], key: str, name: str) -> dict[str, str]:
    """Of several forms, the one that melts last is the stable one."""
    found: dict[str, list[str]] = {}
    for block in blocks:
        melts = LIQUID in block.phases and sum(map(is_crystal, block.phases)) == 1
        for quantity, cells in block.properties.items() if melts and block.compounds == (key,) else ():
            if quantity.kind in _PURE_SOLID and not any(phase.startswith("Metastable") for phase in block.phases):
                found.setdefault(_PURE_SOLID[quantity.kind].replace("{}", name), []).extend(filter(None, cells))
    return {header: max(cells, key=float) for header, cells in found.items() if cells}


def _boiling_points(blocks: Sequence[Block], key: str) -> Iterator[Floats]:
    """Rows of T/K and P/kPa."""
    for block in (block for block in blocks if block.compounds == (key,) and {*block.phases} == {LIQUID, GAS}):
        stated = {quantity.kind: cells for quantity, cells in block.direct_values.items()}
        if _NORMAL_BOILING in stated:
            yield from (np.array([T, ATMOSPHERE / 1000]) for T in as_numbers(stated[_NORMAL_BOILING]))
        elif any(quantity.kind in (*TEMPERATURES, *PRESSURES) for quantity in block.properties):
            T, P = (
                [as_numbers(stated[kind]) for kind in kinds if kind in stated] for kinds in (TEMPERATURES, PRESSURES)
            )
            yield from np.column_stack([T[0], P[0]]) if T and P else ()


def vapour_pressures(blocks: Sequence[Block], key: str, T: Floats) -> Floats | None:
    """In kPa, if the liquid's own lie on a smooth curve that reaches these temperatures, or nearly."""
    points = np.array([point for point in _boiling_points(blocks, key) if (point > 0).all()]).reshape(-1, 2)
    if not len(points) or not np.isfinite(points).all() or (span := np.ptp(points[:, 0])) < _LEAST_SPAN:
        return None
    known, ln_P = points[:, 0], np.log(points[:, 1])
    bends = span > _SPAN_FOR_A_BEND and len(np.unique(known.round())) >= _POINTS_FOR_A_BEND
    curve = np.polynomial.Polynomial.fit(1 / known, ln_P, 1 + bends)
    is_far = (abs(T - T.clip(known.min(), known.max())) > min(span, _MARGIN)).any()
    is_rough = np.std(curve(1 / known) - ln_P) > _MOST_SCATTER or (curve.deriv()(1 / known) >= 0).any()
    return None if is_far or is_rough else np.exp(curve(1 / T))
