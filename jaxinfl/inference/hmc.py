"""blackjax's Hamiltonian kernels as one block of a Gibbs sampler, tuned from all chains together."""

from collections.abc import Callable
from typing import NamedTuple

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation
from blackjax.mcmc.hmc import HMCState
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxinfl.inference import metric

TARGET_ACCEPTANCE = 0.8
# A trajectory's mean length, in posterior standard deviations. The metric understates a direction that is wide
# but walled, so this is longer than a Gaussian would need. Jitter of half its size prevents resonance.
LENGTH = 4.0
MOST_STEPS = 128  # on average, for when the metric is still poor

_start_averaging, _update_averaging, _ = dual_averaging_adaptation(TARGET_ACCEPTANCE)


class State(NamedTuple):
    position: Float[Array, "size"]
    metric: metric.Metric
    step_size: DualAveragingAdaptationState


def init(position: Float[Array, "size"], dense: int) -> State:
    """Start at `position`, with a metric that will be dense in the first `dense` coordinates."""
    return State(position, metric.Metric(jnp.eye(dense), jnp.ones(position.size - dense)), _averaging(0.05))


def step(
    key: PRNGKeyArray, state: State, log_density: Callable[[Array], Array], adapting: Bool[Array, ""]
) -> tuple[State, dict[str, Array], dict[str, Array]]:
    """One trajectory. Nothing is cached between calls, so `log_density` may change with other blocks."""

    def whitened(w: Array) -> Array:
        return log_density(state.position + state.metric.apply(w))

    origin = jnp.zeros_like(state.position)
    key, length_key = jax.random.split(key)
    size = jnp.exp(jnp.where(adapting, state.step_size.log_step_size, state.step_size.log_step_size_avg))
    jitter = jax.random.uniform(length_key, minval=0.5, maxval=1.5)
    steps = jnp.ceil(jitter * jnp.minimum(LENGTH / size, MOST_STEPS)).astype(int)

    def trajectory(start: HMCState, settings: tuple[Array, Array]) -> tuple[HMCState, dict[str, Array]]:
        end, info = blackjax.hmc.build_kernel()(key, start, whitened, settings[0], jnp.ones_like(origin), settings[1])
        return end, {
            "diverging": info.is_divergent,
            "acceptance_rate": info.acceptance_rate,
            "energy": info.energy,
        }

    # A first trajectory of length zero evaluates the density and its gradient at the start. Calling
    # `blackjax.hmc.init` would compile both a second time.
    unknown = HMCState(origin, jnp.asarray(-jnp.inf), origin)
    moved, infos = jax.lax.scan(trajectory, unknown, (jnp.stack([0.0, size]), jnp.stack([1, steps])))
    stats = {name: values[1] for name, values in infos.items()} | {"n_steps": steps, "step_size": size}

    tuned = _update_averaging(state.step_size, stats["acceptance_rate"])
    step_size = jax.tree.map(lambda new, old: jnp.where(adapting, new, old), tuned, state.step_size)
    position = state.position + state.metric.apply(moved.position)
    return (
        State(position, state.metric, step_size),
        stats,
        {"position": position, "gradient": moved.logdensity_grad},
    )


def windows(warmup: int) -> list[int]:
    """Growing windows for the metric, then a last one for the step size alone."""
    return sorted({round(warmup * share) for share in (0.08, 0.2, 0.42, 0.85, 1.0)} - {0})


def retune(states: list[State], window: dict[str, np.ndarray], last: bool) -> list[State]:
    """Give every chain the same metric and step size."""
    size = float(np.exp(np.median([state.step_size.log_step_size_avg for state in states])))
    shared = states[0].metric
    if not last:
        settled = window["position"].shape[1] // 5
        positions, gradients = (np.concatenate(window[name][:, settled:]) for name in ("position", "gradient"))
        shared = metric.estimate(positions, gradients, shared)
    return [State(state.position, shared, _averaging(size)) for state in states]


def _averaging(size: float) -> DualAveragingAdaptationState:
    """Dual averaging that starts from, and shrinks towards, `size`."""
    start = _start_averaging(size)._replace(log_step_size_avg=jnp.log(size), mu=jnp.log(size))
    return jax.tree.map(lambda x: jnp.asarray(x, dtype=jnp.result_type(x)), start)
