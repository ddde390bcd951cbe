"""What a column's header says: the quantity, the component it belongs to, and the unit."""

import re
import unicodedata
from typing import NamedTuple

from ..base.units import FRACTION, KELVIN, MOLAL, MOLAR_ENERGY, MOLAR_MASS, PASCAL

COMPOSITIONS = ("m", "x", "w", "w0")
ENDS = ("top", "bottom")
TIE_LINE_ENDS = tuple(f"{scale}_{end}" for scale in "xw" for end in ENDS)
PROPERTIES = ("gamma_pm", "gamma_ratio", "osmotic", "a", "gamma", "hE", "P", "y", "m_ref", *TIE_LINE_ENDS)
# Columns of names. Other headers may refer to them, as in x(polymer).
ROLES = ("salt", "polymer", "solvent", "cosolvent")
UNITS = dict.fromkeys(COMPOSITIONS + PROPERTIES, FRACTION) | {
    "T": KELVIN,
    "m": MOLAL,
    "hE": MOLAR_ENERGY,
    "Mn": MOLAR_MASS,
    "P": PASCAL,
    "Psat": PASCAL,
    "m_ref": MOLAL,
}
_NEEDS_COMPONENT = ("x", "w", "w0", "a", "gamma", "y", "Psat", "m_ref", *TIE_LINE_ENDS)
_MAY_NAME_COMPONENT = (*_NEEDS_COMPONENT, "m", "gamma_pm", "gamma_ratio", "Mn")

# By spelling in lower case, without spaces, hyphens and underscores: quantity, component, unit.
_SPELLINGS: dict[str, tuple[str, str | None, str | None]] = {
    **{quantity.lower().replace("_", ""): (quantity, None, None) for quantity in (*UNITS, *ROLES)},
    "pressure": ("P", None, None),
    "mnominal": ("Mn", None, None),
    "pkpa": ("P", None, "kPa"),
    "hex": ("hE", None, None),
    "ɸ": ("osmotic", None, None),
    "gamma+": ("gamma_pm", None, None),
    "temperature": ("T", None, None),
    "tk": ("T", None, "K"),
    "tc": ("T", None, "°C"),
    "molality": ("m", None, None),
    "gamma±": ("gamma_pm", None, None),
    "γ±": ("gamma_pm", None, None),
    "γ": ("gamma", None, None),
    "osmoticcoefficient": ("osmotic", None, None),
    "phi": ("osmotic", None, None),
    "φ": ("osmotic", None, None),
    "aw": ("a", "water", None),
    "wateractivity": ("a", "water", None),
    "hejmol": ("hE", None, "J/mol"),
}
_MEASURED = ("exp", "expt", "exptl", "experimental", "meas", "measured", "obs")
_SUFFIXED = re.compile(r"(x|y|w|w0|m|a|gamma)_(.+?)(_saltfree)?")
_HEAD = re.compile(r"([^(\[/]+)(.*)", re.S)


class Column(NamedTuple):
    quantity: str
    component: str | None = None
    unit: str | None = None
    is_uncertainty: bool = False
    tentative: bool = False  # x_ethanol is ours, but x_error is not

    @property
    def name(self) -> str:
        return f"{self.quantity}({self.component})" if self.component else self.quantity


def plain(text: str) -> str:
    """Without subscripts, typographic minus signs and odd or outer spaces."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def _split_bracket(text: str) -> tuple[str | None, str]:
    """What is inside a leading parenthesis, and what follows it."""
    depth = 0
    for position, character in enumerate(text if text.startswith("(") else ""):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            return text[1:position].strip(), text[position + 1 :].strip()
    return None, text


def _unit(text: str) -> str | None:
    text = text.removeprefix("/").strip()
    inside, rest = _split_bracket(text)
    return (inside if inside and not rest else text.removeprefix("[").removesuffix("]").strip()) or None


def parse_header(header: str, *, component_optional: bool = False) -> Column | None:
    """None for a column that is none of ours."""
    match = _HEAD.fullmatch(plain(header).replace("+/-", "±"))
    if not match:
        return None
    word, rest = re.sub(r"[\s_-]", "", match[1].lower()), match[2]
    inside, after = _split_bracket(rest)
    if word == "u":
        subject = (
            parse_header(inside, component_optional=True) if inside and not inside.lower().startswith("u") else None
        )
        return subject and subject._replace(unit=_unit(after) or subject.unit, is_uncertainty=True)
    if end := re.fullmatch(r"([xw])_(.+)_(top|bottom)", match[1].strip()):
        return Column(f"{end[1]}_{end[3]}", end[2], _unit(rest))
    if word not in _SPELLINGS:
        suffixed = _SUFFIXED.fullmatch(match[1].strip())
        if not suffixed or bool(suffixed[3]) > (suffixed[1] == "w"):
            return None
        return Column("w0" if suffixed[3] else suffixed[1], suffixed[2], _unit(rest), tentative=True)
    quantity, component, unit = _SPELLINGS[word]
    # In "m (mol/kg)" the parenthesis holds a unit.
    if quantity in _MAY_NAME_COMPONENT and inside and not re.search(r"mol\W+kg|mol/|g\W+mol", inside, re.I):
        component, rest = component if inside.lower().rstrip(".") in _MEASURED else inside, after
    if quantity in _NEEDS_COMPONENT and not (component or component_optional):
        return None
    return Column(quantity, component, _unit(rest) or unit)
