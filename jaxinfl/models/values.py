"""Users' parameter values as arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.errors import InputError, unknown


def as_arrays(params: Mapping[str, Any], needed: Collection[str], known: Collection[str]) -> dict[str, Array]:
    """The `needed` values. Others that are `known`, as of another variant, are passed over."""
    for name in params:
        if name not in known:
            raise unknown("parameter", str(name), needed)
    if missing := [name for name in needed if name not in params]:
        raise InputError(f"These parameters have no value: {', '.join(missing)}.")
    return {name: _array(name, params[name]) for name in needed}


def as_numbers(params: Mapping[str, Any], needed: Collection[str], known: Collection[str]) -> dict[str, Array]:
    """As `as_arrays`, for a model that has no paths among its parameters."""
    values = as_arrays(params, needed, known)
    if lists := [name for name, value in values.items() if value.ndim]:
        raise InputError(f"{lists[0]} is a list. Give one number.")
    return values


def as_key(seed: Any) -> PRNGKeyArray:
    """A JAX key from a whole number, or the key that `seed` already is."""
    return jax.random.key(seed) if isinstance(seed, int | np.integer) else seed


def _array(name: str, value: Any) -> Array:
    try:
        if value is not None and not isinstance(value, str | bool):
            return jnp.asarray(value, dtype=jnp.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is not a number or a list of numbers.")
