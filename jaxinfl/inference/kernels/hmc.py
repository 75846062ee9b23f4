"""blackjax's Hamiltonian kernels as one block of a Gibbs sampler, tuned from all chains together."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation
from blackjax.mcmc.hmc import HMCState
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxinfl.inference.kernels import metric

TARGET_ACCEPTANCE = 0.8
# A trajectory's mean length, in posterior standard deviations. The metric understates a direction that is wide
# but walled, so this is longer than a Gaussian would need. Jitter of half its size prevents resonance.
LENGTH = 4.0
# Of dual averaging's usual response. Its wild swings leave a step size two thirds of the one that meets the target.
GENTLE = 0.2
MOST_STEPS, MOST_ADAPTING = 128, 24  # on average. The metric is learnt from gradients too, so short ones serve

_start_averaging, _update_averaging, _ = dual_averaging_adaptation(TARGET_ACCEPTANCE)


class State(NamedTuple):
    position: Float[Array, "size"]
    metric: metric.Metric
    step_size: DualAveragingAdaptationState

    def size(self, adapting: Bool[Array, ""]) -> Float[Array, ""]:
        return jnp.exp(jnp.where(adapting, self.step_size.log_step_size, self.step_size.log_step_size_avg))

    def moved(
        self, position: Array, acceptance: Array, adapting: Array, target: float = TARGET_ACCEPTANCE, gain: float = 1.0
    ) -> "State":
        tuned = _update_averaging(self.step_size, TARGET_ACCEPTANCE + gain * (acceptance - target))
        return State(position, self.metric, _choose(adapting, tuned, self.step_size._replace(step=tuned.step)))

    def steps(self, count: int, adapting: Array) -> Int[Array, "count"]:
        """For trajectories of the mean `LENGTH`, within half of it. Chains agree on them, so none waits for another.

        The step size is the one that they were last given in common, and the jitter is the golden ratio's sequence.
        """
        jitters = (self.step_size.step * count + jnp.arange(count)) * (5**0.5 - 1) / 2 % 1
        usual = jnp.minimum(LENGTH / jnp.exp(self.step_size.mu), jnp.where(adapting, MOST_ADAPTING, MOST_STEPS))
        return jnp.ceil((0.5 + jitters) * usual).astype(int)


def init(position: Float[Array, "size"], dense: int) -> State:
    """Start at `position`, with a metric that will be dense in the first `dense` coordinates."""
    return State(position, metric.Metric(jnp.eye(dense), jnp.ones(position.size - dense)), _averaging(0.05))


class Schedule(NamedTuple):
    """An iteration's trajectories. Without `steps` their mean length is `LENGTH`, however small the step size.

    The force is cut to `steepest` times a standard normal's, so that one step on a cliff does not throw a trajectory
    far off. Any force that depends on the position alone leaves the kernel exact.
    """

    trajectories: int = 1
    steps: int | None = None
    acceptance: float = 0.88  # at 0.8, a few trajectories in a thousand diverge at a wall
    jitter: float = 0.5  # of the step size, with `steps`
    steepest: float | None = None
    gain: float = GENTLE


def step(
    key: PRNGKeyArray,
    state: State,
    log_density: Callable[[Array], Array],
    adapting: Bool[Array, ""],
    jump: Float[Array, "size"] | None = None,
    schedule: Schedule = Schedule(),  # noqa: B008  (it is immutable)
) -> tuple[State, dict[str, Array], dict[str, Array]]:
    """The schedule's trajectories, after a Metropolis move to `jump` if that symmetric proposal is given.

    Returns the state, its statistics, and what `retune` needs. Nothing is cached between calls, so
    `log_density` may change with other blocks.
    """
    origin, size = jnp.zeros_like(state.position), state.size(adapting)
    points = jnp.stack([state.position, *([] if jump is None else [jump]), *[origin] * schedule.trajectories])
    keys, moves = jax.random.split(key, len(points) + 1), np.arange(len(points)) >= len(points) - schedule.trajectories
    jitters = jax.random.uniform(keys[-1], (len(points),))
    threshold = jitters[0]  # the first call does not move, and needs none
    if schedule.steps:
        sizes = (1 - schedule.jitter + 2 * schedule.jitter * jitters) * size
        steps = jnp.full(len(points), schedule.steps)
    else:
        sizes, steps = size, jnp.pad(state.steps(schedule.trajectories, adapting), (int(sum(~moves)), 0))
    unknown = HMCState(origin, jnp.asarray(-jnp.inf), origin)

    # The kernel moves w, the whitened distance from an anchor. It is also what evaluates the density at the start
    # and at the jump, by trajectories of length zero: `blackjax.hmc.init` would compile it all a second time.
    def call(current: tuple[Array, HMCState], inputs: tuple) -> tuple[tuple, tuple]:
        key, point, moving, size, steps = inputs
        anchor, start = _choose(moving, current, (point, unknown))

        def whitened(w: Array) -> Array:
            return log_density(anchor + state.metric.apply(_gentle(w, schedule.steepest) if schedule.steepest else w))

        end, info = blackjax.hmc.build_kernel()(key, start, whitened, size, jnp.ones_like(origin), steps)
        keep = moving | (jnp.log(threshold) + current[1].logdensity < end.logdensity)
        return _choose(keep, (anchor, end), current), (info.is_divergent, info.acceptance_rate, info.energy)

    inputs = keys[:-1], points, moves, moves * sizes, jnp.where(moves, steps, 1)
    (anchor, end), calls = jax.lax.scan(call, (state.position, unknown), inputs)
    diverging, rates, energies = (values[moves] for values in calls)
    stats = {"diverging": diverging.any(), "acceptance_rate": rates.mean(), "energy": energies[-1]}
    stats |= {"n_steps": steps[moves].sum(), "step_size": size}
    position = anchor + state.metric.apply(end.position)
    adaptation = {"position": position, "gradient": end.logdensity_grad}
    return state.moved(position, rates.mean(), adapting, schedule.acceptance, schedule.gain), stats, adaptation


@partial(jax.custom_vjp, nondiff_argnums=(1,))
def _gentle(w: Array, steepest: float) -> Array:
    """The identity, through which a gradient comes back with a root mean square of at most `steepest`."""
    return w


_gentle.defvjp(
    lambda w, _: (w, None),
    lambda steepest, _, slope: (slope / jnp.maximum(1, jnp.sqrt(jnp.mean(slope**2)) / steepest),),
)


def windows(warmup: int) -> list[int]:
    """Growing windows for the metric, then a last one for the step size alone."""
    return sorted({round(warmup * share) for share in (0.08, 0.2, 0.42, 0.85, 1.0)} - {0})


def retune(states: list[State], window: dict[str, np.ndarray], last: bool) -> list[State]:
    """Give every chain the same metric and step size."""
    size = float(np.exp(np.median([state.step_size.log_step_size_avg for state in states])))
    shared = states[0].metric
    if not last:
        shared = metric.estimate(settled(window["position"]), settled(window["gradient"]), shared)
    return [restarted(state, shared, size) for state in states]


def settled(window: np.ndarray) -> np.ndarray:
    """All chains' draws of a window, less the first fifth."""
    return np.concatenate(window[:, window.shape[1] // 5 :])


def restarted(state: State, new: metric.Metric, size: float) -> State:
    return State(state.position, new, _averaging(size))


def _averaging(size: float) -> DualAveragingAdaptationState:
    """Dual averaging that starts from, and shrinks towards, `size`."""
    start = _start_averaging(size)._replace(log_step_size_avg=jnp.log(size), mu=jnp.log(size))
    return jax.tree.map(lambda x: jnp.asarray(x, dtype=jnp.result_type(x)), start)


def _choose(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)
