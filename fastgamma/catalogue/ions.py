"""Local-composition models of separate ions in water."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import combinations_with_replacement, product
from typing import Any

from ..base.bundled import records
from ..base.units import KELVIN
from ..kernels.models import ions as energies
from ..kernels.quantities.energy import EnergyFunction
from ..substances.components import identity
from ..substances.mixture import Mixture
from .family import AQUEOUS_TEMPERATURES, AS_PUBLISHED, Family, Option, Packer, Published, reference_solvent
from .groups import size_from_groups
from .ion_pair import A_PHI, WATER_MOLAR_MASS
from .library import LIBRARY_OPTION, library_entry
from .parameters import AT_25_CELSIUS, DEFAULT, Parameter, label, temperature_term
from .reach import LIBRARY, reach
from .requirements import require_water, wrong_mixture
from .solvents import water_slope_parameter

_THESES = {"1997": "K. Thomsen, PhD thesis, DTU (1997)", "2005": "A. V. García, PhD thesis, DTU (2005)"}


def _salts(mixture: Mixture) -> list[tuple[int, int]]:
    """Every cation with every anion."""
    cations, anions = ([k for k, s in enumerate(mixture.species) if s.charge * sign > 0] for sign in (1, -1))
    return [*product(cations, anions)]


def _brine(mixture: Mixture) -> energies.Brine:
    kg_per_mol = float(mixture.kg_per_mol(mixture.solvents, "the Debye-Hückel term")[0])
    return energies.Brine(reference_solvent(mixture), kg_per_mol, [species.charge for species in mixture.species])


def _declare_salts(
    mixture: Mixture, symbols: tuple[str, str], limit: float, *, mixes_salts: bool = False
) -> list[Parameter]:
    require_water(mixture)
    salts = _salts(mixture)
    if not salts or sum(not s.charge for s in mixture.species) > 1 or (len(salts) > 1 and not mixes_salts):
        raise wrong_mixture(mixture, "water and salts" if mixes_salts else "water and one salt")
    keys = [(mixture.species[c].name, mixture.species[a].name) for c, a in salts]
    declared = [Parameter(s, key, (-limit, limit), fitted=True, symmetric=True) for key in keys for s in symbols]
    return [*declared, *map(temperature_term, declared)]


def _energies(p: Packer, symbols: tuple[str, str], salt: tuple[int, int]) -> energies.Energies:
    return energies.Energies(*(p.parameter(symbol + suffix, *salt) for suffix in ("", "_T") for symbol in symbols))


_TAUS, _WILSON_ENERGIES, _LAMBDAS = ("tau_ws", "tau_sw"), ("E_ws", "E_sw"), ("l_E", "l_W")
_A_PHI = water_slope_parameter("A_phi", A_PHI, "MNUN paper")


def _declare_enrtl(mixture: Mixture, as_published: bool, library: bool = False) -> list[Parameter]:
    declared = {parameter.label: parameter for parameter in _declare_salts(mixture, _TAUS, 50, mixes_salts=True)}
    salts = [(mixture.species[c], mixture.species[a]) for c, a in _salts(mixture)]
    for ions in salts:
        row = next((row for row in records("enrtl") if row["ions"] == " ".join(map(identity, ions))), None)
        if entry := library_entry("enrtl", ions, is_published=bool(row), is_wanted=library):
            values, source = [entry.values[symbol] for symbol in _TAUS], entry.source
        elif row:
            values, source = [float(row["water_salt"]), float(row["salt_water"])], row["source"]
        else:
            continue
        for name, value in zip((label(symbol, (ion.name for ion in ions)) for symbol in _TAUS), values, strict=True):
            declared[name] = replace(
                declared[name],
                default=value,
                source=source,
                valid_range=AT_25_CELSIUS,
                reach=reach("enrtl", LIBRARY if entry else "published", *ions, mixture),
                made_for=("alpha",) if entry else (),
                fitted=len(salts) == 1 or not row,
            )
    return [*declared.values(), Parameter("alpha", (), (0.05, 1), 0.2, positive=True), _A_PHI]


def _bind_enrtl(mixture: Mixture, p: Packer, as_published: bool) -> EnergyFunction:
    return partial(
        energies.enrtl,
        brine=_brine(mixture),
        salts={salt: _energies(p, _TAUS, salt) for salt in _salts(mixture)},
        alpha=p.parameter("alpha"),
        a_phi=p.parameter("A_phi"),
        hold_ion_fractions=as_published,
    )


def _declare_wilson(mixture: Mixture) -> list[Parameter]:
    return [*_declare_salts(mixture, _WILSON_ENERGIES, 100), _A_PHI]


def _bind_wilson(mixture: Mixture, p: Packer, *, lumped: bool) -> EnergyFunction:
    pair = _energies(p, _WILSON_ENERGIES, _salts(mixture)[0])
    return partial(energies.wilson, brine=_brine(mixture), energies=pair, a_phi=p.parameter("A_phi"), lumped=lumped)


def _declare_nrf(mixture: Mixture) -> list[Parameter]:
    slope = replace(water_slope_parameter("A", 1.174, "Haghtalab and Vera, AIChE J. 34 (1988) 803"), unit=_A_PHI.unit)
    return [*_declare_salts(mixture, _LAMBDAS, 100), slope]


def _bind_nrf(mixture: Mixture, p: Packer) -> EnergyFunction:
    pair = _energies(p, _LAMBDAS, _salts(mixture)[0])
    return partial(energies.nrtl_nrf, brine=_brine(mixture), energies=pair, slope=p.parameter("A"))


@cache
def _uniquac_library(year: str) -> dict[tuple[str, str], float]:
    return {
        (row["parameter"], row["species"]): float(row["value"])
        for row in records("extended_uniquac")
        if row["year"] == year
    }


def _declare_uniquac(mixture: Mixture, parameter_set: str) -> list[Parameter]:
    """The two sets were fitted separately, so they are never mixed."""
    require_water(mixture)
    if parameter_set == "auto":
        parameter_set = max(
            _THESES, key=lambda year: sum(("r", identity(s)) in _uniquac_library(year) for s in mixture.species)
        )
    library, source = _uniquac_library(parameter_set), _THESES[parameter_set]
    declared = []
    for pair in combinations_with_replacement(mixture.species, 2):
        key, names, like = tuple(s.name for s in pair), " ".join(sorted(map(identity, pair))), pair[0] is pair[1]
        known = ("u0", names) in library
        cited = source if known else DEFAULT
        fitted = not like and (not known or len(mixture.species) == 3)
        u0, uT = library.get(("u0", names), 0.0 if like else None), library.get(("uT", names), 0.0)
        cation, anion = sorted(pair, key=lambda species: -species.charge)
        limits = reach("e-uniquac", parameter_set, cation, anion, mixture)
        declared += [
            Parameter("u0", key, (-4000, 4000), u0, cited, reach=limits, unit=KELVIN, fitted=fitted, symmetric=True),
            Parameter("uT", key, (-50, 50), uT, cited, superseded_by=(label("u0", key),), symmetric=True),
        ]
    for (k, symbol), species in product(enumerate("rq"), mixture.species):
        size, cited = library.get((symbol, identity(species))), source
        if size is None and (summed := size_from_groups(species)):
            size, cited = summed[:2][k], summed[2]
        declared.append(Parameter(symbol, (species.name,), (0.1, 30), size, cited, positive=True))
    return declared


def _bind_uniquac(mixture: Mixture, p: Packer, parameter_set: str) -> EnergyFunction:
    u0, uT = (p.matrix(symbol, symmetric=True) for symbol in ("u0", "uT"))
    return partial(energies.extended_uniquac, brine=_brine(mixture), r=p.vector("r"), q=p.vector("q"), u0=u0, uT=uT)


def _family(
    name: str,
    title: str,
    fitted: str,
    declare: Callable[..., list[Parameter]],
    bind: Callable[..., EnergyFunction],
    **more: Any,
) -> Family:
    shared: dict[str, Any] = {"water_molar_mass": WATER_MOLAR_MASS, "temperatures": AQUEOUS_TEMPERATURES}
    return Family(name, title, "ions", fitted, declare, bind, split_salts=True, dilute_solutes=True, **shared, **more)


FAMILIES = [
    _family(
        "enrtl",
        "Electrolyte NRTL",
        "tau_ws, tau_sw",
        _declare_enrtl,
        _bind_enrtl,
        options=AS_PUBLISHED | LIBRARY_OPTION,
        published=Published(("gamma", "gamma_pm", "osmotic", "a")),
    ),
    _family(
        "e-wilson",
        "Electrolyte Wilson, a cell per ion",
        "E_ws, E_sw",
        _declare_wilson,
        partial(_bind_wilson, lumped=False),
    ),
    _family(
        "e-wilson-lumped",
        "Electrolyte Wilson, ions lumped",
        "E_ws, E_sw",
        _declare_wilson,
        partial(_bind_wilson, lumped=True),
    ),
    _family("e-nrtl-nrf", "Electrolyte NRTL-NRF", "l_E, l_W", _declare_nrf, _bind_nrf),
    _family(
        "e-uniquac",
        "Extended UNIQUAC",
        "u0",
        _declare_uniquac,
        _bind_uniquac,
        options={"parameter_set": Option(("auto", *_THESES))},
        temperature_partners={"u0": ("uT",)},
    ),
]
