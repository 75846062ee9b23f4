"""The groups that ArviZ takes, and the pointwise term against filters that never see a date."""

from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.models.trend import likelihood as density
from tests.browser import assert_sound
from tests.library.cases import case, cases, close_to

GROUPS = ["posterior", "log_likelihood", "posterior_predictive", "observed_data", "prior", "prior_predictive"]


@cache
def at_one_point(name):
    """A fit whose draws are all the case's position, but for a little noise in all but the first."""
    _, _, target, position = case(name)
    noise = np.random.default_rng(0).normal(0, 1e-6, (2, 200, target.size))
    noise[0, 0] = 0
    fit = ji.Fit.from_draws(target, position + noise)
    return fit, fit.to_arviz()


def pointwise(name):
    (terms,) = at_one_point(name)[1]["log_likelihood"].data_vars.values()
    return terms.isel(chain=0, draw=0).to_series()


@cases("univariate", "multivariate", "ucsv", "random-walk", "own", "sw12-re")
@pytest.mark.slow
def test_the_term_is_the_likelihood_less_that_with_the_date_masked(name):
    model, table, target, position = case(name)
    params, terms = target.constrain(position), pointwise(name)
    assert at_one_point(name)[1]["log_likelihood"].attrs["predictive"] == "leave-one-date-out"
    for date in terms.index[[4, 13, 14, 16, -2]]:
        masked = table.copy()
        masked.loc[date] = np.nan
        assert terms[date] == close_to(
            model.log_likelihood(params, table) - model.log_likelihood(params, masked), abs=1e-6
        )


@cases("trend")
def test_with_smoothing_the_term_is_the_dense_gaussians_conditional(name):
    """Masking a round would leave the next one unscored too."""
    model, table, target, position = case(name)
    params, prepared, terms = target.constrain(position), model.prepare(table), pointwise(name)
    slope = jax.jit(jax.grad(lambda values: density.log_likelihood(params, replace(prepared, values=values))))
    for row in (8, 15, len(table) - 2):
        names, here = list(prepared.values), slope(prepared.values)
        moved = [slope(prepared.values | {key: prepared.values[key].at[row].add(1)}) for key in names]
        keep = [i for i, key in enumerate(names) if prepared.observed[key][row]]
        cov = np.linalg.inv([[here[names[j]][row] - moved[i][names[j]][row] for j in keep] for i in keep])
        expected = stats.multivariate_normal.logpdf(cov @ [here[names[i]][row] for i in keep], cov=cov)
        assert terms[str(table.index[row])] == close_to(expected, abs=1e-6)


@cases("al-me", "anchoring")
def test_one_step_terms_add_up_to_the_likelihood(name):
    model, table, target, position = case(name)
    assert at_one_point(name)[1]["log_likelihood"].attrs["predictive"] == "one-step"
    assert pointwise(name).sum() == close_to(model.log_likelihood(target.constrain(position), table), abs=1e-6)


@cases("univariate")
@pytest.mark.slow
def test_the_replicates_have_the_terms_law(name):
    groups = at_one_point(name)[1]
    draws, observed = groups["posterior_predictive"]["inflation"], groups["observed_data"]["inflation"]
    found = stats.norm.logpdf(observed, draws.mean(("chain", "draw")), draws.std(("chain", "draw")))
    assert np.mean(np.abs(found - pointwise(name))) < 0.1


@cases()
@pytest.mark.slow
def test_draws_from_elsewhere_make_a_whole_run(name, tmp_path):
    fit, groups = at_one_point(name)
    for group in GROUPS:
        assert groups[group].data_vars and all(np.isfinite(x).all() for x in groups[group].data_vars.values()), group
    assert set(groups["observed_data"].data_vars) == set(groups["prior_predictive"].data_vars)
    fit.save(tmp_path)
    assert ji.load(tmp_path).summary().equals(fit.summary()) and fit.diagnostics["divergences"] is None
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Another program made 2 chains" in page and "The dates explained worst" in page
    assert_sound(tmp_path / "report.html")
