"""ln gamma of NRTL over a batch with a temperature per point, against JAX."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import thermo

import fastgamma as fg

jax.config.update("jax_enable_x64", True)
POINTS = 100_000
ALPHA = 0.3
pytestmark = pytest.mark.parametrize("size", [3, 10])


@cache
def problem(size):
    rng = np.random.default_rng(size)
    b = rng.normal(100, 200, (size, size)) * (1 - np.eye(size))
    return b, rng.uniform(280, 380, POINTS), rng.dirichlet(np.ones(size), POINTS)


def check(ln_gamma, size):
    b, T, x = problem(size)
    for k in (0, 12_345, POINTS - 1):
        peer = thermo.NRTL(T=T[k], xs=x[k].tolist(), tau_bs=b.tolist(), alpha_cs=[[ALPHA] * size] * size)
        np.testing.assert_allclose(ln_gamma[k], np.log(peer.gammas()), atol=1e-12)


def work(size):
    return f"NRTL ln gamma, {size} components, per point"


def test_fastgamma(measure, size):
    b, T, x = problem(size)
    model = fg.model("nrtl", [f"c{k}" for k in range(size)], b=b, alpha=ALPHA)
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
def test_jax(measure, size, form):
    """The closed form, written two ways. Inputs and results stay on JAX's side."""
    arguments = jax.device_put(problem(size))
    batched = jax.jit(jax.vmap(form, in_axes=(None, 0, 0)))
    result = measure(
        work(size), lambda: batched(*arguments).block_until_ready(), items=POINTS, by=f"JAX jit(vmap), {form.__name__}"
    )
    check(np.asarray(result), size)
