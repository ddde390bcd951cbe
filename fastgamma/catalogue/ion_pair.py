"""MNUN and its three siblings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

from ..base.bundled import records
from ..kernels.graph.nodes import Matrix, Scalar, Vector
from ..kernels.models import ion_pair as energies
from ..kernels.quantities.energy import EnergyFunction
from ..kernels.terms.solvent import Solvent
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.components import WATER, Component, charge_product, identity
from ..substances.mixture import Mixture
from .family import AQUEOUS_TEMPERATURES, Family, Packer
from .library import LIBRARY_OPTION, library_entry
from .parameters import AT_25_CELSIUS, Limit, Parameter, label, temperature_term
from .reach import LIBRARY, reach
from .requirements import is_aqueous, require_whole_salts
from .sizes import declare_sizes
from .solvents import bind_slope, declare_computed_slope, is_computed, slope_option, water_slope_parameter

WATER_MOLAR_MASS = 1000 / 55.51
A_PHI = 0.3909
_PAPER = "MNUN paper"
SERVED = {"checked": "checked against measurements", "unchecked": "not checked against measurements"}

ShortRange = Callable[[Vector, Matrix], Scalar]


def _published(pair: list[Parameter], first: Component, second: Component, mixture: Mixture) -> list[Parameter]:
    """Both directions and then their temperature terms, with the paper's values if it has usable ones."""
    for row in records("papers/mnun") if identity(second) == WATER else ():
        if row["ions"] == identity(first) and row["status"] in SERVED:
            valid = {**AT_25_CELSIUS, f"m({first.name})": (0.0, float(row["max_molality"]))}
            source = f"{_PAPER}, Table {row['table']}; {SERVED[row['status']]}"
            values = zip(pair, (row["p12"], row["p21"]), strict=False)
            return [replace(p, default=float(v), source=source, valid_range=valid) for p, v in values] + pair[2:]
    for row in records("mnun_methanol"):
        if (row["first"], row["second"]) == (identity(first), identity(second)):
            kelvin = [float(row["first_second_K"]), float(row["second_first_K"])]
            defaults = zip(pair, [value / REFERENCE_TEMPERATURE for value in kelvin] + kelvin, strict=True)
            limits = {}
            if row["max_w0"] and mixture.index(second) in mixture.solvents and len(mixture.solvents) > 1:
                advice = f"the bundled pair of {first.name} and {second.name} is doubtful; fit it to your data"
                limits[f"w0({second.name})"] = Limit(0.0, float(row["max_w0"]), advice)
            return [replace(p, default=v, source=f"{_PAPER}; {row['status']}", reach=limits) for p, v in defaults]
    return pair


def _in_water(pair: list[Parameter], salt: Component, mixture: Mixture, library: bool) -> list[Parameter]:
    """With the library's values where they take the place of the paper's, and the reach of either."""
    cation, anion = (ion for ion, _ in salt.ions)
    entry = library_entry("mnun", (cation, anion), is_published=pair[0].default is not None, is_wanted=library)
    limits = reach("mnun", LIBRARY if entry else "published", cation, anion, mixture)
    values = [replace(p, reach=limits) for p in pair[:2]]
    if entry:
        sizes = label("r", [salt.name]), label("q", [salt.name])
        values = [
            replace(p, default=entry.values[symbol], source=entry.source, valid_range=AT_25_CELSIUS, made_for=sizes)
            for p, symbol in zip(values, ("a12", "a21"), strict=True)
        ]
    return values + pair[2:]


def _declare(
    mixture: Mixture, slope: str, library: bool = False, *, symbol: str, limit: float, published: bool
) -> list[Parameter]:
    require_whole_salts(mixture)
    # The papers number the salt 1 and water 2, and list the 1-2 parameter first.
    ordered = sorted(mixture.components, key=lambda c: (not c.ions, identity(c) == WATER))
    values, terms, between_salts = [], [], []
    for first, second in combinations(ordered, 2):
        keys = (first.name, second.name), (second.name, first.name)
        pair = [Parameter(symbol, key, (-limit, limit), 0.0 if second.ions else None) for key in keys]
        pair += map(temperature_term, pair[:])
        pair = _published(pair, first, second, mixture) if published else pair
        salt_in_cosolvent = bool(first.ions) and not second.ions and identity(second) != WATER
        fitted = pair[0].default is None or len(ordered) == 2 or salt_in_cosolvent
        if published and first.ions and identity(second) == WATER:
            pair = _in_water(pair, first, mixture, library)
        values += [replace(p, fitted=fitted) for p in pair[:2]]
        terms += pair[2:]
        between_salts += [bool(second.ions)] * 2
    if not any(p.fitted for p in values):
        values = [replace(p, fitted=flag) for p, flag in zip(values, between_salts, strict=True)]
    return [*values, *terms, *(declare_sizes(mixture) if symbol == "a" else []), *_declare_slope(mixture, slope)]


def _declare_slope(mixture: Mixture, slope: str) -> list[Parameter]:
    if mixture.is_molecular:
        return []
    if is_computed(mixture, slope):
        return declare_computed_slope(mixture, "A_phi", A_PHI, _PAPER)
    return [water_slope_parameter("A_phi", A_PHI if is_aqueous(mixture) else None, _PAPER)]


def _bind(
    mixture: Mixture, p: Packer, slope: str, *, symbol: str, short_range: Callable[[Mixture, Packer], ShortRange]
) -> EnergyFunction:
    a_phi, solvent = (0.0, Solvent({0: 1.0}, {})) if mixture.is_molecular else bind_slope(mixture, p, "A_phi", slope)
    return partial(
        energies.ion_pair,
        short_range=short_range(mixture, p),
        energy=p.matrix(symbol),
        energy_slope=p.matrix(f"{symbol}_T"),
        charge_products=[p.constant(charge_product(species)) for species in mixture.species],
        a_phi=a_phi,
        solvent=solvent,
    )


def _uniquac(mixture: Mixture, p: Packer, salts_only: bool) -> ShortRange:
    random_cells = [bool(species.ions) or not salts_only for species in mixture.species]
    return partial(energies.uniquac_nrf, r=p.vector("r"), q=p.vector("q"), random_cells=random_cells)


def _family(name: str, title: str, symbol: str, short_range: Callable[[Mixture, Packer], ShortRange]) -> Family:
    return Family(
        name,
        title,
        "ion pair",
        fitted=symbol,
        declare=partial(_declare, symbol=symbol, limit=30 if symbol == "a" else 100, published=name == "mnun"),
        bind=partial(_bind, symbol=symbol, short_range=short_range),
        options={**slope_option("A_phi"), **(LIBRARY_OPTION if name == "mnun" else {})},
        mixed_solvent=True,
        water_molar_mass=WATER_MOLAR_MASS,
        temperatures=AQUEOUS_TEMPERATURES,
    )


FAMILIES = [
    _family("mnun", "Modified nonelectrolyte UNIQUAC-NRF", "a", partial(_uniquac, salts_only=True)),
    _family("n-uniquac-nrf", "Nonelectrolyte UNIQUAC-NRF", "a", partial(_uniquac, salts_only=False)),
    _family("n-wilson-nrf", "Nonelectrolyte Wilson-NRF", "h", lambda *_: energies.wilson_nrf),
    _family("n-nrtl-nrf", "Nonelectrolyte NRTL-NRF", "l", lambda *_: energies.nrtl_nrf),
]
