"""ln gamma of NRTL over a batch with a temperature per point, against JAX and a plain `@njit` loop."""

import timeit
from functools import cache, partial

import jax
import jax.numpy as jnp
import numba
import numpy as np
import pytest
import thermo

from bench.paired import median_ratio
from bench.problems import ALPHA, nrtl_batch

jax.config.update("jax_enable_x64", True)
POINTS = 100_000
pytestmark = pytest.mark.parametrize("size", [3, 10])


@cache
def problem(size):
    return nrtl_batch(size, POINTS)[1:]


def check(ln_gamma, size):
    b, T, x = problem(size)
    for k in (0, 12_345, POINTS - 1):
        peer = thermo.NRTL(T=T[k], xs=x[k].tolist(), tau_bs=b.tolist(), alpha_cs=[[ALPHA] * size] * size)
        np.testing.assert_allclose(ln_gamma[k], np.log(peer.gammas()), atol=1e-12)


def work(size):
    return f"NRTL ln gamma, {size} components, per point"


def test_fastgamma(measure, size):
    model, _, T, x = nrtl_batch(size, POINTS)
    check(measure(work(size), lambda: model.at(T=T, x=x).ln_gamma, items=POINTS), size)


def matrices(b, T, x):
    tau = b / T
    G = jnp.exp(-ALPHA * tau)
    weight = x @ G
    mean = x @ (tau * G) / weight
    return mean + (G * (tau - mean)) @ (x / weight)


def unrolled(b, T, x):
    span = range(len(x))
    tau = [[0.0 if i == j else b[i, j] / T for j in span] for i in span]
    G = [[1.0 if i == j else jnp.exp(-ALPHA * tau[i][j]) for j in span] for i in span]
    weight = [sum(x[i] * G[i][j] for i in span) for j in span]
    mean = [sum(x[i] * G[i][j] * tau[i][j] for i in span) / weight[j] for j in span]
    return jnp.stack([mean[i] + sum(x[j] / weight[j] * G[i][j] * (tau[i][j] - mean[j]) for j in span) for i in span])


@pytest.mark.parametrize("form", [matrices, unrolled])
def test_jax(measure, remark, size, form):
    """The closed form, written two ways. Inputs and results stay on JAX's side."""
    arguments = jax.device_put(problem(size))
    batched = jax.jit(jax.vmap(form, in_axes=(None, 0, 0)))
    result = measure(
        work(size), lambda: batched(*arguments).block_until_ready(), items=POINTS, by=f"JAX jit(vmap), {form.__name__}"
    )
    check(np.asarray(result), size)
    model, _, T, x = nrtl_batch(size, POINTS)
    calls = lambda: batched(*arguments).block_until_ready(), lambda: model.at(T=T, x=x).ln_gamma
    remark(in_turns=median_ratio(*(partial(timeit.timeit, call, number=3) for call in calls)))


@numba.njit(fastmath=True, error_model="numpy")
def plain_loop(b, T, x):
    points, size = x.shape
    ln_gamma, tau, G = np.zeros_like(x), np.zeros(size), np.ones(size)
    for k in range(points):
        inverse = 1 / T[k]
        for j in range(size):
            weight = mean = 0.0
            for i in range(size):
                tau[i] = b[i, j] * inverse
                G[i] = 1.0 if i == j else np.exp(-ALPHA * tau[i])
                weight += x[k, i] * G[i]
                mean += x[k, i] * G[i] * tau[i]
            mean, share = mean / weight, x[k, j] / weight
            ln_gamma[k, j] += mean
            for i in range(size):
                ln_gamma[k, i] += share * G[i] * (tau[i] - mean)
    return ln_gamma


def test_numba(measure, size):
    check(measure(work(size), lambda: plain_loop(*problem(size)), items=POINTS, by="a plain @njit loop"), size)
