"""Forecasts given a path, against dense Gaussian conditioning."""

import numpy as np
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.data.scenario import Home, read_conditions
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.models.one_sided import one_sided
from jaxinfl.studies.fit.conditional import conditional
from tests.dsge import oracle as dsge
from tests.gaussian import assert_moments, at_point, conditioned, unrolled
from tests.persistence import oracle as persistence
from tests.trend import oracle as trend
from tests.trend import synthetic

STEPS, WINDOWS = 6, {"spf_1y": (1, 4), "spf_2y": (5, 8), "spf_5y": (17, 20)}


def futures(model, table, params, statement, baseline=False):
    posterior = at_point(params, table, model._own.dates(table))
    return conditional(model._own, posterior, statement, STEPS, np.random.default_rng(0), baseline)


def lengthened(model, table):
    return table.reindex(pd.period_range(table.index[0], model._own.dates(table)[-1] + STEPS))


def given(model, table, params, **paths):
    """The forecast, and the longer table."""
    frame = pd.DataFrame(paths, pd.period_range(model._own.dates(table)[-1] + 1, periods=4))
    return futures(model, table, params, frame).scenario, lengthened(model, table).combine_first(frame)[table.columns]


def still(model, table):
    """Parameters whose paths stay where they end, and the same over the longer table."""
    structure = model.prepare(table).structure
    params = synthetic.parameters(structure, 22) | {f"sigma2_{name}": 1e-16 for name in structure.walks}
    held = {name: np.pad(x, (0, STEPS), "edge") if np.ndim(x) else x for name, x in params.items()}
    return params | dict.fromkeys(structure.trends, np.zeros(22)), held


@pytest.mark.parametrize("variant", ["constant", "baseline"])
@pytest.mark.slow
def test_trend(variant):
    model, table = ji.model("trend", variant), synthetic.table()
    table.iloc[-2, 0] = np.nan  # so that the path bears on the first year-on-year rates through the past too
    params, held = still(model, table)
    paths = {"unemployment": [9.0, 10.5, np.nan, 11.0], "import_inflation": [np.nan, 20.0, 5.0, np.nan]}
    ours, longer = given(model, table, params, **paths, inflation=[2.8, np.nan, np.nan, np.nan])
    rows, values, wanted = trend.dense(held, longer, model._own.priors(table), WINDOWS)
    wanted["inflation_yoy"] = sum(np.roll(wanted["inflation"], lag, 0) for lag in range(4)) / 4
    assert set(ours) == set(wanted) - set(WINDOWS)
    for name, draws in ours.items():
        assert_moments(draws, *conditioned(wanted[name][-STEPS:], rows, values))


@pytest.mark.parametrize(
    "statement, series, moves",
    [
        ("import_prices +10% from 2006Q2", "import_inflation", [0, 0, 0, 400 * np.log(1.1), 0, 0, 0, 0]),
        ("unemployment +1", "unemployment", [np.nan, 0, *[1] * 6]),
        ("unemployment -0.5 in 2006Q3", "unemployment", [np.nan, 0, 0, 0, -0.5, np.nan, np.nan, np.nan]),
    ],
)
@pytest.mark.slow
def test_a_difference_is_the_gain_times_the_move_in_every_draw(statement, series, moves):
    """At known parameters, common random numbers leave it no spread; and the baseline is the free forecast.

    The moves begin in the sample's ragged edge.
    """
    model, table, moves = ji.model("trend", "constant"), synthetic.table(), np.array(moves, float)
    table.iloc[-2, 0] = np.nan
    params, held = still(model, table)
    found, at = futures(model, table, params, statement, baseline=True), ~np.isnan(moves)
    rows, values, wanted = trend.dense(held, lengthened(model, table), model._own.priors(table), WINDOWS)
    assert_moments(found.baseline["inflation"], *conditioned(wanted["inflation"][-STEPS:], rows, values))
    both = np.vstack([rows, wanted[series][-len(moves) :][at]])
    after, before = (
        conditioned(wanted["inflation"][-STEPS:], both, np.r_[values, x])[0] for x in (moves[at], 0 * moves[at])
    )
    difference = found.scenario["inflation"] - found.baseline["inflation"]
    np.testing.assert_allclose(difference, np.broadcast_to(after - before, difference.shape), atol=1e-7)
    if series == "import_inflation":
        np.testing.assert_allclose(found.levels["import_prices"][:, 1:], 10)


