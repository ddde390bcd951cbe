"""Flory-Huggins and the four segment-based local-composition models."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations
from typing import Any

from ..base.units import KELVIN
from ..kernels.graph.nodes import Scalar
from ..kernels.models import polymer as energies
from ..kernels.quantities.energy import EnergyFunction, PrintedFormula
from ..kernels.terms.cells import CellMean, nrf_cell, nrtl_cell, wilson_cell
from ..substances.mixture import Mixture
from .family import AS_PUBLISHED, Family, Packer, Published, reference_solvent
from .parameters import Parameter, label
from .requirements import refuse_ions, wrong_mixture

_LIMIT = 30_000.0  # K per segment; the best NRTL fits of sorption data reach half of it


def segment_number(name: str, molar_mass: float | None, segment_mass: float | None, source: str) -> Parameter:
    """Give it yourself if a molar mass is unknown."""
    default = molar_mass / segment_mass if molar_mass and segment_mass else None
    return Parameter("r", (name,), (0.1, 10 * max(default or 1e4, 1)), default, source, positive=True)


def _declare(
    mixture: Mixture, as_published: bool = False, *, constant: Parameter | None, symmetric: bool, per_molecule: bool
) -> list[Parameter]:
    refuse_ions(mixture)
    if as_published and len(mixture.names) > 2:
        raise wrong_mixture(mixture, "one solvent and one polymer in its published form")
    solvent = mixture.components[reference_solvent(mixture)]
    sizes = {
        c.name: segment_number(c.name, c.molar_mass, solvent.molar_mass, "ratio of molar masses")
        for c in mixture.components
    }
    sizes[solvent.name] = replace(sizes[solvent.name], default=1.0)
    if sum(not c.polymer for c in mixture.components) > 1 and any(c.polymer for c in mixture.components):
        caution = (
            f"a segment has the mass of {solvent.name}, "
            "so pairs that were fitted in another solvent do not apply; give r to choose"
        )
        sizes[solvent.name] = replace(sizes[solvent.name], caution=caution)
    chains = {c.name for c in mixture.components if c.polymer}
    pairs = [*(combinations if symmetric else permutations)(mixture.names, 2)]
    values, others = [], []
    for key in sorted(pairs, key=lambda pair: pair[1] == solvent.name):
        # With one cell per molecule, the energy around a chain grows with its length.
        limit = _LIMIT * max(sizes[key[1]].default or 1e3, 1) if per_molecule else _LIMIT
        per_segment = label("a_r", key) if per_molecule and key[1] in chains else None
        rivals = label("a_r", key), label("c", key)
        values.append(
            Parameter(
                "a",
                key,
                (-limit, limit),
                optional_with=rivals,
                unit=KELVIN,
                fitted=True,
                across_molar_masses=per_segment,
                symmetric=symmetric,
            )
        )
        others.append(Parameter("c", key, (-limit / 100, limit / 100), 0.0, symmetric=symmetric))
        if per_molecule:
            others.append(Parameter("a_r", key, (-_LIMIT, _LIMIT), 0.0, unit=KELVIN))
    return [*values, *others, *sizes.values(), *([constant] if constant else [])]


def _segments(p: Packer, symmetric: bool = False) -> energies.Segments:
    return energies.Segments(p.vector("r"), *(p.matrix(symbol, symmetric=symmetric) for symbol in ("a", "a_r", "c")))


def _bind_published(mixture: Mixture, p: Packer) -> PrintedFormula:
    return partial(energies.ln_activity_as_published, segments=_segments(p), solvent=reference_solvent(mixture))


def _family(
    name: str,
    title: str,
    cell: Callable[[Scalar], CellMean],
    constant: Parameter | None,
    *,
    nrf: bool = False,
    **more: Any,
) -> Family:
    symmetric = constant is None

    def bind(mixture: Mixture, p: Packer, as_published: bool = False) -> EnergyFunction:
        mean = cell(p.parameter(constant.symbol) if constant else 0.0)
        segments = _segments(p, symmetric)
        return partial(
            energies.polymer_solution, segments=segments, cell=nrf_cell(mean) if nrf else mean, cells_per_molecule=nrf
        )

    declare = partial(_declare, constant=constant, symmetric=symmetric, per_molecule=nrf)
    return Family(
        name,
        title,
        "polymer",
        "a",
        declare,
        bind,
        large_exponents=nrf,
        temperature_partners={"a": ("c",), "a_r": ("c",)},
        **more,
    )


def _alpha(default: float) -> Parameter:
    return Parameter("alpha", (), (0.01, 1.0), default, positive=True)


_Z = Parameter("Z", (), (1.0, 20.0), 10.0, positive=True)

FAMILIES = [
    _family("flory-huggins", "Flory-Huggins", lambda _: energies.regular_cell, None),
    _family("s-nrtl", "Segment NRTL", nrtl_cell, _alpha(0.2)),
    _family("s-wilson", "Segment Wilson", wilson_cell, _Z),
    _family("s-nrtl-nrf", "Segment NRTL-NRF", nrtl_cell, _alpha(0.1), nrf=True),
    _family(
        "s-wilson-nrf",
        "Segment Wilson-NRF",
        wilson_cell,
        _Z,
        nrf=True,
        options=AS_PUBLISHED,
        published=Published(("a",), _bind_published),
    ),
]
