"""Making a model's columns from a user's, and the warnings of a series that was made wrongly."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.data.sets.united_states import macro_data

MONTHS = pd.period_range("1995-01", periods=240, freq="M")
SEASON = np.tile([-6, -2, 2, 4, 5, 3, -2, -1, 1, 1, -1, -4], 20) / 1000
COLUMNS = {"date": "Månad", "inflation": {"level": "KPI"}, "unemployment": {"from": "Arbetslöshet", "times": 100}}


@pytest.fixture
def months():
    rng = np.random.default_rng(0)
    prices = 80 * np.exp(np.cumsum(rng.normal(0.002, 0.0015, 240)))
    jobless = 0.07 + np.cumsum(rng.normal(0, 0.001, 240))
    return pd.DataFrame({"Remark": "prel.", "Månad": MONTHS.astype(str), "KPI": prices, "Arbetslöshet": jobless})


def by_quarter(values):
    return np.reshape(np.asarray(values), (-1, 3))


def test_monthly_levels_become_quarterly_rates(months, tmp_path):
    months.to_csv(tmp_path / "se.csv", sep=";", decimal=",", encoding="cp1252", index=False)
    table = ji.dataset("trend", tmp_path / "se.csv", columns=COLUMNS)
    assert str(table.index[0]) == "1995Q2"
    assert_allclose(table["inflation"], 400 * np.diff(np.log(by_quarter(months["KPI"]).mean(1))))
    assert_allclose(table["unemployment"], 100 * by_quarter(months["Arbetslöshet"]).mean(1)[1:])
    assert table.attrs["sources"][0]["description"] == "400 dlog of: se.csv, column 'KPI'"
    assert "se.csv has columns that are not used: Remark." in table.attrs["notes"] and not table.attrs["warnings"]
    ends = ji.dataset("trend", months, columns=COLUMNS | {"inflation": {"level": "KPI", "months": "last"}})
    assert_allclose(ends["inflation"], 400 * np.diff(np.log(by_quarter(months["KPI"])[:, 2])))


def test_an_absent_month_costs_two_rates_and_shifts_none(months):
    whole = ji.dataset("trend", months, columns=COLUMNS)["inflation"]
    holed = ji.dataset("trend", months[months["Månad"] != "2001-05"], columns=COLUMNS)["inflation"]
    assert_allclose(holed, whole.mask(whole.index.isin(pd.period_range("2001Q2", "2001Q3", freq="Q"))))


def test_each_model_makes_its_own_unit_of_a_level(months):
    table = ji.dataset("anchoring", months, columns={"date": "Månad", "inflation_ea": {"level": "KPI"}})
    assert_allclose(table["inflation_ea"], 100 * np.log(months["KPI"][12:].to_numpy() / months["KPI"][:-12]))

    raw = macro_data().drop(columns=["year", "quarter"])
    columns = {"inflation": {"level": "cpi"}, "rate": "tbilrate", "output": {"level": "realgdp"}}
    assert_allclose(ji.dataset("persistence", raw, columns=columns), ji.dataset("persistence"), atol=1e-9)

    raw["hours"], raw["spent"] = (100 - raw["unemp"]) * raw["pop"], raw["realcons"] * raw["cpi"]
    columns = {name: {"level": code, "per": "pop"} for name, code in (("dy", "realgdp"), ("dinve", "realinv"))}
    columns |= {"dc": {"level": "spent", "per": ["cpi", "pop"]}, "labobs": {"level": "hours", "per": "pop"}}
    columns |= {"pinfobs": {"level": "cpi"}, "robs": {"from": "tbilrate", "times": 0.25}}
    table, hours = ji.dataset("dsge", raw, columns=columns), 100 * np.log(100 - raw["unemp"])
    assert_allclose(table.drop(columns="labobs"), ji.dataset("dsge"), atol=1e-9)
    assert_allclose(table["labobs"], hours[1:] - hours[1:].mean(), atol=1e-9)


def test_the_columns_may_lie_in_files_of_different_frequencies(months):
    rates = pd.DataFrame({"unemployment": 7 + np.sin(np.arange(100))}, pd.period_range("1996Q1", periods=100, freq="Q"))
    table = ji.dataset("trend", months[["Månad", "KPI"]], add=rates, columns={"inflation": {"level": "KPI"}})
    assert (str(table.index[0]), str(table.index[-1])) == ("1996Q1", "2014Q4")
    assert_allclose(table["unemployment"], rates["unemployment"][:76])


def test_a_column_has_one_use_and_can_be_left_out(clean):
    assert list(ji.dataset("trend", clean, columns={"spf_2y": "spf_1y"})) == ["inflation", "unemployment", "spf_2y"]
    assert list(ji.dataset("persistence", columns={"rate": False})) == ["inflation", "output"]


@pytest.mark.parametrize("hole", [False, True])
def test_a_known_season_is_noticed_and_taken_out(months, hole):
    months.loc[100, "KPI"] = np.nan if hole else months.loc[100, "KPI"]
    truth = ji.dataset("trend", months, columns=COLUMNS)
    months["KPI"] *= np.exp(SEASON)
    months["Arbetslöshet"] += SEASON
    raw = ji.dataset("trend", months, columns=COLUMNS)
    assert [text.split(":")[0] for text in raw.attrs["warnings"]] == [
        f"{name} looks not seasonally adjusted" for name in raw
    ]
    columns = {name: rule if name == "date" else rule | {"adjust": True} for name, rule in COLUMNS.items()}
    table = ji.dataset("trend", months, columns=columns)
    assert table.isna().equals(truth.isna()) and not table.attrs["warnings"]
    assert ((table - truth).std() < (raw - truth).std() / 4).all()
    assert ((table - truth).mean().abs() < 0.02).all()
    rates = ji.dataset("trend", raw, columns={"inflation": {"adjust": True}})
    assert (rates - truth)["inflation"].std() < (raw - truth)["inflation"].std() / 4


def test_nothing_after_the_end_bears_on_the_adjustment(months):
    columns = COLUMNS | {"inflation": {"level": "KPI", "adjust": True}}
    before = ji.dataset("trend", months, columns=columns, end="2009Q4")
    months.loc[180:, "KPI"] *= np.exp(5 * SEASON[180:])
    pd.testing.assert_frame_equal(ji.dataset("trend", months, columns=columns, end="2009Q4"), before, check_exact=True)


@pytest.mark.slow
def test_white_noise_seldom_earns_a_warning(clean):
    rng = np.random.default_rng(0)
    tables = (ji.dataset("trend", clean.assign(inflation=rng.normal(2, 2, 32))) for _ in range(200))
    assert sum(bool(table.attrs["warnings"]) for table in tables) <= 2


def test_year_on_year_inflation_earns_a_warning(months):
    table = ji.dataset("trend", months, columns=COLUMNS)
    table["inflation"] = (table["inflation"] + 2 * np.sin(np.arange(79) / 3)).rolling(4).mean()
    assert "year-on-year" in ji.dataset("trend", table).attrs["warnings"][0]


def test_the_adjusted_cpi_is_near_the_official_one(data_dir):
    files = {"add": data_dir / "us/raw/fred/UNRATE.csv", "start": "1960Q1", "end": "2024Q4"}

    def table(code, **rule):
        columns = {"inflation": {"level": code, **rule}, "unemployment": "UNRATE"}
        return ji.dataset("trend", data_dir / f"us/raw/fred/{code}.csv", columns=columns, **files)

    official, raw, ours = table("CPIAUCSL"), table("CPIAUCNS"), table("CPIAUCNS", adjust=True)
    assert "inflation looks not seasonally adjusted" in raw.attrs["warnings"][0]
    assert official.attrs["warnings"] == ours.attrs["warnings"] == []
    print((ours - official).std(), (raw - official).std())
    assert (ours - official)["inflation"].std() < 0.5 * (raw - official)["inflation"].std()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inflation": {"level": "KPII"}}, "Unknown column 'KPII'. Did you mean 'KPI'"),
        ({"KPI": "inflation"}, "The model's name goes on the left"),
        ({"inflation": "KPI"}, "looks like an index level.*level = "),
        ({"inflation": {"level": "KPI", "from": "KPI"}}, "not both"),
        ({"inflation": {"from": "KPI", "per": "Change"}}, "goes with level"),
        ({"inflation": {"level": "KPI", "per": "KPI"}}, "divided by itself"),
        ({"inflation": {"level": "KPI", "times": 4}}, "leave times out"),
        ({"inflation": {"level": "KPI", "months": "sum"}}, '"mean" or "last"'),
        ({"inflation": {"level": "KPI", "adjust": "yes"}}, "true or false"),
        ({"inflation": {"level": "Remark"}}, "'Remark', 1995-01 .*not a finite number"),
        ({"inflation": {"level": "Change"}}, "has no logarithm"),
        ({"inflation": False}, "Give a column's name"),
        ({"unemployment": {"level": "KPI"}}, "not made from a level"),
        ({"unemployment": {"from": "KPI", "times": 0}}, "other than 0"),
        ({"date": "Manad"}, "Did you mean 'Månad'"),
        ({"inflation": {"level": "KPI", "file": "x.csv"}}, "Unknown file 'x.csv'"),
    ],
)
def test_refusals(months, change, message):
    with pytest.raises(ji.InputError, match=message):
        ji.dataset("trend", months.assign(Change=months["KPI"].diff()), columns=COLUMNS | change)


def test_too_short_to_adjust(months):
    with pytest.raises(ji.InputError, match="'KPI' is too short to adjust"):
        ji.dataset("trend", months[:50], columns=COLUMNS | {"inflation": {"level": "KPI", "adjust": True}})


@pytest.mark.parametrize("names", [("date", "quarter"), ("date", "date"), ("", ""), ("When", "Then")])
def test_series_side_by_side_go_by_their_own_dates_or_are_refused(clean, tmp_path, names):
    columns = [clean.index, clean["inflation"], clean.index + 2, clean["unemployment"]]
    side = pd.DataFrame(zip(*columns, strict=True), columns=[names[0], "inflation", names[1], "U"])
    side.to_csv(tmp_path / "side.csv", index=False)
    if names[0] == names[1]:
        table = ji.dataset("trend", tmp_path / "side.csv", columns={"unemployment": "U"})
        assert table["unemployment"].dropna().equals(clean["unemployment"].set_axis(clean.index + 2))
        return
    with pytest.raises(ji.InputError, match="row 2 has '1999Q1' in column 1 and '1999Q3' in column 3"):
        ji.dataset("trend", tmp_path / "side.csv", columns={"unemployment": "U"})
    table = ji.dataset("trend", side, columns={"date": names[0], "unemployment": "U"})
    assert "check that every series" in table.attrs["warnings"][0]


def test_further_columns_of_dates_that_agree_are_passed_over(clean):
    for frame in (
        clean.assign(year=clean.index.year, quarter=clean.index.quarter),
        clean.assign(quarter=clean.index.quarter),
        clean.assign(Time="", published="2024-05-17", last_day=clean.index.strftime("%Y-%m-%d")),
        clean.reset_index().assign(country="SE").set_index(["country", "date"], drop=False).drop(columns="country"),
    ):
        pd.testing.assert_frame_equal(ji.dataset("trend", frame, add=None), clean)


def test_one_name_in_two_files_needs_the_file(clean, tmp_path):
    for name in ("inflation", "unemployment"):
        clean[name].rename("VALUE").to_csv(tmp_path / f"{name}.csv")
    files = {"data": tmp_path / "inflation.csv", "add": tmp_path / "unemployment.csv"}
    with pytest.raises(ji.InputError, match=r"both inflation\.csv and unemployment\.csv have a column 'VALUE'"):
        ji.dataset("trend", **files, columns={"inflation": "VALUE", "unemployment": "VALUE"})
    columns = {name: {"from": "VALUE", "file": f"{name}.csv"} for name in ("inflation", "unemployment")}
    pd.testing.assert_frame_equal(ji.dataset("trend", **files, columns=columns), clean.iloc[:, :2])


def test_long_names_and_a_row_of_bases(clean, tmp_path):
    names = {name: f"{'Very long ' * 9}{name}" for name in clean}
    (tmp_path / "x.csv").write_text(clean.rename(columns=names).to_csv().replace("\n", "\n,2015=100,%,%\n", 1))
    pd.testing.assert_frame_equal(ji.dataset("trend", tmp_path / "x.csv", columns=names), clean)


def test_numbers_to_four_are_quarters_unless_they_are_called_months(clean):
    assert ji.dataset("trend", clean.set_axis(clean.index.strftime("%Y0%q"))).equals(clean)
    with pytest.raises(ji.InputError, match="only the months 1 to 4"):
        ji.dataset("trend", clean.set_axis(clean.index.strftime("%YM0%q")))


def test_a_lead_goes_with_its_own_survey(clean):
    table = ji.dataset("trend", clean.assign(spf_1y_lead=1), add=clean[["spf_1y"]])
    assert "spf_1y_lead" not in table and "spf_1y_lead is left out" in " ".join(table.attrs["notes"])
    assert "spf_1y_lead" in ji.dataset("trend", clean.iloc[:, :2].assign(spf_1y_lead=1), add=clean[["spf_1y"]])
    assert (ji.dataset("trend", clean, add=clean[:3].assign(spf_1y_lead=1)[["spf_1y_lead"]])["spf_1y_lead"] == 1).all()


LATER = {
    "year,quarter": lambda quarter: f"{quarter.year},{quarter.quarter}",
    "date": lambda quarter: quarter.strftime("%b-%y"),
    "date.1": lambda quarter: quarter.strftime("%Y%m"),
}


@pytest.mark.parametrize("first", ["date", "year,quarter"])
@pytest.mark.parametrize("second", LATER)
def test_so_are_dates_of_their_own_in_any_form(clean, tmp_path, first, second):
    own = str if first == "date" else LATER[first]
    rows = [f"{own(quarter)},{x},{LATER[second](quarter + 2)},{u}" for quarter, x, u, _ in clean.itertuples()]
    (tmp_path / "x.csv").write_text("\n".join([f"{first},inflation,{second},U", *rows]))
    if second.startswith(first):
        table = ji.dataset("trend", tmp_path / "x.csv", columns={"unemployment": "U"})
        assert table["unemployment"].dropna().equals(clean["unemployment"].set_axis(clean.index + 2))
        return
    with pytest.raises(ji.InputError, match="two columns of dates that differ"):
        ji.dataset("trend", tmp_path / "x.csv", columns={"unemployment": "U"})


def test_a_year_and_quarter_can_be_named_over_a_date_of_release(clean):
    frame = clean.assign(year=clean.index.year, quarter=clean.index.quarter).set_axis(clean.index + 1)
    pd.testing.assert_frame_equal(ji.dataset("trend", frame, columns={"date": "quarter"}), clean)


def test_cells_formatted_as_percentages_are_read_as_they_are_shown(clean, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Title"])
    book.active.append([None, "date", *clean])
    for number, (quarter, *values) in enumerate(clean.itertuples(), 3):
        book.active.append([None, str(quarter), values[0] / (100 if number > 20 else 1), *values[1:]])
        book.active.cell(number, 3).number_format = "0.0%" if number > 20 else "0.0"
        book.active.cell(number, 4).number_format = '0.0"%"'
    book.save(tmp_path / "x.xlsx")
    pd.testing.assert_frame_equal(ji.dataset("trend", tmp_path / "x.xlsx"), clean, check_exact=True)


@pytest.mark.parametrize(
    ("column", "mistake", "message"),
    [
        ("inflation", lambda raw: 100 * raw["cpi"] / raw["cpi"].shift(4), "must have a fixed base"),
        ("inflation", lambda raw: np.log(raw["cpi"]), "has the size of a log"),
        ("output", lambda raw: 100 * np.log(raw["realgdp"]), "barely moves"),
    ],
)
def test_what_is_not_a_level_earns_a_warning_that_lasts(column, mistake, message):
    raw, columns = macro_data(), {"inflation": {"level": "cpi"}, "output": {"level": "realgdp"}}
    assert not ji.dataset("persistence", raw, columns=columns).attrs["warnings"]
    table = ji.dataset("persistence", raw.assign(x=mistake(raw)), columns=columns | {column: {"level": "x"}})
    assert message in " ".join(ji.dataset("persistence", table).attrs["warnings"])


def test_a_wrong_level_gets_advice_for_a_level(months):
    months.loc[99:101, "KPI"] *= 0.8
    with pytest.raises(ji.InputError, match="exclude this period and the next"):
        ji.dataset("trend", months, columns=COLUMNS)
    fast = ji.dataset("trend", months.assign(KPI=1.04**months.index), columns=COLUMNS)
    np.testing.assert_allclose(fast["inflation"].dropna(), 1200 * np.log(1.04))
    with pytest.raises(ji.InputError, match=r"once it is made from the level, and the model takes"):
        ji.dataset("trend", months.assign(KPI=100 + months.index / 1e4), columns=COLUMNS)


def test_data_build_never_writes_over_its_input(clean, tmp_path, capsys):
    clean.to_csv(file := tmp_path / "x.csv")
    assert main(["data", "build", "trend", "--data", str(file), "--start", "2001Q1", "--out", str(file)]) == 2
    assert "one of the inputs" in capsys.readouterr().err and file.read_text() == clean.to_csv()
