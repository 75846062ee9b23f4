"""Learning a `Guide`: many scouts move by its proposals, and it is fitted again to all that they have evaluated.

They set out from wherever the chains have been. Alone, they can miss a region that true gradients find.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxinfl._runtime import on_all_cores
from jaxinfl.inference.chains import imitation
from jaxinfl.inference.chains.guide import Guide
from jaxinfl.inference.chains.imitation import Lessons
from jaxinfl.inference.density import Density
from jaxinfl.inference.kernels import metric
from jaxinfl.inference.programs import Of, mapper, program

SCOUTS, TEAM = 256, 64  # a team's trajectories are one batch
POWERS = np.linspace(0.65, 1, SCOUTS)  # of the posterior, one for each scout, so that the tails are learnt too
FIRST_LESSONS = 2048  # at the chains' own positions
ROUNDS = (4, 8, 16, 32, 48)  # of proposals, between one fit and the next
LEAST_ROUNDS, ENOUGH = 16, 0.6  # the scouts stop once they have had that share accepted, in so many rounds
STEPS = 0.3  # of a fit, for each lesson
ACCEPTANCE = 0.95  # of trajectories on the imitation. Longer steps cannot enter the tails where a ridge narrows


class Scouts:
    def __init__(self, target: Density, prepared: Any) -> None:
        self._lessons = mapper(Of(_lesson, target), (np.zeros(target.size(prepared)),), prepared)

    def taught(self, guide: Guide, positions: np.ndarray, rng: np.random.Generator) -> Guide:
        """A better `guide`, for chains that have been at those (draw, coordinate) positions."""
        first, admitted = self._evaluated(rng.choice(positions, FIRST_LESSONS))
        rows, lessons = rng.choice(np.flatnonzero(admitted), SCOUTS), [first]
        scouts = Lessons(*(x[rows] for x in first))
        guide = _refitted(guide, scouts, lessons, rng)
        for rounds in ROUNDS:
            share = 0.0
            for _ in range(rounds):
                points, rises, rates = _proposed(guide, scouts.points, rng)
                new, admitted = self._evaluated(points)
                accepted = admitted & (np.log(rng.random(SCOUTS)) < POWERS * (new.values - scouts.values - rises))
                scouts = Lessons(*(np.where(accepted, a.T, b.T).T for a, b in zip(new, scouts, strict=True)))
                guide = guide._replace(step_size=np.array(guide.step_size * np.exp(2 * (rates.mean() - ACCEPTANCE))))
                lessons.append(new)
                share += accepted.mean() / rounds
            guide = _refitted(guide, scouts, lessons, rng)
            if rounds >= LEAST_ROUNDS and share >= ENOUGH:
                break
        return guide

    def _evaluated(self, points: np.ndarray) -> tuple[Lessons, np.ndarray]:
        """With whether a chain could be there."""
        rows = self._lessons(points)
        finite = np.isfinite(rows).all(1)
        return Lessons(points, np.where(finite, rows[:, 1], -np.inf), rows[:, 2:]), finite & (rows[:, 0] > 0)


def _proposed(guide: Guide, points: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    seeds = rng.integers(2**63, size=SCOUTS, dtype=np.uint64)
    teams = zip(*(np.split(x, SCOUTS // TEAM) for x in (seeds, points, POWERS)), strict=True)
    found = on_all_cores(lambda team: jax.device_get(_proposals(guide, *team)), teams)
    return list(map(np.concatenate, zip(*found, strict=True)))


def _refitted(guide: Guide, scouts: Lessons, lessons: list[Lessons], rng: np.random.Generator) -> Guide:
    """In coordinates that make the scouts round. A lesson far below them counts for little."""
    previous = metric.Metric(jnp.asarray(guide.root), jnp.zeros(0))
    root = np.asarray(metric.estimate(scouts.points, scouts.gradients @ guide.root, previous).dense)
    centre, level, whitener, size = scouts.points.mean(0), np.median(scouts.values), np.linalg.inv(root), len(root)
    start = imitation.standard_normal(size)
    if guide.network.bends.any():
        start = guide.network.after(np.transpose(guide.whitener @ root), guide.whitener @ (centre - guide.centre))
    points, values, gradients = map(np.concatenate, zip(*lessons, strict=True))
    weights = 1 / (1 + np.maximum(level - values, 0) ** 2 / (12 * size))
    whitened = Lessons((points - centre) @ whitener.T, values - level - size / 2, gradients @ root)
    network = imitation.fitted(start, whitened, weights, round(STEPS * len(values)), rng)
    return Guide(network, centre, root, whitener, guide.step_size)


def _lesson(target: Density, position: Array, prepared: Any) -> Array:
    return jnp.hstack([target.admits(position, prepared), *jax.value_and_grad(target.log_density)(position, prepared)])


@program()
def _proposals(guide: Guide, seeds: Array, points: Array, powers: Array) -> tuple[Array, Array, Array]:
    return jax.vmap(lambda seed, *rest: guide.proposed(jax.random.key(seed), *rest))(seeds, points, powers)
