"""TNRF-mNRTL. Only its salt + water rows have measurements that we hold."""

from typing import Any

import numpy as np

from ..activity_model import model
from ..api.fit import fit
from ..base.bundled import records
from ..catalogue.polymer_electrolyte import FAMILIES
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.components import as_component, ion_count
from .rows import Paper, Record, Row, aard, judged, measurements, salt_series

_MODEL, _WATER_KG_PER_MOL = "tnrf-mnrtl", 0.01801528


def _water_activities(salt: str, highest: float) -> tuple[Any, Any]:
    if salt == "(NH4)2SO4":
        table = measurements("ammonium-sulfate")
        table = table[table[f"m({salt})"] <= highest]
        return table[f"m({salt})"], table["a(water)"]
    series = salt_series(salt, highest, "osmotic")
    return series.molality, np.exp(
        -ion_count(as_component(salt)) * series.molality * series.osmotic * _WATER_KG_PER_MOL
    )


def _rows(record: Record) -> list[Row]:
    salt, published = record["salt"], record[_MODEL]
    case = f"{' + '.join(filter(None, (record['polymer'], salt)))}, {record['fit']}"
    if record["polymer"]:
        return [Row(case, _MODEL, published, reason="we hold no measured water activities of polymer solutions")]
    molality, measured = _water_activities(salt, float(record["max_molality"]))
    theirs = model(_MODEL, ["water", salt], Em=float(record["Em"]), mE=float(record["mE"]))
    ours = aard(theirs.at(REFERENCE_TEMPERATURE, m=molality).activity("water"), measured)
    table = {f"m({salt})": molality, "a(water)": measured}
    results = {
        f.name: fit(f.name, table, T=REFERENCE_TEMPERATURE, objective="least_squares_absolute") for f in FAMILIES
    }
    refits = {name: result.metrics["a(water)"]["aard_percent"] for name, result in results.items()}
    verdict = judged(
        published, ours, "no reading of the printed equation that we know fits all six salts with the printed pairs"
    )
    return [Row(case, _MODEL, published, ours, refits.pop(_MODEL), other_fits=refits, **verdict)]


PAPER = Paper(
    "tnrf",
    "Mohammadian-Abriz and Majdan-Cegincara, Phys. Chem. Res. 5 (2017) 505",
    "AARD in % of the water activity",
    ".4f",
    lambda: records("papers/tnrf"),
    _rows,
)
