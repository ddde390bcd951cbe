"""S-Wilson-NRF. We hold none of the paper's measurements, so there is only its record to show."""

from ..base.bundled import records
from .rows import Paper, Record, Row


def _rows(record: Record) -> list[Row]:
    case = f"{record['polymer']} + {record['solvent']}"
    if "shared_aard" in record:
        case, reason = (
            f"{case}, Mn {record['Mn']}, hE",
            "we lack the enthalpies of Castellari et al. and Comelli et al.",
        )
    else:
        reason = "we lack the activities of Wohlfarth's 1994 compilation"
    return [Row(case, "s-wilson-nrf", record["s-wilson-nrf"], reason=reason)]


PAPER = Paper(
    "swilson",
    "Haghtalab, Shojaeian and Ebrahimiaqda, Scientia Iranica C 21 (2014) 2087",
    "AARD in % of the solvent's activity, or of the excess enthalpy (hE)",
    ".2f",
    lambda: records("papers/swilson_activity") + records("papers/swilson_enthalpy"),
    _rows,
)
