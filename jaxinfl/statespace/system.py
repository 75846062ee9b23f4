"""The covariance form of a linear Gaussian state-space model."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

# Of each field that may vary over time, without that axis.
_RANKS = {"state_intercept": 1, "transition": 2, "state_cov": 2, "obs_intercept": 1, "design": 2, "obs_var": 1}


class System(NamedTuple):
    """In the notation of Durbin and Koopman (2012),

        y_t     = d_t + Z_t x_t + N(0, diag(h_t))
        x_{t+1} = c_t + T_t x_t + N(0, Q_t),        x_1 ~ N(a, P)

    A field marked `*time` may leave that axis out. Any of h, Q and P may be singular.
    """

    initial_mean: Float[Array, "state"]  # a
    initial_cov: Float[Array, "state state"]  # P
    state_intercept: Float[Array, "*time state"]  # c
    transition: Float[Array, "*time state state"]  # T
    state_cov: Float[Array, "*time state state"]  # Q
    obs_intercept: Float[Array, "*time obs"]  # d
    design: Float[Array, "*time obs state"]  # Z
    obs_var: Float[Array, "*time obs"]  # h

    def over(self, periods: int) -> "System":
        """The same system with a time axis on every field that may have one."""
        fields = {name: jnp.asarray(getattr(self, name)) for name in _RANKS}
        return self._replace(
            **{name: jnp.broadcast_to(x, (periods, *x.shape[-_RANKS[name] :])) for name, x in fields.items()}
        )

    def split(self, periods: int) -> tuple["System", "System"]:
        """The first `periods` dates and the others, of a system that has its time axes."""
        first, rest = (
            {name: getattr(self, name)[part] for name in _RANKS} for part in (slice(periods), slice(periods, None))
        )
        return self._replace(**first), self._replace(**rest)
