"""The six models of polymer + salt + water. Each also describes the two binaries."""

from functools import partial

from ..kernels.models import polymer_electrolyte as energies
from ..kernels.quantities.energy import EnergyFunction
from ..kernels.terms.cells import CellMean, nrf_cell, nrtl_cell, wilson_cell
from ..substances.components import charge_product
from ..substances.mixture import Mixture
from ..substances.names import known_polymer, polymer_name
from .family import AQUEOUS_TEMPERATURES, Family, Packer
from .parameters import Parameter, temperature_term
from .polymer import segment_number
from .requirements import require_water, water_other_and_salt
from .solvents import water_slope_parameter

_SEGMENT_MASS = 18.015
_A_PHI = water_slope_parameter(
    "A_phi", 0.390947, "Mohammadian-Abriz and Majdan-Cegincara, Phys. Chem. Res. 5 (2017) 505"
)
_LIMIT = 50.0
_PRINTED_POLYMER_LIMIT = 800.0  # where the printed form's exponents are clamped


def _species(mixture: Mixture) -> tuple[int, int | None, int | None]:
    species = water_other_and_salt(mixture, "water with at most one polymer and one salt")
    require_water(mixture)
    return species


def _members(polymer: int | None, salt: int | None) -> dict[str, tuple[int | None, ...]]:
    """Whose each parameter is, so that a binary's labels are also the ternary's."""
    owners = (salt,), (salt,), (polymer,), (polymer,), (polymer, salt), (polymer, salt)
    return dict(zip(energies.Lambdas._fields, owners, strict=True))


def _declare(mixture: Mixture, *, repeat_units: bool, polymer_limit: float) -> list[Parameter]:
    _, polymer, salt = _species(mixture)
    declared = []
    for symbol, members in _members(polymer, salt).items():
        key = tuple(mixture.names[k] for k in members if k is not None)
        limit = polymer_limit if "s" in symbol else _LIMIT
        if len(key) == len(members):
            declared.append(Parameter(symbol, key, (-limit, limit), fitted=True, symmetric=True))
    declared += map(temperature_term, declared[:])
    if polymer is not None:
        chain = mixture.components[polymer]
        known = known_polymer(polymer_name(chain.name) or "")
        segment, source = (known and known[1], "repeat units") if repeat_units else (_SEGMENT_MASS, "Mn / 18.015")
        declared.append(segment_number(chain.name, chain.molar_mass, segment, source))
    return [*declared, _A_PHI]


def _bind(mixture: Mixture, p: Packer, *, short_range: energies.ShortRange) -> EnergyFunction:
    species = water, polymer, salt = _species(mixture)
    members = _members(polymer, salt)
    lambdas, slopes = (
        energies.Lambdas(*(p.optional(s + suffix, *members[s]) for s in members)) for suffix in ("", "_T")
    )
    product, charge_sum = 1, 2
    if salt is not None:
        product, charge_sum = (
            charge_product(mixture.components[salt]),
            sum(abs(i.charge) for i, _ in mixture.components[salt].ions),
        )
    return partial(
        energies.polymer_electrolyte,
        species=species,
        short_range=short_range,
        sizes=energies.Sizes(
            1.0 if polymer is None else p.parameter("r", polymer), p.constant(product), p.constant(charge_sum)
        ),
        lambdas=lambdas,
        slopes=slopes,
        a_phi=p.parameter("A_phi"),
        water_kg_per_mol=float(mixture.kg_per_mol([water], "the Debye-Hückel term")[0]),
    )


def _cells(cell: CellMean, ion_cell: CellMean, cell_per_ion: bool = False) -> energies.ShortRange:
    return partial(energies.three_cells, cell=cell, ion_cell=ion_cell, cell_per_ion=cell_per_ion)


def _family(name: str, title: str, short_range: energies.ShortRange) -> Family:
    printed = short_range is energies.tnrf_printed
    return Family(
        name,
        title,
        "polymer + salt",
        fitted=", ".join(energies.Lambdas._fields),
        declare=partial(
            _declare, repeat_units=name == "tnrf-cell", polymer_limit=_PRINTED_POLYMER_LIMIT if printed else _LIMIT
        ),
        bind=partial(_bind, short_range=short_range),
        dilute_solutes=printed,  # its energy does not vanish for the pure polymer
        temperatures=AQUEOUS_TEMPERATURES,
    )


_NRTL, _WILSON, _TNRF = nrtl_cell(0.2), wilson_cell(10.0), nrf_cell(nrtl_cell(1 / 8))

FAMILIES = [
    _family("tnrf-mnrtl", "TNRF-mNRTL, the printed energy", energies.tnrf_printed),
    _family("tnrf-cell", "TNRF-mNRTL, derived from its cells", _cells(_TNRF, _TNRF, cell_per_ion=True)),
    _family("polymer-enrtl", "Polymer-electrolyte NRTL", _cells(_NRTL, _NRTL)),
    _family("polymer-e-wilson", "Polymer-electrolyte Wilson (unverified)", _cells(_WILSON, _WILSON)),
    _family(
        "polymer-enrtl-nrf", "Polymer-electrolyte NRTL with NRF ion cells (conjecture)", _cells(_NRTL, nrf_cell(_NRTL))
    ),
    _family(
        "polymer-e-wilson-nrf",
        "Polymer-electrolyte Wilson with NRF ion cells (conjecture)",
        _cells(_WILSON, nrf_cell(_WILSON)),
    ),
]
