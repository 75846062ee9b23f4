"""Steady states, responses and posteriors against Dynare's."""

import shutil

import numpy as np
import pytest

import jaxinfl as ji
from tests.dynare import models, octave
from tests.dynare.octave import EXAMPLES

pytestmark = [pytest.mark.slow, octave.needed]

SOLVED = ["Gali_2015", "agtrend", "bkk", "example1", "example1_reporting", "example2", "fs2000", "fs2000_nonstationary"]
REFUSED = {
    "NK_baseline": "NK_baseline_steadystate.m",
    "Occbin_example": "line 69: OccBin",
    "Ramsey_Example": "optimal policy",
    "Ramsey_steady_file": "Ramsey_steady_file_steadystate.m",
    "example3": "example3_steady_state_helper",
    "ramst": "perfect foresight",
}


def assert_dynares(path, text, folder, options=""):
    found, ours = octave.run(folder, text + octave.RESPONSES.format(options)), ji.solve(path)
    np.testing.assert_allclose(ours.table("moments")["steady_state"], found["steady"], atol=1e-6, rtol=0)
    paths = dict(list(ours.table().groupby(["variable", "shock"])["value"]))
    assert len(found["irfs"]) >= 4 and {"_".join(key) for key in paths} >= found["irfs"].keys()
    for key, path in paths.items():
        np.testing.assert_allclose(path, found["irfs"].get("_".join(key), 0), atol=1e-6, rtol=0, err_msg=str(key))


def test_every_example_is_solved_or_refused():
    assert {x.stem for x in EXAMPLES.glob("*.mod")} == {*SOLVED, *REFUSED}
    for name, reason in REFUSED.items():
        with pytest.raises(ji.InputError, match=reason):
            ji.solve(EXAMPLES / f"{name}.mod")


@pytest.mark.parametrize("name", SOLVED)
def test_an_example(name, tmp_path):
    """Dynare's own search stops at a residual of 6e-6, unless it is asked for more."""
    text = models.before_command((EXAMPLES / f"{name}.mod").read_text("latin-1"))
    assert_dynares(EXAMPLES / f"{name}.mod", f"options_.solve_tolf = 1e-12;\n{text}", tmp_path)


def test_the_ramsey_example_under_its_simple_rule(tmp_path):
    text = "@#define Optimal_policy = 0\n" + (EXAMPLES / "Ramsey_Example.mod").read_text("latin-1")
    assert_dynares(models.written(tmp_path, text), models.before_command(text) + "\n@#endif\n", tmp_path)


@pytest.mark.parametrize("name, options", [("GROWTH", ""), ("NEUTRAL", ""), ("LEVELS", "")])
def test_a_model_of_our_own(name, options, tmp_path):
    text = "@#define root = 1\n" + getattr(models, name)
    assert_dynares(models.written(tmp_path, text), text, tmp_path, options)


def assert_posterior(text, options, folder):
    path = models.written(folder, f"{text}\nestimation({options});")
    found, model = octave.run(folder, text + octave.POSTERIOR.format(options)), ji.model(path)
    point = octave.point_of(found, set(model.parameters()["name"]))
    assert float(model.log_prior(point)) == pytest.approx(found["prior"], abs=1e-6)
    assert float(model.log_density(point, ji.dataset(path))) == pytest.approx(found["posterior"], abs=1e-5)
    assert point == pytest.approx(model._own.structure.typical)


def test_the_posterior_of_fs2000(tmp_path):
    shutil.copy(EXAMPLES / "fsdat_simul.m", tmp_path)
    text = models.before_command((EXAMPLES / "fs2000.mod").read_text("latin-1"))
    assert_posterior(text, "order=1, datafile=fsdat_simul, nobs=192, loglinear", tmp_path)


@pytest.mark.parametrize(
    "more, options",
    [
        ("", "first_obs=3, nobs=50"),
        ("", "lik_init=2"),
        ("observation_trends; x (slope); r (-slope/2); end;", "first_obs=4, presample=3, lik_init=2"),
        ("observation_trends; x (slope); end;", "prefilter=1, first_obs=2, nobs=40, presample=2"),
    ],
)
def test_the_posterior_with_every_prior_and_correlated_errors(more, options, tmp_path):
    table = models.noise(["x", "pi", "r"])
    table.iloc[7, 1] = table.iloc[20] = np.nan
    models.write_script(table, tmp_path / "cells.m")
    assert_posterior(models.GAPS + more, f"datafile=cells, {options}", tmp_path)


@pytest.mark.parametrize("root, options", [(0.5, "first_obs=2"), (1, "first_obs=1"), (1, "presample=1")])
def test_the_posterior_under_the_diffuse_filter(root, options, tmp_path):
    table = models.noise(["output", "pi", "r"])
    models.write_script(table.assign(output=table["output"].cumsum()), tmp_path / "cells.m")
    text = f"@#define root = {root}\n{models.LEVELS}".replace("p = p(-1) + pi", "p = pi")
    assert_posterior(text, f"datafile=cells, diffuse_filter, {options}", tmp_path)