@pytest.mark.slow
def test_a_survey_is_given_at_the_date_of_its_round():
    model, table = ji.model("trend", "constant"), synthetic.table()
    params, held = still(model, table)
    ours, longer = given(model, table, params, spf_5y=[2.2, 2.4, 2.6, np.nan])
    rows, values, wanted = trend.dense(held, longer, model._own.priors(table), WINDOWS)
    assert_moments(ours["trend_inflation"], *conditioned(wanted["trend_inflation"][-STEPS:], rows, values))
    drift = futures(model, table, params, "spf_5y to 2.6 by 2006Q4").scenario["spf_5y"]
    np.testing.assert_allclose(drift[:, 3:], 2.6)
    assert (np.diff(drift.mean(0)[:4]) > 0).all()


def test_a_one_sided_state_knows_only_the_data_to_its_date():
    model, table = ji.model("trend", "constant"), synthetic.table()
    params = still(model, table)[0]
    ours = one_sided(model._own, at_point(params, table, table.index[2:]))["trend_inflation"]
    for t in (2, 5, 12, 23):
        known = table.iloc[: t + 2].copy()  # with the next round, which is of this quarter
        known.iloc[t + 1 :, :3] = np.nan
        rows, values, wanted = trend.dense(params, known, model._own.priors(table), WINDOWS)
        mean, variance = conditioned(wanted["trend_inflation"][[t - 2]], rows, values)
        row = ours.loc[table.index[t]]
        assert row["mean"] == pytest.approx(mean.item(), abs=1e-8)
        assert (row["q84"] - row["q16"]) / 2 == pytest.approx(np.sqrt(variance.item()), rel=0.05)


def test_persistence():
    model, table = ji.model("persistence", scale_priors=False), ji.dataset("persistence", start="1985Q1", end="1999Q4")
    params, path = persistence.TABLE_3["us"], np.array([7.0, 8.0, np.nan, 8.5])
    ours, longer = given(model, table, params, rate=path)
    peer, first = persistence.smooth(params, table.reindex(longer.index), True), len(table) - 4
    law = 0 * peer.transition[:, 0, 0], peer.transition[..., 0], peer.state_cov[..., 0]
    states = unrolled(peer.predicted_state[:, first], peer.predicted_state_cov[..., first], [law] * (STEPS - 1))
    wanted = dict(zip(table, (peer.design[..., 0] @ states).swapaxes(0, 1), strict=True)) | {"target": states[:, 0]}
    for name, rows in wanted.items():
        assert_moments(ours[name], *conditioned(rows, wanted["rate"][[0, 1, 3]], path[[0, 1, 3]]))


@pytest.mark.parametrize("variant", ["sw07", pytest.param("al-2mu", marks=pytest.mark.slow)])
def test_dsge(variant):
    """Under learning, at the laws of motion that the path leads to."""
    structure, path = VARIANTS[variant], np.array([3.0, 2.0, np.nan, 1.0])
    table = dsge.table_of(dsge.simulate(dsge.TYPICAL, structure, 48, 0), structure)
    ours, longer = given(ji.model("dsge", variant), table, dsge.TYPICAL, rate=path)
    run = dsge.run(dsge.TYPICAL, longer.to_numpy(), structure)
    laws = [(constant, transition, impact @ impact.T) for constant, transition, impact in run.laws[-STEPS:]]
    states, at = unrolled(run.means[-STEPS - 1], run.covs[-STEPS - 1], laws)[1:], structure.observables.index("robs")
    one = np.eye(states.shape[2])[0]
    rate = 4 * (run.s.z[at] @ states + run.s.d[at] * one)
    inflation = 4 * (states[:, run.s.names.index("pi")] + dsge.TYPICAL["pi_bar"] * one)
    for name, rows in {"rate": rate, "inflation": inflation}.items():
        assert_moments(ours[name], *conditioned(rows, rate[[0, 1, 3]], path[[0, 1, 3]]))


def conditions(statement):
    homes = {"unemployment": Home("unemployment", ""), "import_inflation": Home("import_inflation", "", prices="oil")}
    return read_conditions(statement, homes, synthetic.table(), pd.Period("2005Q4"))


def test_a_path_may_fill_a_ragged_edge_and_never_replaces_data():
    (found,) = conditions(pd.DataFrame({"unemployment": 9.0}, pd.period_range("2005Q2", "2006Q1", freq="Q")))
    assert list(found.values.index.astype(str)) == ["2005Q4", "2006Q1"]


@pytest.mark.parametrize(
    "statement, message",
    [
        ("unemployment +1%", "could mean two things"),
        ("oil +10", "could mean two things"),
        ("unemploymnet +1", "unemployment"),
        ("unemployment = 5 in 2001Q1", "Give a path from 2005Q4"),
        ("unemployment +1 from 2007Q1 until 2006Q1", "do not fit together"),
        ("unemployment goes up", "neither a file nor a scenario"),
    ],
)
def test_a_statement_that_could_be_misread_is_refused(statement, message):
    with pytest.raises(ji.InputError, match=message):
        conditions(statement)
