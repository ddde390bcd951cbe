"""What the `chemicals` package has on melting. Its estimates from groups are not taken."""

from functools import cache

from .components import Component, identity
from .registry import cas_number

ESTIMATED = "JOBACK"


@cache
def _measured(cas: str, quantity: str) -> tuple[float, str] | None:
    import chemicals

    for method in getattr(chemicals, f"{quantity}_methods")(cas):
        if method != ESTIMATED and (value := float(getattr(chemicals, quantity)(cas, method))) > 0:
            return value, f"from {method} in the chemicals package"
    return None


def melting_point(cas: str) -> float:
    """In K, and 0 if none was measured."""
    found = _measured(cas, "Tm")
    return found[0] if found else 0.0


def fusion_property(quantity: str, substance: Component) -> tuple[float, str] | None:
    """Tm in K or Hfus in J/mol, with its source."""
    cas = None if substance.polymer else cas_number(identity(substance)) or cas_number(substance.name)
    return _measured(cas, quantity) if cas else None
