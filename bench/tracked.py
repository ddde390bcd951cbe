"""The short suite that `guard.py` times. Each benchmark's group is the reference loop that it is divided by."""

import numba
import numpy as np
import pytest

import fastgamma as fg
from bench.problems import BRINE, NACL, brine_batch, nrtl_batch

options = {"max_time": 0.5, "min_rounds": 5, "warmup": True, "warmup_iterations": 1}
vector, python = (pytest.mark.benchmark(group=group, **options) for group in ("vector", "python"))
POINTS = 20_000


@numba.njit(fastmath=True)
def squarings(x):
    """LLVM vectorises this by itself, for the processor at hand."""
    for _ in range(500):
        for k in range(x.size):
            value = x[k]
            for _ in range(6):
                value = value * value * 0.25 + 0.5
            x[k] = value


@vector
def test_vector(benchmark):
    benchmark(squarings, np.ones(2048))


@python
def test_python(benchmark):
    small = np.ones(8)
    benchmark(lambda: [{str(k): float((small * k).sum())} for k in range(1000)])


@vector
@pytest.mark.parametrize("size", [3, 10])
def test_nrtl_batch(benchmark, size):
    model, _, T, x = nrtl_batch(size, POINTS)
    benchmark(lambda: model.at(T, x=x).ln_gamma)


@vector
def test_pitzer_batch(benchmark):
    T, m = brine_batch(POINTS)
    benchmark(lambda: BRINE.at(T, m=m).ln_gamma)


@vector
def test_long_fit(benchmark):
    benchmark(fg.fit, "mnun", NACL, starts=16_384, threads=1)


@python
def test_short_fit(benchmark):
    benchmark(fg.fit, "mnun", NACL, objective="aard", starts=64, threads=1)


@python
def test_single_state(benchmark):
    model, _, T, x = nrtl_batch(3, 100)
    benchmark(lambda: [model.at(kelvin, x=fractions).gamma for kelvin, fractions in zip(T, x, strict=True)])


@python
def test_flash(benchmark):
    model = fg.model("nrtl", ["a", "b", "c"], b=[[0, 625, 1400], [-30, 0, 250], [1000, 450, 0]], alpha=0.25)
    benchmark(fg.lle, model, 300.0, x=[0.45, 0.1, 0.45])
