"""Every series and release, in the sample and out of it."""

import numpy as np
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.models.track import quarterly_track
from jaxinfl.studies.evaluation.accuracy import accuracy, of_series
from jaxinfl.studies.evaluation.recursive import Forecaster, Job

DATES = pd.period_range("2000Q1", periods=40, freq="Q")


def test_each_forecast_meets_the_outcome_that_it_is_about():
    first = pd.Series(np.random.default_rng(0).normal(size=40), DATES)
    track = quarterly_track(first, {})._replace(releases=pd.DataFrame({"second_release": first + 0.25}))
    parts = {"model": (first.shift(-2) + 1.5, 2.0), "survey": (first.shift(-2) + 0.5, np.nan)}
    keys = {"variable": "inflation", "horizon": 2, "origin": DATES}
    rows = pd.concat(pd.DataFrame(keys | {"forecaster": x, "mean": mean, "sd": sd}) for x, (mean, sd) in parts.items())
    found = accuracy({"all": rows}, track, {"all": DATES[10]}).set_index(["forecaster", "variable"])
    assert found["bias"].tolist() == pytest.approx([1.5, 1.25, 0.5, 0.25, -0.25])
    assert found["count"].tolist() == [38, 38, 38, 38, 30]
    assert found.loc[("model", "inflation"), ["survey_gap", "log_score"]].tolist() == pytest.approx(
        [2, -(0.75**2) / 2 - np.log(2 * np.sqrt(2 * np.pi))]
    )


def test_hours_that_an_origin_centred_are_scored_at_the_outcomes_level():
    hours = pd.DataFrame({"labobs": np.arange(40.0) - 19.5}, DATES)
    job = Job(Forecaster("model", *[None] * 11), DATES[9], hours[:10] - hours[:10].mean(), hours, None)
    found = of_series({job: {"forecast/series/labobs": np.array([[5.5, 1.0]])}}, (1,), hours)
    assert found[["mean", "sd"]].to_numpy().tolist() == [[hours["labobs"][DATES[10]], 1.0]]


@pytest.mark.parametrize(("survey", "lag"), [("nowcast", 0), ("previous", 1)])
def test_the_survey_is_scored_at_every_horizon(survey, lag):
    design = {"first_origin": "2018Q1", "horizons": [1, 4], "rivals": ["survey"], "only_rivals": True}
    found = ji.evaluate("dsge", "toy", survey=survey, in_sample=True, progress=False, **design).table("accuracy")
    table = ji.dataset("dsge", "toy")
    errors = 4 * (table[f"spf_{3 + lag}q"].shift(3 + lag) - table["pinf_r1"])["1990Q3":]
    rows = found.query("forecaster == 'survey' and variable == 'inflation' and horizon == 3").set_index("sample")
    assert rows["bias"].tolist() == pytest.approx([errors.mean(), errors["2018Q4":].mean()])


def test_a_model_without_forecasts_within_its_sample_says_so():
    with pytest.raises(ji.InputError, match="Leave out --in-sample"):
        ji.evaluate("trend", "toy", in_sample=True)


@pytest.mark.slow
def test_the_surveys_errors_are_those_of_tables_1_and_13(data_dir):
    published = {"nowcast": [0.21, 0.23, 0.23, 0.25], "previous": [0.22, 0.23, 0.25, 0.26]}
    design = {"first_origin": "1995Q4", "horizons": [1, 4], "rivals": ["survey"], "only_rivals": True}
    for survey, rmse in published.items():
        study = ji.evaluate("dsge", "us-horizons", end="2015Q3", survey=survey, data_dir=data_dir, **design)
        rows = study.table("accuracy").query("forecaster == 'survey' and variable == 'inflation'")
        assert (rows["rmse"] / 4).tolist() == pytest.approx(rmse, abs=0.01)
