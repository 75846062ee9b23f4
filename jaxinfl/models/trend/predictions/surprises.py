"""The `trend` model's one-step errors."""

import numpy as np
from jaxtyping import Array

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.findings.surprises import DRAWS, Errors
from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.sampling.tails import unit_scales
from jaxinfl.models.trend.structure import PRESAMPLE
from jaxinfl.models.trend.system import state_space
from jaxinfl.statespace.filter import forecast_errors


def one_step_errors(posterior: Posterior, prepared: Prepared) -> Errors:
    """A survey is dated by the quarter in which it was run.

    The centre has the posterior medians, and tail scales of 1, so that an outlier shows whether or not the model was
    allowed to discount it.
    """
    structure = prepared.structure
    centre = {
        name: np.median(posterior.draws[name], axis=0) for name in structure.scalars + structure.walks
    } | unit_scales(prepared)
    draws = {name: np.concatenate([x, [centre[name]]]) for name, x in evenly(posterior, centre, DRAWS).items()}
    error, variance = (x[:, PRESAMPLE:] for x in over_draws(_errors, (draws,), prepared))
    dates = {name: posterior.dates + int(name in structure.surveys) for name in structure.series + structure.surveys}
    return Errors(error[:-1], variance[:-1], dates, (error[-1], variance[-1]), tuple(structure.volatilities))


def _errors(params: Params, prepared: Prepared) -> tuple[Array, Array]:
    return forecast_errors(*state_space(params, prepared))
