"""Whole runs, and the sampler on the model itself."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.kernels.surrogate import Surrogate
from jaxinfl.inference.programs import compile_sampler
from jaxinfl.models.base import Posterior
from jaxinfl.models.dsge import SPEC, choose_variant, structure_of
from jaxinfl.models.dsge.filtering.likelihood import solution_status
from jaxinfl.models.dsge.general import simulate
from jaxinfl.models.dsge.priors import default_priors
from jaxinfl.models.dsge.report import facility_cautions
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.models.dsge.target import Marginal
from jaxinfl.priors.bounded import quantiles
from jaxinfl.studies.fit.settings import EVIDENCE, read_run_file
from tests.dsge import oracle
from tests.dsge.oracle import table_of

MODELS = Path(__file__).parents[2] / "models"


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--variant", "al-2mu"], "needs pinf_r1, pinf_r2, dy_r1, dy_r2, spf_nowcast"),
        (["--variant", "sw07", "--beliefs", "ar2"], "has no learning"),
        (["--variant", "sw12-al", "--survey", "previous"], "has no survey"),
        (["--variant", "sw12-al", "--beliefs", "ar2+mc+uc"], "need two-component markups"),
        (["--variant", "sw07", "--free-refusals", "10"], "has no learning"),
        (["--variant", "sw12-al", "--free-refusals", "-1"], "Give a whole number from 0"),
        (["--variant", "sw12-al", "--free-refusals", "3", "--facility", "smooth"], "belongs to the facility 'refuse'"),
        (["--variant", "sw12-al", "--gate-width", "0.1", "--facility", "refuse"], "belongs to the facility 'smooth'"),
        (["--variant", "sw12-al", "--gate-width", "nan"], "Give a number from 0.001 to 1"),
        (["--variant", "sw07", "--facility", "smooth"], "has no learning"),
        (["--variant", "sw07", "--consensus", "mean"], "has no survey"),
        (["--gap", "flexibel"], "flexible"),
    ],
)
def test_refusals(arguments, message, capsys, tmp_path):
    assert main(["fit", "dsge", *arguments, "--out", str(tmp_path / "run")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "run").exists()


def test_the_report_warns_of_many_refusals_or_of_their_penalty():
    def cautions(counts, **options):
        posterior = Posterior({"refused_updates": np.array(counts)}, None, None)
        return " ".join(facility_cautions(posterior, structure_of("al-2mu", {"facility": "refuse"} | options)))

    assert cautions([2, 3, 10, 10]) == ""
    assert "In 25% of the draws" in cautions([2, 3, 10, 11]) and "--facility smooth" in cautions([11])
    assert cautions([50], facility="smooth") == ""
    assert "not the paper's likelihood" in cautions([0], free_refusals=0)
    assert "with 4 or more is 50%" in cautions([2, 3, 4, 5], free_refusals=4)


def test_the_default_variant_follows_the_data():
    structure = VARIANTS["al-2mu"]
    table = table_of(oracle.simulate(oracle.TYPICAL, structure, 48, 0), structure)
    assert choose_variant(table, None, {}) == ("al-2mu", [])
    assert choose_variant(table.drop(columns="spf_nowcast"), None, {})[0] == "al-9obs"
    variant, notes = choose_variant(ji.dataset("dsge"), None, {})
    assert variant == "sw07" and "no dw and no labobs" in notes[0] and "'al-2mu' needs pinf_r1" in notes[1]


@pytest.mark.parametrize("variant", [name for name, structure in VARIANTS.items() if structure.real_time])
def test_each_variant_of_2017_has_a_run_file(variant):
    settings = read_run_file(MODELS / f"dsge-{variant}.toml")
    assert (settings.variant, settings.source, settings.start, settings.end) == (variant, "us", "1972Q1", "2015Q3")
    assert not settings.options and settings.warmup is settings.draws is settings.sampler is None
    assert set(settings.published) - {"source", *EVIDENCE} <= set(VARIANTS[variant].parameters)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_a_short_run_under_learning_writes_and_reopens_every_file(tmp_path, capsys):
    options = ["--variant", "sw12-al", "--start", "1990Q1", "--exclude", "2001Q3:2001Q4", "--warmup", 30, "--draws", 20]
    assert not main(["fit", "dsge", *map(str, options), "--chains", "2", "--out", str(tmp_path)])
    assert "NOT CONVERGED" in capsys.readouterr().out
    assert json.loads((tmp_path / "diagnostics.json").read_text())["sampler"] == "surrogate"
    for name in ("summary", "states", *SPEC.exports):
        numbers = pd.read_csv(tmp_path / f"{name}.csv").drop(columns="standard_error", errors="ignore")
        assert len(numbers) and np.isfinite(numbers.select_dtypes("number")).all().all(), name
    fit = ji.load(tmp_path)
    by_date = fit.table("projection_facility")
    assert by_date["acts"].equals(by_date["refused"]) and by_date["acts"].between(0, 1).all()
    inflation = fit.states().query("state == 'inflation'").set_index("date")
    np.testing.assert_allclose(inflation["q05"]["2002":], 4 * fit.data["pinfobs"]["2002":], atol=1e-6)
    assert inflation.loc["2001Q3", "q95"] - inflation.loc["2001Q3", "q05"] > 0.5
    assert np.isfinite(fit.forecast(3).select_dtypes("number")).all().all()


@pytest.mark.slow
def test_sw07_converges_to_the_published_posterior(data_dir):
    fit = ji.fit("dsge", ji.dataset("dsge", "sw07", data_dir=data_dir), variant="sw07", progress=False)
    assert fit.diagnostics["converged"]
    # The 90% intervals of Smets and Wouters (2007), Tables 1A and 1B.
    published = {
        "phi": (3.97, 7.42),
        "h": (0.64, 0.78),
        "xi_w": (0.60, 0.81),
        "xi_p": (0.56, 0.74),
        "r_pi": (1.74, 2.33),
    }
    for name, (low, high) in (
        published | {"rho_R": (0.77, 0.85), "rho_w": (0.94, 0.99), "sigma_r": (0.22, 0.27)}
    ).items():
        assert low < fit.summary().loc[name, "mean"] < high, name
    found = fit.diagnostics["log_marginal_likelihood"]
    assert found["bridge"]["value"] == pytest.approx(found["laplace"]["value"], abs=1)


@dataclass(frozen=True)
class Switchable(Marginal):
    """With `bug` at 1, the coordinates have no Jacobian."""

    def log_density(self, position, prepared):
        return super().log_density(position, prepared) - prepared.prior.marginals["bug"] * prepared.prior.log_jacobian(
            position
        )


@pytest.mark.slow
def test_geweke():
    """Chains that start from the prior, and alternate new data with the sampler's step, stay at the prior."""
    model, structure, sampler = ji.model("dsge", "al-2mu"), VARIANTS["al-2mu"], Surrogate(Switchable())
    prepared = model.prepare(table_of(oracle.simulate(oracle.TYPICAL, structure, 48, 0), structure))
    draws = quantiles(default_priors(structure), np.random.default_rng(0).random((4000, len(structure.parameters))))
    unique = np.asarray(jax.jit(lambda draws: jax.lax.map(lambda p: solution_status(p, structure), draws))(draws)) == 0
    prior = prepared.prior.position(draws)[unique]

    def replicate(key, position, bug):
        short = replace(
            prepared, y=prepared.y[:6], prior=replace(prepared.prior, marginals=prepared.prior.marginals | {"bug": bug})
        )

        def iterate(state, key):
            data_key, key = jax.random.split(key)
            data = simulate(data_key, short.prior.parameters(state.position), short, {})[0]
            return sampler.step(key, state, data, jnp.asarray(False))[0], None

        start = sampler.init(key, short)._replace(position=position)
        return jax.lax.scan(iterate, start, jax.random.split(key, 8))[0].position

    starts, expected = (jax.random.split(jax.random.key(0), 150), prior[:150]), prior[150:]
    run = compile_sampler(jax.jit(lambda bug: jax.lax.map(lambda x: replicate(*x, bug), starts)), 0.0)

    def discrepancy(ends):
        ours, theirs = (np.hstack([np.tanh(x), np.tanh(x) ** 2]) for x in (ends, expected))
        return np.abs((ours.mean(0) - theirs.mean(0)) / theirs.std(0) / np.sqrt(1 / len(ours) + 1 / len(theirs))).max()

    with threadpool_limits(1):
        sound, planted = (np.asarray(run(bug)) for bug in (0.0, 1.0))
    print(discrepancy(sound), discrepancy(planted), np.mean((sound - prior[:150]) ** 2))
    assert np.mean((sound - prior[:150]) ** 2) > 0.3
    assert discrepancy(sound) < 4 < discrepancy(planted)
