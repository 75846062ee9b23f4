"""A Metropolis-Hastings step for a nonlinear regression, with a t proposal from its linearisation."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Array, Float, PRNGKeyArray

DEGREES = 10


def linearised_step(
    key: PRNGKeyArray,
    current: Float[Array, "size"],
    residuals: Callable[[Array], Array],
    allowed: Callable[[Array], Array],
) -> tuple[Float[Array, "size"], Array]:
    """Leave exp(-|residuals(x)|^2 / 2) on the `allowed` set invariant. Returns the draw and whether it moved.

    The proposal depends on where it starts, so the way back is linearised about the candidate.
    """

    def linearise(x: Array) -> tuple[Array, Array, Array]:
        r, jacobian = jax.vmap(lambda v: jax.jvp(residuals, (x,), (v,)), out_axes=(None, 0))(jnp.eye(x.size))
        root = jnp.linalg.cholesky(jacobian @ jacobian.T)
        return -jnp.sum(r**2) / 2, x - cho_solve((root, True), jacobian @ r), root

    def log_proposal(x: Array, centre: Array, root: Array) -> Array:
        distance = jnp.sum(((x - centre) @ root) ** 2)
        return jnp.log(jnp.diag(root)).sum() - (DEGREES + x.size) / 2 * jnp.log1p(distance / DEGREES)

    noise_key, accept_key = jax.random.split(key)
    noise = jax.random.normal(noise_key, (current.size + DEGREES,))
    t = noise[: current.size] / jnp.sqrt(jnp.mean(noise[current.size :] ** 2))
    here, centre, root = linearise(current)
    candidate = centre + solve_triangular(root.T, t)
    there, centre_back, root_back = linearise(candidate)
    log_ratio = there - here + log_proposal(current, centre_back, root_back) - log_proposal(candidate, centre, root)
    accept = allowed(candidate) & (jnp.log(jax.random.uniform(accept_key)) < log_ratio)
    return jnp.where(accept, candidate, current), accept
