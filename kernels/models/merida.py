"""The modified Pitzer term of Fernandez-Merida et al. (1994) between a salt and a neutral solute."""

from ..graph.maths import Value, exp, sqrt, where
from ..graph.nodes import Scalar, Vector
from ..terms.composition import molal_to_mole_fraction
from ..terms.virial import pitzer_g


def _printed_g(root: Scalar, alpha: Scalar) -> Value:
    """The paper's kernel, which diverges as (alpha - 1) / sqrt(I). A huge number stands for that at I = 0."""
    s = where(root > 0, root, 1.0)
    return where(root > 0, 2 * (1 - (1 + s) * exp(-alpha * s)) / (alpha * s) ** 2, 1 + (alpha - 1) * 1e200)


def merida(
    n: Vector,
    T: Scalar,
    *,
    water: int,
    salt: int,
    solute: int,
    water_kg_per_mol: float,
    ion_count: Scalar,
    charge_product: Scalar,
    chi0: Scalar,
    chi10: Scalar,
    chi11: Scalar,
    xi: Scalar,
    omega: Scalar,
    alpha: Scalar,
    printed_kernel: bool,
) -> Value:
    """Only the cross term, so only ratios to the binary solutions mean anything. The salt's amount counts ions."""
    water_kg = n[water] * water_kg_per_mol
    ions, neutral = n[salt] / water_kg, n[solute] / water_kg
    root = sqrt(charge_product * ions / 2)
    g = _printed_g(root, alpha) if printed_kernel else pitzer_g(alpha * root)
    bracket = chi0 + (chi10 + chi11 * neutral) * g + xi * ions / (2 * ion_count) + omega * neutral
    return water_kg * ions * neutral * bracket + molal_to_mole_fraction(n[water], n[salt] + n[solute])
