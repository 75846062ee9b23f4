"""A model's parameters without its data: described, drawn from the prior, and as NumPyro's sites."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
from jaxtyping import Array, PRNGKeyArray
from numpyro.distributions import Distribution, constraints

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.base import Implementation
from jaxinfl.models.draws import keys
from jaxinfl.models.glossary import look_up
from jaxinfl.models.spec import whole_number
from jaxinfl.priors.families import PriorSettings, is_fixed, prior_text, support

MOST_DRAWS = 10_000
_SHARES = np.linspace(0, 1, 2001)


def described(model: Implementation, table: pd.DataFrame) -> pd.DataFrame:
    outline, dates = model.outline(table), len(model.dates(table))
    rows = []
    for name in names_of(model, table):
        path, setting = name in outline.given.paths, outline.priors.get(name)
        prior = prior_text(setting) if setting else "Inverse gamma, independent over dates"
        prior = f"Random walk. First value: {prior}" if path and setting else prior
        limits = _limits(model, outline.priors, name)
        rows.append((name, (dates,) * path, limits, prior, *look_up(model.spec.glossary, name)))
    return pd.DataFrame(rows, columns=["name", "shape", "support", "prior", "symbol", "meaning"])


def prior_draws(model: Implementation, table: pd.DataFrame, count: int, seed: int) -> dict[str, np.ndarray]:
    """With what the model derives from them, such as a sum of coefficients."""
    count = whole_number("draws", 1, MOST_DRAWS)(count) or 1
    rng = np.random.default_rng(whole_number("seed", 0, 2**63)(seed))
    outline, every = model.outline(table), model.prior_draws(table, rng)
    scalars = {name: every[name][: 2 * count + 100] for name in outline.parameters if name in every}
    kept = np.flatnonzero(model.solvable(scalars))[:count]
    scalars = {name: x[kept] for name, x in scalars.items()}
    if not outline.given.paths:
        return scalars
    paths = over_draws(model.prior_paths, (keys(len(kept), rng), scalars), model.from_table(table))
    return scalars | {name: paths[name] for name in outline.given.paths}


class Site(Distribution):
    """It has a parameter's support, and draws from its prior. The priors' density is one factor for all sites."""

    def __init__(self, limits: tuple[float, float], shape: tuple[int, ...], draw: Callable[..., Array]) -> None:
        self._limits, self._draw = limits, draw
        super().__init__((), shape, validate_args=False)

    @property
    def support(self) -> Any:
        low, high = self._limits
        above = constraints.real if low == -inf else constraints.greater_than(low)
        below = constraints.less_than(high) if low == -inf else constraints.interval(low, high)
        return constraints.independent(above if high == inf else below, len(self.event_shape))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        draws = jax.vmap(self._draw)(jax.random.split(key, int(np.prod(sample_shape))))
        return draws.reshape(*sample_shape, *self.event_shape) if sample_shape else draws[0]

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        return jnp.zeros(jnp.shape(value)[: jnp.ndim(value) - len(self.event_shape)])


def program(model: Implementation, table: pd.DataFrame) -> Callable[[], None]:
    outline, prepared, dates = model.outline(table), model.from_table(table), len(model.dates(table))
    names, draws = names_of(model, table), model.prior_draws(table, np.random.default_rng(0))
    limits = {name: _limits(model, outline.priors, name) for name in names}
    quantiles = {name: np.quantile(draws[name], _SHARES) for name in names if name not in outline.given.paths}

    def number(name: str, key: PRNGKeyArray) -> Array:
        return jnp.interp(jax.random.uniform(key), _SHARES, quantiles[name])

    def path(name: str, params: dict[str, Array], key: PRNGKeyArray) -> Array:
        return model.prior_paths(key, params, prepared)[name]

    def numpyro_model() -> None:
        params: dict[str, Any] = {}
        for name in names:
            if name not in quantiles:
                params[name] = numpyro.sample(name, Site(limits[name], (dates,), partial(path, name, dict(params))))
            elif is_fixed(setting := outline.priors[name]):
                params[name] = numpyro.deterministic(name, jnp.asarray(setting["value"]))
            else:
                params[name] = numpyro.sample(name, Site(limits[name], (), partial(number, name)))
        numpyro.factor("log_prior", model.log_prior(params, prepared))
        numpyro.factor("log_likelihood", model.log_likelihood(params, prepared))

    return numpyro_model


def names_of(model: Implementation, table: pd.DataFrame) -> list[str]:
    """Numbers first, then paths."""
    outline = model.outline(table)
    return [*(name for name in outline.parameters if name in outline.priors), *outline.given.paths]


def _limits(model: Implementation, priors: PriorSettings, name: str) -> tuple[float, float]:
    low, high = support(priors[name]) if name in priors else (0.0, inf)
    least, most = model.ranges.get(name, (-inf, inf))
    return max(low, least), min(high, most)
