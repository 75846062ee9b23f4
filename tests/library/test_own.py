"""A model of one's own: against statsmodels, through the commands, and when it is wrong."""

import shutil

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.chains import driver
from tests.library.cases import PHILLIPS, case
from tests.test_docs import examples, run

LEVEL = examples("own-model.md", "python")[0].partition("\n\n\nfit =")[0]
SAMPLE = ["--start", "1985Q1"]


@pytest.mark.xdist_group("own")
def test_the_example_has_statsmodels_likelihood_and_states():
    model, table, target, position = case("own")
    p = {name: float(x) for name, x in target.constrain(position).items()}
    theirs = KalmanSmoother(2, 5, 5)
    theirs.bind(np.ascontiguousarray(table.to_numpy()))
    transition = np.diag([1, 1, p["pac_1"] * (1 - p["pac_2"]), 0, p["rho"]])
    transition[2, 3], transition[3, 2], transition[4, 2] = p["pac_2"], 1, -p["slope"]
    theirs["transition"], theirs["design"], theirs["selection"] = (
        transition,
        [[1, 0, 0, 0, 1], [0, 1, 1, 0, 0]],
        np.eye(5),
    )
    theirs["state_cov"] = np.diag([p["sd_trend"], p["sd_natural"], p["sd_slack"], 0, p["sd_gap"]]) ** 2
    theirs["obs_cov"] = np.diag([p["sd_noise"] ** 2, 0])
    theirs.initialize_known(np.array([3.0, 6, 0, 0, 0]), np.diag([9.0, 4, 2, 2, 2]))
    smoothed = theirs.smooth()
    assert model.log_likelihood(p, table) == pytest.approx(smoothed.llf_obs.sum(), rel=1e-9)
    trends = np.array([target.states(seed, position)["trend"] for seed in range(400)])
    sd = np.sqrt(smoothed.smoothed_state_cov[0, 0])
    assert np.abs((trends.mean(0) - smoothed.smoothed_state[0]) / sd).max() < 4 / 20
    np.testing.assert_allclose(trends.std(0), sd, rtol=0.15)
    assert len(PHILLIPS.read_text().splitlines()) < 80


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("design=[[1]]", "design=[[1, 0]]", r"design has the shape \(1, 2\), and needs \(1, 1\)"),
        (
            "p.sd_noise**2",
            "p.sd_nois**2",
            r"line 18: The equations use 'sd_nois', which has no prior. Did you mean 'sd_noise'",
        ),
        ("p.sd_noise**2", "1", "'sd_noise' has a prior, and no equation uses it"),
        ("[[25]]", "[[float('inf')]]", "initial_cov is not finite"),
        ("p.sd_noise**2", "-p.sd_noise", "obs_var has a negative variance"),
        ("p.sd_noise**2", "__import__('math').exp(p.sd_noise)", "Use jax.numpy"),
        (
            "design=[[1]],\n            obs_var=[p.sd_noise**2]",
            "design=[[0 * p.sd_noise]]",
            "inflation in 1959Q2 no variance",
        ),
        ("dist.HalfNormal(2)", "dist.Laplace(0, 1)", "The prior of sd_noise: NumPyro's Laplace cannot be used"),
        ('["trend"]', '"trend"', "states is 'trend'. Give a list"),
        ("obs_var=", "obs_cov=", "unexpected keyword argument 'obs_cov'"),
        ("(ji.StateSpaceModel)", "", "defines 0 subclasses"),
        ("import jaxinfl as ji", "import jaxinfl as", "SyntaxError"),
    ],
)
def test_a_wrong_model_gets_one_message_and_no_folder(tmp_path, capsys, old, new, message):
    (tmp_path / "level.py").write_text(LEVEL.replace(old, new))
    with pytest.raises(ji.InputError, match=message):
        ji.model(tmp_path / "level.py").prepare("demo")
    assert main(["fit", str(tmp_path / "level.py"), "--out", str(tmp_path / "run")]) == 2
    assert capsys.readouterr().err.count("jaxinfl: ") == 1 and not (tmp_path / "run" / "posterior.nc").exists()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "level.py").write_text(LEVEL)
    assert main(["fit", str(folder / "level.py"), *SAMPLE, "--out", str(folder / "run")]) == 0
    return folder


