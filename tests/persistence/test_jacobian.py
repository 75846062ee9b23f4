"""Whether the paper's variances are what a sampler on their logarithms gives if it leaves out the Jacobian.

Its target would be ours over the product of the variances. `pytest --slow -s` prints the figures.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.diagnostics import MAX_PARETO_K
from jaxinfl.inference.weights import pareto_k
from jaxinfl.models.findings import bands
from jaxinfl.report.published import MOST_GAP, verdicts

MODELS = Path(__file__).parents[2] / "models"
# The variances that do not agree even without the Jacobian and as geometric means.
UNEXPLAINED = {
    "ea-univariate": [],
    "ea-multivariate": ["sigma2_eps2"],
    "us-univariate": ["sigma2_eps1", "sigma2_eta1"],
    "us-multivariate": ["sigma2_eps1"],
}


def judged(fit, power, geometric=False):
    """With each draw weighted by its variances to minus this power. Also the weights' ESS and Pareto k."""
    published = {name: theirs for name, theirs in fit._results.settings.published.items() if name != "source"}
    draws = pd.DataFrame({name: fit._results.pooled.draws[name] for name in published})
    logs = np.log(draws.filter(like="sigma2_"))
    log_weights = -power * logs.sum(axis=1).to_numpy()
    weights = softmax(log_weights)
    chosen = np.searchsorted(weights.cumsum(), (np.arange(100_000) + 0.5) / 100_000)
    ours = bands(draws.to_numpy()[chosen], draws.columns)
    if geometric:
        ours.loc[logs.columns, "mean"] = np.exp(weights @ logs)
    rows = verdicts(published, ours, pd.DataFrame(), True).set_index("figure")
    return rows, 1 / np.sum(weights**2), pareto_k(log_weights)


@pytest.mark.slow
@pytest.mark.xdist_group("persistence replication")
@pytest.mark.parametrize("name", UNEXPLAINED)
def test_what_a_missing_jacobian_explains(name, data_dir, tmp_path):
    file = MODELS / f"persistence-{name}.toml"
    assert main(["fit", str(file), "--data-dir", str(data_dir), "--out", str(tmp_path / "run")]) == 0
    fit = ji.load(tmp_path / "run")
    (ours, *_), (without, ess, shape), (geometric, *_) = judged(fit, 0), judged(fit, 1), judged(fit, 1, True)
    cases = {"ours": ours, "no Jacobian": without, "and geometric means": geometric}
    cases |= {"geometric means alone": judged(fit, 0, True)[0], "no Jacobian of the root": judged(fit, 0.5)[0]}
    shown = ["ours", "low", "high", "gap", "verdict"]
    print(f"\nESS {ess:.0f}, Pareto k {shape:.2f}")
    print(pd.concat({label: rows[shown] for label, rows in cases.items()}, axis=1).to_string(float_format="%.3g"))
    assert fit.diagnostics["converged"] and ess > 400 and shape < MAX_PARETO_K
    for variance in ours.index.intersection(["sigma2_eta1", "sigma2_eta2"]):
        assert ours.loc[variance, "gap"] > max(MOST_GAP, abs(without.loc[variance, "gap"]))
    assert list(geometric.filter(like="sigma2_", axis=0).query("verdict != 'agrees'").index) == UNEXPLAINED[name]
