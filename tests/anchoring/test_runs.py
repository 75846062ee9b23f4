"""Whole runs, the recovery of known parameters, and the sampler on the model itself."""

import io
import json
from dataclasses import dataclass, replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.modes.ordered import AtPoints, OrderedNuts, confined, ordering_of
from jaxinfl.inference.programs import compile_sampler
from jaxinfl.models.anchoring import SPEC
from jaxinfl.models.anchoring.model import simulate
from jaxinfl.models.anchoring.target import Marginal
from jaxinfl.priors.bounded import quantiles
from tests.anchoring import oracle
from tests.anchoring.synthetic import MONTHLY, QUARTERLY, panel, quote_table, with_errors

pytestmark = pytest.mark.slow

TRUTH = {
    **{"pi_bar_uk": 2.3, "gamma_0_1": 0.002, "gamma_0_2": 0.03, "nu_1": 1.0, "phi_z_1_1": 0.97, "offset_far": -0.2},
    **oracle.by_name("phi_y", [[0.98], [-0.05, 0.85]]),
    **oracle.by_name("theta", [[3e-4], [-1e-3]]),
    **oracle.by_name("gamma_1", [[1e-4], [2e-3]]),
}
SURVEYS = {
    "near": {"area": "uk", "horizon": 12},
    "next": {"area": "uk", "years": 1},
    "far": {"area": "uk", "horizon": 120, "tenor": 60, "offset": True},
}
SCHEDULE = {"near": (MONTHLY, 0.05), "next": (MONTHLY, 0.05), "far": (QUARTERLY, 0.02)}
SCHEDULE |= {"near_variance": (MONTHLY, 0.02), "far_variance": (QUARTERLY, 0.005)}
OPTIONS = with_errors({"surveys": SURVEYS, "level_factors": 2}, SCHEDULE)


@pytest.mark.xdist_group("anchoring recovery")
def test_parameters_and_their_errors_are_recovered_from_simulated_panels():
    from jaxinfl.inference.chains.plan import Plan
    from jaxinfl.inference.methods import run

    model, scores = ji.model("anchoring", **OPTIONS), []
    for seed in range(4):
        table, states = panel(TRUTH, ("uk",), OPTIONS, 480, SCHEDULE, seed)
        chains = run(model._own.sampler("qml"), model.prepare(table), Plan(1, draws=8), None, False)
        found = chains.estimates
        scores.append([(found[name].value - truth) / found[name].standard_error for name, truth in TRUTH.items()])
        assert (
            chains.converged
            and found["phi_y_1_1"].standard_error < 0.003
            and found["gamma_1_2_1"].standard_error < 5e-4
        )
        assert np.corrcoef(found["volatility_1"].value, states[:, 2])[0, 1] > 0.95
    print(np.round(scores, 1))
    assert np.abs(scores).max() < 4 and 0.6 < np.std(scores) < 1.5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A user's own area, with its surveys, quotes and a regressor in further files."""
    import tomli_w

    folder, table = tmp_path_factory.mktemp("user"), panel(TRUTH, ("uk",), OPTIONS, 120, SCHEDULE)[0]
    table[["inflation_uk"]].to_csv(folder / "prices.csv")
    table.drop(columns="inflation_uk").to_excel(folder / "surveys.xlsx", index_label="date")
    laws = [stats.norm(mean + 0.3, 1 + mean / 9) for mean in table["near"].iloc[-30:]]
    parts = [quote_table(laws, "uk", years, table.index[-30:]) for years in (1, 3, 5)]
    pd.concat([*parts, table["near_variance"].rename("nerves")], axis=1).to_csv(folder / "market.csv")
    data = {"source": "prices.csv", "add": ["surveys.xlsx", "market.csv"], "exclude": ["2004-02:2004-04"]}
    settings = {"model": "anchoring", "data": data, "options": OPTIONS | {"regressors": ["nerves"]}}
    (folder / "run.toml").write_text(tomli_w.dumps(settings))
    for sampler, more in (("qml", []), ("nuts", ["--warmup", "100", "--draws", "50"])):
        assert not main(["fit", str(folder / "run.toml"), "--sampler", sampler, *more, "--out", str(folder / sampler)])
    for name in ("prices.csv", "surveys.xlsx", "market.csv"):
        (folder / name).unlink()
    return folder


