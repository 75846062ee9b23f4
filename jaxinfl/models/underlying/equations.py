"""Stock and Watson's (2016) model, with Student t noise in place of their mixture, which has no gradient."""

from dataclasses import replace
from typing import Any

from jaxinfl.models.baselines.equations import Ucsv
from jaxinfl.models.baselines.priors import UNDERLYING
from jaxinfl.models.own.interface import System


class WithOutliers(Ucsv):
    """inflation_t = underlying_t + N(0, scale_t exp(h_eta_t))

    underlying_t = underlying_{t-1} + N(0, exp(h_epsilon_t))
    """

    states, priors = UNDERLYING.states, UNDERLYING.priors

    def system(self, p: Any) -> System:
        usual = super().system(p)
        return replace(usual, obs_var=[p.scale_inflation * usual.obs_var[0]])
