"""Series are found in any layout, and come back exact or are refused."""

import io
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from scipy.io import savemat

import jaxinfl as ji
from jaxinfl.cli import main
from tests.data import fuzz, layouts
from tests.data.showing import as_dict, series, shown

QUARTERS = pd.period_range("2001Q1", periods=24, freq="Q")
PRICES = pd.Series((100 * np.exp(np.random.default_rng(0).normal(0.01, 0.005, 24).cumsum())).round(2), QUARTERS)


@pytest.fixture
def file(tmp_path):
    def file(dates, values=PRICES, header="date,prices", encoding="utf-8"):
        lines = [header, *(f"{date},{x}" for date, x in zip(dates, values, strict=True))]
        (path := tmp_path / "file.csv").write_bytes("\n".join(lines).encode(encoding))
        return path

    return file


@pytest.mark.parametrize("seeds", [range(150), pytest.param(range(150, 1500), marks=pytest.mark.slow)])
def test_a_known_series_comes_back_exact_from_any_mixture_of_layouts(tmp_path, seeds):
    for seed in seeds:
        path, truth, name = layouts.written(seed, tmp_path)
        status, out, err = shown(path, "--series", name)
        assert status == 0 and "Warning" not in err, (seed, err)
        assert pd.read_csv(io.StringIO(out), index_col="date")["value"].to_dict() == as_dict(truth), seed


def test_the_printed_lines_make_a_run_file_that_reads_that_series(tmp_path):
    for seed in range(40):
        path = layouts.written(seed, tmp_path)[0]
        listing = shown(path)[1]
        data, own = tomllib.loads(listing[listing.index("[data]") :])["data"], pd.Series(series(path))
        rule = data["columns"]["inflation"]
        columns = {"x": {"from": rule.pop("level"), **rule}, "inflation": "inflation"}
        base = pd.DataFrame(
            {"inflation": 2 + np.sin(np.arange(320) ** 2), "unemployment": 5.0},
            pd.period_range("1950Q1", periods=320, freq="Q"),
        )
        quarters = own.groupby(pd.PeriodIndex([pd.Period(x).asfreq("Q") for x in own.index])).mean()
        if len(quarters) >= 23:
            table = ji.dataset("trend", base, add=data["source"], columns=columns, regressors=["x"])["x"].dropna()
            np.testing.assert_allclose(table, quarters[table.index])


@pytest.mark.parametrize(
    "encoding, name",
    [
        ("cp932", "消費者物価指数 総合"),
        ("gb18030", "居民消费价格指数"),
        ("cp949", "소비자물가지수"),
        ("cp1251", "Индекс потребительских цен"),
        ("cp1250", "Wskaźnik cen"),
    ],
)
def test_names_in_other_encodings(file, encoding, name):
    path = file(QUARTERS, header=f"date,{name}", encoding=encoding)
    assert series(path, name) == as_dict(PRICES) and (encoding == "cp1250" or name in shown(path)[1])


@pytest.mark.parametrize("kind", ["stata", "parquet", "matlab", "ods"])
def test_other_kinds_of_file(tmp_path, kind):
    path, frame = tmp_path / "file", pd.DataFrame({"t": QUARTERS.to_timestamp(), "cpi": PRICES.to_numpy()})
    if kind == "stata":
        frame.to_stata(path, convert_dates={"t": "tq"}, variable_labels={"cpi": "All items"})
        assert series(path, "All items") == as_dict(PRICES)
    elif kind == "parquet":
        frame.set_index(QUARTERS).drop(columns="t").to_parquet(path)
    elif kind == "matlab":
        savemat(path, {"cpi": frame["cpi"].to_numpy(), "n": 3}, appendmat=False)
        assert series(path, "cpi", "--first-date", "2001Q1") == as_dict(PRICES) and "first_date" in shown(path)[2]
        savemat(path, {"d": {"cpi": frame["cpi"].to_numpy(), "t": 2001 + np.arange(24) / 4}}, appendmat=False)
    else:
        ods(path, "".join(map(ods_row, [("date", "cpi"), *PRICES.rename(str).items()])))
    assert series(path, "cpi") == as_dict(PRICES)


def ods_row(cells, repeats=""):
    kinds = [f'"string"><text:p>{x}</text:p>' if isinstance(x, str) else f'"float" office:value="{x}">' for x in cells]
    inner = "".join(
        f"<table:table-cell {repeats.format('columns')} office:value-type={x}</table:table-cell>" for x in kinds
    )
    return f"<table:table-row {repeats.format('rows')}>{inner}</table:table-row>"


def ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="a">{rows}</table:table></office:document-content>',
        )


