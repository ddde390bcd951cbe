"""How far each bundled parameter set holds, from `data/ranges.csv`."""

from collections.abc import Mapping
from typing import Any

from ..base.bundled import keyed
from ..substances.components import Component, identity
from ..substances.mixture import Mixture
from .parameters import Limit

LIBRARY = "library"
# Of a cation and an anion in a mixture, each as the molality of their salt that would supply it: the geometric mean,
# at which the salt alone has the same product of molalities, and the larger of the two wherever both are present.
PAIR_MEAN, PAIR_LARGER = "m_pair", "m_either"
_MEANINGS = {
    PAIR_MEAN: "this is the molality of their salt with the same product of these ions",
    PAIR_LARGER: "this is the molality of their salt with as much of the more abundant of these ions",
}
# What ends a range, as the table names it.
BASES = {
    "deviation": "beyond it they depart from measurements",
    "scale": "beyond it gamma_pm departs from a table, which itself rests on an assumed value",
    "unstable": "beyond it the water activity would rise with the molality",
    "data": "the measurements end there",
    "source": "their source goes no further",
    "assumed": "no measurements were at hand, so the limit is a cautious guess",
}


def _rows() -> dict[tuple[str, ...], dict[str, str]]:
    return keyed("ranges", "model", "set", "ions")


def options_for(parameter_set: str) -> dict[str, Any]:
    """What makes `model` use a set of the table."""
    if parameter_set.isdigit():  # the years of Extended UNIQUAC
        return {"parameter_set": parameter_set}
    return {LIBRARY: True} if parameter_set == LIBRARY else {}


def _instead(row: Mapping[str, str]) -> str:
    other = _rows().get((row["model"], LIBRARY, row["ions"]))
    if other and row["molality_basis"] != "scale" and float(other["max_molality"]) > float(row["max_molality"]):
        return f"the option library=True holds to {float(other['max_molality']):g} mol/kg at 298.15 K"
    return "fit the model to data that reach further"


def reach(model: str, parameter_set: str, cation: Component, anion: Component, mixture: Mixture) -> dict[str, Limit]:
    """The limits of one salt's parameters, in the variables of a mixture that holds its ions."""
    row = _rows().get((model, parameter_set, f"{identity(cation)} {identity(anion)}"))
    if not row:
        return {}
    ions, most, basis = row["ions"], float(row["max_molality"]), row["molality_basis"]
    note = f"for {ions}, {BASES[basis]}; {_instead(row)}"
    limits = {"T": Limit(float(row["min_T"]), float(row["max_T"]))}
    counts = zip(mixture.names, mixture.particle_counts(cation), mixture.particle_counts(anion), strict=True)
    carriers = {name: bool(cations and anions) for name, cations, anions in counts if cations or anions}
    limits |= {f"m({name})": Limit(0.0, most, note) for name, has_both in carriers.items() if has_both}
    if len(carriers) > 1:
        # Wrong parameters spoil even a trace of one ion among much of the other. A mere end of the data, which is
        # often the salt's solubility, does not.
        scale = PAIR_LARGER if basis == "deviation" else PAIR_MEAN
        limits[f"{scale}({ions})"] = Limit(0.0, most, note, _MEANINGS[scale])
    return limits
