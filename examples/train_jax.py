"""Fits a network's pytree to a curve by its median error, on the GPU where there is one."""

from typing import Any

import jax
import jax.numpy as jnp

import mfcma

keys = jax.random.split(jax.random.key(1), 3)
start = {
    "hidden": (2 * jax.random.normal(keys[0], (400,)), jax.random.normal(keys[1], (400,))),
    "output": 0.01 * jax.random.normal(keys[2], (400,)),
}
inputs = jnp.linspace(-2, 2, 101)


def median_error(weights: Any) -> Any:
    slopes, offsets = weights["hidden"]
    outputs = jnp.tanh(inputs[:, None] * slopes + offsets) @ weights["output"]
    return jnp.median(jnp.abs(outputs - jnp.sin(3 * inputs)))


# Every batch has the same shape, so this compiles once.
median_errors = jax.jit(jax.vmap(median_error))
sigma = {"hidden": 0.5, "output": 0.05}
result = mfcma.minimize(median_errors, start, sigma, on_device=True, max_evals=10_000, seed=1)
print(f"median error {median_error(start):.3f} at the start, and {median_error(result.x):.3f} now")
