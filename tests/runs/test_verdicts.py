"""Verdicts can fail, and the prior alone earns none."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.models.findings import QUANTILES, bands
from jaxinfl.priors.families import bounds, scipy_distribution
from jaxinfl.report.page import render_findings
from jaxinfl.report.published import counts, headline, verdicts
from jaxinfl.studies.fit.settings import read_run_file
from jaxinfl.studies.replicate import _findings
from jaxinfl.studies.verdicts import comparison, judged
from tests.browser import assert_sound
from tests.trend import synthetic

MODELS = Path(__file__).parents[2] / "models"
NO_PRIOR = pd.DataFrame()
MEDIAN, MEAN = {"q16": 0.901, "q50": 1.0, "q84": 1.099}, {"q05": 0.836, "mean": 1.0, "q95": 1.164}  # of N(1, 0.1^2)
ALL, NINE = "log_marginal_likelihood", "log_marginal_likelihood_without_survey"
LIMITS = {"delta": (0, 1), "theta": (-1, 1), "rho": (0, 1), "xi": (0, 1), "lambda": (-1, 0)}
CELLS = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 10)), pd.period_range("2014Q1", periods=8, freq="Q"))


def normal(**laws):
    """From each figure's mean and standard deviation."""
    rows = {name: [law[0], *stats.norm(*law).ppf(list(QUANTILES.values()))] for name, law in laws.items()}
    return pd.DataFrame(rows, ["mean", *QUANTILES]).T


def stand_in(published, summary=NO_PRIOR, model=None, data=None, converged=True, **more):
    """As much of a run's `Results` as is judged."""
    diagnostics = {"converged": converged, "max_r_hat": 1.0, "min_ess_bulk": 500}
    settings = SimpleNamespace(published=published)
    return SimpleNamespace(settings=settings, summary=summary, model=model, data=data, diagnostics=diagnostics, **more)


@pytest.mark.parametrize(
    "figure, ours, verdict",
    [
        *[
            (figure, ours, verdict)
            for figure in (MEDIAN, MEAN)
            for ours, verdict in [
                ((1.048, 0.1), "agrees"),
                ((1.053, 0.1), "overlaps"),
                ((0.947, 0.1), "overlaps"),
                ((1.4, 0.1), "differs"),
                ((1.0, 0.148), "agrees"),
                ((1.0, 0.153), "overlaps"),
                ((1.0, 0.068), "agrees"),
                ((1.0, 0.065), "overlaps"),
            ]
        ],
        # Mostly rounding: the centre may be 0.0015, and the width anything up to 0.002.
        ({"q16": 0.001, "q50": 0.002, "q84": 0.002}, (0.0013, 0.0001), "agrees"),
        ({"q16": 0.001, "q50": 0.002, "q84": 0.002}, (0.0012, 0.0001), "overlaps"),
        ({"q16": 0.001, "q50": 0.002, "q84": 0.002}, (0.002, 0.0016), "overlaps"),
        ({"q05": 0.99, "mean": 0.99, "q95": 0.99}, (0.994, 0.001), "agrees"),
        ({"q05": 0.99, "mean": 0.99, "q95": 0.99}, (0.98, 0.001), "differs"),
        ({"value": 1.25}, (1.258, 0.1), "agrees"),
        ({"value": 1.25}, (1.27, 0.001), "differs"),
        ({"value": 1.25}, (1.27, 100.0), "overlaps"),
        ({"value": 1}, (1.4, 0.1), "differs"),
        (MEAN, (np.nan, np.nan), "not judged"),
    ],
)
def test_the_rule(figure, ours, verdict):
    assert verdicts({"x": figure}, normal(x=ours), NO_PRIOR, True).loc[0, "verdict"] == verdict
    assert verdicts({"x": figure}, normal(x=ours), NO_PRIOR, False).loc[0, "verdict"] == "not converged"


def test_the_gap_is_in_published_standard_deviations_and_the_width_is_ours_over_theirs():
    row = verdicts({"x": MEAN}, normal(x=(0.8, 0.3)), NO_PRIOR, True).loc[0]
    assert [row["gap"], row["width_ratio"]] == pytest.approx([-2, 3], abs=0.01)