@pytest.mark.xdist_group("anchoring run")
@pytest.mark.parametrize("sampler", ["qml", "nuts"])
def test_a_run_writes_every_table_and_reopens_without_its_files(sampler, folder):
    for name in {"states", *SPEC.exports} - {"comovement"}:
        numbers = pd.read_csv(folder / sampler / f"{name}.csv").select_dtypes("number")
        assert len(numbers) and np.isfinite(numbers.drop(columns=["above", "below"], errors="ignore")).all().all(), name
    fit, page = ji.load(folder / sampler), (folder / sampler / "report.html").read_text()
    assert ("quasi-posterior" in page) == (sampler == "nuts") and "Inflation risk premia" in page
    assert ("can be rotated" in page) == (sampler == "qml") == ("modes" not in fit.diagnostics)
    assert (json.loads((folder / sampler / "diagnostics.json").read_text())["max_r_hat"] is None) == (sampler == "qml")

    asked = fit.table("probabilities", horizon=120, tenor=60, above=1.5, below=2.5 + 1e-9)  # so it is computed anew
    recorded = fit.states().query("state == 'anchoring_5y5y_uk'")
    assert_allclose(asked[["q05", "q50", "q95"]], recorded[["q05", "q50", "q95"]], atol=1e-5)
    saved = pd.read_csv(folder / sampler / "probabilities.csv").query("tenor == 60 and horizon == 120 and above == 1.5")
    assert_allclose(saved["q16"], recorded["q16"], atol=1e-5)
    year = fit.table("term_structure", horizon=12).set_index("quantity")["mean"]
    drawn = fit.forecast(12).iloc[-1]
    assert_allclose(
        drawn[["q16", "q50", "q84"]].astype(float), year[["inflation_q16", "inflation_q50", "inflation_q84"]], atol=0.08
    )
    assert pd.read_csv(folder / sampler / "risk_premia.csv").query("horizon == 12")["q50"].mean() == pytest.approx(
        0.3, abs=0.05
    )


@pytest.mark.xdist_group("anchoring run")
def test_the_delta_methods_bands_are_the_spread_of_the_draws(folder):
    fit = ji.load(folder / "qml")
    for name in ("expected_1y_uk", "anchoring_5y5y_uk"):
        rows, draws = fit.states().query("state == @name"), fit.posterior["posterior"][name]
        ratios = (rows["q84"] - rows["q16"]).to_numpy() / 2 / draws.std(("chain", "draw")).to_numpy()
        assert np.median(ratios) == pytest.approx(1, abs=0.05)


@pytest.mark.xdist_group("anchoring run")
def test_a_surveys_chart_names_its_area_and_a_factor_keeps_its_colour(folder):
    fit = ji.load(folder / "qml")
    assert "UK: near" in fit.plot("fit_near").axes[0].get_title("left")
    mean, variance = (
        {line.get_label(): line.get_color() for line in fit.plot(f"loadings_{x}_uk").axes[0].lines}
        for x in ("expectation", "variance")
    )
    assert variance and variance.items() < mean.items()


@pytest.mark.xdist_group("anchoring run")
def test_the_table_command(folder, capsys):
    command = ["table", str(folder / "qml")]
    assert not main([*command, "distribution", "--date", "2005-06", "--horizon", "30", "--tenor", "24"])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out)).query("quantity == 'density'")
    assert set(rows["date"]) == {"2005-06"} and np.trapezoid(rows["mean"], rows["inflation"]) == pytest.approx(
        1, abs=0.01
    )
    for arguments, message in [
        (["moments", "--date", "1990-01"], "outside the run"),
        (["moments", "--horizon", "12", "--tenor", "60"], "does not fit"),
        (["moments", "--below", "0"], "Unknown argument"),
        (["probabilities", "--above", "3", "--below", "1"], "No rate is"),
        (["comovement", "--horizon", "12"], "two areas"),
        (["probability", "--horizon", "12"], "Did you mean 'probabilities'"),
    ]:
        assert main([*command, *arguments]) == 2 and message in capsys.readouterr().err


def test_the_public_data_on_the_papers_sample(data_dir, tmp_path):
    file = Path(__file__).parents[2] / "models" / "anchoring-joint.toml"
    assert not main(["fit", str(file), "--sampler", "qml", "--data-dir", str(data_dir), "--out", str(tmp_path)])
    fit = ji.load(tmp_path)
    states = fit.states().pivot(index="date", columns="state", values="q50")
    assert fit.diagnostics["converged"] and (states["anchoring_5y5y_ea"] > states["anchoring_5y5y_us"]).all()
    before, after = states.loc[:"2007-12"].mean(), states.iloc[-1]
    assert after["anchoring_5y5y_ea"] < min(0.8, before["anchoring_5y5y_ea"] - 0.05)
    assert after["anchoring_5y5y_us"] > before["anchoring_5y5y_us"]
    # Section 5.2, and the introduction's figures for mid-2016.
    assert pd.read_csv(tmp_path / "comovement.csv").query("quantity == 'correlation'")["q50"].between(0.55, 0.8).all()
    low = fit.table("probabilities", date="2016-06", horizon=12, below=1)
    assert_allclose(low["q50"], [0.4, 0.1], atol=0.05)

    assert not main(["report", str(tmp_path), "--target", "3"])
    centre = 3 - fit.summary().loc["offset_dealers_5y5y", "q50"]
    near = fit.table("probabilities", date="2016-06", horizon=120, tenor=60, above=centre - 0.5, below=centre + 0.5)
    assert f"anchoring in 2016-06 would be {near['q50'].iloc[-1]:.0%}" in (tmp_path / "report.html").read_text("utf-8")


