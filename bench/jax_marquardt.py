"""Our search for two parameters, in JAX. Finished starts are dropped every few iterations."""

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)
_BURST, _BLOCK, _TOLERANCE, _MAX_ITERATIONS = 6, 256, 1e-8, 300


def multistart(residual, limit):
    """A function from (2, starts) to the objective at each end. `residual` gives (points, starts)."""

    def sums(x):
        r, linear = jax.linearize(residual, x)
        a, b = (linear(jnp.broadcast_to(unit[:, None], x.shape)) for unit in jnp.eye(2))
        return jnp.stack([term.sum(axis=0) for term in (r * r, 2 * r * a, 2 * r * b, 2 * a * a, 2 * a * b, 2 * b * b)])

    def iterate(_, state):
        x, here, (damping, growth, running) = state[:2], state[2:8], state[8:]
        f, g, (haa, hab, hbb) = here[0], here[1:3], here[3:]
        free = ~(((x <= -limit) & (g > 0)) | ((x >= limit) & (g < 0)))
        shift, (ga, gb), coupling = damping * f / (2 * limit) ** 2, g * free, hab * free[0] * free[1]
        pa, pb = haa + shift, hbb + shift
        second = -(gb - coupling / pa * ga) / (pb - coupling / pa * coupling)
        step = jnp.stack([-(ga + coupling * second) / pa, second])
        moves = ~(abs(step) <= 1e-13 * abs(x) + 2e-18 * limit).all(axis=0)
        trial = jnp.clip(x + step, -limit, limit)
        da, db = trial - x
        predicted = -(g[0] * da + g[1] * db + (haa * da * da + hbb * db * db) / 2 + hab * da * db)
        there = sums(trial)
        gain, usable = f - there[0], predicted > 0
        accepted = (running > 0) & usable & (gain > 0)
        converged = usable & (abs(gain) <= _TOLERANCE * f) & (predicted <= _TOLERANCE * f)
        eased = jnp.maximum(damping * jnp.maximum(0.1, 1 - (2 * gain / predicted - 1) ** 3), 1e-14)
        control = [
            jnp.where(accepted, eased, damping * jnp.where(usable, growth, 8)),
            jnp.where(accepted, 2, jnp.where(usable, 2 * growth, growth)),
            running * (moves & ~converged & (damping < 1e40)),
        ]
        return jnp.vstack([jnp.where(accepted, trial, x), jnp.where(accepted, there, here), *control])

    begin = jax.jit(lambda x: jnp.vstack([x, sums(x), jnp.array([[4.0], [2.0], [1.0]]) * jnp.ones(x.shape[1])]))
    burst = jax.jit(lambda state: jax.lax.fori_loop(0, _BURST, iterate, state))

    def search(starts):
        state = np.array(begin(starts))
        for _ in range(_MAX_ITERATIONS // _BURST):
            running = np.flatnonzero(state[-1])
            for first in range(0, len(running), _BLOCK):  # one shape to compile, and it fits in the cache
                block = np.resize(running[first : first + _BLOCK], _BLOCK)
                state[:, block] = burst(state[:, block])
        return state[2]

    return search
