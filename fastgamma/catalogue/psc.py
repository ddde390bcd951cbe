"""The four Pitzer-Simonson-Clegg variants."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..base.bundled import records
from ..base.errors import FastgammaError
from ..kernels.graph.nodes import Scalar, Vector
from ..kernels.models import psc as energies
from ..kernels.quantities.energy import EnergyFunction, PrintedFormula
from ..kernels.terms.water import scaled_slope
from ..substances.components import charge_product, identity, ion_count
from ..substances.mixture import Mixture
from .family import AQUEOUS_TEMPERATURES, AS_PUBLISHED, Family, Packer, Published
from .parameters import ASSUMED_ZERO, AT_25_CELSIUS, DEFAULT, Limit, Parameter, Range
from .reach import BASES, reach
from .requirements import water_other_and_salt, wrong_mixture
from .solvents import bind_slope, declare_computed_slope, is_computed, slope_option, water_slope_parameter

_WATER_MOLAR_MASS = 18.0153
_PAPER, _PAPERS_SALT = "Deyhimi, Karimzadeh and Abedi, J. Chem. Eng. Data (2011)", "NH4+ Cl-"
# The equations are linear in all of these, and good fits reach the hundreds, so the ranges are wide.
_LIMITS = {"B": 1e3, "W": 1e4, "U": 1e4, "V": 1e5, "Y0": 1e4, "Y1": 1e5}
_TERNARY_SYMBOLS = {"psc-simplified": (), "psc": ("Y0",), "psc-hu-guo": ("Y0", "Y1"), "psc-exp": ("Y0",)}


def _species(mixture: Mixture) -> energies.Species:
    takes = "water, one salt, and at most one co-solvent, given in w0"
    water, cosolvent, salt = water_other_and_salt(mixture, takes)
    if salt is None or mixture.solutes != [salt]:
        raise wrong_mixture(mixture, takes)
    return energies.Species(water, cosolvent, salt)


def _row(table: str, **wanted: str) -> dict[str, str]:
    return next((row for row in records(table) if wanted.items() <= row.items()), {})


def _linear(
    symbol: str, key: tuple[str, ...], row: dict[str, str], source: str, fitted: bool, valid: dict[str, Range]
) -> Parameter:
    default = float(row[symbol]) if row else None
    return Parameter(symbol, key, (-_LIMITS[symbol], _LIMITS[symbol]), default, source, valid, fitted=fitted)


def _declare(mixture: Mixture, slope: str, as_published: bool, *, name: str) -> list[Parameter]:
    water, cosolvent, salt = (None if k is None else mixture.components[k] for k in _species(mixture))
    assert water
    assert salt
    if as_published and (charge_product(salt), ion_count(salt)) != (1, 2):
        raise FastgammaError("the published convention is defined for 1:1 salts only")
    binary, usual = _row("psc_salts", ions=identity(salt)), _row("psc_salts", ions=_PAPERS_SALT)
    constants, source = binary or usual, (binary or usual)["source"]
    valid = dict(AT_25_CELSIUS)
    if binary.get("max_molality"):
        valid[f"m({salt.name})"] = 0.0, float(binary["max_molality"])
    fitted = not binary or cosolvent is None
    declared = [_linear(s, (salt.name, water.name)[: 1 + (s != "B")], binary, source, fitted, valid) for s in "BWUV"]
    limits = reach("psc", "published", salt.ions[0][0], salt.ions[1][0], mixture)
    declared = [replace(parameter, reach=limits) for parameter in declared]

    if cosolvent:
        key = salt.name, cosolvent.name
        printed = (
            _row("papers/psc", cosolvent=identity(cosolvent), model=name) if identity(salt) == _PAPERS_SALT else {}
        )
        served = printed if as_published and printed.get("status") == "checked" else {}
        ends = {f"m({salt.name})": "max_molality", f"w0({cosolvent.name})": "max_w0"} if served else {}
        limits = {variable: Limit(0.0, float(served[column]), BASES["data"]) for variable, column in ends.items()}
        symbols = "W", "U", "V", *_TERNARY_SYMBOLS[name]
        declared += [replace(_linear(s, key, served, _PAPER, True, valid), reach=limits) for s in symbols]
        for symbol, ours in {"b": 1.0, "c": 0.5}.items() if name == "psc-hu-guo" else ():
            value = float(printed.get(symbol, ours))
            declared.append(Parameter(symbol, key, (0.1, 3.0), value, _PAPER if printed else DEFAULT, positive=True))
        pair = _row("psc_cosolvents", name=identity(cosolvent))
        for symbol in "wu":
            value, status = float(pair.get(symbol, 0)), pair.get("status", ASSUMED_ZERO)
            declared.append(Parameter(symbol, (water.name, cosolvent.name), (-10, 10), value, status))

    declared += [Parameter(s, (), (1.0, 40.0), float(constants[s]), source, positive=True) for s in ("rho", "alpha")]
    if is_computed(mixture, slope) and not as_published:
        return declared + declare_computed_slope(mixture, "A", float(constants["A"]), source)
    return [*declared, water_slope_parameter("A", float(constants["A"]), source)]


def _slope(mixture: Mixture, p: Packer, slope: str) -> Callable[[Vector, Scalar], Scalar]:
    A, solvent = bind_slope(mixture, p, "A", slope)
    if is_computed(mixture, slope):
        return partial(solvent.mole_fraction_slope, A * math.sqrt(_WATER_MOLAR_MASS / 1000))
    return lambda n, T: scaled_slope(A, T)


def _bind(mixture: Mixture, p: Packer, slope: str, as_published: bool, *, name: str) -> EnergyFunction:
    species = water, cosolvent, salt = _species(mixture)
    Y0, Y1, b, c = (p.optional(symbol, salt, cosolvent) for symbol in ("Y0", "Y1", "b", "c"))
    ternaries = {
        "psc-hu-guo": energies.hu_guo_ternary(Y0, Y1, b, c),
        "psc-exp": energies.exponential_ternary(Y0, differentiated=not as_published),
    }
    product = charge_product(mixture.components[salt])
    charge_sum = sum(abs(ion.charge) for ion, _ in mixture.components[salt].ions)
    return partial(
        energies.psc,
        species=species,
        charge_product=p.constant(product),
        symmetry=p.constant(4 * product / charge_sum**2),
        slope=_slope(mixture, p, "constant" if as_published else slope),
        rho=p.parameter("rho"),
        alpha=p.parameter("alpha"),
        B=p.parameter("B", salt),
        in_water=energies.Margules(*(p.parameter(symbol, salt, water) for symbol in "WUV")),
        in_cosolvent=energies.Margules(*(p.optional(symbol, salt, cosolvent) for symbol in "WUV")),
        w=p.optional("w", water, cosolvent),
        u=p.optional("u", water, cosolvent),
        ternary=ternaries.get(name, energies.constant_ternary(Y0)),
    )


def _bind_published(mixture: Mixture, p: Packer) -> PrintedFormula:
    species = _species(mixture)
    masses = mixture.kg_per_mol(
        [species.water, species.water if species.cosolvent is None else species.cosolvent], "psc"
    )
    return partial(energies.ln_gamma_pm_as_published, species=species, mass_ratio=p.constant(masses[1] / masses[0]))


FAMILIES = [
    Family(
        name,
        f"Pitzer-Simonson-Clegg, {title}",
        "mixed solvent",
        fitted=", ".join(("W", "U", "V", *_TERNARY_SYMBOLS[name])),
        declare=partial(_declare, name=name),
        bind=partial(_bind, name=name),
        options={**slope_option("A"), **AS_PUBLISHED},
        published=Published(("gamma_pm",), _bind_published),
        mixed_solvent=True,
        lineage="psc",
        adds_to_lineage=name != "psc",
        water_molar_mass=_WATER_MOLAR_MASS,
        temperatures=AQUEOUS_TEMPERATURES,
    )
    for name, title in zip(
        _TERNARY_SYMBOLS, ("no ternary term", "constant Y", "Hu and Guo's Y", "exponential Y"), strict=True
    )
]