@dataclass(frozen=True)
class Switchable(Marginal):
    """With `bug` at 1, each date counts twice."""

    def log_terms(self, params, prepared):
        return (1 + prepared.prior.marginals["bug"]) * super().log_terms(params, prepared)


def test_geweke():
    """Without volatility factors the filter is exact. Chains that alternate new data with a step stay at the prior."""
    schedule = {"near": (MONTHLY, 0.5), "far": (QUARTERLY, 0.5)}
    options = with_errors({"surveys": {name: SURVEYS[name] for name in schedule}, "level_factors": 2}, schedule)
    table = panel(oracle.without_volatility(TRUTH), ("uk",), options, 48, schedule)[0]
    model, sampler = ji.model("anchoring", "means-only", **options), OrderedNuts(AtPoints(Switchable()))
    prepared, priors = model.prepare(table), model._own.priors(table)
    prior = prepared.prior.position(quantiles(priors, np.random.default_rng(0).random((20_000, len(priors)))))
    data = prepared.data._replace(y=prepared.data.y[:4], rows=prepared.data.rows[:4])
    points = np.asarray(jax.jit(jax.vmap(Marginal().point, (0, None)))(prior[-500:], prepared))
    unordered = confined(prepared, ordering_of(prior, prepared.prior.names, []), points, np.cov(points.T))

    def replicate(key, position, bug):
        short = replace(
            prepared, data=data, prior=replace(prepared.prior, marginals=prepared.prior.marginals | {"bug": bug})
        )
        free, target = unordered._replace(prepared=short), sampler.target.target

        def iterate(state, key):
            data_key, key = jax.random.split(key)
            drawn = simulate(data_key, sampler.target.parameters(state.position, free), short, {})[0]
            return sampler.step(key, state, free._replace(prepared=drawn), jnp.asarray(False))[0], None

        start = sampler.init(key, free)._replace(position=target.point(position, short))
        return target.position(jax.lax.scan(iterate, start, jax.random.split(key, 10))[0].position, short)[0]

    starts = jax.random.split(jax.random.key(0), 600), prior[:600]
    run = compile_sampler(jax.jit(lambda bug: jax.lax.map(lambda x: replicate(*x, bug), starts)), 0.0)

    def discrepancy(ends):
        ours, theirs = (np.hstack([np.tanh(x), np.tanh(x) ** 2]) for x in (ends, prior[600:]))
        return np.abs((ours.mean(0) - theirs.mean(0)) / theirs.std(0) * np.sqrt(len(ours))).max()

    sound, planted = (np.asarray(run(bug)) for bug in (0.0, 1.0))
    print(discrepancy(sound), discrepancy(planted), np.mean((sound - prior[:600]) ** 2))
    assert np.mean((sound - prior[:600]) ** 2) > 1
    assert discrepancy(sound) < 4 < discrepancy(planted)


@pytest.mark.xdist_group("anchoring run")
def test_a_histogram_of_ones_own_stands_beside_the_models_density(folder):
    fit, edges = ji.load(folder / "qml"), np.arange(-2, 7, 0.5)
    date = fit.data["near_variance"].last_valid_index()
    mean, variance = fit.data.loc[date, ["near", "near_variance"]]
    law = stats.norm(mean, np.sqrt(variance))
    rows = fit.table(
        "histograms", survey="near", date=date, edges=edges, shares=np.diff(law.cdf(edges), prepend=0, append=1)
    )
    x, fitted = rows["inflation"], fit.table("survey_fit", series="near").set_index("date")["mean"]
    assert np.trapezoid(rows[["mean", "histogram", "smoothed"]], x, axis=0) == pytest.approx(1, abs=0.03)
    assert np.trapezoid(x * rows["mean"], x) / np.trapezoid(rows["mean"], x) == pytest.approx(fitted[date], abs=0.02)
    assert_allclose(rows["smoothed"], law.pdf(x), atol=0.02)
    for query in ({"edges": [0, 1]}, {"edges": [1, 0], "shares": [1, 1, 1]}, {"edges": [0, 1], "shares": "abc"}):
        with pytest.raises(ji.InputError, match="Your own histogram needs"):
            fit.table("histograms", survey="near", date=date, **query)
    with pytest.raises(ji.InputError, match="no round in 2004-03"):
        fit.table("histograms", survey="near", date="2004-03")
