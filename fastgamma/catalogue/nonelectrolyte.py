"""Margules, Wilson, NRTL and UNIQUAC."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, permutations

from ..base.units import KELVIN
from ..kernels.graph.nodes import Scalar
from ..kernels.models import nonelectrolyte as energies
from ..kernels.quantities.energy import EnergyFunction
from ..substances.mixture import Mixture
from .family import Family, Packer
from .parameters import Parameter, Range, label
from .requirements import refuse_ions
from .sizes import declare_sizes

_family = partial(Family, group="nonelectrolyte", temperature_partners={"a": ("b",), "b": ("a",)})
_AS_WIDE_AS_A = (-9000, 9000)  # K. Where ln gamma grows like b/T, a fraction of 1e-6 needs b above 3000


def _declare_pairs(mixture: Mixture, fitted: str = "b", trace_bounds: Range | None = None) -> list[Parameter]:
    """a_ij + b_ij/T. One of the two is enough."""
    refuse_ions(mixture)
    pairs = list(permutations(mixture.names, 2))
    return [
        *(Parameter("a", p, (-30, 30), optional_with=(label("b", p),), fitted=fitted == "a") for p in pairs),
        *(
            Parameter(
                "b",
                p,
                (-3000, 3000),
                optional_with=(label("a", p),),
                fitted=fitted == "b",
                unit=KELVIN,
                trace_bounds=trace_bounds,
            )
            for p in pairs
        ),
    ]


def _declare_nrtl(mixture: Mixture) -> list[Parameter]:
    alphas = [Parameter("alpha", pair, (0.05, 1), 0.3, symmetric=True) for pair in combinations(mixture.names, 2)]
    return _declare_pairs(mixture, trace_bounds=_AS_WIDE_AS_A) + alphas


def _bind(energy: Callable[..., Scalar], p: Packer, **more: object) -> EnergyFunction:
    return partial(energy, a=p.matrix("a"), b=p.matrix("b"), **more)


FAMILIES = [
    _family(
        "margules",
        "Margules, two parameters per pair",
        fitted="a",
        declare=partial(_declare_pairs, fitted="a", trace_bounds=_AS_WIDE_AS_A),
        bind=lambda _, p: _bind(energies.margules, p),
    ),
    _family("wilson", "Wilson", fitted="b", declare=_declare_pairs, bind=lambda _, p: _bind(energies.wilson, p)),
    _family(
        "nrtl",
        "Non-random two-liquid",
        fitted="b",
        declare=_declare_nrtl,
        bind=lambda _, p: _bind(energies.nrtl, p, alpha=p.matrix("alpha", symmetric=True)),
    ),
    _family(
        "uniquac",
        "Universal quasi-chemical",
        fitted="b",
        declare=lambda mixture: _declare_pairs(mixture) + declare_sizes(mixture),
        bind=lambda _, p: _bind(energies.uniquac, p, r=p.vector("r"), q=p.vector("q")),
    ),
]
