"""Metropolis-Hastings with surrogate transitions (Liu 2001), for a density that is dear and may jump.

A proposal is the end of a short chain on a cheap imitation of the posterior: a `Reference` times an `Emulator`, both
learnt during warm-up. The true density then accepts or rejects it, so a poor imitation costs time and nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.mcmc.random_walk import RWState
from jaxtyping import Array, Bool, PRNGKeyArray

from jaxinfl.inference import emulator, reference
from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.marginal import Chain, Moved, metropolis

CHEAP_STEPS = 40
# Each proposal takes its cheap steps' angle from a range, log-uniformly: the first until an imitation has been fitted.
# It is not tuned to an acceptance rate, which one chain in a narrow peak of the density would drive to nothing.
FIRST_ANGLES, ANGLES = (0.02, 0.12), (0.02, 0.35)


class State(NamedTuple):
    position: Array
    law: reference.Reference
    emulate: emulator.Emulator
    log_angles: Array


@dataclass(frozen=True)
class Surrogate(Chain):
    """An iteration is `PROPOSALS` proposals."""

    block, warmup, first_check, cap = 10, 1000, 500, 8_000
    remembers = True  # a region that chains seldom visit must stay in the imitation
    PROPOSALS = 40

    def init(self, key: PRNGKeyArray, problem: Any) -> State:
        position, centre, root = self.target.start(key, problem)
        return State(
            position, reference.around(centre, root), emulator.flat(position.size), jnp.log(jnp.array(FIRST_ANGLES))
        )

    def move(self, key: PRNGKeyArray, state: State, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        position, law, emulate, (least, most) = state

        # The first call proposes `position` itself, to learn its density, which is then compiled only once.
        def call(current: RWState, inputs: tuple[Array, Array]) -> tuple[RWState, tuple]:
            (angle_key, cheap_key, key), first = jax.random.split(inputs[0], 3), inputs[1]
            turn = partial(reference.turned, angle=jnp.exp(jax.random.uniform(angle_key, minval=least, maxval=most)))
            end, _ = metropolis(cheap_key, law.rounded(current.position), emulate.__call__, turn, CHEAP_STEPS)
            point = jnp.where(first, position, law.place(end))
            value = log_density(point)
            ratio = value - law.log_density(point) - emulate(law.rounded(point))
            current, info = blackjax.rmh.build_kernel()(key, current, lambda _: ratio, lambda *_: point)
            return current, (info.acceptance_rate, point, value)

        inputs = jax.random.split(key, self.PROPOSALS + 1), jnp.arange(self.PROPOSALS + 1) == 0
        (end, _), (rates, points, values) = jax.lax.scan(call, RWState(position, jnp.asarray(-jnp.inf)), inputs)
        adaptation = {"position": end, "points": points[1:], "values": values[1:]}
        return state._replace(position=end), {"acceptance_rate": rates[1:].mean()}, adaptation

    def windows(self, warmup: int) -> list[int]:
        return sorted({round(warmup * share) for share in (0.03, 0.08, 0.18, 0.35, 0.6, 1.0)} - {0})

    def retune(self, states: list[State], window: dict[str, np.ndarray], last: bool) -> list[State]:
        positions = window["position"][:, window["position"].shape[1] // 8 :]
        if positions.shape[1] < 8:
            return states
        law = reference.refitted(states[0].law, np.concatenate(positions), np.median(r_hat_and_ess(positions)[1]))
        points = window["points"].reshape(-1, positions.shape[2])
        emulate = emulator.fitted(law.rounded(points, np), window["values"].ravel() - law.log_density(points, np))
        return [State(state.position, law, emulate, jnp.log(jnp.array(ANGLES))) for state in states]
