"""The sets of `persistence`, on made-up series whose rates are known by construction."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.datasets import macrodata

from jaxinfl.data import build_table, write_table
from jaxinfl.data.files import grid
from jaxinfl.data.publishers import eurostat
from jaxinfl.data.sets.persistence import PERSISTENCE
from jaxinfl.data.sets.trend import TREND
from jaxinfl.errors import InputError

EXTRACT = "namq_10_gdp__custom_1_linear.csv.gz"


def quarters(first, last):
    return pd.period_range(first, last, freq="Q")


def build(name, folder, **options):
    table = build_table(PERSISTENCE, name, data_dir=folder, **{"start": "all"} | options)
    return table, " ".join(table.attrs["notes"])


def accounts(*areas):
    """SDMX-CSV from (area, last quarter, inflation), with series beside them that must not be read."""
    lines = ["DATAFLOW,LAST UPDATE,freq,unit,s_adj,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
    for area, last, inflation in areas:
        kinds = {
            "CLV10_MEUR,SCA,B1GQ": 1,
            "CP_MEUR,SCA,B1GQ": 1 + inflation,
            "CP_MEUR,NSA,B1GQ": 9,
            "CP_MEUR,SCA,P7": 8,
        }
        lines += [
            f"ESTAT:NAMQ_10_GDP(1.0),29/05/24 23:00:00,Q,{kind},{area},{q.year}-Q{q.quarter},{np.exp(rate * i / 400)},"
            for kind, rate in kinds.items()
            for i, q in enumerate(quarters("2010Q1", last))
        ]
    return "\n".join(lines).encode()


@pytest.fixture
def awm(tmp_path, write_series):
    """Update 18 alone: inflation of 4, a rate of 5, and output growing by 0.5 a quarter."""
    write_series(tmp_path / "awm19up18.csv", ",YER,YED,STN", quarters("2000Q1", "2017Q4"), 2, 4, [5] * 72)
    return tmp_path


@pytest.fixture
def continued(awm, write_series):
    """Output growing by 0.75 to 2025, and inflation of 3 to 2021 (ECB) or 2 to 2023 (Eurostat), on other bases."""
    write_series(awm / "AWMD_Mar2026.csv", '"q","YER","URX"', quarters("2000Q1", "2025Q4"), 3, [7] * 104)
    header = "Data Source in SDW\n,MNA.Q.Y.I8.W2.S1.S1.B.B1GQ._Z._Z._Z.IX.D.N\nPeriod\\Unit:,"
    write_series(awm / "SDWGDPD.csv", header, quarters("2005Q1", "2021Q4")[::-1], 3)
    (awm / EXTRACT).write_bytes(gzip.compress(accounts(("DE", "2024Q4", 7), ("EA19", "2023Q4", 2))))
    return awm


def test_demo():
    table, raw = build_table(PERSISTENCE, "demo"), macrodata.load_pandas().data[1:]
    assert list(table) == ["inflation", "rate", "output"]
    assert_array_equal(table["inflation"], build_table(TREND, "demo")["inflation"])
    assert_array_equal(table["rate"], raw["tbilrate"])
    assert_allclose(np.exp(table["output"] / 100), raw["realgdp"])
    assert table.attrs["notes"] == []


def test_update_18_is_enough(awm):
    table, _ = build("ea", awm)
    assert table.index.equals(quarters("2000Q2", "2017Q4"))
    assert_allclose(table, [[4, 5, 100 * np.log(100) + i / 2] for i in range(1, 72)])


def test_later_files_continue_update_18(continued):
    table, notes = build("ea", continued)
    years = table.index.year
    assert years[-1] == 2025
    assert_allclose(table["inflation"], np.select([years <= 2017, years <= 2023], [4, 2], np.nan))
    assert_allclose(table["rate"], np.where(years <= 2017, 5, np.nan))
    assert_allclose(table["output"].diff()[1:], np.where(years <= 2017, 0.5, 0.75)[1:])
    assert f"to 2017Q4, and then continues with the growth of the GDP deflator in {EXTRACT}" in notes
    assert "the growth of real GDP in AWMD_Mar2026.csv" in notes

    (continued / "table.csv").write_text(write_table(table, 2))
    pd.testing.assert_frame_equal(build_table(PERSISTENCE, continued / "table.csv"), table, check_exact=True)


def test_later_files_leave_update_18_as_it_is(continued):
    table, notes = build("ea", continued, end="2017Q4")
    for name in (EXTRACT, "SDWGDPD.csv", "AWMD_Mar2026.csv"):
        (continued / name).unlink()
    pd.testing.assert_frame_equal(table, build("ea", continued)[0], check_exact=True)
    assert not notes


def test_the_ecb_deflator_serves_when_it_runs_later(continued):
    (continued / EXTRACT).write_bytes(gzip.compress(accounts(("EA19", "2019Q4", 2))))
    assert_allclose(build("ea", continued)[0].loc["2018Q1":, "inflation"].dropna(), [3] * 16)


def test_the_whole_updated_awm_continues_every_column(continued, workbook):
    periods = enumerate(quarters("2015Q1", "2026Q2"))
    rows = [[f"{q.year}-Q{q.quarter}", np.exp(i / 100), np.exp(i / 400), -0.4] for i, q in periods]
    workbook(continued / "AWMD_Sep2026.xlsx", {"AWMD_Updated": [["Period", "YER", "YED", "STN"], *rows]})
    table, _ = build("ea", continued)
    assert_allclose(table.assign(output=table["output"].diff()).loc["2018Q1":], [[1, -0.4, 1]] * 34)


def test_a_gap_in_later_output_stays_one_gap(awm, write_series):
    write_series(awm / "AWMD_x.csv", "q,YER", quarters("2017Q1", "2019Q4").drop(pd.Period("2018Q3")), 4)
    output = build("ea", awm)[0]["output"]
    assert_allclose(output["2018Q1":] - output["2017Q4"], [1, 2, np.nan, 4, 5, 6, 7, 8])


def test_output_that_cannot_be_joined(awm, write_series):
    write_series(awm / "AWMD_x.csv", "q,YER", quarters("2018Q1", "2019Q4"), 4)
    with pytest.raises(InputError, match=r"AWMD_x\.csv has no output for 2017Q4"):
        build("ea", awm)


@pytest.mark.parametrize(
    ("areas", "expected"),
    [
        ([("EA", "2020Q4", 5), ("EA20", "2020Q4", 3), ("EA19", "2020Q4", 2)], 2),
        ([("EA19", "2020Q4", 2), ("EA20", "2021Q4", 3), ("EA12", "2022Q4", 5)], 3),
    ],
)
def test_choice_of_area(tmp_path, areas, expected):
    (tmp_path / "unpacked.csv").write_bytes(accounts(*areas))
    assert_allclose(400 * np.diff(np.log(eurostat.read_deflator(tmp_path / "unpacked.csv"))), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(accounts(("EA19", "2020Q4", 2)))[:-20], "cannot be unpacked"),
        (gzip.compress(accounts(*[("EA19", "2020Q4", 2)] * 2)), "duplicate date 2010Q1"),
        (gzip.compress(b" " * 1_000_001), "past the limit of 1 MB unpacked"),
    ],
    ids=["cut", "twice", "size"],
)
def test_bad_extracts(awm, monkeypatch, content, message):
    monkeypatch.setattr(grid, "MAX_UNPACKED_BYTES", 1_000_000)
    (awm / EXTRACT).write_bytes(content)
    with pytest.raises(InputError, match=f"{EXTRACT}.*{message}"):
        build("ea", awm)


def test_another_countrys_extract_is_passed_over(awm):
    before = build("ea", awm)[0]
    (awm / EXTRACT).write_bytes(gzip.compress(accounts(("DE", "2020Q4", 2))))
    pd.testing.assert_frame_equal(build("ea", awm)[0], before)


def test_labels_read_as_their_codes(awm):
    text = accounts(("EA19", "2019Q4", 2)).decode()
    for code, words in {
        "EA19": "Euro area - 19 countries  (2015-2022)",
        "CLV10_MEUR": '"Chain linked volumes (2010), million euro"',
        "CP_MEUR": '"Current prices, million euro"',
        "SCA": "Seasonally and calendar adjusted data",
        "B1GQ": "Gross domestic product at market prices",
    }.items():
        text = text.replace(f",{code},", f",{words},")
    (awm / EXTRACT).write_bytes(gzip.compress(text.encode()))
    assert_allclose(build("ea", awm)[0].loc["2018Q1":, "inflation"], [2] * 8)


def test_eurostats_import_prices(tmp_path):
    text = accounts(("EA21", "2019Q4", 2)).decode()
    volumes = [line.replace("B1GQ", "P7") for line in text.splitlines() if "CLV10" in line]
    (path := tmp_path / "accounts.csv").write_text("\n".join([text, *volumes]))
    assert_allclose(400 * np.diff(np.log(eurostat.read_relative_import_prices(path))), [8 - 1 - 2] * 39)


def test_united_states(tmp_path, write_series):
    """Single files for 2010-2020, and FRED-QD for 2015-2025 with other growth rates and so other levels."""
    early, months = quarters("2010Q1", "2020Q4"), pd.period_range("2010-01", "2020-12", freq="M")
    for code, periods, values in (("GDPCTPI", early, 3), ("GDPC1", early, 4), ("FEDFUNDS", months, [1, 2, 6] * 44)):
        path = tmp_path / f"{code}.csv"
        write_series(path, f"observation_date,{code}", periods, values, date=lambda p: p.start_time.date())
    header = "sasdate,GDPC1,GDPCTPI,FEDFUNDS\nfactors,0,1,1\ntransform,5,6,2"
    panel = (quarters("2015Q1", "2025Q4"), 2, 1, [0.1] * 44)
    write_series(tmp_path / "current.csv", header, *panel, date=lambda q: f"{q.month}/1/{q.year}")

    table, notes = build("us", tmp_path)
    assert table.index.equals(quarters("2010Q2", "2025Q4"))
    assert_allclose(table["inflation"], np.where(table.index <= "2015Q1", 3, 1))
    assert_allclose(table["rate"], np.where(table.index < "2015Q1", 3, 0.1))
    assert_allclose(table["output"].diff()[1:], np.where(table.index <= "2015Q1", 1, 0.5)[1:])
    assert table.loc["2020Q1", "output"] == pytest.approx(100 * np.log(100) + 40)
    assert "output comes from GDPC1.csv" in notes
    assert "October" not in notes


@pytest.mark.parametrize(("name", "message"), [("ea", "awm19up18"), ("us", "(?s)GDPCTPI.*FEDFUNDS.*GDPC1")])
def test_missing_files_are_named(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        build(name, tmp_path)


def test_a_set_leaves_out_a_column_that_has_too_few_values(continued):
    table, notes = build("ea", continued, start="2016Q1")
    assert list(table) == ["inflation", "output"]
    assert "rate has only 12 of the 20 values needed from 2015Q1 to 2025Q4 and is left out." in notes
