"""A file's solution and likelihood, against closed forms, dense Gaussians and the built-in model."""

import json
import re

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.io import savemat

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.models.dsge.structure import VARIANTS
from tests.dsge import oracle
from tests.dsge.oracle import TYPICAL
from tests.dynare import models
from tests.dynare.models import AR, written

ESTIMATED = AR + "varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, inv_gamma_pdf, 0.1, inf; end;"
POINT = {"rho": 0.7, "stderr_e": 0.3}
slow = pytest.mark.slow


def test_the_command_solves_and_writes_each_response(tmp_path, capsys):
    text = """var x u v p; varexo a b; parameters rho; rho = 0.5;
    model(linear); x = 0.9 * x(+1) + u; u = rho * u(-1) + a; v = b(-1); p = p(-1) + x; end;
    shocks; var a = 4; var b; stderr 3; corr b, a = 0.6; end; stoch_simul(order=1, irf=50);"""
    assert main(["solve", str(written(tmp_path, text)), "--set", "rho=0.8", "--out", str(tmp_path / "out.csv")]) == 0
    table, decay = pd.read_csv(tmp_path / "out.csv"), 0.8 ** np.arange(50)
    paths = table.set_index(["shock", "variable"]).sort_index()["value"]
    assert list(table) == ["shock", "variable", "horizon", "value"] and len(table) == 2 * 4 * 50
    np.testing.assert_allclose(paths["a", "p"], np.cumsum(2 * decay / (1 - 0.72)), atol=1e-9)
    np.testing.assert_allclose([paths[shock, "v"].iloc[:2] for shock in "ab"], [[0, 1.8], [0, 2.4]], atol=1e-12)
    said = capsys.readouterr().out
    assert "1 root is above 1 in modulus, for 1 forward-looking variable" in said.replace("\n", " ")
    assert re.search(r"u +0 +3.33333 +0.8\n", said) and re.search(r"p +0 *\n", said)


def test_a_model_that_its_expectations_leave_open_has_its_closed_form(tmp_path):
    study = ji.solve(written(tmp_path, models.NEUTRAL), variables="k", horizon=5)
    capital = (0.3 / (1 / 0.98 - 0.9)) ** (1 / 0.7)
    assert study.table("moments")["steady_state"].item() == pytest.approx(capital)
    np.testing.assert_allclose(study.table()["value"], capital / 0.7 * 0.01 * 0.8 ** np.arange(1, 7))


@pytest.mark.parametrize(
    "text, message",
    [
        (AR.replace("rho = 0.5", "rho = 1.2"), r"1 root is above 1 in modulus, for 0 .* no stable solution.* 1.2\."),
        (AR.replace("y(-1)", "y(+1)").replace("0.5;", "2;"), r"0 roots are above .* indeterminate.* 0.5\."),
        (AR + "steady_state_model; y = 2; end;", r"line 4: the equation has a residual of 0.5"),
        (AR.replace("y = mu +", "[name='law'] y = y^2 + 9 +"), r"line 4: the equation 'law' keeps a residual"),
        (AR.replace("y = mu +", "log(y) = mu +"), r"line 4: the equation cannot be computed at the initial values"),
        (AR.replace("mu = 1;", ""), r"gives no value to mu"),
        (AR.replace("mu = 1", "mu = -1") + "stoch_simul(loglinear);", r"line 6: loglinear needs a positive"),
        ("var a b; model; a + b = 0; 2*a + 2*b = 0; end;", r"do not determine every variable"),
    ],
    ids=range(8),
)
def test_a_model_without_a_solution_is_refused_with_its_cause(text, message, tmp_path):
    with pytest.raises(ji.InputError, match=message):
        ji.solve(written(tmp_path, text))


@pytest.mark.parametrize(
    "text, message",
    [
        (AR + "stoch_simul; varobs y;", r"no varobs before stoch_simul \(model.mod, line 6\)"),
        (ESTIMATED + "var x; model; x = y(-1); end; varobs x;", r"1 shock for 2 observed variables"),
        (ESTIMATED + "var x z; varexo u; model; x = 2*y; z = u; end; shocks; var u = 1; end; varobs x;", "move y, x"),
        (ESTIMATED + "estimation(prefilter=1);", r"steady state of y is not zero"),
        (ESTIMATED + "estimation(lik_init=4);", r"lik_init=4 is not supported"),
        (ESTIMATED + "estimation(dsge_var=1);", r"dsge_var=1 is not supported"),
        (ESTIMATED + "var p; model; p = p(-1) + e; end; estimation;", r"unit root.*Add diffuse_filter"),
        (ESTIMATED + "estimated_params; mu, 1; end;", r"line 6: mu has no prior"),
        (ESTIMATED + "estimated_params; mu, beta_pdf, 0.5, 0.6; end;", r"line 6: The prior of mu: No beta"),
        (ESTIMATED + "estimation(nobs=99);", r"has 60 rows, and first_obs and nobs ask for row 99"),
    ],
    ids=range(10),
)
def test_a_model_that_cannot_be_estimated_is_refused_with_its_cause(text, message, tmp_path):
    with pytest.raises(ji.InputError, match=message):
        ji.fit(written(tmp_path, text), models.noise(["x", "y"]))


