"""The recipes, on made-up series whose rates are known by construction (see conftest.py)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from jaxinfl.data import build_table
from jaxinfl.data.publishers import ecb, ecb_spf
from jaxinfl.data.sets.trend import TREND
from jaxinfl.errors import InputError


def notes(table):
    return " ".join(table.attrs["notes"])


def test_euro_area(ea_folder, monkeypatch):
    monkeypatch.setenv("JAXINFL_DATA_DIR", str(ea_folder))
    table = build_table(TREND, "ea", start="all")
    assert (str(table.index[0]), str(table.index[-1])) == ("1980Q2", "2004Q1")
    assert table.iloc[-1].dropna().index.str.endswith(("_partial", "_noise")).all()  # it lacks March
    table = table.iloc[:-1]
    assert_allclose(table.loc[:"1997Q1", "inflation"], 4, atol=0.02)  # unadjusted, it runs from 1.2 to 6
    assert_allclose(table.loc["1997Q2":, "inflation"], 2)
    assert_allclose(table.loc[:"2001Q4", "unemployment"], 9)
    assert_allclose(table.loc["2002Q1":, "unemployment"], 8.5)
    assert_allclose(table["import_inflation"], np.where(table.index.year <= 2001, 3, np.nan))
    surveys = table[["spf_1y", "spf_2y", "spf_5y"]].dropna(how="all")
    assert list(surveys.index.astype(str)) == ["1999Q1", "2000Q1"]
    assert_allclose(surveys, [[1.2, 1.7, 0.2]] * 2)
    assert "export.csv, shifted by +0.50" in notes(table)


def test_the_usual_sample_is_the_monitors_unless_a_start_is_given(ea_folder, us_folder):
    assert str(build_table(TREND, "ea", data_dir=ea_folder).index[2]) == "1990Q1"
    usual, whole = (build_table(TREND, "us", data_dir=us_folder, start=start) for start in (None, "all"))
    assert usual.loc["2020", "inflation"].isna().all() and whole.loc["2020", "inflation"].notna().all()
    assert usual.loc["2021":, "inflation"].equals(whole.loc["2021":, "inflation"])


def test_later_data_do_not_revise_the_backcast(ea_folder):
    before = build_table(TREND, "ea", data_dir=ea_folder, end="1999Q4")
    path = ea_folder / "a" / "awm19up18.csv"
    path.write_text(path.read_text() + "\n2002Q1,150,0.09,1,1")
    after = build_table(TREND, "ea", data_dir=ea_folder, end="1999Q4")
    pd.testing.assert_frame_equal(before, after, check_exact=True)


def test_the_updated_awm_is_preferred(ea_folder, workbook):
    rows = [[f"{year}-Q{quarter}", 7.25] for year in range(1980, 2005) for quarter in (1, 2, 3, 4)]
    workbook(ea_folder / "AWMD_Sep2026.xlsx", {"AWMD_exIreland": [], "AWMD_Updated": [["Period", "URX"], *rows]})
    table = build_table(TREND, "ea", data_dir=ea_folder)
    assert_allclose(table["unemployment"], 7.25)
    assert table.attrs["sources"][1]["files"] == ["AWMD_Sep2026.xlsx"]


def test_data_warehouse_layout(tmp_path):
    path = tmp_path / "export.csv"
    path.write_text(
        "Data Source in SDW: https://sdw.ecb.europa.eu\n,ICP.M.U2.Y.XEF000.3.INX,ICP.M.U2.Y.000000.3.INX\n"
        ',"Core, adjusted","All, adjusted"\nPeriod\\Unit:,[2015 = 100],[2015 = 100]\n'
        "2001Mar,70,\n2001Feb,71,81.5\n2001Jan,72,81\n"
    )
    series = ecb.read_series(path, ecb.HICP_ADJUSTED)["ICP.M.U2.Y.000000.3.INX"].dropna()
    assert series.rename(str).to_dict() == {"2001-01": 81, "2001-02": 81.5}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("T0_0 F0_0T0_4 F0_5T0_9 F1_0", [-0.3, 0.2, 0.7, 1.2]),
        ("TN1_0 FN1_0TN0_6 FN0_5TN0_1 F0_0", [-1.3, -0.8, -0.3, 0.2]),
        ("TN0_8 FN0_7TN0_3 FN0_2T0_2 F0_3T0_7 F0_8", [-1, -0.5, 0, 0.5, 1]),
    ],
)
def test_bin_midpoints(labels, expected):
    assert_allclose(ecb_spf.bin_midpoints("round", labels.split()), expected, atol=1e-12)


def test_uneven_bins_are_refused():
    with pytest.raises(InputError, match="not evenly spaced"):
        ecb_spf.bin_midpoints("round", ["T0_0", "F0_0T0_4", "F0_5T0_9", "F1_0T1_9", "F2_0"])


@pytest.mark.parametrize(
    ("survey", "expected"),
    [
        ("2020Q1", "2020Dec 2021Dec 2024"),
        ("2020Q2", "2021Mar 2022Mar 2024"),
        ("2020Q3", "2021Jun 2022Jun 2025"),
        ("2020Q4", "2021Sep 2022Sep 2025"),
    ],
)
def test_survey_targets(survey, expected):
    assert " ".join(ecb_spf.targets(pd.Period(survey)).values()) == expected


def test_united_states(us_folder):
    table = build_table(TREND, "us", data_dir=us_folder, start="all")
    assert (str(table.index[0]), str(table.index[-1])) == ("2015Q2", "2025Q4")
    assert_allclose(table["inflation"], np.where(table.index <= "2018Q1", 3, 2))  # no jump between bases
    assert_allclose(table["unemployment"], np.where(table.index.year < 2018, 6, 4.5))
    assert_allclose(table["import_inflation"], np.where(table.index.year <= 2023, -3, np.nan))
    surveys = table[["spf_1y", "spf_10y", "spf_1y_lead"]].dropna(how="all")
    assert list(surveys.index.astype(str)) == ["2020Q1", "2020Q2"]
    assert_allclose(surveys, [[2.5, 2.25, 1], [3.5, np.nan, 1]])
    assert "latest file, current.csv" in notes(table)
    assert "November and December" in notes(table)
    assert "October" not in notes(build_table(TREND, "us", data_dir=us_folder, end="2025Q3"))


def test_a_quarter_without_october_is_bridged(us_folder):
    (us_folder / "current.csv").unlink()
    months = pd.period_range("2015-01", "2026-06", freq="M")
    lines = [f"{m}-01,{'.' if str(m) == '2025-10' else 200 * np.exp(i / 600)}" for i, m in enumerate(months)]
    (us_folder / "fredgraph.csv").write_text("\n".join(["DATE,CPIAUCSL", *lines]))
    table = build_table(TREND, "us", data_dir=us_folder, start="all")
    assert_allclose(table.loc["2025Q3":, "inflation"], [2, 2, 2, 2])
    assert "2025-10" in notes(table) or "October" in notes(table)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("meanLevel.xlsx", None, r"meanLevel\.xlsx: .* https://www\.philadelphiafed\.org"),
        ("meanLevel.xlsx", "<html>Not found</html>", "web page"),
        ("CPIAUCSL.csv", "DATE,VALUE\n2020-01-01,2.5\n", "2020-01: 2.5 is not in the series' usual unit"),
    ],
)
def test_absent_and_wrong_files(us_folder, name, content, message):
    (us_folder / name).unlink()
    if content:
        (us_folder / name).write_text(content)
    with pytest.raises(InputError, match=message) as error:
        build_table(TREND, "us", data_dir=us_folder)
    assert str(error.value).count(name) == (1 if content else 2)  # once more in the address
