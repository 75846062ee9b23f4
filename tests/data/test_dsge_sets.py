"""The sets of `dsge`, on made-up files whose rates are known by construction."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from statsmodels.datasets import macrodata

import jaxinfl as ji
from jaxinfl.data import build_table, write_table
from jaxinfl.data.downloads.folder import DataFolder
from jaxinfl.data.sets.dsge import DSGE
from jaxinfl.data.sets.us_observables import NAMES, population_growth
from jaxinfl.errors import InputError
from tests.data.conftest import prices, write_lines, write_workbook

HISTORY = pd.period_range("1965Q1", "1984Q4", freq="Q")
WORKBOOK, VINTAGES = HISTORY[:-4], pd.period_range("1980Q1", "1985Q1", freq="Q")
LATE = pd.Period("1982Q1")


def known(quarter, vintage):
    """Growth in a quarter by a vintage: the thousandths tell the quarter, and the tenths its age."""
    return 0.5 + (7 * quarter.ordinal % 23) / 1000 + (vintage.ordinal - quarter.ordinal) / 10


def write_vintages(path, variable):
    """Each vintage has its own base, and one lacks the quarter before it."""
    quarters, columns = HISTORY[-24:], []
    for base, vintage in enumerate(VINTAGES, 50):
        levels = base * np.exp(np.cumsum([known(quarter, vintage) for quarter in quarters]) / 100)
        last = vintage - (2 if vintage == LATE else 1)
        columns.append([level if quarter <= last else "#N/A" for quarter, level in zip(quarters, levels, strict=True)])
    header = ["DATE", *(variable + str(vintage)[2:] for vintage in VINTAGES)]
    write_workbook(path, {variable: [header, *zip(quarters.strftime("%Y:Q%q"), *columns, strict=True)]})


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """The BEA's workbook ends in 1983, and FRED-QD a year later. Rates below are annualised."""
    folder = tmp_path_factory.mktemp("us")
    sheets = {"T10105-Q": {"DPCERC": 6, "A007RC": 8}, "T10106-Q": {"A191RX": 9}, "T10109-Q": {"A191RD": 2}}
    header = ["Line", None, None, *map(str, WORKBOOK)]
    write_workbook(
        folder / "Section1All_xls.xlsx",
        {
            sheet: [header, *([1, "", code, *prices(WORKBOOK, rate)] for code, rate in lines.items())]
            for sheet, lines in sheets.items()
        },
    )
    rates = {"GDPC1": 3, "GDPCTPI": 2.4, "PCECC96": 4, "PCECTPI": 3, "FPIx": 5, "GPDICTPI": 4, "CE16OV": 1.2}
    panel = {code: prices(HISTORY, rate, 1e5) for code, rate in (rates | {"ULCNFB": 1, "OPHNFB": 3}).items()}
    panel |= {"UNRATE": [5] * 80, "CIVPART": [60] * 80, "FEDFUNDS": [5] * 80}
    write_lines(folder / "current.csv", ",".join(["sasdate", *panel]), HISTORY.strftime("%m/1/%Y"), *panel.values())

    quarters = pd.period_range("1965Q1", "2004Q4", freq="Q")
    write_lines(folder / "CE16OV.csv", "DATE,CE16OV", quarters, prices(quarters, 1.2, 1e5))
    write_lines(folder / "PRS85006023.csv", "DATE,VALUE", quarters, prices(quarters, 0.4))
    people = prices(quarters, 1, 2e5) * np.where(quarters >= "1981Q1", np.exp(0.01), 1)
    write_lines(folder / "CNP16OV.csv", "DATE,CNP16OV", quarters, people)

    write_vintages(folder / "PQvQd.xlsx", "P")
    write_vintages(folder / "ROUTPUTQvQd.xlsx", "ROUTPUT")
    levels = [
        [q.year, q.quarter, *(90 * np.exp([0, 0.005 + i / 1e4, 0.012 + i / 1e4]))] for i, q in enumerate(VINTAGES)
    ]
    write_workbook(folder / "medianLevel.xlsx", {"PGDP": [["YEAR", "QUARTER", "PGDP1", "PGDP2", "PGDP3"], *levels]})
    return folder


@pytest.fixture
def folder(published, tmp_path):
    return shutil.copytree(published, tmp_path / "copy")


@pytest.fixture(scope="module")
def us(published):
    return build_table(DSGE, "us", data_dir=published, end="1984Q4")