def test_a_sparse_sheet_is_refused_before_it_is_filled(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "far.xlsx")
    ods(tmp_path / "far.ods", ods_row([1.0], 'table:number-{}-repeated="1000000"'))
    for name in ("far.xlsx", "far.ods"):
        assert "past the limit of 2,000,000 cells" in shown(tmp_path / name)[2]


def test_days_numbered_from_1904(tmp_path, file):
    starts, ends = ((x.normalize() - pd.Timestamp("1904")).days for x in (QUARTERS.start_time, QUARTERS.end_time))
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [("date", "plain", "day"), *zip(starts, PRICES, QUARTERS.start_time, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "mac.xlsx")
    assert series(tmp_path / "mac.xlsx") == series(file(ends)) == as_dict(PRICES)
    said = shown(path := file(starts))[2]
    assert "1996-12-31" in said and "2001-01-01" in said and "date_format" in said
    assert series(path, 1, "--date-format", "excel 1904") == as_dict(PRICES)
    assert not shown(file(starts + 1462))[2]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/Chicago", "Asia/Tokyo"])
def test_local_midnights_in_utc(file, zone):
    path = file(QUARTERS.start_time.tz_localize(zone).tz_convert("UTC"))
    assert series(path, 1, "--date-format", zone) == as_dict(PRICES)
    assert "date_format" in shown(path)[2] if zone == "Asia/Tokyo" else series(path) == as_dict(PRICES)


def test_a_day_and_month_that_could_swap_name_both_readings_and_the_setting(file):
    path = file(["1/4/2001", "1/7/2001", "1/10/2001"], [1, 2, 3])
    assert "2001-04-01 or 2001-01-04. Choose with date_format" in shown(path)[2]
    assert series(path, 1, "--date-format", "day first") == {"2001Q2": 1, "2001Q3": 2, "2001Q4": 3}


def test_a_year_that_stands_amid_its_quarters_is_refused(file):
    dates = [f"{q.year if q.quarter == 2 else ''},Q{q.quarter}" for q in QUARTERS]
    assert shown(file(dates, header=",,prices"))[0] == 2


def test_thousands_are_told_from_decimals_or_doubted(file):
    whole = (PRICES * 9).round().astype(int)
    assert series(file(QUARTERS, whole.map('"{:,}"'.format))) == as_dict(whole)
    path = file(QUARTERS, (2 * whole).map('"{:,}"'.format))
    assert "may be in thousands" in shown(path)[2] and series(path, 1, "--decimal", ".") == as_dict(2 * whole)


def test_days_are_averaged_by_quarter_and_an_unfinished_one_is_left_out(file):
    days = pd.bdate_range("2001-01-01", "2007-02-10")
    rate = pd.Series(3 + np.random.default_rng(0).normal(0, 0.05, len(days)).cumsum(), days).round(3)
    table = ji.dataset("persistence", "demo", add=file(days.date, rate), columns={"rate": "prices"})
    np.testing.assert_allclose(table["rate"].dropna(), rate.groupby(days.to_period("Q")).mean().iloc[:-1])


def test_numbered_weeks(file):
    thursdays = pd.date_range("2020-11-05", periods=24, freq="7D")
    assert series(file(thursdays.strftime("%G-W%V"))) == as_dict(PRICES.set_axis(thursdays.date))


def test_a_long_table_needs_its_filter(tmp_path):
    rows = pd.concat(
        {("DE", "core"): PRICES, ("DE", "all"): PRICES**1.1, ("FR", "core"): PRICES**1.2}, names=["geo", "item", "date"]
    )
    rows.rename("value").to_csv(path := tmp_path / "long.csv")

    def inflation(**where):
        return ji.dataset("ucsv", path, columns={"inflation": {"level": "value", "where": where}})["inflation"]

    np.testing.assert_allclose(inflation(geo="fr"), 480 * np.log(PRICES).diff().dropna())
    for where, words in (
        ({"geo": "DE"}, 'where = { geo = "DE", item = "core" } or'),
        ({"geo": "FRA"}, "Did you mean 'FR'"),
        ({"gep": "DE"}, "Did you mean 'geo'"),
    ):
        with pytest.raises(ji.InputError) as error:
            inflation(**where)
        assert words in str(error.value)
    assert (
        series(path, "DE / core") == as_dict(PRICES) and "Did you mean 'value'" in shown(path, "--series", "valeu")[2]
    )


def warnings(table, model="ucsv", **rule):
    return " ".join(ji.dataset(model, table, columns={"inflation": rule} if rule else None).attrs["warnings"])


def test_zeros_and_dashes_that_may_mean_something_else():
    index = pd.period_range("1990Q1", periods=120, freq="Q")
    rates = pd.DataFrame({"inflation": np.random.default_rng(0).normal(2, 1.5, 120).round(2)}, index)
    padded = rates.mask(np.arange(120)[:, None] < 12, 0.0)
    assert "exactly 0 from 1990Q1 to 1992Q4" in warnings(padded) and not warnings(padded, zeros="kept")
    assert ji.dataset("ucsv", padded, columns={"inflation": {"zeros": "missing"}}).equals(rates.iloc[12:])
    assert not ji.dataset("ucsv", padded, start="1993Q1").attrs["warnings"]
    coarse = (rates - 1.5).round()
    dashed = coarse.astype(object).mask(coarse == 0, "-")
    assert "dashes and never a 0" in warnings(dashed)
    assert ji.dataset("ucsv", dashed, columns={"inflation": {"dash": "zero"}}).equals(coarse)
    assert not warnings(rates.astype(object).mask(np.arange(120)[:, None] % 17 == 3, "-"))


def test_a_rounded_yearly_rate_is_still_caught():
    noise, index = np.random.default_rng(0).normal(size=(2, 160)), pd.period_range("1980Q1", periods=160, freq="Q")
    rates = pd.DataFrame({"inflation": 3 + 0.2 * noise[0].cumsum() + 0.6 * noise[1]}, index)
    assert "year-on-year" in warnings(rates.rolling(4).mean().dropna().round(1)) and not warnings(rates.round(1))


def test_demeaned_and_filtered_data_for_the_dsge():
    from statsmodels.tsa.filters.hp_filter import hpfilter

    table = ji.dataset("dsge", "demo", start="1985Q1")
    cycles = table.assign(**{name: hpfilter(table[name].cumsum())[0] for name in ("dy", "dc", "dinve")})
    assert "demeaned" in warnings(table - table.mean(), "dsge") and not warnings(table.copy() + 0, "dsge")
    assert "unfiltered growth rates" in warnings(cycles.iloc[10:-10], "dsge")


def test_empty_first_rows_are_left_out_unless_they_were_asked_for(file, tmp_path):
    path = file(
        pd.period_range("1971Q1", periods=144, freq="Q"), [""] * 120 + list(np.sin(PRICES**2) + 2), "date,inflation"
    )
    assert ji.dataset("ucsv", path).index.equals(QUARTERS)
    assert (
        main(["data", "build", "ucsv", "--data", str(path), "--start", "1980Q1", "--out", str(tmp_path / "t.csv")]) == 0
    )
    assert ji.dataset("ucsv", tmp_path / "t.csv").equals(ji.dataset("ucsv", path, start="1980Q1"))


CASES = {
    "stacked_frequencies.csv": ["ZZ9X"],
    "dates_across.csv": ["Whole basket 3", "Whole basket"],
    "german_months.csv": ["Preisstand"],
    "header_block.xlsx": ["A9990003Z"],
    "dotted_header.xlsx": ["PXALL@EXAMPLE"],
    "shift_jis_headers.csv": ["Whole basket", "全体"],
    "year_by_month.xlsx": ["EXUR0000XX0"],
    **{name: ["prices"] for name in ("colon_quarters.csv", "decimal_years.csv", "first_of_quarter.csv")},
    "numeric_months.xlsx": ["prices"],
}


@pytest.mark.parametrize("case", CASES)
def test_offices_layouts_equal_their_tidy_twins(data_dir, case):
    def level(path, name):
        return ji.dataset("ucsv", path, columns={"inflation": {"level": name}})

    path = data_dir.parent / "cases" / case
    for name in CASES[case]:
        table = level(path, name)
        pd.testing.assert_frame_equal(table, level(path.with_suffix(".expected.csv"), "value"), atol=1e-5)
        assert not table.attrs["warnings"]


def test_every_further_real_file_is_listed_in_silence(data_dir):
    files = [path for path in Path(data_dir.parent, "more-data").rglob("*.*") if path.suffix != ".md"]
    assert len(files) > 20 and all(shown(path)[::2] == (0, "") for path in files)


def test_damaged_files_are_read_or_refused(tmp_path):
    assert all(fuzz.tried(seed, tmp_path).exists() for seed in range(60))


@pytest.mark.parametrize(
    "line", ["a." * 3000 + "b = 1", f"x = {'[' * 3000}", f"x = {'[' * 99}{']' * 99}", f"x = {'9' * 5000}"]
)
def test_a_run_file_past_reason(tmp_path, capsys, line):
    (tmp_path / "deep.toml").write_text(f'model = "trend"\n[priors]\n{line}')
    assert main(["fit", str(tmp_path / "deep.toml")]) == 2 and len(capsys.readouterr().err) < 600