@pytest.mark.xdist_group("level")
def test_the_posterior_and_the_evidence_are_those_of_a_quadrature(folder):
    fit, (trend, noise) = ji.load(folder / "run"), np.meshgrid(np.linspace(0.002, 0.9, 120), np.linspace(1.2, 3, 90))
    y, steps = fit.data["inflation"].to_numpy() - 3, np.arange(len(fit.data))
    logs = stats.gamma.logpdf(trend, 4, scale=1 / 20) + stats.halfnorm.logpdf(noise, scale=2)
    for i, sd in enumerate(trend[0]):
        values, vectors = np.linalg.eigh(25 + sd**2 * np.minimum.outer(steps, steps))
        logs[:, i] += stats.norm.logpdf(y @ vectors, 0, np.sqrt(values + noise[:, :1] ** 2)).sum(1)
    weights, summary = np.exp(logs - logs.max()), fit.summary()
    for name, grid in (("sd_trend", trend), ("sd_noise", noise)):
        mean, sd, ess = summary.loc[name, ["mean", "sd", "ess_bulk"]]
        assert mean == pytest.approx(np.average(grid, weights=weights), abs=4 * sd / ess**0.5)
    evidence = logs.max() + np.log(weights.sum() * np.diff(trend[0])[0] * np.diff(noise[:, 0])[0])
    assert fit.diagnostics["converged"]
    assert fit.diagnostics["log_marginal_likelihood"]["bridge"]["value"] == pytest.approx(evidence, abs=0.03)


@pytest.mark.xdist_group("level")
def test_a_forecast_has_the_trends_mean_and_all_its_variance(folder):
    fit = ji.load(folder / "run", model=folder / "level.py")
    draws, rows = fit.posterior["posterior"], fit.forecast(12).query("variable == 'inflation'").iloc[-1]
    variance = draws["trend"][..., -1].var() + (12 * draws["sd_trend"] ** 2 + draws["sd_noise"] ** 2).mean()
    assert rows["mean"] == pytest.approx(float(draws["trend"][..., -1].mean()), abs=0.15)
    assert (rows["q84"] - rows["q16"]) / 2 == pytest.approx(float(variance) ** 0.5, rel=0.06)


@pytest.mark.xdist_group("level")
def test_opening_a_run_executes_no_code_of_its_folder(folder, tmp_path, capsys):
    copy, mark = shutil.copytree(folder / "run", tmp_path / "run"), tmp_path / "ran"
    assert (copy / "model.py").read_text() == LEVEL
    (copy / "model.py").write_text(f"open({str(mark)!r}, 'w')\n{LEVEL}")
    assert len(ji.load(copy).states()) and main(["forecast", str(copy)]) == 2 and "--model" in capsys.readouterr().err
    (copy / "run.toml").write_text((copy / "run.toml").read_text().replace('model = "Level"', 'model = "model.py"'))
    with pytest.raises(ji.InputError, match="names the code"):
        ji.load(copy)
    assert not mark.exists()


@pytest.mark.xdist_group("level")
def test_other_equations_do_not_pass_for_the_runs(folder, tmp_path, capsys):
    (other := tmp_path / "level.py").write_text(LEVEL.replace("transition=[[1]]", "transition=[[0.99]]"))
    with pytest.raises(ji.InputError, match="other equations"):
        ji.load(folder / "run", model=other)
    assert main(["fit", str(other), *SAMPLE, "--out", str(folder / "run"), "--resume"]) == 2
    assert "other settings" in capsys.readouterr().err
    assert main(["report", str(folder / "run"), "--model", str(folder / "level.py")]) == 0


