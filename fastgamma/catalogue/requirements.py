"""Checks that a mixture is one that a model describes."""

from ..base.errors import FastgammaError
from ..substances.components import WATER, identity, is_charged
from ..substances.mixture import Mixture


def refuse_ions(mixture: Mixture) -> None:
    for component in filter(is_charged, mixture.components):
        raise FastgammaError(
            f"{component.name} forms ions, which this model does not describe; choose an electrolyte model, "
            f"or give Component({component.name!r}) to treat it as a molecule"
        )


def is_aqueous(mixture: Mixture) -> bool:
    return [identity(mixture.components[k]) for k in mixture.solvents] == [WATER]


def require_water(mixture: Mixture) -> None:
    if not is_aqueous(mixture):
        raise FastgammaError(
            "this model needs water as its only solvent; mnun takes other solvents, and psc a mixed one"
        )


def require_whole_salts(mixture: Mixture) -> None:
    for component in mixture.components:
        if component.charge or len(component.ions) > 2:
            raise FastgammaError(f"this model takes whole salts of one cation and one anion, not {component.name}")


def water_other_and_salt(mixture: Mixture, takes: str) -> tuple[int, int | None, int | None]:
    """The positions of water, of at most one other molecule, and of at most one salt."""
    require_whole_salts(mixture)
    kinds = [0 if identity(c) == WATER else 2 if c.ions else 1 for c in mixture.components]
    if 0 not in kinds or len(set(kinds)) < len(kinds):
        raise wrong_mixture(mixture, takes)
    other, salt = (kinds.index(kind) if kind in kinds else None for kind in (1, 2))
    return kinds.index(0), other, salt


def wrong_mixture(mixture: Mixture, takes: str) -> FastgammaError:
    return FastgammaError(f"this model takes {takes}, not {' + '.join(mixture.names)}")
