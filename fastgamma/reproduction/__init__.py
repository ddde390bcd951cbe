"""Recomputes the tables of the five source papers from the bundled data."""

from ..base.errors import unknown
from . import merida, mnun, psc, swilson, tnrf
from .rows import Paper

PAPERS: dict[str, Paper] = {module.PAPER.name: module.PAPER for module in (mnun, psc, merida, swilson, tnrf)}


def paper_named(name: str) -> Paper:
    """A paper also goes by the name of the model that it introduces."""
    key = {"swilsonnrf": "swilson", "tnrfmnrtl": "tnrf"}.get(squeezed := name.lower().replace("-", ""), squeezed)
    if key not in PAPERS:
        raise unknown("paper", name, PAPERS)
    return PAPERS[key]
