"""The modified Pitzer term between a salt and a neutral solute."""

from functools import partial
from typing import Any

from ..base.bundled import records
from ..kernels.models.merida import merida
from ..kernels.quantities.energy import EnergyFunction
from ..substances.components import charge_product, identity, ion_count
from ..substances.mixture import Mixture
from .family import AQUEOUS_TEMPERATURES, Family, Option, Packer
from .parameters import Parameter
from .requirements import require_water, water_other_and_salt, wrong_mixture

# The unit of each is a power of kg/mol. The equations are linear in them, so wide ranges cost nothing.
_POWERS = {"chi0": 1, "chi10": 1, "chi11": 2, "xi": 2, "omega": 2}
_LIMIT = 1e4
_PAPERS_SOLUTES = "Na+ NO3-", "PEG1500"


def _species(mixture: Mixture) -> tuple[int, int, int]:
    takes = "water, one salt and one neutral solute"
    water, solute, salt = water_other_and_salt(mixture, takes)
    if solute is None or salt is None:
        raise wrong_mixture(mixture, takes)
    require_water(mixture)
    return water, solute, salt


def _declare(mixture: Mixture, kernel: str) -> list[Parameter]:
    _, solute, salt = (mixture.components[k] for k in _species(mixture))
    key = salt.name, solute.name
    row = next(row for row in records("papers/merida") if row["kernel"] == kernel)
    known = (identity(salt), identity(solute)) == _PAPERS_SOLUTES
    # The printed kernel diverges in dilute salt, so its range starts where the data do.
    valid = {
        "T": (float(row["T"]), float(row["T"])),
        f"m({salt.name})": (float(row["min_salt"]), float(row["max_salt"])),
        f"m({solute.name})": (0.0, float(row["max_solute"])),
    }
    declared = [
        Parameter(
            s,
            key,
            (-_LIMIT, _LIMIT),
            float(row[s]) if known else None,
            row["source"],
            valid,
            unit=f"(kg/mol)**{power}",
            made_for=("alpha",),
            fitted=True,
            symmetric=True,
        )
        for s, power in _POWERS.items()
    ]
    return [*declared, Parameter("alpha", (), (0.001, 100.0), float(row["alpha"]), unit="(kg/mol)**0.5", positive=True)]


def _bind(mixture: Mixture, p: Packer, kernel: str) -> EnergyFunction:
    water, solute, salt = _species(mixture)
    coefficients: dict[str, Any] = {symbol: p.parameter(symbol, salt, solute) for symbol in _POWERS}
    return partial(
        merida,
        water=water,
        salt=salt,
        solute=solute,
        water_kg_per_mol=float(mixture.kg_per_mol([water], "merida")[0]),
        ion_count=p.constant(ion_count(mixture.components[salt])),
        charge_product=p.constant(charge_product(mixture.components[salt])),
        alpha=p.parameter("alpha"),
        printed_kernel=kernel == "printed",
        **coefficients,
    )


FAMILIES = [
    Family(
        "merida",
        "Modified Pitzer term of a salt and a neutral solute",
        "mixed solvent",
        fitted=", ".join(_POWERS),
        declare=_declare,
        bind=_bind,
        options={"kernel": Option(("pitzer", "printed"), changes_parameters=True)},
        only_properties=("gamma_ratio",),
        dilute_solutes=True,
        temperatures=AQUEOUS_TEMPERATURES,
    )
]
