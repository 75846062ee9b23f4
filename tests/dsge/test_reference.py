"""Against Dynare, and the authors' programs as an independent implementation has them."""

import json

import jax
import numpy as np
import pytest
from scipy.io import loadmat

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference import evidence
from jaxinfl.inference.functions import Functions
from jaxinfl.inference.modes.search import find_modes
from jaxinfl.models.dsge.analysis import dynamics
from jaxinfl.models.dsge.filtering.likelihood import run_filter
from jaxinfl.models.dsge.linearised import perceptions
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.models.dsge.target import Marginal, named


@pytest.fixture
def case(data_dir):
    def load(variant):
        reference = json.loads((data_dir.parent / "reference" / "dsge.json").read_text())[variant]
        return reference, ji.model("dsge", variant).prepare(ji.dataset("dsge", variant[:4], data_dir=data_dir))

    return load


@pytest.mark.parametrize("variant", ["sw07", "sw12-re", "sw12-al-arma", "sw12-al"])
@pytest.mark.slow
def test_log_likelihood_and_log_prior(variant, case, data_dir, tmp_path, capsys):
    reference, _ = case(variant)
    (tmp_path / "p.json").write_text(json.dumps(reference["parameters"]))
    options = ["--variant", variant, "--data", variant[:4], "--data-dir", data_dir, "--params", tmp_path / "p.json"]
    assert not main(["loglik", "dsge", *map(str, options)])
    for name, value in json.loads(capsys.readouterr().out).items():
        assert value == pytest.approx(reference[name], abs=1e-6 if variant == "sw07" else 1e-4)


@pytest.mark.slow
def test_responses_shares_and_smoothed_shocks(case):
    (reference, prepared), structure = case("sw07"), VARIANTS["sw07"]
    params = reference["parameters"]

    @jax.jit
    def compute(params):
        filtered = run_filter(params, prepared.y, structure)
        paths = dynamics.responses(filtered.motions, structure, 40)
        return (
            named(paths, structure),
            named(dynamics.variances(paths), structure),
            dynamics.contributions(filtered, structure)[0],
        )

    (paths, variances, shocks), ours = compute(params), {"y": "output", "pinf": "pinfobs", "r": "robs"}
    for key, expected in reference["irf_one_sd"].items():
        variable, shock = key.split(":")
        np.testing.assert_allclose(paths[ours[variable]][:20, structure.shocks.index(shock)], expected, atol=1e-5)
    for key, expected in reference["variance_shares"].items():
        variable, horizon = key.split(":")
        parts = variances[ours[variable]][int(horizon) - 1]
        np.testing.assert_allclose(parts / parts.sum(), [expected[name] for name in structure.shocks], atol=1e-5)
    for shock, expected in reference["smoothed_shocks_last_8"].items():
        np.testing.assert_allclose(
            shocks[-8:, structure.shocks.index(shock)] * params[f"sigma_{shock}"], expected, atol=1e-5
        )


@pytest.mark.slow
def test_perceived_persistence_and_the_order_of_updating(case):
    (reference, prepared), structure = case("sw12-al-arma"), VARIANTS["sw12-al-arma"]
    params = reference["parameters"]
    learned = jax.jit(lambda p: run_filter(p, prepared.y, structure).learned)(params)
    persistence = perceptions(learned.beliefs, params, structure)["perceived_persistence"]
    assert persistence[np.array([40, 60, 80, 176]) - 2] == pytest.approx([0.9552, 0.8556, 0.6825, 0.5197], abs=5e-5)
    assert learned.refused.sum() == reference["rejected_updates"]
    model = ji.model("dsge", "sw12-al-arma", update="before")
    assert reference["log_likelihood"] - model.log_likelihood(params, prepared) == pytest.approx(9.4, abs=0.05)


@pytest.mark.slow
def test_laplace(case, data_dir):
    """The published value is at the authors' stored point, which is short of the mode, with their stored Hessian."""
    reference, prepared = case("sw07")
    hessian = loadmat(next(data_dir.rglob("usmodel_mode.mat")))["hh"]
    stored = ji.model("dsge", "sw07").log_density(reference["parameters"], prepared)
    published = reference["laplace_with_stored_hessian"]
    assert stored - np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2 == pytest.approx(published, abs=1e-5)

    function = Functions(Marginal(), prepared, records=False).value_and_gradient
    found, _ = evidence.laplace(function, find_modes(function, np.zeros((1, 36)))[0], prepared.prior)
    assert found["laplace_unbounded"]["value"] == pytest.approx(published, abs=0.5)
    assert 0 < found["laplace"]["value"] - published < 1
