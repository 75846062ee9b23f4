"""What the monitor shows of the model's first area."""

from collections.abc import Mapping
from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.models.aim import Band
from jaxinfl.models.anchoring import fourier
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.equations import affine
from jaxinfl.models.anchoring.likelihood import Prepared, offsets, state_space
from jaxinfl.models.anchoring.results import path, probabilities
from jaxinfl.models.anchoring.sections.outlook import in_percent
from jaxinfl.models.anchoring.states import period_weights, smoothed
from jaxinfl.models.anchoring.structure import ANCHOR, PERIODS
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import Truth
from jaxinfl.models.findings.sections import marked, state_bands
from jaxinfl.models.indicators import Indicator, Indicators
from jaxinfl.statespace.linalg import matvec


def indicators(posterior: Posterior, prepared: Prepared, target: Band) -> Indicators:
    run, area, (low, high) = Estimates(posterior, prepared), prepared.structure.areas[0], target.near()
    last, column = run.last_date(area), f"inflation_{area}"
    anchored = path(probabilities(run, [PERIODS["5y5y"]], [(low, high)]), area=area)
    anchored = marked(anchored, posterior, f"anchoring_5y5y_{area}")
    deflation = state_bands(posterior, f"deflation_1y_{area}")
    others = {
        "anchoring": Indicator(
            f"Years six to ten average {low:g}% to {high:g}%",
            "percent",
            in_percent(anchored)[:last],
            truths=(Truth(f"anchoring_5y5y_{area}", factor=100),) * ((low, high) == ANCHOR),
        ),
        "deflation": Indicator("Prices fall in the next year", "percent", in_percent(deflation)[:last]),
    }
    expected = posterior.draws[f"expected_5y5y_{area}"]
    return Indicators(
        "Expected for years six to ten",
        expected,
        column,
        posterior.table[column],
        others,
        column,
        f"expected_5y5y_{area}",
    )


def expectations(
    params: Mapping[str, Array], y: Float[Array, "date column"], prepared: Prepared
) -> tuple[Array, Array]:
    structure, prepared = prepared.structure, replace(prepared, data=prepared.data._replace(y=y))
    states, cells = smoothed(params, prepared).mean, state_space(params, prepared)[2]
    weights = jnp.asarray(period_weights(structure, structure.areas[0], *PERIODS["5y5y"]))
    fitted = cells.intercepts[cells.rows] + matvec(cells.design[cells.rows], states) + offsets(params, structure)
    return fourier.mean_and_variance(affine(params, structure), states, weights)[0][:, 0], fitted