def test_the_seven_series(us):
    assert (str(us.index[0]), list(us)) == ("1971Q1", DSGE.names[: DSGE.names.index("spf_2q")])
    early, people = us.index.year < 1984, np.where(us.index == "1981Q1", 1.25, 0.25)
    inflation = np.where(early, 0.5, 0.6)
    assert_allclose(us["pinfobs"], inflation)
    assert_allclose(us["dy"], 0.75 - people)
    assert_allclose(us["dc"], np.where(early, 1.5, 1.75) - inflation - people)
    assert_allclose(us["dinve"], np.where(early, 2, 2.25) - inflation - people)
    assert_allclose(us["dw"], 1 - inflation)
    assert_allclose(us["robs"], 1.25)


def test_hours_are_centred_on_a_span_that_the_sample_does_not_move(us):
    base = pd.period_range("1966Q1", "2004Q4", freq="Q")
    hours = pd.Series(0.15 * np.arange(len(base)) - (base >= "1981Q1"), base)
    assert_allclose(us["labobs"], (hours - hours.mean())[us.index])


def test_a_row_is_one_vintage(us):
    rows = us["1979Q4":]
    first = np.array([np.nan if quarter + 1 == LATE else known(quarter, quarter + 1) for quarter in rows.index])
    second = np.array([known(quarter - 1, quarter + 1) for quarter in rows.index])
    assert_allclose(rows["pinf_r1"], first)
    assert_allclose(rows["pinf_r2"], second)
    assert_allclose(rows["dy_r1"], first - np.where(rows.index == "1981Q1", 1.25, 0.25))
    assert_allclose(rows["dy_r2"], second - np.where(rows.index == "1981Q2", 1.25, 0.25))


def test_both_surveys_are_about_the_next_quarter(us):
    assert_allclose(us.loc["1979Q3":, "spf_nowcast"], [np.nan, *(0.5 + np.arange(21) / 100)])
    assert_allclose(us.loc["1979Q4":, "spf_previous"], [np.nan] + [0.7] * 20)


def test_stand_ins_and_breaks_are_noted(us):
    notes = " ".join(us.attrs["notes"])
    assert "A191RD is not in Section1All_xls.xlsx between 1984Q1 and 1984Q4, where the growth of GDPCTPI" in notes
    assert "differ by 0.10 percent" in notes
    assert "a break of +1.0 percent in 1981Q1" in notes


def test_later_files_win_and_fill(folder):
    rows = [[1985, quarter, 100 * np.expm1(0.024), 100 * np.expm1(0.032)] for quarter in (1, 2)]
    write_workbook(folder / "medianGrowth.xlsx", {"PGDP": [["YEAR", "QUARTER", "dpgdp2", "dpgdp3"], *rows]})
    table = build_table(DSGE, "us", data_dir=folder, end="1985Q2")
    assert_allclose(table.loc["1984Q3":, "spf_nowcast"], [0.69, 0.6, 0.6, np.nan])
    assert_allclose(table.loc["1984Q3":, "spf_previous"], [0.7, 0.7, 0.8, np.nan])
    assert any(note.startswith("spf_nowcast is taken from the latest file, medianG") for note in table.attrs["notes"])


def test_the_survey_is_the_median_unless_the_mean_is_asked_for_or_is_all_there_is(folder, us):
    rows = [[q.year, q.quarter, 100 * np.expm1(0.012), 100 * np.expm1(0.016)] for q in VINTAGES]
    write_workbook(folder / "meanGrowth.xlsx", {"PGDP": [["YEAR", "QUARTER", "dpgdp2", "dpgdp3"], *rows]})
    median, mean = (ji.dataset("dsge", "us", data_dir=folder, end="1984Q4", consensus=x) for x in (None, "mean"))
    assert median.equals(us)
    assert_allclose(mean.loc["1980Q1":, ["spf_nowcast", "spf_previous"]], [[0.3, 0.4]] * 20)
    (folder / "medianLevel.xlsx").unlink()
    alone = ji.dataset("dsge", "us", data_dir=folder, end="1984Q4")
    assert alone.equals(mean) and "mean SPF" in alone.attrs["sources"][-1]["description"]
    assert ["medianGrowth.xlsx" in str(table.attrs["warnings"]) for table in (median, mean, alone)] == [
        False,
        False,
        True,
    ]


def test_fred_qd_implies_the_population_where_its_file_ends(folder):
    write_lines(folder / "CNP16OV.csv", "DATE,CNP16OV", WORKBOOK, prices(WORKBOOK, 1, 2e5))
    assert_allclose(population_growth(DataFolder(folder)).values, [0.25] * 75 + [0.3] * 4)


def test_hours_need_their_base(folder):
    write_lines(folder / "PRS85006023.csv", "DATE,VALUE", HISTORY, [100] * 80)
    with pytest.raises(InputError, match=r"PRS85006023\.csv does not cover 1966Q1 to 2004Q4"):
        build_table(DSGE, "us", data_dir=folder)