def dense(y, cov, mean=0.0):
    seen = ~np.isnan(y)
    return stats.multivariate_normal(cov=cov[np.ix_(seen, seen)]).logpdf((y - mean)[seen])


def test_the_stationary_likelihood_with_an_error_a_trend_and_a_presample_is_a_dense_gaussians(tmp_path, capsys):
    more = "shocks; var y; stderr 0.2; end; observation_trends; y (mu/50); end; estimation(first_obs=3, presample=2);"
    path, table = written(tmp_path, ESTIMATED + more), models.noise(["y"], 30)
    table.iloc[9] = np.nan
    table.to_csv(tmp_path / "data.csv")
    (tmp_path / "p.json").write_text(json.dumps(POINT | {"mu": 0.5}))
    assert main(["loglik", str(path), "--data", str(tmp_path / "data.csv"), "--params", str(tmp_path / "p.json")]) == 0
    y, t = table["y"].to_numpy()[2:], np.arange(3, 31)
    cov, mean = 0.09 / 0.51 * 0.7 ** np.abs(t - t[:, None]) + 0.04 * np.eye(28), 0.5 + t / 100
    found = json.loads(capsys.readouterr().out)
    assert found["log_likelihood"] == pytest.approx(dense(y, cov, mean) - dense(y[:2], cov[:2, :2], mean[:2]), abs=1e-9)
    size = stats.invgamma(1, scale=0.01 / np.pi).logpdf(0.09) + np.log(0.6)
    assert found["log_prior"] == pytest.approx(stats.beta(2.625, 2.625).logpdf(0.7) + size)


def test_the_diffuse_likelihood_is_that_of_the_differences_whatever_else_drifts(tmp_path):
    more = (
        "var level p; model; level = level(-1) + y - mu; p = p(-1) + e; end; varobs level; estimation(diffuse_filter);"
    )
    path, table = written(tmp_path, ESTIMATED.replace("varobs y;", "") + more), models.noise(["level"], 30)
    t = np.arange(29)
    expected = dense(np.diff(table["level"]), 0.09 / 0.51 * 0.7 ** np.abs(t - t[:, None])) - np.log(2 * np.pi) / 2
    assert float(ji.model(path).log_likelihood(POINT, table)) == pytest.approx(expected, abs=1e-8)
    table.iloc[0] = np.nan
    with pytest.raises(ji.InputError, match="starts from level in 1990Q1, which is missing"):
        ji.model(path).prepare(table)


@pytest.mark.parametrize("kind", ["csv", "years", "months", "m", "mat", "xlsx"])
def test_each_kind_of_datafile_gives_the_same_rows(kind, tmp_path):
    table, options = models.noise(["Y", "y", "other"], 30, dated=False), "first_obs=3, nobs=20"
    if kind == "m":
        rows = "\n".join(" ".join(map(repr, row)) for row in table.to_numpy().tolist())
        (tmp_path / "cells.m").write_text(f"% made\nall = [{rows}];\nY = all(:,1);\ny = all(:, 2);\n")
    elif kind == "mat":
        savemat(tmp_path / "cells.mat", {name: x.to_numpy() for name, x in table.items()})
    elif kind == "xlsx":
        with pd.ExcelWriter(tmp_path / "cells.xlsx") as book:
            (2 * table).to_excel(book, sheet_name="First")
            for column, factor in ((0, 3), (5, 1)):
                (factor * table).to_excel(book, sheet_name="Second", index=False, startrow=1, startcol=column)
        options += ", xls_sheet=Second, xls_range=F2:H30"
    else:
        dates = pd.period_range("1950", periods=30, freq="Y" if kind == "years" else "M", name="date")
        table.set_axis(dates)[:: 1 if kind == "csv" else -1].to_csv(tmp_path / "cells.csv", index=kind != "csv")
    path = written(tmp_path, f"{ESTIMATED}estimation(datafile=cells, {options});")
    built = ji.dataset(path)
    np.testing.assert_allclose(built["y"], table["y"][2:22], rtol=1e-14)
    assert str(built.index[0]) == "1700Q3" and "each row is a period" in " ".join(built.attrs["notes"])
    assert main(["data", "build", str(path), "--out", str(tmp_path / "built.csv")]) == 0
    assert ji.dataset(path, built).equals(built) and ji.dataset(path, tmp_path / "built.csv").equals(built)


