"""The sample window, exclusions, provenance and the round trip through CSV."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

from jaxinfl.data import build_table, write_table
from jaxinfl.data.sets.trend import TREND
from jaxinfl.errors import InputError


def span(table):
    return f"{table.index[0]} {table.index[-1]}"


def test_demo():
    table, raw = build_table(TREND, "demo"), macrodata.load_pandas().data
    assert span(table) == "1959Q2 2009Q3"
    assert list(table) == ["inflation", "unemployment"]
    np.testing.assert_allclose(table["inflation"], raw["infl"][1:], atol=0.015)
    np.testing.assert_array_equal(table["unemployment"], raw["unemp"][1:])


def test_the_presample_comes_before_the_start(clean):
    table = build_table(TREND, clean, start="2000Q1", end="2005-12")
    pd.testing.assert_frame_equal(table, clean.loc["1999Q3":"2005Q4"])
    assert table.attrs["sources"][0]["last"] == "2005Q4"


def test_a_window_past_the_data_is_padded(clean):
    table = build_table(TREND, clean, start="1999Q1", end="2007Q2")
    assert span(table) == "1998Q3 2007Q2"
    assert table.iloc[[0, 1, -2, -1]].isna().all(axis=None)
    assert [note.split(":")[0] for note in table.attrs["notes"]] == [
        "There are no data before 1999Q1",
        "There are no data after 2006Q4",
    ]


def test_exclusions_blank_rows_and_keep_the_span(clean):
    clean.loc["2001Q2", "inflation"] = 500
    table = build_table(TREND, clean, exclude=["2001:Q1:2001:Q3", "2006:Q4", "2020Q2"])
    clean.loc["2001Q1":"2001Q3"] = clean.loc["2006Q4"] = np.nan
    pd.testing.assert_frame_equal(table, clean)
    assert "2020Q2 has no effect" in table.attrs["notes"][2]


def test_an_empty_optional_column_is_dropped_with_its_qualifier(clean):
    clean.loc[:"2005Q4", "spf_1y"] = np.nan
    table = build_table(TREND, clean.assign(spf_1y_lead=1), end="2005Q4")
    assert list(table) == ["inflation", "unemployment"]
    assert table.attrs["notes"] == ["spf_1y has no value from 1999Q1 to 2005Q4 and is left out."]


def test_a_lead_given_once_holds_for_any_window(clean):
    clean.loc["1999Q1", "spf_1y_lead"] = 1
    clean.loc["2003Q1", "spf_1y"] = np.nan
    table = build_table(TREND, clean, start="2001Q1")
    np.testing.assert_array_equal(table["spf_1y_lead"], np.where(table.index == "2003Q1", np.nan, 1))


@pytest.mark.parametrize(
    "options",
    [{}, {"start": "2014Q1", "end": "2027Q1"}, {"start": "2016Q1", "exclude": ["2015Q3:2015Q4", "2025Q4"]}],
)
def test_a_built_table_reads_back_to_the_bit(us_folder, options):
    table = build_table(TREND, "us", data_dir=us_folder, **options)
    path = us_folder / "table.csv"
    path.write_text(write_table(table, 2))
    for source in (table, path):
        again = build_table(TREND, source)
        pd.testing.assert_frame_equal(again, table, check_exact=True)
    assert build_table(TREND, table).attrs == json.loads(json.dumps(table.attrs))
    assert us_folder.name not in json.dumps([table.attrs, again.attrs])


def test_csv_text():
    table = pd.DataFrame({"a": [0.1 + 0.2, np.nan]}, index=pd.period_range("1999Q1", periods=2, freq="Q"))
    assert write_table(table, 2) == "date,a\n1999Q1,0.30000000000000004\n1999Q2,\n"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("dmeo", {}, "Did you mean 'demo'"),
        ("absent.csv", {}, "Cannot open absent.csv"),
        ([1, 2], {}, "a set's name, a file or a DataFrame"),
        ("demo", {"start": "2000Q1", "end": "1990Q1"}, "after the end"),
        ("demo", {"start": "2015Q1"}, "too short"),
        ("demo", {"start": "2015Q1", "end": "2025Q1"}, "too short, with 0 values"),
        ("ea", {}, "(?s)OFFLINE.*https://.*/awm19up18.csv.*--data-dir"),
        ("us", {"data_dir": "absent"}, "absent does not exist"),
    ],
)
def test_bad_requests(source, options, message):
    with pytest.raises(InputError, match=message):
        build_table(TREND, source, **options)
