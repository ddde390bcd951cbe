"""UNIFAC: UNIQUAC's residual term among the groups of which the molecules are made."""

from collections.abc import Sequence
from typing import NamedTuple

from ..graph.maths import Value, dot, exp, log
from ..graph.nodes import Matrix, Scalar, Vector
from ..terms.cells import cell_sum, log_mean
from ..terms.composition import fractions, linear
from ..terms.size import flory_huggins, staverman_guggenheim


class Subgroup(NamedTuple):
    main: int  # the position of its main group
    number: Scalar  # in one molecule
    R: Scalar
    Q: Scalar


def _areas(molecule: Sequence[Subgroup]) -> dict[int, Scalar]:
    """By main group, whose subgroups interact alike."""
    mains = dict.fromkeys(group.main for group in molecule)
    return {k: sum(group.number * group.Q for group in molecule if group.main == k) for k in mains}


def _residual(areas: dict[int, Scalar], energy: Matrix) -> Value:
    if len(areas) == 1:
        return 0.0
    amounts = [*areas.values()]
    return cell_sum(log_mean, amounts, fractions(amounts), [[energy[m][k] for k in areas] for m in areas])


def unifac(
    n: Vector,
    T: Scalar,
    *,
    molecules: Sequence[Sequence[Subgroup]],
    a: Matrix,
    b: Matrix,
    c: Matrix,
    volume_exponent: float,
) -> Value:
    """ln psi_mk = -(a_mk/T + b_mk + c_mk T), where k is the centre."""
    r, areas = [sum(group.number * group.R for group in own) for own in molecules], [*map(_areas, molecules)]
    energy = linear(linear(b, a, 1 / T), c, T)
    mixed = {k: sum(amount * own[k] for amount, own in zip(n, areas, strict=True) if k in own) for k in range(len(a))}
    residual = _residual(mixed, energy) - dot(n, [_residual(own, energy) for own in areas])
    combinatorial = staverman_guggenheim(n, r, [sum(own.values()) for own in areas])
    if volume_exponent != 1:
        combinatorial += flory_huggins(n, [exp(volume_exponent * log(volume)) for volume in r]) - flory_huggins(n, r)
    return combinatorial + residual