def test_a_script_that_computes_is_refused_by_line(tmp_path):
    (tmp_path / "cells.m").write_text("y = [1 2 ...\n 3];\ny = 100 * y;\n")
    with pytest.raises(ji.InputError, match=r"cells.m, line 3: 'y = 100 \* y;' is not a plain list"):
        ji.dataset(written(tmp_path, ESTIMATED), tmp_path / "cells.m")


def exported(variant, folder):
    table = oracle.table_of(oracle.simulate(TYPICAL, VARIANTS[variant], 60, 0), VARIANTS[variant])
    table.to_csv(folder / "data.csv", index_label="date")
    assert main(["dynare", "dsge", "--variant", variant, "--data", str(folder / "data.csv"), "--out", str(folder)]) == 0
    return table, folder / "jaxinfl.mod", {name: TYPICAL[name] for name in VARIANTS[variant].parameters}


@pytest.mark.parametrize(
    "variant", [pytest.param(name, marks=[slow] * (name != "sw07")) for name, x in VARIANTS.items() if not x.learning]
)
def test_every_exported_variant_reads_back(variant, tmp_path):
    table, path, params = exported(variant, tmp_path)
    theirs, ours = ji.model(path), ji.model("dsge", variant)
    assert float(theirs.log_likelihood(params, ji.dataset(path))) == pytest.approx(
        oracle.run(TYPICAL, table.to_numpy(), VARIANTS[variant]).log_likelihood, abs=1e-7
    )
    assert float(theirs.log_prior(params)) == pytest.approx(float(ours.log_prior(params)), abs=1e-8)


@pytest.mark.parametrize("options", [{"facility": "refuse"}, pytest.param({"facility": "smooth"}, marks=slow)])
def test_an_exported_model_under_learning_is_the_built_in_one(options, tmp_path):
    table, path, params = exported("sw12-re", tmp_path)
    structure = ji.model("dsge", "sw12-al-arma", **options)._own.structure
    expected, params["rho_belief"] = oracle.run(TYPICAL, table.to_numpy(), structure), TYPICAL["rho_belief"]
    found = ji.model(path, beliefs="ar2", **options).log_likelihood(params, table)
    assert float(found) == pytest.approx(expected.log_likelihood, abs=1e-6)


@slow
def test_rules_choose_the_regressors(tmp_path):
    table, path, params = exported("sw12-re", tmp_path)
    structure = ji.model("dsge", "sw12-al-arma", beliefs="ar2+mc")._own.structure
    model = ji.model(path, rules={"pinf": ["1", "pinf", "pinf(-1)", "mc"]}, facility="refuse")
    found = model.log_likelihood(params | {"rho_belief": TYPICAL["rho_belief"]}, table)
    assert float(found) == pytest.approx(oracle.run(TYPICAL, table.to_numpy(), structure).log_likelihood, abs=1e-6)


def test_agents_who_hold_the_rational_rule_have_the_rational_likelihood(tmp_path):
    text = ESTIMATED.replace("varobs y;", "var x; model; x = 0.9 * x(+1) + y; end; varobs x;")
    path, table = written(tmp_path, text), models.noise(["x"], 30) + 10
    held = ji.model(path, rules={"x": ["1", "y"]}).log_likelihood(POINT | {"rho_belief": 0.0}, table)
    t = np.arange(30)
    assert float(held) == pytest.approx(
        dense(table["x"].to_numpy(), 0.09 / 0.51 * 0.7 ** abs(t - t[:, None]) / 0.37**2, 10)
    )


NEWTON = """varobs c y; estimated_params; alpha, beta_pdf, 0.33, 0.02; theta, gamma_pdf, 2, 0.3;
delta, beta_pdf, 0.025, 0.003; corr e_a, e_b, normal_pdf, 0.3, 0.1; end; estimation(order=1);"""


@slow
@pytest.mark.parametrize("name", ["GROWTH", "LEVELS", "GAPS"])
def test_the_gradient_is_that_of_finite_differences_and_the_target_passes_through_vmap(name, tmp_path):
    text = {"GROWTH": models.GROWTH + NEWTON, "LEVELS": f"@#define root = 1\n{models.LEVELS}", "GAPS": models.GAPS}[
        name
    ]
    model = ji.model(written(tmp_path, text))
    start, observed = model._own.structure.typical, model._own.structure.observables
    target = model.target(model.simulate(start, models.noise(observed, 40)))
    position = np.asarray(target.unconstrain(start)) + 0.2
    steps = 1e-5 * np.eye(target.size)
    up, down = np.split(np.asarray(jax.vmap(target.log_density)(np.vstack([position + steps, position - steps]))), 2)
    np.testing.assert_allclose(jax.grad(target.log_density)(position), (up - down) / 2e-5, rtol=1e-4, atol=1e-4)
    assert np.isfinite(up).all() and np.abs(up - down).max() > 1e-6
