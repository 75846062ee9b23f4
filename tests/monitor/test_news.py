"""The parts of a change, against statsmodels' `news` and a dense Gaussian."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.mlemodel import MLEModel

import jaxinfl as ji
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.models.news import EXPECTED, INTERACTION, REVISIONS, impacts
from jaxinfl.models.trend.glossary import SERIES
from tests.dsge import oracle as dsge
from tests.gaussian import at_point, conditioned
from tests.persistence import oracle as persistence
from tests.trend import oracle, synthetic

pytestmark = pytest.mark.xdist_group("news")
NEW = synthetic.table(26, holes=False)
NEW.iloc[-1, 2] = np.nan
OLD = NEW.iloc[:-2].copy()
OLD.iloc[-1, 1], OLD.iloc[-2, 0], OLD.iloc[-3, 4] = np.nan, 4.0, 2.9  # a late release, and two that are revised
MODEL = ji.model("trend", "constant")
STEPS = {"spf_1y": (1, 4), "spf_2y": (5, 8), "spf_5y": (17, 20)}


def ours(model, params, old, new):
    return impacts(
        model._own,
        at_point(params, old, model._own.dates(old)),
        new,
        model._own.dates(old)[-1],
        model._own.dates(new)[-1],
    )


def trend_case(**changes):
    structure = MODEL.prepare(NEW).structure
    params = synthetic.parameters(structure, 22) | changes
    return params, ours(MODEL, params | dict.fromkeys(structure.trends, np.zeros(22)), OLD, NEW)


class Peer(MLEModel):
    """The states are the trends, the gaps and their lags. A last series that is never seen is trend inflation."""

    def __init__(self, endog, p):
        super().__init__(endog, k_states=9)
        self.p, trends, priors = p, list(oracle.TRENDS.values()), MODEL._own.priors(NEW)
        (companion, impact), steps = oracle.companion(p), np.diag([p[f"sigma2_{name}"] for name in trends])
        gaps = impact * [p["sigma2_pi"], p["sigma2_u"], p["sigma2_m"]] @ impact.T
        transition, cov = linalg.block_diag(np.eye(3), companion), linalg.block_diag(steps, gaps, np.zeros((3, 3)))
        surveys = [np.r_[1, 0, 0, oracle.forecast_row(p, *window)] for window in STEPS.values()]
        self["design"] = np.vstack([np.eye(3, 9) + np.eye(3, 9, 3), *surveys, np.eye(1, 9)])
        self["obs_cov"] = np.diag([0, 0, 0, *(p[f"sigma2_{name}"] for name in STEPS), 0])
        self["transition"], self["selection"], self["state_cov"] = transition, np.eye(9), cov
        # The presample's last state, from the first trends and their first steps.
        loading = transition @ np.kron([[1, 1], [-1, -1], [-1, 0]], np.eye(3))
        mean = transition @ np.r_[0, 0, 0, NEW.iloc[1, :3], NEW.iloc[0, :3]]
        mean += loading[:, :3] @ [priors[name]["mean"] for name in trends]
        spread = linalg.block_diag(np.diag([priors[name]["variance"] for name in trends]), steps)
        self.initialize_known(mean, loading @ spread @ loading.T + cov)

    def clone(self, endog, **_):
        return Peer(endog, self.p)


def test_the_linear_case_is_statsmodels_news():
    params, parts = trend_case(xi=0.0)

    def smoothed(table):
        cells = table.iloc[:, :3].join(table[list(STEPS)].shift(-1)).assign(trend=np.nan).iloc[2:]
        return Peer(cells, params).smooth([], cov_type="none")

    news = smoothed(NEW).news(smoothed(OLD), impact_date=NEW.index[-1], comparison_type="previous")
    theirs = news.details_by_impact.xs("trend", level="impacted variable").groupby("updated variable")["impact"].sum()
    expected = {f"News: {SERIES[name]}": impact for name, impact in theirs.items()}
    expected |= {REVISIONS: news.revision_impacts["trend"].iloc[0], EXPECTED: 0.0}
    assert len(theirs) == 6 and abs(expected[REVISIONS]) > 1e-3
    assert parts.to_dict() == pytest.approx(expected, abs=1e-9)


def test_with_smoothing_the_parts_add_up_to_the_dense_gaussians_change():
    params, parts = trend_case()

    def last_trend(table):
        rows, values, paths = oracle.dense(params, table, MODEL._own.priors(NEW), STEPS)
        return conditioned(paths["trend_inflation"], rows, values)[0][-1]

    assert INTERACTION not in parts and parts.sum() == pytest.approx(last_trend(NEW) - last_trend(OLD), abs=1e-8)


def test_persistence_against_statsmodels_smoother():
    new, params = ji.dataset("persistence", start="1985Q1", end="1999Q4"), persistence.TABLE_3["us"]
    revised = new.iloc[:-2]
    old = revised.assign(inflation=revised["inflation"] + (revised.index.year == 1998))
    levels = [persistence.smooth(params, table, True).smoothed_state[0, -1] for table in (old, revised, new)]
    parts = ours(ji.model("persistence"), params, old, new)
    assert INTERACTION not in parts
    assert [parts[REVISIONS], parts.filter(like="News").sum()] == pytest.approx(np.diff(levels), abs=1e-7)


@pytest.mark.slow
def test_dsge_against_the_oracles_filter():
    structure, params = VARIANTS["re-2mu-target"], dsge.TYPICAL
    y = dsge.simulate(params, structure, 48, 0)
    run, table = dsge.run(params, y, structure), dsge.table_of(y, structure)
    before, after = (4 * run.means[t][run.s.names.index("aim")] for t in (-3, -1))
    parts = ours(ji.model("dsge", "re-2mu-target"), params, table.iloc[:-2], table)
    assert INTERACTION not in parts and parts.sum() == pytest.approx(after - before, abs=1e-7)
    assert parts[EXPECTED] == pytest.approx((0.999**2 - 1) * before, abs=1e-7)
    assert pd.Series(parts).filter(like="News").count() == 10


def test_a_withdrawn_cell_is_a_revision_that_follows_the_news():
    kept, params = ji.dataset("persistence", start="1985Q1", end="1999Q4"), persistence.TABLE_3["us"]
    old, new = kept.iloc[:-2], kept.assign(inflation=kept["inflation"].mask(kept.index == kept.index[-3]))
    levels = [persistence.smooth(params, table, True).smoothed_state[0, -1] for table in (old, kept, new)]
    parts = ours(ji.model("persistence"), params, old, new)
    assert INTERACTION not in parts and abs(parts[REVISIONS]) > 1e-3
    assert [parts.filter(like="News").sum(), parts[REVISIONS]] == pytest.approx(np.diff(levels), abs=1e-7)