def test_a_built_table_reads_back(us, tmp_path):
    (tmp_path / "table.csv").write_text(write_table(us, 2))
    pd.testing.assert_frame_equal(build_table(DSGE, tmp_path / "table.csv"), us, check_exact=True)


def vectors(rows):
    noise = np.random.default_rng(0).normal(size=(7, rows))
    values = {name: 0.8 + 0.4 * row for name, row in zip(NAMES, noise, strict=True)}
    return values | {"labobs": np.sin(np.arange(rows) / 5)}


@pytest.mark.parametrize(("name", "file", "rows"), [("sw07", "usmodel_data", 230), ("sw12", "slobodyan_dataset", 246)])
def test_the_authors_files(tmp_path, name, file, rows):
    savemat(tmp_path / f"{file}.mat", vectors(rows), oned_as="column")
    for start, first, skipped in ((None, "1965Q1", 70), ("1948Q3", "1947Q3", 0)):
        table = build_table(DSGE, name, data_dir=tmp_path, start=start)
        assert str(table.index[0]) == first
        assert_array_equal(table, pd.DataFrame(vectors(rows))[skipped:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (vectors(160), "no vector 'dy' of 230 numbers"),
        (vectors(230) | {"robs": "text"}, "no vector 'robs'"),
        ({"dy": np.ones(230)}, "no vector 'dc'"),
        (b"<html>Not found</html>" * 9, "cannot be read as a MATLAB file"),
        (b"", "cannot be read as a MATLAB file"),
    ],
    ids=["short", "text", "absent", "page", "empty"],
)
def test_bad_matlab_files(tmp_path, content, message):
    path = tmp_path / "usmodel_data.mat"
    path.write_bytes(content) if isinstance(content, bytes) else savemat(path, content)
    with pytest.raises(InputError, match=message):
        build_table(DSGE, "sw07", data_dir=tmp_path)


def test_copies_that_differ(tmp_path):
    (tmp_path / "mine").mkdir()
    savemat(tmp_path / "usmodel_data.mat", vectors(230))
    savemat(tmp_path / "mine" / "usmodel_data.mat", vectors(230) | {"dw": np.ones(230)})
    with pytest.raises(InputError, match="hold different values"):
        build_table(DSGE, "sw07", data_dir=tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("sw12", "slobodyan_dataset"), ("us", "(?s)Section1.*CNP16OV.*PRS8.*pQvQd.*ROUTPUTQvQd.*medianLevel")],
)
def test_what_to_download(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        build_table(DSGE, name, data_dir=tmp_path)


def test_demo():
    table, raw = build_table(DSGE, "demo"), macrodata.load_pandas().data
    assert list(table) == ["dy", "dc", "dinve", "pinfobs", "robs"]
    per_head = raw[["realgdp", "realcons", "realinv"]].div(raw["pop"], axis=0)
    assert_allclose(table.iloc[:, :3], 100 * np.diff(np.log(per_head), axis=0))
    assert_allclose(4 * table[["pinfobs", "robs"]], raw[["infl", "tbilrate"]][1:], atol=0.015)


def test_further_horizons_and_the_nowcasts_dispersion(folder):
    header = ["YEAR", "QUARTER", *(f"PGDP{i}" for i in range(1, 7))]
    levels = [
        [q.year, q.quarter, *(90 * np.exp(np.cumsum([0, 5, 6, 7, 8, 9 + i / 10]) / 1000))]
        for i, q in enumerate(VINTAGES)
    ]
    write_workbook(folder / "medianLevel.xlsx", {"PGDP": [header, *levels]})
    replies = [
        [q.year, q.quarter, 90, 90 * np.exp(x * (1 + i) / 1e4)] for i, q in enumerate(VINTAGES) for x in range(5)
    ]
    write_workbook(folder / "individual_pgdp.xlsx", {"PGDP": [header[:4], [1980, 1, "#N/A", "#N/A"], *replies]})
    for table in (
        ji.dataset("dsge", "us-horizons", data_dir=folder),
        ji.dataset("dsge", "us", data_dir=folder, survey_horizons=2),
    ):
        row = table.loc[VINTAGES[3] - 1, ["spf_nowcast", "spf_2q", "spf_5q", "spf_dispersion"]]
        assert_allclose(row, [0.5, 0.6, 0.93, 0.08])
    write_workbook(folder / "individual_pgdp.xlsx", {"PGDP": [header[:4], [1980, 5, 90, 91]]})
    with pytest.raises(InputError, match="row 2 is not a date"):
        ji.dataset("dsge", "us-horizons", data_dir=folder)
