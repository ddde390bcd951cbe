"""Mixtures of up to 100 components: against numpy's matrix products, on two threads, and as exported C."""

import shutil
import subprocess
import time

import numpy as np
import pytest

from tests import large


def states(size, points):
    return np.random.default_rng(0).dirichlet(np.ones(size), points)


@pytest.mark.parametrize("size", [10, 13, 20, 30, 50, 70, 100])
def test_one_temperature(against, size):
    model, given, x = large.liquids("nrtl", size), large.parameters("nrtl", size), states(size, 100_000)
    work = f"NRTL ln gamma at one T, {size} components, per point"
    ours, numpys = against(
        work, lambda: model.at(310.0, x=x).ln_gamma, numpy=lambda: large.nrtl(310, x, **given), items=len(x)
    )
    np.testing.assert_allclose(ours, numpys, atol=1e-13)


@pytest.mark.parametrize(("size", "points"), [(3, 2_000_000), (50, 30_000)])
def test_two_threads(against, two_cores, size, points):
    model, T, x = large.liquids("nrtl", size), np.linspace(280, 380, points), states(size, points)
    two, one = against(
        f"NRTL ln gamma on two threads, {size} components with T, per point",
        lambda: model.at(T, x=x, threads=2).ln_gamma,
        one_thread=lambda: model.at(T, x=x).ln_gamma,
        items=points,
    )
    np.testing.assert_array_equal(two, one)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("size", [50, 100])
def test_exported_c(measure, remark, tmp_path, size):
    start = time.perf_counter()
    source, _ = large.liquids("nrtl", size).export(tmp_path)
    remark(export_seconds=time.perf_counter() - start, source_MB=source.stat().st_size / 1e6)
    command = ["cc", "-O2", "-c", source, "-o", tmp_path / "model.o"]
    measure(f"cc -O2 on NRTL with {size} components", lambda: subprocess.run(command, check=True), items=1, rounds=2)
