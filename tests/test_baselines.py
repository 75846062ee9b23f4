"""`ucsv`, `random-walk` and `underlying`."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.kernels import hmc
from jaxinfl.inference.kernels.general import PathNuts, Paths
from jaxinfl.inference.programs import compile_sampler
from jaxinfl.models.baselines.priors import PATHS
from jaxinfl.models.own.results import simulate
from jaxinfl.models.own.target import WithWalks
from jaxinfl.priors.walks import Walks

TABLE = ji.dataset("ucsv", start="2000Q1", end="2006Q4", exclude=["2001Q2:2001Q3"])
Y, SEEN = TABLE["inflation"].to_numpy(), TABLE["inflation"].notna().to_numpy()


def test_ucsv_is_a_dense_gaussian_with_the_appendixs_priors():
    h_eta, h_epsilon = np.random.default_rng(0).normal(size=(2, len(Y)))
    params = {"sigma2_h_eta": 0.05, "sigma2_h_epsilon": 0.03, "h_eta": h_eta, "h_epsilon": h_epsilon}
    spread = np.cumsum(np.append(9, np.exp(h_epsilon[1:])))
    cov = (np.minimum.outer(spread, spread) + np.diag(np.exp(h_eta)))[SEEN][:, SEEN]
    assert ji.model("ucsv").log_likelihood(params, TABLE) == pytest.approx(
        stats.multivariate_normal.logpdf(Y[SEEN], cov=cov)
    )
    prior = sum(
        stats.invgamma.logpdf(v, 10, scale=0.36)
        + stats.norm.logpdf(h[0], 0, 3)
        + stats.norm.logpdf(np.diff(h), 0, v**0.5).sum()
        for h, v in ((h_eta, 0.05), (h_epsilon, 0.03))
    )
    assert ji.model("ucsv").log_prior(params) == pytest.approx(prior)


def test_underlying_is_a_dense_gaussian_given_its_scales_and_an_unfinished_quarter():
    table, (h_eta, h_epsilon, logs) = TABLE.copy(), np.random.default_rng(0).normal(size=(3, len(Y)))
    table.loc["2006Q4", ["inflation", "inflation_partial", "inflation_noise"]] = np.nan, Y[-1], 0.7
    params = {"sigma2_h_eta": 0.05, "sigma2_h_epsilon": 0.03, "h_eta": h_eta, "h_epsilon": h_epsilon}
    spread, noise = np.cumsum(np.append(9, np.exp(h_epsilon[1:]))), np.exp(h_eta + logs)
    noise[-1] += 0.7**2
    cov = (np.minimum.outer(spread, spread) + np.diag(noise))[SEEN][:, SEEN]
    assert ji.model("underlying").log_likelihood(params | {"scale_inflation": np.exp(logs)}, table) == pytest.approx(
        stats.multivariate_normal.logpdf(Y[SEEN], cov=cov)
    )


def test_a_random_walk_steps_over_gaps():
    expected = stats.norm.logpdf(np.diff(Y[SEEN]), 0, np.sqrt(3 * np.diff(np.flatnonzero(SEEN)))).sum()
    model = ji.model("random-walk")
    assert model.log_density({"sigma2_pi": 3.0}, TABLE) == pytest.approx(expected - np.log(1e4))
    assert model.log_density({"sigma2_pi": -1.0}, TABLE) == -np.inf


def test_they_read_another_models_table_and_still_catch_a_slip():
    table = ji.dataset("trend")
    assert ji.dataset("ucsv", table).equals(table[["inflation"]])
    with pytest.raises(ji.InputError, match="Unknown column 'unemploymnt'"):
        ji.dataset("ucsv", table.rename(columns={"unemployment": "unemploymnt"}))


@pytest.mark.slow
@pytest.mark.parametrize("name, kernel", [("ucsv", Paths), ("ucsv", PathNuts), ("underlying", Paths)])
def test_geweke_on_a_padded_sample_passes_and_fails_without_the_jacobian(name, kernel):
    """As in `tests/trend/test_geweke.py`."""
    steps, first = {"shape": 4, "scale": 0.9}, {"variance": 0.5}
    priors = {"sigma2_h_eta": steps, "sigma2_h_epsilon": steps, "h_eta": first, "h_epsilon": first}
    model, sampler = ji.model(name, priors=priors), kernel(WithWalks())
    tails, level = name == "underlying", {"ucsv": "trend_inflation", "underlying": "underlying_inflation"}[name]
    prepared = model._own.until(TABLE[:8], TABLE.index[7], TABLE[:11].notna(), "hmc")

    def features(draw, y):
        values = [jnp.log(draw[f"sigma2_{name}"] / 0.3) for name in PATHS]
        values += [draw[name][-1] for name in PATHS] + [draw[level][-1] / 3]
        values += [(y - draw[level][-1]) / jnp.exp(draw["h_eta"][-1] / 2)]
        values += [(draw["inflation"][-2] - draw[level][-2]) / jnp.exp(draw["h_eta"][-2] / 2)]
        if tails:
            values += [jnp.log(draw["scale_inflation"][-1]), values[-2] / jnp.sqrt(draw["scale_inflation"][-1])]
        return jnp.tanh(jnp.stack(values)[:, None]) ** np.array([1, 2])

    def replicate(key, bug):
        def iterate(state, key):
            data_key, step_key = jax.random.split(key)
            data = simulate(data_key, WithWalks().parameters(state.position, prepared), prepared, {})[0]
            state, step = sampler.step(step_key, state, data, jnp.asarray(False))
            return state, features(step.draw, data.y[7, 0])

        def planted(*arguments, at=Walks.at):
            paths, log_jacobian = at(*arguments)
            return paths, log_jacobian - bug * jnp.log(arguments[-1][0, 1:4]).sum()

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Walks, "at", planted)
            start = sampler.init(key, prepared)._replace(step_size=hmc._averaging(0.2))
            return jax.lax.scan(iterate, start, jax.random.split(key, 300))[1][50:].mean(0)

    rng, count, draw = np.random.default_rng(0), 100_000, {}
    for name in PATHS:
        draw[f"sigma2_{name}"] = stats.invgamma.rvs(4, scale=0.9, size=count, random_state=rng)
        draw[name] = rng.normal(0, np.sqrt([np.full(count, 0.5), *[draw[f"sigma2_{name}"]] * 7])).cumsum(0)
    draw[level] = rng.normal(0, [np.full(count, 3), *np.exp(draw["h_epsilon"][1:] / 2)]).cumsum(0)
    draw["scale_inflation"] = 4 / rng.chisquare(4, (8, count)) if tails else np.ones((8, count))
    draw["inflation"] = rng.normal(draw[level], np.sqrt(draw["scale_inflation"] * np.exp(draw["h_eta"])))
    expected = jax.vmap(features, -1)(draw, draw["inflation"][-1])
    keys = jax.random.split(jax.random.key(0), 100)
    compiled = compile_sampler(jax.jit(replicate), keys[0], 0.0)
    sound, broken = (
        np.abs(
            stats.ttest_ind(np.array([compiled(key, bug) for key in keys]), expected, equal_var=False).statistic
        ).max()
        for bug in (0.0, 1.0)
    )
    assert sound < 4 < broken


@pytest.mark.slow
def test_a_run_from_the_command_line(tmp_path):
    assert main(["fit", "ucsv", "--out", str(tmp_path)]) == 0
    fit = ji.load(tmp_path)
    trend = fit.states().query("state == 'trend_inflation'").set_index("date")["q50"]
    assert fit.diagnostics["converged"] and trend[pd.Period("1980Q1")] > 10 > 4 > trend[pd.Period("2000Q1")]
    forecast = fit.forecast(4).query("variable == 'inflation'")
    assert forecast["q50"].to_numpy() == pytest.approx(trend.iloc[-1], abs=0.3)


def test_loglik_takes_the_volatilities_as_lists(tmp_path, capsys):
    table = ji.dataset("ucsv", TABLE)
    params = {"sigma2_h_eta": 0.05, "sigma2_h_epsilon": 0.03, "h_eta": [0.1] * len(Y), "h_epsilon": -1.0}
    table.to_csv(tmp_path / "table.csv")
    (tmp_path / "p.json").write_text(json.dumps(params))
    assert main(["loglik", "ucsv", "--data", str(tmp_path / "table.csv"), "--params", str(tmp_path / "p.json")]) == 0
    expected = ji.model("ucsv").log_likelihood(params | {"h_eta": 0.1}, table)
    assert json.loads(capsys.readouterr().out)["log_likelihood"] == pytest.approx(expected)
