"""A user's clean table, and a folder of made-up series in the publishers' layouts."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def no_data_dir(monkeypatch):
    monkeypatch.delenv("JAXINFL_DATA_DIR", raising=False)


@pytest.fixture
def clean():
    """32 quarters from 1999Q1."""
    noise = np.random.default_rng(0).normal(size=(3, 32))
    columns = {
        "inflation": (2 + 1.5 * noise[0]).round(3),
        "unemployment": (8 + noise[1]).round(1),
        "spf_1y": (2 + 0.2 * noise[2]).round(2),
    }
    return pd.DataFrame(columns, index=pd.period_range("1999Q1", periods=32, freq="Q", name="date"))


def write_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture
def workbook():
    return write_workbook


def prices(periods, rate, base=100.0):
    """An index whose annualised log growth is `rate`, the same in every month of a quarter."""
    quarters = periods.asfreq("Q").asi8 - pd.Period("2000Q1").ordinal
    return base * np.exp(rate * quarters / 400)


def write_lines(path, header, *columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]))


def spf_round(year):
    """A first-quarter round. By hand: 1y is (0.95 + 1.45) / 2 = 1.2, 2y is 1.7, and 5y is 0.2."""
    bins = "TARGET_PERIOD,FCT_SOURCE,POINT,T0_5,F0_5T0_9,F1_0T1_4,F1_5,,"
    return f"""INFLATION EXPECTATIONS; YEAR-ON-YEAR CHANGE IN HICP,,,,,,,,
{bins}
{year},1,.2,100,,,,,
{year}Dec,1,1,,50,50,,,
{year}Dec,2,1.5,,,50,50,,
{year}Dec,3,9,,,,,,
{year}Dec,4,9,0,0,0,0,,
{year + 1}Dec,1,2,,,,100,,
{year + 4},1,.2,100,,,,,
{year + 4}Dec,1,2,,,,100,,
,,,,,,,,
CORE INFLATION EXPECTATIONS; YEAR-ON-YEAR CHANGE IN CORE,,,,,,,,
{bins}
{year}Dec,1,2,,,,100,,
"""


@pytest.fixture
def ea_folder(tmp_path):
    """The AWM to 2001Q4, with inflation of 4; the ECB's series to 2004-02, with inflation of 2."""
    quarters = pd.period_range("1980Q1", "2001Q4", freq="Q")
    season = np.exp(np.array([0.004, 0.002, -0.005, -0.001]))[quarters.quarter - 1]
    columns = (prices(quarters, 4) * season, [0.09] * 88, prices(quarters, 5, 1), prices(quarters, 2, 1))
    write_lines(tmp_path / "a" / "awm19up18.csv", ",HICP,URX,MTD,YED", quarters, *columns)

    months = pd.period_range("1997-01", "2004-02", freq="M")
    keys = ["HICP.M.U2.Y.000000.4F0.INX"] * len(months)
    write_lines(tmp_path / "a" / "b" / "data.csv", "KEY,TIME_PERIOD,OBS_VALUE", keys, months, prices(months, 2, 60))
    write_lines(
        tmp_path / "export.csv",
        '"DATE","TIME PERIOD","Rate (LFSI.M.I9.S.UNEHRT.TOTAL0.15_74.T)"',
        months.strftime("%Y-%m-28"),
        months.strftime("%Y%b"),
        np.where(months.year <= 2001, 8.5, 8.0),
    )
    with zipfile.ZipFile(tmp_path / "SPF_individual_forecasts_by_round.zip", "w") as archive:
        for year in (1999, 2000):
            archive.writestr(f"{year}Q1.csv", spf_round(year))
    return tmp_path


@pytest.fixture
def us_folder(tmp_path):
    """Monthly files for 2015-2024, with inflation of 3; FRED-QD for 2018-2025, on another base, with 2."""
    months = pd.period_range("2015-01", "2024-12", freq="M")
    days = months.strftime("%Y-%m-01")
    write_lines(tmp_path / "CPIAUCSL.csv", "observation_date,CPIAUCSL", days, prices(months, 3))
    write_lines(tmp_path / "old" / "UNRATE.csv", "DATE,VALUE", days, [4.0, 5.0, 9.0] * 40)

    quarters = pd.period_range("2018Q1", "2025Q4", freq="Q")
    header = "sasdate,GDPC1,CPIAUCSL,UNRATE\nfactors,0,1,1\ntransform,5,6,2"
    dates = [f"{3 * quarter.quarter}/1/{quarter.year}" for quarter in quarters]
    write_lines(tmp_path / "current.csv", header, dates, [1] * 32, prices(quarters, 2, 170), [4.5] * 32)

    quarters = pd.period_range("2015Q1", "2023Q4", freq="Q")
    nipa = [
        ["Table 1.1.9. Implicit Price Deflators"],
        [],
        ["Line", None, None, *map(str, quarters)],
        ["1", "Gross domestic product", "A191RD", *prices(quarters, 2)],
        ["19", "Imports", "A021RD", *prices(quarters, -1)],
    ]
    write_workbook(tmp_path / "Section1All_xls.xlsx", {"T10109-A": [["Annual"]], "T10109-Q": nipa})
    year = [["YEAR", "QUARTER", *(f"CPI{i}" for i in range(1, 7))], [2019, 4, 9, 9, 1, 2, 3, "#N/A"]]
    year += [[2020, quarter, 9, 9, 1, 2, 3, 4 * quarter] for quarter in (1, 2)]
    decade = [["YEAR", "QUARTER", "CPI10"], [2019, 4, "#N/A"], [2020, 1, 2.25]]
    write_workbook(tmp_path / "meanLevel.xlsx", {"CPI": year, "CPI10": decade})
    return tmp_path


@pytest.fixture
def write_series():
    """Write a CSV from a header and columns. A number stands for an index with that growth, on the base 100."""

    def write(path, header, periods, *columns, date=str):
        values = [prices(periods, column) if np.isscalar(column) else column for column in columns]
        write_lines(path, header, map(date, periods), *values)

    return write
