"""Ordinary files give the clean table; doubtful ones give one message."""

import gzip
import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from jaxinfl.data import build_table
from jaxinfl.data.files import grid
from jaxinfl.data.sets.trend import TREND
from jaxinfl.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "mine.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return build_table(TREND, path, **options)

    return read


def same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def dated(frame, form):
    return frame.set_axis(pd.Index(frame.index.strftime(form), name="date"))


TITLE = "Inflation, données trimestrielles\nDate,2024-01-05\n\n"
FORMS = {
    "utf-8 with mark": lambda t: t.to_csv().encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: t.to_csv(sep="\t").encode("utf-16"),
    "utf-16 without mark": lambda t: t.to_csv().encode("utf-16-be"),
    "title in cp1252": lambda t: (TITLE + t.to_csv()).encode("cp1252"),
    "semicolons and decimal commas": lambda t: "sep=;\n" + t.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "aligned with spaces": lambda t: t.reset_index().to_string(index=False),
    "case and padding": lambda t: t.to_csv().upper().replace(",", " ,\t"),
    "empty rows and old Mac lines": lambda t: t.to_csv(lineterminator="\n").replace("\n", "\r,,,\r\r"),
    "newest first": lambda t: t[::-1].to_csv(),
    "columns reversed, rows numbered": lambda t: t.reset_index().iloc[:, ::-1].to_csv(),
    "unnamed dates": lambda t: t.rename_axis(None).to_csv(),
    "units and a footnote": lambda t: t.to_csv().replace("\n", "\n,%,%,%\n", 1) + "Source: ECB, 2024\n",
    "last days": lambda t: dated(t, "%m/%d/%Y").to_csv(),
    "first days": lambda t: t.set_axis(t.index.start_time.strftime("%d/%m/%Y")).to_csv(),
    "whole lines in quotes": lambda t: "".join(f'"{line}"\n' for line in t.to_csv().splitlines()),
    "dates across": lambda t: t.T.to_csv(),
    "long": lambda t: t.reset_index().melt("date").to_csv(index=False),
    "last months": lambda t: dated(t, "%YM%m").to_csv(),
    "year and quarter": lambda t: t.assign(year=t.index.year, quarter=t.index.quarter).to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files(read, clean, form):
    same(read(FORMS[form](clean)), clean)


def test_workbook(tmp_path, workbook, clean):
    rows = [[None, period.start_time, *values] for period, values in clean.iterrows()]
    sheet = [["My data"], [], [None, "Date", "Inflation", "Unemployment", "SPF 1y"], *rows]
    path = workbook(tmp_path / "mine.xlsx", {"Blank": [], "Read me": [["date", "today"]], "Data": sheet})
    same(build_table(TREND, str(path)), clean)
    with pytest.raises(InputError, match=r"each of the sheets Old, New\. Name one, as in mine\.xlsx#Old"):
        build_table(TREND, workbook(path, {"Old": sheet[:-4], "New": sheet}))
    same(build_table(TREND, f"{path}#new"), clean)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        build_table(TREND, f"{path}#Neu")


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.to_timestamp(),
        lambda t: t.to_timestamp(how="end").tz_localize("America/New_York"),
        lambda t: t.reset_index(),
        lambda t: t.astype("Float64"),
        lambda t: t.astype(str).set_axis(t.index.astype(str)),
        lambda t: t.sample(frac=1, random_state=0),
    ],
)
def test_frames(clean, change):
    clean.loc["2000Q2", "spf_1y"] = np.nan
    frame = change(clean)
    before = frame.copy()
    same(build_table(TREND, frame), clean)
    same(frame, before)


def test_absent_rows_and_cells_are_missing(read, clean):
    text = re.sub(r"2001Q1.*\n", "", clean.to_csv())
    text = re.sub(r"(2002Q1),[^,]*", r"\1,#N/A", re.sub(r"(2006Q4,[^,]*).*", r"\1", text))
    clean.loc["2001Q1"] = clean.loc["2002Q1", "inflation"] = np.nan
    clean.loc["2006Q4", ["unemployment", "spf_1y"]] = np.nan
    table = read(text)
    same(table, clean)
    assert "inflation is missing in 2001Q1, 2002Q1." in table.attrs["notes"]


def test_months_become_quarters(clean):
    months = clean.loc[clean.index.repeat(3)].set_axis(pd.period_range("1999-01", periods=96, freq="M"))
    months["inflation"] += np.tile([-1, -1, 2], 32)
    months.loc[months.index.month % 3 != 2, "spf_1y"] = np.nan
    months.loc["2001-02", "unemployment"] = clean.loc["2001Q1", "unemployment"] = np.nan
    table = build_table(TREND, months.iloc[1:])
    pd.testing.assert_frame_equal(table, clean.iloc[1:], rtol=1e-12)
    assert "mean of its three months" in table.attrs["notes"][0]


def test_a_monthly_model_keeps_months_and_refuses_quarters(clean):
    monthly = replace(TREND, frequency="M")
    months = clean.set_axis(pd.period_range("1999-01", periods=32, freq="M", name="date"))
    same(build_table(monthly, months, start="1999M05"), months.iloc[2:])
    with pytest.raises(InputError, match="needs months"):
        build_table(monthly, clean)


def with_cell(frame, column, value):
    frame = frame.astype(object)
    frame.loc["2001Q2", column] = value
    return frame.to_csv()


