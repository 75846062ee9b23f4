"""Whether the priors and the data are at odds (see docs/priors.md). Imports no JAX."""

import numpy as np
import pandas as pd

from jaxinfl.models.base import Posterior
from jaxinfl.models.spec import Outline
from jaxinfl.priors.families import PriorSettings, bounds, is_fixed, mass, quantile, scipy_distribution
from jaxinfl.priors.settings import is_variance

TAIL, PULL = 0.001, 1.5  # of the prior, beyond the posterior's median; and posterior standard deviations
YEARS, FAR = 10, 3.0  # over which inflation must keep near its level, in points or as a third of it


def conflicts(posterior: Posterior, outline: Outline, scaled: PriorSettings) -> list[str]:
    """`scaled` are the priors that the data call for, whether or not they were used."""
    found = [text for name in outline.priors for text in _held_back(name, outline.priors[name], posterior)]
    found += _too_stiff(outline.priors, scaled) + _astray(posterior, outline.level)
    remedy = "The results depend on the priors: change them, or see how much with `jaxinfl sweep`."
    return [f"The priors and the data are in conflict. {' '.join(found)} {remedy}"] * bool(found)


def _held_back(name: str, prior: dict, posterior: Posterior) -> list[str]:
    """The pull is the change in the posterior mean per unit of the prior's exponent (Kallioinen and others 2024).

    A variance that the data would have smaller only widens the bands, and is passed over.
    """
    if is_fixed(prior) or name not in posterior.draws or "log_likelihood" in posterior.diagnostics:
        return []
    x, dist = posterior.draws[name].reshape(len(posterior.draws[name]), -1)[:, 0], scipy_distribution(prior)
    below = (dist.cdf(median := np.median(x)) - dist.cdf(bounds(prior)[0])) / mass(prior)
    extreme = below > 1 - TAIL or (below < TAIL and not is_variance(name) and not name.startswith("sigma_"))
    if not extreme or not x.std() or abs(np.cov(x, dist.logpdf(x))[0, 1]) / x.std() < PULL:
        return []
    low, high = quantile(prior, [0.05, 0.95])
    name = f"The first {name}" if posterior.draws[name].ndim == 2 else name
    return [f"{name} is {median:.3g}, held back by a prior that puts 90% on {low:.3g} to {high:.3g}."]


def _too_stiff(priors: PriorSettings, scaled: PriorSettings) -> list[str]:
    variances = [name for name in scaled if is_variance(name) and not is_fixed(priors[name])]
    stiff = [name for name in variances if 4 * quantile(priors[name], [0.95])[0] < quantile(scaled[name], [0.5])[0]]
    return [f"The data move far more than the priors of {', '.join(stiff)} allow."] * bool(stiff)


def _astray(posterior: Posterior, level: str | None) -> list[str]:
    if not level:
        return []
    inflation = posterior.table["inflation"].reindex(posterior.dates)
    both = pd.DataFrame({"data": inflation, "level": np.median(posterior.draws[level], 0)}).where(inflation.notna())
    usual = both.rolling(4 * YEARS, min_periods=2 * YEARS).median().dropna()
    excess = (usual["data"] - usual["level"]).abs() / np.maximum(FAR, usual["data"].abs() / 3)
    if not excess.max() > 1:
        return []
    data, own = usual.loc[date := excess.idxmax()]
    return [f"In the {YEARS} years to {date}, inflation was mostly near {data:.1f}% and {level} near {own:.1f}%."]
