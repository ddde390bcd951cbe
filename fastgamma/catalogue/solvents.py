"""The Debye-Hückel slope's parameters: a model's own constant, and the properties of other solvents."""

from collections.abc import Mapping

from ..base.bundled import records
from ..kernels.graph.nodes import Scalar
from ..kernels.terms.solvent import Liquid, Solvent
from ..substances.components import WATER, identity
from ..substances.mixture import Mixture
from .family import Option, Packer
from .parameters import DEFAULT, Parameter, label
from .requirements import is_aqueous

# Where water's A_phi at 1 atm is within 0.25 % of its value at saturation.
_SLOPE_TEMPERATURES = (273.15, 473.15)
_LIQUID = {
    "density": ("kg/m**3", (300.0, 3000.0), "Perry's Handbook, 8th ed., by way of the chemicals package"),
    "permittivity": ("1", (1.0, 200.0), "CRC Handbook, by way of the chemicals package"),
}


def slope_option(symbol: str) -> Mapping[str, Option]:
    """Whoever gives the slope of a mixed solvent does not want it computed."""
    return {"slope": Option(("solvent", "constant"), {symbol: "constant"})}


def water_slope_parameter(symbol: str, default: float | None, source: str) -> Parameter:
    """The value at 298.15 K."""
    unit = "(kg/mol)**0.5" if symbol.startswith("A_phi") else "1"
    return Parameter(symbol, (), (0.1, 30.0), default, source, {"T": _SLOPE_TEMPERATURES}, unit=unit, positive=True)


def is_computed(mixture: Mixture, slope: str) -> bool:
    return slope == "solvent" and not is_aqueous(mixture)


def _other_liquids(mixture: Mixture) -> list[int]:
    return [k for k in mixture.solvents if identity(mixture.components[k]) != WATER]


def declare_computed_slope(mixture: Mixture, symbol: str, in_water: float, source: str) -> list[Parameter]:
    """The constant gets another name here, so that it cannot be taken for the mixture's slope."""
    declared = [water_slope_parameter(f"{symbol}_water", in_water, source)]
    for liquid in (mixture.components[k] for k in _other_liquids(mixture)):
        row = next((row for row in records("liquids") if row["name"] == identity(liquid)), {})
        key = (liquid.name,)
        for name, (unit, bounds, cited) in _LIQUID.items():
            value, warming = (float(row[name]), float(row[f"{name}_T"])) if row else (None, 0.0)
            terms = (label(f"{name}_T", key),)
            declared += [
                Parameter(
                    name, key, bounds, value, cited, temperature_terms=terms * (not row), unit=unit, positive=True
                ),
                Parameter(f"{name}_T", key, (-0.02, 0.02), warming, cited if row else DEFAULT, unit="1/K"),
            ]
    return declared


def bind_slope(mixture: Mixture, p: Packer, symbol: str, slope: str) -> tuple[Scalar, Solvent]:
    """For a mixture whose salts are not split, so that components and species are numbered alike."""
    masses = mixture.kg_per_mol(mixture.solvents, "the Debye-Hückel term")
    kg_per_mol = {k: p.constant(mass) for k, mass in zip(mixture.solvents, masses, strict=True)}
    if not is_computed(mixture, slope):
        return p.parameter(symbol), Solvent(kg_per_mol, {})
    names = [name + suffix for name in _LIQUID for suffix in ("", "_T")]
    liquids = {k: Liquid(*(p.parameter(name, k) for name in names)) for k in _other_liquids(mixture)}
    return p.parameter(f"{symbol}_water"), Solvent(kg_per_mol, liquids)