def test_lost_trailing_zeros_buy_no_slack():
    published = {"x": {"q05": 0.9, "mean": 1.0, "q95": 1.1}}
    ours = normal(x=(1.06, 0.06), y=(1, 0.1), z=(1, 0.1))
    assert verdicts(published, ours, NO_PRIOR, True).loc[0, "verdict"] == "agrees"
    assert verdicts(published | {"y": MEAN, "z": MEAN}, ours, NO_PRIOR, True).loc[0, "verdict"] == "overlaps"


def test_what_the_prior_passes_is_left_out_whatever_ours_do():
    ours = normal(earned=(1, 0.1), free=(1, 0.1), spoilt=(2, 0.1), missed=(2, 0.1))
    prior = normal(earned=(1, 1), free=(1, 0.1), spoilt=(1, 0.1))
    rows = verdicts(dict.fromkeys(ours.index, MEAN), ours, prior, True)
    assert rows["prior_passes"].tolist() == [False, True, True, pd.NA]
    assert counts(rows)[lambda x: x > 0].to_dict() == {"agrees": 1, "differs": 1, "prior passes": 2}
    assert "1 of the 2" in headline(rows) and "2, of which ours fail 1" in headline(rows)


def rejection_draws(model, table):
    """From the priors' own generators, less those that the model rules out."""
    rng, draws = np.random.default_rng(1), {}
    for name, setting in model._own.priors(table).items():
        x = scipy_distribution(setting).rvs(200_000, random_state=rng)
        for lower, upper in (bounds(setting), LIMITS.get(name, (-np.inf, np.inf))):
            draws[name] = x = x[(lower < x) & (x < upper)]
    for first, second in (("rho_u1", "rho_u2"), ("rho_m1", "rho_m2")) if "rho_u1" in draws else ():
        root = np.sqrt(draws[first] ** 2 + 4 * draws[second] + 0j)
        stable = np.maximum(abs(draws[first] + root), abs(draws[first] - root)) < 2
        draws |= {first: draws[first][stable], second: draws[second][stable]}
    if phis := [name for name in draws if name.startswith("phi_")]:
        draws["sum_phi"] = sum(draws[name] for name in phis)
        draws |= {name: draws[name][draws["sum_phi"] < 1] for name in (*phis, "sum_phi")}
    return draws


def built(name, **priors):
    settings = read_run_file(MODELS / f"{name}.toml")
    model = ji.model(settings.model, settings.variant, priors=settings.priors | priors)
    return (
        settings.published,
        model,
        synthetic.table(40) if settings.model == "trend" else pd.DataFrame() if settings.model == "dsge" else None,
    )


@pytest.mark.parametrize(
    "name",
    ["trend-baseline", "trend-constant", "persistence-us-multivariate", "persistence-ea-univariate", "dsge-re-2mu"],
)
def test_the_prior_alone_scores_zero(name):
    published, model, table = built(name)
    draws = rejection_draws(model, table)
    summary = pd.concat(bands(x[:, None], pd.Index([key])) for key, x in draws.items())
    rows = judged(
        {name: stand_in({key: published[key] for key in published if key in draws}, summary, model._own, table)}
    )
    count = counts(rows)
    assert count["agrees"] == 0 and count["overlaps"] + count["differs"] > 5
    assert rows["prior_passes"].notna().all() and count["prior passes"] == (rows["verdict"] == "agrees").sum()


@pytest.mark.parametrize(
    "name, priors",
    [
        ("trend-constant", {"xi": {"distribution": "beta", "a": 5, "b": 2, "upper": 0.8}}),
        ("persistence-us-multivariate", {"phi_1": {"mean": 0.9}, "theta": {"mean": 1.0}}),
    ],
)
def test_prior_draws_keep_the_changes_the_bounds_and_the_restrictions(name, priors):
    _, model, table = built(name, **priors)
    ours, theirs = model._own.prior_draws(table, np.random.default_rng(0)), rejection_draws(model, table)
    for key in ours.keys() & theirs.keys():
        assert stats.ks_2samp(ours[key], theirs[key]).pvalue > 1e-4, key
    assert ours.keys() >= built(name)[0].keys() - {"source"}


