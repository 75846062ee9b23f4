"""The sets on publishers' files, against other files and other arithmetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import f_oneway

import jaxinfl as ji
from jaxinfl.data import build_table
from jaxinfl.data.sets.persistence import PERSISTENCE
from jaxinfl.data.sets.trend import TREND
from jaxinfl.data.transforms import seasonally_adjusted

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="publishers' files are not in ../shared/data")


@pytest.fixture(scope="module")
def ea():
    return build_table(TREND, "ea", data_dir=DATA, start="all")


@pytest.fixture(scope="module")
def us():
    return build_table(TREND, "us", data_dir=DATA, start="all")


@pytest.fixture(scope="module")
def awm():
    frame = pd.read_csv(DATA / "ea/raw/awm19up18.csv", index_col=0)
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))


def by_quarter(name, **options):
    frame = pd.read_csv(DATA / name, index_col=0, **options)
    return frame.groupby(pd.to_datetime(frame.index).to_period("Q")).mean()


def quarter_start(text):
    return str(pd.Period(text).start_time)


def growth(level):
    return 400 * np.log(level / level.shift())


def gap(left, right, least):
    difference = (left - right).dropna().abs()
    assert len(difference) >= least
    return difference


def test_survey_means(ea):
    surveys = ea.loc[["2016Q2", "2008Q4"], ["spf_1y", "spf_2y", "spf_5y"]]
    assert_allclose(surveys, [[1.056, 1.430, 1.690], [1.943, 1.981, 2.024]], atol=5e-4)
    assert ea[["spf_1y", "spf_2y", "spf_5y"]].loc[:"2026Q2"].count().tolist() == [110, 110, 104]


def test_euro_area_against_the_data_warehouse(ea):
    old = by_quarter("ea/raw/SDWINFSRV.csv", skiprows=[0, 2, 3, 4])
    assert gap(ea["inflation"], growth(old.iloc[:, 0]), 100).mean() < 0.15
    # Point forecasts, which for one and two years are dated by their target.
    for column, position, ahead in (("spf_1y", 1, 3), ("spf_2y", 2, 7), ("spf_5y", 3, 0)):
        assert gap(ea[column], old.iloc[:, position].shift(-ahead), 75).mean() < 0.08


def test_backcast_is_seasonally_adjusted(ea, awm):
    def seasonality(rates):
        changes = rates.loc[:"1997Q1"].diff().dropna()
        return f_oneway(*(group for _, group in changes.groupby(changes.index.quarter))).pvalue

    assert seasonality(growth(awm["HICP"])) < 1e-6
    assert seasonality(ea["inflation"]) > 0.9
    adjusted = growth(seasonally_adjusted(awm.loc[:"1999Q4", "HICP"]))
    assert np.sqrt((gap(adjusted["1997Q2":], ea["inflation"], 11) ** 2).mean()) < 0.25


def test_euro_area_unemployment_and_imports(ea, awm):
    assert gap(ea["unemployment"], 100 * awm["URX"], 190).max() < 0.4
    assert gap(ea["import_inflation"], growth(awm["MTD"]) - growth(awm["YED"]), 191).max() < 1e-9


def test_united_states_against_other_files(us):
    cpi, rate = (by_quarter(f"us/raw/fred/{name}.csv").iloc[:, 0] for name in ("date_header/CPIAUCSL", "UNRATE"))
    assert gap(us["inflation"], growth(cpi)[:"2018Q4"], 280).max() < 0.002
    assert gap(us["unemployment"], rate[:"2025Q2"], 310).max() < 0.04
    panel = by_quarter("us/raw/fred/2026-02-QD.csv", skiprows=[1, 2])
    relative = by_quarter("us/raw/fred/IMPGS.csv")["IMPGS"] / panel["IMPGSC1"] / panel["GDPCTPI"]
    assert gap(us["import_inflation"], growth(relative)[:"2018Q4"], 230).mean() < 0.25
    assert str(us["inflation"].last_valid_index()) == "2025Q4"


def test_us_surveys_against_the_medians(us):
    medians = pd.read_excel(DATA / "us/raw/spf/Inflation.xlsx", engine="calamine")
    medians.index = pd.period_range("1970Q1", periods=len(medians), freq="Q")
    assert gap(us["spf_1y"], medians["INFCPI1YR"], 170).mean() < 0.08
    assert gap(us["spf_10y"], medians["INFCPI10YR"], 130).mean() < 0.1


def test_persistence_paper_sample_is_update_18(awm):
    table = build_table(PERSISTENCE, "ea", data_dir=DATA, start="1971Q2", end="2003Q4")
    expected = pd.concat([growth(awm["YED"]), awm["STN"], 100 * np.log(awm["YER"])], axis=1)
    assert_allclose(table, expected.loc["1970Q2":"2003Q4"], rtol=0, atol=1e-10)
    assert table.attrs["notes"] == table.attrs["warnings"] == []


def test_persistence_euro_area_continuation(awm):
    table = build_table(PERSISTENCE, "ea", data_dir=DATA, start="all")
    assert [source["last"] for source in table.attrs["sources"]] == ["2023Q4", "2017Q4", "2025Q4"]
    assert gap(table["inflation"], growth(awm["YED"]), 191).max() < 1e-10
    assert gap(table["output"], 100 * np.log(awm["YER"]), 191).max() < 1e-10

    later = table.assign(output=4 * table["output"].diff()).loc["2018Q1":]
    updated = by_quarter("ea/raw/AWMD_Mar2026_extract.csv", converters={0: quarter_start})
    assert gap(later["output"], growth(updated["YER"]), 32).max() < 1e-9
    long = pd.read_csv(DATA / "ea/raw/namq_10_gdp__custom_11613122_linear.csv.gz")
    gdp = long.query("geo == 'EA19' and s_adj == 'SCA'").pivot(index="TIME_PERIOD", columns="unit", values="OBS_VALUE")
    gdp.index = pd.PeriodIndex(gdp.index, freq="Q")
    assert gap(later["inflation"], growth(gdp["CP_MEUR"] / gdp["CLV10_MEUR"]), 24).max() < 1e-9
    deflator = by_quarter("ea/raw/SDWGDPD.csv", skiprows=[0, 2, 3, 4], converters={0: quarter_start})
    assert gap(later["inflation"], growth(deflator.iloc[:, 0]), 16).mean() < 0.5


def test_persistence_united_states():
    table = build_table(PERSISTENCE, "us", data_dir=DATA, start="all")
    assert table.dropna().index.equals(pd.period_range("1959Q2", "2025Q4", freq="Q"))
    panel = by_quarter("us/raw/fred/2026-02-QD.csv", skiprows=[1, 2])
    expected = pd.concat([growth(panel["GDPCTPI"]), panel["FEDFUNDS"], 100 * np.log(panel["GDPC1"])], axis=1)
    assert_allclose(table, expected.loc["1959Q2":], rtol=0, atol=1e-10)
    assert gap(table["rate"], by_quarter("us/raw/fred/FEDFUNDS.csv")["FEDFUNDS"], 265).max() < 0.006
    assert gap(4 * table["output"].diff(), growth(by_quarter("us/raw/fred/GDPC1.csv")["GDPC1"]), 264).mean() < 0.05

    at_zero = build_table(PERSISTENCE, table.loc["2009Q1":"2015Q4"])
    assert at_zero["rate"].max() < 0.2


@pytest.mark.parametrize("code", ["de", "fr"])
def test_a_member_state_has_monthly_prices_beside_quarterly_unemployment(data_dir, code):
    table = ji.dataset("trend", code, data_dir=data_dir.parent, end="2019Q4")
    assert table.loc["2005Q1":, ["inflation", "unemployment"]].notna().all(axis=None)
    assert 1 < table.loc["2005Q1":, "inflation"].mean() < 2 and 5 < table.loc["2005Q1":, "unemployment"].mean() < 11
