"""The Gibbs sampler of appendix A.3 and A.4.

A sweep starts at step 3, so that the parameters alone are the chain's state; the cycle is the paper's.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Sampler, Step
from jaxinfl.inference.kernels.linearised import linearised_step
from jaxinfl.inference.kernels.volatility import draw_log_variance
from jaxinfl.models.trend.equations import Components, gap_shocks, survey_shocks
from jaxinfl.models.trend.likelihood import in_support, log_step_constants
from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.sampling import coordinates
from jaxinfl.models.trend.sampling.record import record
from jaxinfl.models.trend.sampling.tails import draw_scales, unit_scales
from jaxinfl.models.trend.structure import BOUNDS, PRESAMPLE, SLOPES, TRENDS
from jaxinfl.models.trend.system import components_of, state_space
from jaxinfl.statespace.affine import lag
from jaxinfl.statespace.simulation import simulation_smoother


@dataclass(frozen=True)
class Paper(Sampler):
    block = 250
    warmup = 5_000
    first_check = 20_000
    cap = 1_000_000

    def init(self, key: PRNGKeyArray, prepared: Prepared) -> Params:
        return coordinates.constrain(coordinates.dispersed(key, prepared), prepared)[0] | unit_scales(prepared)

    def step(
        self, key: PRNGKeyArray, params: Params, prepared: Prepared, adapting: Bool[Array, ""]
    ) -> tuple[Params, Step]:
        structure, keys = prepared.structure, jax.random.split(key, 6)
        x = components_of(simulation_smoother(keys[0], *state_space(params, prepared)), structure)  # step 3
        if structure.constant:
            params, moved = draw_regression(keys[1], structure.coefficients, params, x, prepared)
        else:
            params, moved = draw_coefficient_paths(keys[1], params, x, prepared)  # step 4
        params = params | draw_volatilities(keys[2], params, x, prepared)  # step 5
        params = params | draw_scales(keys[3], params, x, prepared)
        params = params | draw_variances(keys[4], params, x, prepared)  # step 1
        lags = tuple(name for pair in structure.autoregressions.values() for name in pair)
        params, lags_moved = draw_regression(keys[5], lags, params, x, prepared)  # step 2
        if structure.constants:
            params = draw_regression(jax.random.fold_in(keys[5], 1), structure.constants, params, x, prepared)[0]
        stats = {"accepted_coefficients": moved, "accepted_persistence": lags_moved}
        return params, Step(record(params, x, prepared), stats, {})


def draw_variances(key: PRNGKeyArray, params: Params, x: Components, prepared: Prepared) -> Params:
    """Step 1. The inverse gamma draw is a proposal for a bounded path or an unfinished survey, and otherwise exact."""
    structure, marginals = prepared.structure, prepared.priors.marginals
    shocks = gap_shocks(params, x, prepared) | survey_shocks(params, x, prepared)
    noisy = {name: noise > 0 for name in structure.surveys if (noise := prepared.noise(name)) is not None}
    shocks |= {name: shocks[name]._replace(active=shocks[name].active & ~dates) for name, dates in noisy.items()}
    evidence: dict[str, tuple] = {  # how many shocks, and their sum of squares
        name: (shocks[equation].active.sum(), shocks[equation].squares().sum() * params[name])
        for equation, name in structure.shock_variances.items()
    }
    paths = {TRENDS[name]: trend for name, trend in x.trend.items()} | {name: params[name] for name in structure.walks}
    evidence |= {f"sigma2_{name}": (path.size - 1, jnp.sum(jnp.diff(path) ** 2)) for name, path in paths.items()}
    shapes = jnp.stack([marginals[name].shape + count / 2 for name, (count, _) in evidence.items()])
    scales = jnp.stack([marginals[name].scale + squares / 2 for name, (_, squares) in evidence.items()])
    gamma_key, accept_key = jax.random.split(key)
    drawn = dict(zip(evidence, scales / jax.random.gamma(gamma_key, shapes), strict=True))

    bounded = [name for name in structure.walks if name in BOUNDS]
    for name, uniform in zip(bounded, jax.random.uniform(accept_key, (len(bounded),)), strict=True):
        old, new, previous = params[f"sigma2_{name}"], drawn[f"sigma2_{name}"], params[name][:-1]
        log_ratio = jnp.sum(log_step_constants(name, previous, old) - log_step_constants(name, previous, new))
        drawn[f"sigma2_{name}"] = jnp.where(jnp.log(uniform) < log_ratio, new, old)
    for i, (survey, dates) in enumerate(noisy.items()):
        name, both = f"sigma2_{survey}", (params, params | drawn)
        old, new = ((survey_shocks(p, x, prepared)[survey].log_density() * dates).sum() for p in both)
        accept = jnp.log(jax.random.uniform(jax.random.fold_in(accept_key, i))) < new - old
        drawn[name] = jnp.where(accept, drawn[name], params[name])
    return drawn


def draw_regression(
    key: PRNGKeyArray, names: tuple[str, ...], params: Params, x: Components, prepared: Prepared
) -> tuple[Params, Array]:
    """Step 2, for coefficients that are constant over time and enter the surveys through f_h."""
    marginals = prepared.priors.marginals

    def at(values: Array) -> Params:
        return params | dict(zip(names, values, strict=True))

    def residuals(values: Array) -> Array:
        shocks = gap_shocks(at(values), x, prepared) | survey_shocks(at(values), x, prepared)
        priors = jnp.stack(
            [(at(values)[name] - marginals[name].mean) / jnp.sqrt(marginals[name].variance) for name in names]
        )
        return jnp.concatenate([priors, *(shock.standardised() for shock in shocks.values())])

    current = jnp.stack([params[name] for name in names])
    drawn, accepted = linearised_step(
        key, current, residuals, lambda values: in_support(at(values), prepared.structure)
    )
    return at(drawn), accepted


def draw_coefficient_paths(
    key: PRNGKeyArray, params: Params, x: Components, prepared: Prepared
) -> tuple[Params, Array]:
    """Step 4, the single-move sampler. Even dates are independent given odd ones, so a sweep is two moves."""
    names, marginals = prepared.structure.coefficients, prepared.priors.marginals
    periods = prepared.dates - PRESAMPLE
    dates = jnp.arange(periods)
    first, has_next = dates == 0, dates < periods - 1
    variances = jnp.stack([params[f"sigma2_{name}"] for name in names])[:, None]
    start = jnp.stack([marginals[name].mean for name in names])[:, None]
    backward = 1 / jnp.where(first, jnp.stack([marginals[name].variance for name in names])[:, None], variances)
    forward = has_next / variances
    spread = 1 / (backward + forward)

    # Equation (5) as a regression of the inflation gap on delta_t.
    gap = x.gap["inflation"]
    columns = {"rho": lag(gap), "xi": jnp.zeros_like(gap)} | {
        SLOPES[s]: x.gap[s] for s in prepared.structure.autoregressions
    }
    gap = gap - sum(params[SLOPES[s]] * x.gap[s] for s in prepared.structure.regressors)
    regressors = jnp.stack([columns[name] for name in names])[:, PRESAMPLE:]
    noise = jnp.exp(gap_shocks(params, x, prepared)["inflation"].log_variance)[PRESAMPLE:]
    gain = spread * regressors / ((spread * regressors**2).sum(0) + noise)

    def log_weight(delta: Array) -> Array:
        """What the proposal leaves out of (A2), at each date: the surveys, the bounds and R."""
        paths = dict(zip(names, delta, strict=True))
        surveys = survey_shocks(params | paths, x, prepared).values()
        weight = -sum((shock.squares() for shock in surveys), jnp.zeros(prepared.dates))[PRESAMPLE:] / 2
        for name in filter(BOUNDS.__contains__, names):
            weight -= has_next * log_step_constants(name, paths[name], params[f"sigma2_{name}"])
            weight = jnp.where((paths[name] > BOUNDS[name][0]) & (paths[name] < BOUNDS[name][1]), weight, -jnp.inf)
        return weight

    normal_key, uniform_key = jax.random.split(key)
    normals = jax.random.normal(normal_key, (len(names) + 1, periods))
    delta = jnp.stack([params[name] for name in names])
    threshold = log_weight(delta) + jnp.log(jax.random.uniform(uniform_key, (periods,)))

    def move(delta: Array, parity: Array) -> tuple[Array, Array]:
        neighbours = backward * jnp.where(first, start, jnp.roll(delta, 1, 1)) + forward * jnp.roll(delta, -1, 1)
        free = spread * neighbours + jnp.sqrt(spread) * normals[1:]
        candidate = free + gain * (gap[PRESAMPLE:] - (regressors * free).sum(0) - jnp.sqrt(noise) * normals[0])
        accept = (dates % 2 == parity) & (log_weight(candidate) > threshold)
        return jnp.where(accept, candidate, delta), accept.sum()

    delta, accepted = jax.lax.scan(move, delta, jnp.arange(2))
    return params | dict(zip(names, delta, strict=True)), accepted.sum() / periods


def draw_volatilities(key: PRNGKeyArray, params: Params, x: Components, prepared: Prepared) -> Params:
    """Step 5."""
    paths, shocks = prepared.structure.volatilities, gap_shocks(params, x, prepared)
    drawn = {}
    for path_key, (equation, name) in zip(jax.random.split(key, len(paths)), paths.items(), strict=True):
        errors = shocks[equation].standardised()[PRESAMPLE:] * jnp.exp(params[name] / 2)
        drawn[name] = draw_log_variance(
            path_key, params[name], errors, prepared.priors.marginals[name], params[f"sigma2_{name}"]
        )
    return drawn