REFUSALS = {
    "duplicate date 1999Q4, in rows 5 and 34": lambda t: pd.concat([t, t.iloc[[3]]]).to_csv(),
    "duplicate date 1999Q1": lambda t: dated(t, "%Y-%m").to_csv() + "1999-02,2,8,2\n",
    "day and the month could swap": lambda t: dated(t[:4], "01/%m/%Y").to_csv(),
    "mix months and quarters": lambda t: t.to_csv() + "2007-01,2,8,2\n",
    "'2007Q5' is not a date": lambda t: t.to_csv() + "2007Q5,2,8,2\n",
    "'2007Q1 2 8 2' is not a date": lambda t: t.to_csv() + "2007Q1 2 8 2\n",
    "unclosed quote": lambda t: t.to_csv().replace("2006Q1", '"Note\n2006Q1'),
    "the date is empty": lambda t: t.to_csv().replace("2003Q1", ""),
    "'inflation', 2001Q2 .*'2.1k' is not a finite": lambda t: with_cell(t, "inflation", "2.1k"),
    "'spf_1y', 2001Q2 .*'inf' is not a finite": lambda t: with_cell(t, "spf_1y", np.inf),
    "'inflation', 2001Q2: -999 is outside": lambda t: with_cell(t, "inflation", -999),
    "'unemployment', 2001Q2: 0.08 is outside": lambda t: with_cell(t, "unemployment", 0.08),
    "'1,234' .*one decimal mark": lambda t: with_cell(t, "inflation", "1,234"),
    "has 7 cells and the header 4": lambda t: t.to_csv().replace(".", ","),
    "'unemployment' looks like a fraction": lambda t: t.assign(unemployment=t.unemployment / 100).to_csv(),
    "'inflation' looks like a fraction": lambda t: t.assign(inflation=t.inflation / 100).to_csv(),
    "'inflation' looks like an index level and": lambda t: t.assign(inflation=t.inflation + 95).to_csv(),
    "index level or its logarithm": lambda t: t.assign(inflation=1 + t.inflation.cumsum() / 400).to_csv(),
    "too short.* 19 rows": lambda t: t[:19].to_csv(),
    "too short, with 19 values": lambda t: t.assign(inflation=t.inflation[:19]).to_csv(),
    "'unemployment': the sample is too short": lambda t: t.assign(unemployment=np.nan).to_csv(),
    "annual data": lambda t: t.set_axis([f"{1990 + i}-12-31" for i in range(32)]).to_csv(),
    "Did you mean 'unemployment'": lambda t: t.to_csv().replace("unemployment", "Unemploymnt"),
    "no column 'unemployment'": lambda t: t.drop(columns="unemployment").to_csv(),
    "two columns named 'inflation'": lambda t: t.to_csv().replace("spf_1y", "Inflation"),
    "column 4 has no name": lambda t: t.to_csv().replace("spf_1y", ""),
    "has no dates": lambda t: t.to_csv(index=False),
    "no header row": lambda t: t.to_csv(header=False),
    "no dated rows": lambda t: t[:0].to_csv(),
    "limit of 2,000": lambda t: t.to_csv() + "1700Q1,2,8,2\n2200Q4,2,8,2\n",
    "web page": lambda t: "<!DOCTYPE html><p>date,inflation",
    "cannot be read as a workbook": lambda t: b"PK\x03\x04 cut short",
    "'spf_1y_lead', 2000Q1: 0 is not allowed": lambda t: t.assign(spf_1y_lead=[1] * 4 + [0] * 28).to_csv(),
    "0.5 is not allowed": lambda t: t.assign(spf_1y_lead=0.5).to_csv(),
    "5 is not allowed": lambda t: t.assign(spf_1y_lead=5).to_csv(),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, clean, message):
    with pytest.raises(InputError, match=rf"^mine\.csv.*{message}"):
        read(REFUSALS[message](clean))


def test_fiscal_quarters_are_refused(clean):
    with pytest.raises(InputError, match="Q-MAR"):
        build_table(TREND, clean.set_axis(clean.index.asfreq("Q-MAR")))


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_packed_files_and_their_limit(read, clean, monkeypatch, pack):
    same(read(pack(clean.to_csv().encode())), clean)
    monkeypatch.setattr(grid, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(InputError, match="past the limit of 1 MB unpacked"):
        read(pack(bytes(10**6 + 1)))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("20 MB", lambda: bytes(20_000_001)),
        ("2,000,000 cells", lambda: "date,inflation,unemployment\n" + "1,1,1\n" * 700_000),
        ("20,000 columns", lambda: "date" + ",x" * 20_000 + "\n1999Q1,1\n"),
        ("100,000 rows", lambda: "date,inflation,unemployment\n" + "1999Q1,1,1\n" * 100_001),
    ],
)
def test_size_limits(read, limit, content):
    with pytest.raises(InputError, match=f"past the limit of {limit}"):
        read(content())


def test_a_doubt_is_a_warning_until_the_values_are_mended(clean):
    assert build_table(TREND, clean).attrs["warnings"] == []
    table = build_table(TREND, clean.assign(inflation=clean.inflation / 4))
    assert "annualised" in table.attrs["warnings"][0]
    table["inflation"] *= 4
    assert build_table(TREND, table).attrs["warnings"] == []
