"""The further tables, forecasts and simulations, against the oracle at one parameter vector."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import jaxinfl as ji
from jaxinfl.models.base import Posterior
from jaxinfl.models.dsge import results
from jaxinfl.models.dsge.analysis.tables import tables
from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.likelihood import run_filter
from jaxinfl.models.dsge.observations import observations
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.studies.evidence import swapped
from tests.dsge import oracle
from tests.dsge.oracle import TYPICAL, table_of

pytestmark = pytest.mark.xdist_group("dsge results")
BOTH = pytest.mark.parametrize("variant", ["re-me", "al-2mu"])
EVIDENCE = {"log_marginal_likelihood": {"bridge": {"value": 0.0, "standard_error": 0.1}}}


@cache
def case(variant):
    structure = VARIANTS[variant]
    y = oracle.simulate(TYPICAL, structure, 48, 0)
    table = table_of(y, structure)
    posterior = Posterior({name: np.full(8, TYPICAL[name]) for name in structure.parameters}, table, table.index[4:])
    found = results.analyse(posterior, ji.model("dsge", variant).prepare(table))
    return table, found, tables(found, posterior.dates, structure, EVIDENCE), oracle.run(TYPICAL, y, structure)


@BOTH
@pytest.mark.slow
def test_the_historical_decomposition_adds_up_to_the_data(variant):
    table, _, made, _ = case(variant)
    history = made["historical_decomposition"]
    np.testing.assert_allclose(history.drop(columns="total").sum(axis=1), history["total"], atol=1e-9)
    for variable, data in {"inflation": table["pinf_r2"].shift(-1), "rate": table["robs"]}.items():
        gaps = (history.loc[variable, "total"] - 4 * data).dropna()
        assert len(gaps) > 40 and gaps.abs().max() < 1e-7


@pytest.mark.slow
def test_a_shock_without_its_series_is_not_explained():
    table, structure = case("re-me")[0].ffill().bfill(), VARIANTS["re-me"]
    posterior = Posterior({name: np.full(8, TYPICAL[name]) for name in structure.parameters}, table, table.index[4:])

    def parts(table):
        found = results.analyse(posterior, ji.model("dsge", "re-me").prepare(table))
        return tables(found, posterior.dates, structure, EVIDENCE)["historical_decomposition"].loc["inflation"]

    history = parts(table.assign(dw=np.nan))
    assert parts(table)["not_explained"].abs().max() < 1e-12
    assert history["w"].abs().max() < 1e-12 and history["not_explained"].abs().max() > 0.1
    np.testing.assert_allclose(history.drop(columns="total").sum(axis=1), history["total"], atol=1e-9)


@BOTH
@pytest.mark.slow
def test_responses_and_variance_shares(variant):
    table, _, made, expected = case(variant)
    structure, (_, transition, impact) = VARIANTS[variant], expected.laws[-1]
    paths = np.array(
        [4 * (np.linalg.matrix_power(transition, h) @ impact)[expected.s.names.index("pi")] for h in range(40)]
    )
    beliefs = str(table.index[-1]) if structure.learning else "rational"
    responses = made["impulse_responses"]["q50"].xs((beliefs, "inflation"), level=("beliefs", "variable"))
    np.testing.assert_allclose(responses.to_numpy().reshape(-1, 21).T, paths[:21], atol=1e-8)
    shares = made["variance_decomposition"]["mean"].xs((beliefs, "inflation", 40), level=(0, 1, 2))
    np.testing.assert_allclose(shares, [*(paths**2).sum(0) / (paths**2).sum(), 0], atol=1e-8)
    if structure.learning:
        assert made["forecast_variance"]["mean"]["inflation", table.index[-1], 4] == pytest.approx(
            (paths[:4] ** 2).sum()
        )
        earlier = made["impulse_responses"]["q50"].sort_index()[str(table.index[-9]), "p_ar", "inflation", 0]
        assert earlier == pytest.approx(4 * expected.laws[-9][2][expected.s.names.index("pi"), 7])


@BOTH
@pytest.mark.slow
def test_forecasts_by_agents_and_by_the_actual_law(variant):
    _, found, made, expected = case(variant)
    pi, agents = (expected.s.names.index(name) for name in ("pi", "Epi"))
    ours, means = made["one_step_forecasts"]["mean"].unstack() / 4 - TYPICAL["pi_bar"], np.array(expected.means[3:])
    actual = [(law[0] + law[1] @ mean)[pi] for law, mean in zip([*expected.laws[4:], expected.law], means, strict=True)]
    np.testing.assert_allclose(ours["agents"], means[:, agents], atol=1e-7)
    np.testing.assert_allclose(ours["actual_law"], actual, atol=1e-7)

    first, (_, transition, impact) = results.pooled(found["futures"])[0]["inflation"][:, 0], expected.law
    sd = 4 * np.sqrt((transition @ expected.covs[-1] @ transition.T + impact @ impact.T)[pi, pi])
    assert first.mean() == pytest.approx(4 * (TYPICAL["pi_bar"] + actual[-1]), abs=0.08 * sd)
    assert first.std() == pytest.approx(sd, rel=0.05)


@pytest.mark.slow
def test_the_evidence_without_the_survey_leaves_out_its_conditional_density():
    (table, _, made, expected), structure, survey = case("re-me"), VARIANTS["re-me"], 0.0
    for row in range(4, len(table)):
        y = table.to_numpy()[: row + 1].copy()
        y[-1, -1] = np.nan
        survey += expected.terms[row - 1] - oracle.run(TYPICAL, y, structure).terms[-1]
    assert made["marginal_likelihood"].loc[("without_survey", "bridge")].tolist() == pytest.approx([-survey, 0.1])


@BOTH
@pytest.mark.slow
def test_simulated_data_give_the_filter_standard_normal_errors(variant):
    model, structure = ji.model("dsge", variant), VARIANTS[variant]
    prepared = model.prepare(table_of(oracle.simulate(TYPICAL, structure, 48, 0), structure))

    def squares(key):
        updates = run_filter(model._own._checked(TYPICAL), model.simulate(TYPICAL, prepared, key).y, structure).updates
        return (updates.error**2 / updates.variance)[3:]

    means = np.array(jax.jit(lambda keys: jax.lax.map(squares, keys))(jax.random.split(jax.random.key(0), 1000))).mean(
        0
    )
    seen = ~np.isnan(prepared.y[4:])
    assert np.abs(means[seen] - 1).max() < 4.5 * np.sqrt(2 / 1000) and not means[~seen].any()


def test_the_latest_vintage_stands_in_only_after_the_releases_end():
    table = pd.DataFrame(
        {
            "pinfobs": [1.0, 2, 3, 4, 5],
            "pinf_r1": [1.1, np.nan, 3.1, np.nan, np.nan],
            "pinf_r2": [0.2, np.nan, 2.2, np.nan, np.nan],
        },
        pd.period_range("2020Q1", periods=5, freq="Q"),
    )
    cells, notes = observations(table, VARIANTS["al-9obs"])
    np.testing.assert_array_equal(cells["pinf_r2"], [0.2, np.nan, 2.2, 3, 4])
    np.testing.assert_array_equal(cells["pinf_r1"], [1.1, np.nan, 3.1, np.nan, 5])
    assert len(notes) == 1 and "pinf_r2 ends in 2020Q3" in notes[0]


@BOTH
@pytest.mark.slow
def test_forecasts_within_the_sample_and_their_errors(variant):
    table, _, made, expected = case(variant)
    structure, model, s = VARIANTS[variant], ji.model("dsge", variant)._own, expected.s
    posterior = Posterior({name: np.full(8, TYPICAL[name]) for name in structure.parameters}, table, table.index[4:])
    found, row = model.in_sample(posterior, 3), 30
    (constant, transition, impact), mean, cov = expected.laws[row], expected.means[row - 1], expected.covs[row - 1]
    for ahead in (1, 2, 3):
        mean, cov = constant + transition @ mean, transition @ cov @ transition.T + impact @ impact.T
        moments = np.column_stack([s.d + s.z @ mean, np.sqrt(np.diag(s.z @ cov @ s.z.T + s.noise))])
        ours = [[x.loc[table.index[row], ahead] for x in found[f"series/{name}"]] for name in structure.observables]
        np.testing.assert_allclose(ours[:-1], moments[:-1], atol=1e-7)  # under learning, the survey is the agents'
    variance = made["one_step_variances"]["q50"][table.index[row + 1], "dc"]
    assert variance == pytest.approx(found["series/dc"][1].loc[table.index[row], 1] ** 2)
    assert ("agents/inflation" in found) == structure.learning

    run = SimpleNamespace(model=model, pooled=posterior)
    rows = swapped({"one": run, "same": run}, table.index[30]).groupby("first")["log_likelihood"]
    likelihood = float(model.log_likelihood(TYPICAL, table))
    assert rows.min().iloc[0] == pytest.approx(likelihood) == rows.max().iloc[0]
    if not structure.learning:
        assert rows.min().iloc[1] == pytest.approx(sum(expected.terms[29:]))


def test_a_further_survey_measures_the_rational_forecast():
    structure = replace(VARIANTS["re-me"], horizons=(2, 4))
    s, params = oracle.economy(TYPICAL, VARIANTS["re-me"]), TYPICAL | {"sigma_spf_2q": 0.1, "sigma_spf_4q": 0.2}
    _, transition, impact = oracle.solve(s)
    motion = jax.jit(lambda: run_filter(params, np.zeros((6, 12)), structure).motions)()
    loadings = motion[: len(structure.observables), -len(structure.shocks) :]
    for ahead in structure.horizons:
        row, name = loadings[structure.observables.index(f"spf_{ahead}q")], f"spf_{ahead}q"
        response = (np.linalg.matrix_power(transition, ahead) @ impact)[s.names.index("pi")]
        np.testing.assert_allclose(row[: len(response)], response, atol=1e-9)
        assert row[structure.shocks.index(name)] == pytest.approx(params[f"sigma_{name}"])


@pytest.mark.slow
def test_agents_learn_a_rule_for_a_further_survey():
    """Before they have learned, it is the projection of inflation two quarters on. The adjoint holds for it too."""
    model, table = ji.model("dsge", "al-me", survey_horizons=[2]), ji.dataset("dsge", "toy", end="2001Q4")
    params, prepared = (
        {name: np.float64(x) for name, x in TYPICAL.items()} | {"sigma_spf_2q": 0.1},
        model.prepare(table),
    )
    params = {name: params[name] for name in prepared.structure.parameters}
    s = oracle.economy(TYPICAL, VARIANTS["al-me"])
    _, transition, impact = oracle.solve(s)
    cov, lags = linalg.solve_discrete_lyapunov(transition, impact @ impact.T), [s.names.index(x) for x in ("pi", "piL")]
    projection = np.linalg.solve(cov[np.ix_(lags, lags)], (transition @ transition @ cov)[lags[0], lags])
    beliefs = jax.jit(lambda: prepared.filtered(params).learning.agents.mean)()
    places = [layout(prepared.structure).beliefs.index(("pi_1", label)) for label in ("lag_1", "lag_2")]
    np.testing.assert_allclose(np.asarray(beliefs)[places], projection, atol=1e-8)

    both = jax.jit(jax.value_and_grad(lambda p: model.log_likelihood(p, prepared)))
    for name in ("rho_belief", "xi_p", "sigma_spf_2q"):
        up, down = (both(params | {name: np.float64(params[name] + step)})[0] for step in (1e-6, -1e-6))
        assert float(both(params)[1][name]) == pytest.approx(float(up - down) / 2e-6, rel=1e-4)
