"""The short suite that `guard.py` times. Each benchmark's group is the reference loop that it is divided by."""

import numba
import numpy as np
import pytest

from bench.workloads import WORKLOADS

options = {"max_time": 0.5, "min_rounds": 5, "warmup": True, "warmup_iterations": 1}
vector, python = (pytest.mark.benchmark(group=group, **options) for group in ("vector", "python"))
MARKS = {"vector": vector, "python": python}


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


@pytest.mark.parametrize("name", [pytest.param(name, marks=MARKS[group]) for name, (group, _) in WORKLOADS.items()])
def test_work(benchmark, name):
    benchmark(WORKLOADS[name][1]())
