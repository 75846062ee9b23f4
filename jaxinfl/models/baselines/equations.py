"""The baselines, written as a user would write them."""

from typing import Any

import jax.numpy as jnp

from jaxinfl.models.baselines.priors import RANDOM_WALK, UCSV
from jaxinfl.models.own.interface import StateSpaceModel, System


class Ucsv(StateSpaceModel):
    """Stock and Watson (2007): inflation is a random walk plus noise, and the log variances of both are walks."""

    observed, states, walks = UCSV.observed, UCSV.states, UCSV.walks
    priors = UCSV.priors

    def __init__(self, mean: float, variance: float) -> None:
        self.first = {"initial_mean": [mean], "initial_cov": [variance]}
        self.identity = mean, variance  # by which its traces are kept

    def system(self, p: Any) -> System:
        steps, noise = jnp.exp(p.h_epsilon), jnp.exp(p.h_eta)
        return System(transition=[[1]], state_cov=[steps], design=[[1]], obs_var=[noise], **self.first)


class RandomWalk(StateSpaceModel):
    """The start's variance matters only if the presample is missing."""

    observed, states, presample = RANDOM_WALK.observed, RANDOM_WALK.states, RANDOM_WALK.presample
    priors, identity = RANDOM_WALK.priors, ()

    def system(self, p: Any) -> System:
        return System(transition=[[1]], state_cov=[p.sigma2_pi], design=[[1]], initial_cov=[25])
