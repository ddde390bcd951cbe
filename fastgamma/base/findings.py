"""The warnings that count against a fit. Each has a code by which a program can tell them apart."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from .errors import warn


class Code(StrEnum):
    ASSUMED_COMPONENT = "assumed-component"
    IGNORED_COLUMN = "ignored-column"
    POOR_FIT = "poor-fit"
    FALSE_SPLIT = "false-split"
    UNPHYSICAL = "unphysical"
    UNDETERMINED = "undetermined"
    EQUAL_MINIMA = "equal-minima"
    REAL_VAPOUR = "real-vapour"
    INCONSISTENT_DATA = "inconsistent-data"
    SEARCH_INCOMPLETE = "search-incomplete"


@dataclass(frozen=True)
class Finding:
    """A reason not to trust a fit.

    Attributes:
        code: Its kind, such as "poor-fit"; docs/findings.md lists them.
        message: What is wrong, where, and what to do next.
    """

    code: str
    message: str


class _Flagged(str):
    """Travels among the texts of the other warnings."""

    code: Code


def flag(code: Code, message: str) -> None:
    text = _Flagged(message)
    text.code = code
    warn(text)


def coded(text: str) -> str:
    return f"{text} [{text.code}]" if isinstance(text, _Flagged) else text


def findings_among(warnings: Iterable[str]) -> list[Finding]:
    return [Finding(text.code.value, str(text)) for text in warnings if isinstance(text, _Flagged)]
