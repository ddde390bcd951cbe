"""How near the kernels come to the processor's rate of fused multiply-adds, from their x86 assembly."""

import platform
import re

import numba
import pytest

import fastgamma as fg
from bench.operation_counts import batch_body
from bench.problems import BRINE, NACL, brine_batch, nrtl_batch
from fastgamma.kernels.codegen import machine
from fastgamma.kernels.codegen.lanes import any_of, in_all_lanes
from fastgamma.kernels.codegen.vector_math import LANES

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
WORK, POINTS, STEPS = "vector arithmetic of 8 lanes, per operation", 2**15, 10**6


@numba.njit(fastmath=True)
def twelve_chains(seed):
    a = in_all_lanes(seed)
    b, c, d, e, f, g, h, i, j, k, m = a + 1, a + 2, a + 3, a + 4, a + 5, a + 6, a + 7, a + 8, a + 9, a + 10, a + 11
    s = 0.5 * a
    for _ in range(STEPS):
        a, b, c, d, e, f = a * s + s, b * s + s, c * s + s, d * s + s, e * s + s, f * s + s
        g, h, i, j, k, m = g * s + s, h * s + s, i * s + s, j * s + s, k * s + s, m * s + s
    return any_of(a + b + c + d + e + f + g + h + i + j + k + m > 0)


def operations(body, remark):
    """All arithmetic must be on whole registers."""
    assembly = machine._target_machine().emit_assembly(machine._parsed_module([body]))
    assert not re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m\w+)sd\b|\bcall", assembly)
    registers = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|min|max|scalef|get\w+|fn?m\w+)pd\b.*%([xyz])mm", assembly)
    count = sum({"x": 2, "y": 4, "z": 8}[width] for width in registers) / LANES
    remark(operations=count, divisions=len(re.findall(r"\bv?(?:div|sqrt)pd\b", assembly)))
    return count


def test_peak(measure):
    assert measure(WORK, lambda: twelve_chains(1.0), items=12 * STEPS, by="independent multiply-adds")


@pytest.mark.parametrize("name", ["NRTL, 3 components", "NRTL, 10 components", "Pitzer"])
def test_batch_kernel(measure, remark, name):
    """Without the facade's checks and copies."""
    if name == "Pitzer":
        T, m = brine_batch(POINTS)
        model, state = BRINE, BRINE.at(T, m=m)
    else:
        model, _, T, x = nrtl_batch(int(name.split()[1]), POINTS)
        state = model.at(T, x=x)
    count = operations(batch_body(model), remark) * POINTS / LANES
    measure(WORK, lambda: state._species.evaluate(fg.kernels.quantities.energy.ln_gamma), items=count, by=name)


def test_objective(measure, remark):
    objective = fg.objective("mnun", NACL)
    body = objective._misfit.searched.source[0].kernel._code.bodies[-1]
    trials = nrtl_batch(2, POINTS)[-1].T
    count = operations(body, remark) * len(NACL) * POINTS / LANES
    measure(WORK, lambda: objective(trials), items=count, by="the objective of MNUN on NaCl")