@pytest.mark.xdist_group("level")
def test_an_interrupted_run_resumes_from_its_folder_alone(folder, tmp_path, monkeypatch):
    advance, left = driver.Run._advance, iter(range(7))

    def stopping(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return advance(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(driver.Run, "_advance", stopping)
        assert main(["fit", str(folder / "level.py"), *SAMPLE, "--out", str(tmp_path)]) == 130
    assert (tmp_path / "checkpoint.npz").exists() and main(["fit", str(tmp_path / "run.toml"), "--resume"]) == 0
    assert ji.load(tmp_path).summary().equals(ji.load(folder / "run").summary())


@pytest.mark.slow
@pytest.mark.xdist_group("level")
def test_the_manuals_class_is_evaluated_swept_and_compared(folder, tmp_path):
    page = run("own-model.md")
    level, table = page["Level"], page["fit"].data
    assert page["fit"].summary().equals(ji.load(folder / "run", model=level).summary())
    study = ji.evaluate(level, start="1985Q1", first_origin="2008Q4", horizons=[1], rivals=["random-walk"])
    assert study.converged and set(study.table()["forecaster"]) == {"Level", "random-walk"}
    ji.sweep(level(), table, vary={"sd_trend.value": [0.01, 2]}, out=tmp_path)
    assert ji.load(tmp_path).table("summary").query("parameter == 'sd_trend'")["q50"].tolist()[1:] == [0.01, 2]
    runs = {name: ji.load(tmp_path / name, model=level) for name in ("base", "sd_trend.value=2")}
    y, steps, noise = table["inflation"].to_numpy() - 3, np.arange(len(table)), np.linspace(0.005, 4, 400)
    values, vectors = np.linalg.eigh(25 + 4 * np.minimum.outer(steps, steps))
    logs = stats.norm.logpdf(y @ vectors, 0, np.sqrt(values + noise[:, None] ** 2)).sum(1)
    evidence = np.logaddexp.reduce(logs + stats.halfnorm.logpdf(noise, scale=2)) + np.log(noise[1] - noise[0])
    assert ji.compare(runs).table()["log_marginal_likelihood"].iloc[1] == pytest.approx(evidence, abs=0.03)


@pytest.mark.slow
def test_a_monthly_model_of_any_series(tmp_path):
    source = LEVEL.replace('["inflation"]', '["wages"]\n    frequency = "M"')
    (tmp_path / "wages.py").write_text(source)
    dates = pd.period_range("2001-01", periods=60, freq="M")
    table = pd.DataFrame({"wages": np.random.default_rng(0).normal(3, 1, 60)}, dates)
    fit = ji.fit(tmp_path / "wages.py", table, out=tmp_path / "run")
    assert fit.diagnostics["converged"] and fit.forecast(2)["date"].astype(str).tolist()[:2] == ["2006-01", "2006-02"]


@pytest.mark.slow
def test_the_later_datas_marginal_likelihood_is_a_ratio_of_two_integrals():
    class Noise(ji.StateSpaceModel):
        observed, states = ["inflation"], ["level"]
        priors = {"sd": dist.Gamma(4, 2)}

        def system(self, p):
            return ji.System(
                transition=[[1]], state_cov=[0], design=[[1]], obs_var=[p.sd**2], initial_mean=[3], initial_cov=[4]
            )

    def integral(y, mean):
        grid = np.linspace(0.3, 5, 200)
        laws = (stats.multivariate_normal(np.full(len(y), 3), 4 + sd**2 * np.eye(len(y))) for sd in grid)
        return np.log(np.trapezoid([law.pdf(y) for law in laws] * stats.gamma.pdf(grid, mean**2, scale=1 / mean), grid))

    table, means = ji.dataset(Noise, "demo", start="1990Q1", end="2003Q4"), {"low": 2, "high": 4}
    fits = {name: ji.fit(Noise, table, priors={"sd": dist.Gamma(x**2, x)}, progress=False) for name, x in means.items()}
    found = ji.compare(fits, first_origin="1997Q4", progress=False).table("evidence").set_index("run")
    for name, mean in means.items():
        exact = integral(table["inflation"], mean) - integral(table.loc[:"1997Q4", "inflation"], mean)
        assert found.loc[name, "log_marginal_likelihood"] == pytest.approx(exact, abs=0.05)
    assert set(found["first"].astype(str)) == {"1998Q1"}
