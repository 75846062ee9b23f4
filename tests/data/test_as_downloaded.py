"""The traps in publishers' files as they are served, on made-up series (see conftest.py)."""

import datetime as dt
import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxinfl as ji
from jaxinfl.data import window
from jaxinfl.data.publishers import eurostat
from tests.data.conftest import prices, write_lines

OLD, NEW = "ICP.M.U2.Y.000000.3.INX", "HICP.M.U2.Y.000000.4F0.INX"


def api_file(folder, **ends):
    """The old key has inflation of 2 and the new one of 3, on another base."""
    lines = ["KEY,FREQ,TIME_PERIOD,OBS_VALUE,TITLE"]
    for name, end in ends.items():
        months, (key, *index) = (
            pd.period_range("1997-01", end, freq="M"),
            {"old": (OLD, 2, 80), "new": (NEW, 3, 50)}[name],
        )
        lines += [
            f'{key},M,{month},{x},"HICP, adjusted"' for month, x in zip(months, prices(months, *index), strict=True)
        ]
    (folder / "a" / "b" / "data.csv").write_text("\n".join(lines))


def test_a_frozen_series_is_named_and_its_successor_preferred(ea_folder, monkeypatch):
    monkeypatch.setattr(window, "today", lambda: dt.date(2026, 11, 20))
    api_file(ea_folder, old="2025-12")
    table = ji.dataset("trend", "ea", start="all", data_dir=ea_folder)
    assert any(f"{OLD} in data.csv froze in December 2025" in note for note in table.attrs["notes"])
    assert "stale on 2026-11-20: inflation ends in 2025Q4, unemployment ends in 2003Q4" in table.attrs["warnings"][0]
    assert ji.dataset("trend", table).attrs == table.attrs
    assert ji.dataset("trend", table.loc[:"2003Q4"]).attrs["warnings"] == []
    past = ji.dataset("trend", "ea", data_dir=ea_folder, end="2003Q4")
    assert past.attrs["warnings"] == [] and "froze" not in " ".join(past.attrs["notes"])

    api_file(ea_folder, old="2025-12", new="2026-10")
    table = ji.dataset("trend", "ea", start="all", data_dir=ea_folder)
    assert_allclose(table.loc["1997Q2":"2026Q3", "inflation"], 3)
    assert f"latest file, data.csv [{NEW}] (to 2026-10), rather than data.csv [{OLD}]" in table.attrs["notes"][0]
    assert ": inflation ends" not in table.attrs["warnings"][0]


def test_the_updated_awm_in_its_archive_continues_import_prices(ea_folder, workbook, tmp_path_factory):
    quarters = pd.period_range("1980Q1", "2003Q4", freq="Q")
    columns = quarters.strftime("%Y-Q%q"), [7.25] * 96, prices(quarters, 8), prices(quarters, 1)
    rows = [["Period", "URX", "MTD", "YED"], *map(list, zip(*columns, strict=True))]
    book = workbook(tmp_path_factory.mktemp("book") / "AWMD_Sep2026.xlsx", {"Definitions": [], "AWMD_Updated": rows})
    with zipfile.ZipFile(ea_folder / "AWMD_Sep2026.zip", "w") as archive:
        archive.write(book, book.name)
    table = ji.dataset("trend", "ea", start="all", data_dir=ea_folder)
    table = table.loc[:"2003Q4"]
    assert_allclose(table["unemployment"], 7.25)
    assert_allclose(table["import_inflation"], np.where(table.index.year <= 2001, 3, 7))


def test_the_ecbs_rounds_may_be_unzipped(ea_folder):
    before, path = ji.dataset("trend", "ea", start="all", data_dir=ea_folder), next(ea_folder.glob("SPF*.zip"))
    with zipfile.ZipFile(path) as archive:
        archive.extractall(ea_folder / "rounds")
    path.unlink()
    pd.testing.assert_frame_equal(ji.dataset("trend", "ea", start="all", data_dir=ea_folder), before)


@pytest.mark.parametrize(
    ("dimension", "total", "base"), [("coicop", "CP00", "I15"), ("coicop18", "TOTAL:Total", "I25")]
)
def test_eurostats_hicp(tmp_path, dimension, total, base):
    months = pd.period_range("2020-01", periods=3, freq="M")
    series = [(base, total, "EA", 100), (base, total, "EA19", 90), (base, "NRG", "EA", 80), ("RCH_A", total, "EA", -1)]
    rows = [(*codes, month, level + i) for *codes, level in series for i, month in enumerate(months)]
    write_lines(tmp_path / "x.csv", f"unit,{dimension},geo,TIME_PERIOD,OBS_VALUE", *zip(*rows, strict=True))
    (tmp_path / "x.gz").write_bytes(gzip.compress((tmp_path / "x.csv").read_bytes()))
    assert eurostat.read_hicp(tmp_path / "x.gz").to_dict() == dict(zip(months, [100, 101, 102], strict=True))


def test_a_workbook_with_a_malformed_time_of_creation(us_folder):
    before, path = ji.dataset("trend", "us", start="all", data_dir=us_folder), us_folder / "meanLevel.xlsx"
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["docProps/core.xml"], count = re.subn(
        rb"T\d\d:\d\d:\d\dZ", b"T 8:17:28-05:00", members["docProps/core.xml"]
    )
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    assert count and ji.dataset("trend", "us", start="all", data_dir=us_folder).equals(before)


@pytest.mark.slow
def test_eurostats_own_file_agrees_with_the_ecbs(data_dir, tmp_path):
    for pattern in ("prc_hicp*", "SPF*"):
        for path in (data_dir / "ea" / "raw").glob(pattern):
            (tmp_path / path.name).write_bytes(path.read_bytes())
    theirs, ours = (ji.dataset("anchoring", "ea", data_dir=folder, end="2024-04") for folder in (data_dir, tmp_path))
    assert_allclose(ours["inflation_ea"], theirs["inflation_ea"], atol=0.03)  # each index is rounded to 0.01
