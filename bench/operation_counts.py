"""The LLVM instructions in the inner body of each model's kernels. They are the same on every machine."""

from llvmlite import ir

from fastgamma.base.errors import holding_warnings
from fastgamma.kernels.graph.nodes import Source, symbols
from fastgamma.kernels.quantities import energy
from fastgamma.kernels.regression.residuals import Deviation, Loss, Observable, point_kernel
from fastgamma.observations.activities import ln_gamma
from tests.cases import CASES, case_id, make_case


def batch_body(model):
    """ln gamma with a temperature per state."""
    return energy.state_kernel(model._packed.energy, energy.ln_gamma, False)._fast._code.bodies[-1]


def fit_body(model):
    """One point of a least-squares fit of the usual parameters to the last species' ln gamma."""
    system = model._system
    free = [label for label, parameter in system.parameters.by_label.items() if parameter.fitted]
    packed, is_solvent = system.pack(model.parameters, live=free), system.mixture.is_solvent
    last = Observable(ln_gamma, True, is_solvent, (0.0,) * (len(is_solvent) - 1) + (1.0,))
    slots = tuple(
        (packed.slots[k], v) for k, v in zip(free, symbols(Source.FREE, len(free)), strict=True) if k in packed.slots
    )
    kernel = point_kernel(
        packed.energy, last, len(free), slots, Loss(Deviation.LOGARITHMIC), system.family.large_exponents
    )
    return kernel._code.bodies[-1]


def _count(body, avx512):
    module = ir.Module()
    body.lower(module, "body", avx512)
    types = [instruction.type for block in module.globals["body"].blocks for instruction in block.instructions]
    return sum(isinstance(kind, ir.VectorType) for kind in types), sum(
        isinstance(kind, ir.DoubleType) for kind in types
    )


def operation_counts():
    with holding_warnings():
        models = {case_id(case): make_case(*case).model for case in CASES}
    return {
        f"{name} {kind}": "{} vector and {} scalar; with AVX-512 {} and {}".format(
            *_count(body(model), avx512=False), *_count(body(model), avx512=True)
        )
        for name, model in models.items()
        for kind, body in (("batch", batch_body), ("fit", fit_body))
    }
