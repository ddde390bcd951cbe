"""MNUN and its three siblings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

from ..bundled import records
from ..components import WATER, Component, identity
from ..errors import FastgammaError
from ..kernels.energy import EnergyFunction
from ..kernels.graph import Matrix, Scalar, Vector
from ..kernels.models import ion_pair as energies
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..mixture import Mixture
from ..parameters import Parameter
from ..units import KELVIN
from .family import AQUEOUS_TEMPERATURES, Family, Packer, debye_huckel_slope, is_aqueous
from .sizes import declare_sizes

_WATER_MOLALITY = 55.51
_A_PHI = 0.3909
_SERVED = {"checked": "checked against measurements", "unchecked": "not checked against measurements"}

ShortRange = Callable[[Vector, Matrix], Scalar]


def _published(pair: list[Parameter], salt: Component) -> list[Parameter]:
    """The pair (salt, water), (water, salt) with the paper's values, if it has usable ones."""
    for row in records("papers/mnun"):
        if row["ions"] == identity(salt) and row["status"] in _SERVED:
            valid = {"T": (REFERENCE_TEMPERATURE,) * 2, f"m({salt.name})": (0.0, float(row["max_molality"]))}
            source = f"MNUN paper, Table {row['table']}; {_SERVED[row['status']]}"
            values = row["p12"], row["p21"]
            return [
                replace(p, default=float(v), source=source, valid_range=valid)
                for p, v in zip(pair, values, strict=True)
            ]
    return pair


def _declare(mixture: Mixture, symbol: str, limit: float, sized: bool, published: bool) -> list[Parameter]:
    for component in mixture.components:
        if component.charge or len(component.ions) > 2:
            raise FastgammaError(f"this model takes whole salts of one cation and one anion, not {component.name}")
    # The papers number the salt 1 and water 2, and list the 1-2 parameter first.
    ordered = sorted(mixture.components, key=lambda c: (not c.ions, identity(c) == WATER))
    energies_at_reference = []
    for first, second in combinations(ordered, 2):
        keys = (first.name, second.name), (second.name, first.name)
        pair = [Parameter(symbol, key, (-limit, limit), 0.0 if second.ions else None) for key in keys]
        if published and identity(second) == WATER:
            pair = _published(pair, first)
        energies_at_reference += [replace(p, fitted=p.default is None or len(ordered) == 2) for p in pair]
    slope_limit = limit * REFERENCE_TEMPERATURE
    return [
        *energies_at_reference,
        *(
            Parameter(f"{symbol}_T", p.key, (-slope_limit, slope_limit), 0.0, unit=KELVIN)
            for p in energies_at_reference
        ),
        *(declare_sizes(mixture) if sized else []),
        debye_huckel_slope(_A_PHI if is_aqueous(mixture) or mixture.is_molecular else None, "MNUN paper"),
    ]


def _bind(
    mixture: Mixture, p: Packer, symbol: str, short_range: Callable[[Mixture, Packer], ShortRange]
) -> EnergyFunction:
    products = [-salt.ions[0][0].charge * salt.ions[1][0].charge if salt.ions else 0 for salt in mixture.species]
    masses = mixture.kg_per_mol(mixture.solvents, "the Debye-Hückel term")
    return partial(
        energies.ion_pair,
        short_range=short_range(mixture, p),
        energy=p.matrix(symbol),
        energy_slope=p.matrix(f"{symbol}_T"),
        charge_products=[p.constant(product) for product in products],
        a_phi=p.parameter("A_phi"),
        solvent_kg_per_mol={k: p.constant(mass) for k, mass in zip(mixture.solvents, masses, strict=True)},
    )


def _uniquac(mixture: Mixture, p: Packer, salts_only: bool) -> ShortRange:
    random_cells = [bool(species.ions) or not salts_only for species in mixture.species]
    return partial(energies.uniquac_nrf, r=p.vector("r"), q=p.vector("q"), random_cells=random_cells)


def _family(name: str, title: str, symbol: str, short_range: Callable[[Mixture, Packer], ShortRange]) -> Family:
    sized = symbol == "a"
    return Family(
        name,
        title,
        "ion pair",
        fitted=symbol,
        declare=partial(_declare, symbol=symbol, limit=30 if sized else 100, sized=sized, published=name == "mnun"),
        bind=partial(_bind, symbol=symbol, short_range=short_range),
        mixed_solvent=True,
        water_molar_mass=1000 / _WATER_MOLALITY,
        temperatures=AQUEOUS_TEMPERATURES,
    )


FAMILIES = [
    _family("mnun", "Modified nonelectrolyte UNIQUAC-NRF", "a", partial(_uniquac, salts_only=True)),
    _family("n-uniquac-nrf", "Nonelectrolyte UNIQUAC-NRF", "a", partial(_uniquac, salts_only=False)),
    _family("n-wilson-nrf", "Nonelectrolyte Wilson-NRF", "h", lambda *_: energies.wilson_nrf),
    _family("n-nrtl-nrf", "Nonelectrolyte NRTL-NRF", "l", lambda *_: energies.nrtl_nrf),
]