def weighed(published, ours, cells=CELLS, error=0.1, converged=True):
    """A run with these log marginal likelihoods: of all its series, then perhaps of those but the survey."""
    table = pd.DataFrame({"observables": ["all", "without_survey"][: len(ours)], ALL: ours})
    model = SimpleNamespace(observations=lambda table: table, evidence_cautions=list)
    figures = {name: {"value": value} for name, value in zip((ALL, NINE), published, strict=False)}
    table = table.assign(method="bridge", standard_error=error)
    return stand_in(figures, model=model, data=cells, converged=converged, table={"marginal_likelihood": table}.get)


@pytest.mark.parametrize(
    "level, error, verdict",
    [
        (-880.0, 0.1, "agrees"),
        (-883.2, 0.1, "agrees"),
        (-883.4, 0.1, "differs"),
        (-876.6, 0.1, "differs"),
        (-884.5, 1.0, "agrees"),
        (-884.5, 2.0, "not judged"),
        (-850.0, 0.1, "differs"),  # the published level itself
    ],
)
def test_marginal_likelihoods_are_judged_by_their_difference(level, error, verdict):
    rows = judged({"a": weighed([-850.0], [level], error=error), "best": weighed([-800.0], [-830.0])})
    assert rows["verdict"].tolist() == [verdict, "not judged"] and set(rows["reference"]) == {"best"}
    assert rows.loc[0, ["ours", "published_difference", "difference"]].tolist() == [level, -50, level + 830]


def test_a_marginal_likelihood_with_no_peer_is_not_judged():
    fit = weighed([-800.0, -900.0], [-800.0, -920.0])
    cells = comparison(fit).cells
    assert set(cells["Verdict"]) == {"not judged"} and cells.loc[1, "Gap"] == "-20.0 in level"
    fits = {"a": fit, "revised": weighed([-810.0], [-810.0], CELLS + 0.01), "short": weighed([-5.0], [-5.0], CELLS[1:])}
    rows = judged(fits | {"stuck": weighed([-790.0], [-790.0], converged=False)})
    assert rows["verdict"].tolist() == ["not judged"] * 4 + ["not converged"]


def test_a_difference_that_zero_would_match_is_left_out():
    rows = judged({"a": weighed([-800.0], [-830.0]), "b": weighed([-802.0], [-832.0])})
    assert counts(rows)[lambda x: x > 0].to_dict() == {"not judged": 1, "prior passes": 1}


def test_table_6_is_judged_on_nine_series_and_on_ten(tmp_path):
    fits = {}
    for file in sorted(MODELS.glob("dsge-*.toml")):
        if "previous" in file.stem:  # which are of Table 14
            continue
        published = read_run_file(file).published
        if values := [published[name]["value"] for name in (ALL, NINE) if name in published]:
            ours = np.array(values) - 20 + np.array([0, 40 * (file.stem == "dsge-re-me")])[: len(values)]
            fits[file.stem] = weighed(values, ours, CELLS.iloc[:, :9] if "9obs" in file.stem else CELLS)
    findings = _findings(fits)
    rows = findings.exports["verdicts"]
    assert rows.groupby("series").size().to_dict() == {9: 10, 10: 9} and set(rows["reference"]) == {"dsge-al-2mu"}
    assert rows.query("verdict == 'differs'")[["run", "figure"]].to_numpy().tolist() == [["dsge-re-me", NINE]]
    assert findings.exports["runs"][["agrees", "differs", "not judged"]].sum().tolist() == [16, 1, 2]
    count, ten, nine = findings.answer
    assert "16 of the 17" in count and ten.startswith("On 10 series") and ten.endswith("is the paper's.")
    assert "not the paper's" in nine and "1 of 45" in nine and "34.3 log points" in nine
    (tmp_path / "report.html").write_text(render_findings(findings, True), encoding="utf-8")
    assert_sound(tmp_path / "report.html")
