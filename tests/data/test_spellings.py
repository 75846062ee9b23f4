"""Each model's table, written in any mixture of the ordinary ways, reads as the clean one does."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

import jaxinfl as ji
from tests.data.conftest import write_workbook

MODELS = ["trend", "persistence", "dsge", "anchoring"]
QUARTERS = ["%YQ%q", "%Y-Q%q", "%Y:Q%q", "Q%q %Y", "%Yq%q"]
MONTHS = ["%YM%m", "%Y%b", "%Y-%m", "%b %Y", "%Y-%m-01", "%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "serial"]


def clean_table(model):
    if model == "anchoring":
        rng, months = np.random.default_rng(0), pd.period_range("2001-01", periods=60, freq="M", name="date")
        table = pd.DataFrame({"inflation_ea": 2 + np.cumsum(rng.normal(0, 0.2, 60))}, months)
        table["ecb_1y"] = np.where(months.month % 3 == 1, rng.normal(1.8, 0.2, 60), np.nan)
        table["ecb_1y_variance"] = table["ecb_1y"] / 7
    else:
        table = ji.dataset(model, start="1992Q1", end="2004Q4")
    table.iloc[7] = table.iloc[20, 0] = table.iloc[-1, -1] = np.nan
    return table.round(3)


TABLES = {model: clean_table(model) for model in MODELS}


def date_text(period, form):
    return str((period.start_time - pd.Timestamp("1899-12-30")).days) if form == "serial" else period.strftime(form)


@st.composite
def written(draw, table):
    """Rows of text, and the decimal mark."""
    mark, missing = draw(st.sampled_from(".,")), draw(st.sampled_from(["", "NA", "#N/A", ".", "NaN"]))
    dates = draw(st.sampled_from(MONTHS + QUARTERS * (table.index.freqstr != "M")))
    case, pad = draw(st.sampled_from([str, str.upper, str.title])), draw(st.sampled_from(["{}", " {} ", "{}\xa0"]))
    table = table.dropna(how="all") if draw(st.booleans()) else table
    rows = [
        [date_text(period, dates), *(missing if np.isnan(x) else str(x).replace(".", mark) for x in values)]
        for period, values in zip(table.index, table.to_numpy(), strict=True)
    ]
    rows = [[draw(st.sampled_from(["date", "Period", "Datum"])), *table], *rows[:: draw(st.sampled_from([1, -1]))]]
    order = [0, *draw(st.permutations(range(1, len(rows[0]))))]
    rows = [[pad.format(case(row[i])) for i in order] for row in rows]
    rows.insert(draw(st.integers(1, len(rows))), [""] * len(order))
    titles = [["Données de l'économie"], []] * draw(st.booleans())
    return titles + rows + [["Source: our own, 2024"]] * draw(st.booleans())


@pytest.mark.parametrize("model", MODELS)
@hypothesis_settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    data=st.data(),
    separator=st.sampled_from([",", ";", "\t", "|", "xlsx"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_ordinary_file_gives_the_clean_table(model, tmp_path, data, separator, encoding, ending):
    rows, path = data.draw(written(TABLES[model])), tmp_path / "mine"
    if separator == "xlsx":
        write_workbook(path, {"Sheet1": rows})
    else:
        csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending).writerows(rows)
        path.write_bytes(text.getvalue().encode(encoding))
    pd.testing.assert_frame_equal(ji.dataset(model, path), TABLES[model], check_exact=True)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("mistake", ["a repeated date", "text", "infinity", "fractions", "an index", "a misspelt name"])
def test_a_wrong_table_is_refused_by_name(model, mistake):
    table, column = TABLES[model], TABLES[model].columns[0]
    late = table.index == table.index[30]
    wrong = {
        "a repeated date": pd.concat([table, table[late]]),
        "text": table.assign(**{column: table[column].astype(object).mask(late, "about 2")}),
        "infinity": table.assign(**{column: table[column].mask(late, np.inf)}),
        "fractions": table.assign(**{column: table[column] / 100}),
        "an index": table.assign(**{column: 100 * np.exp(table[column].cumsum() / 400)}),
        "a misspelt name": table.rename(columns={column: f"{column}x"}),
    }[mistake]
    with pytest.raises(ji.InputError) as error:
        ji.dataset(model, wrong)
    assert mistake == "a repeated date" or f"'{column}'" in str(error.value)
    assert mistake not in ("a repeated date", "text", "infinity") or str(table.index[30]) in str(error.value)


def test_a_year_and_a_month_in_two_columns_or_two_levels():
    table = TABLES["anchoring"]
    parts = table.assign(Year=table.index.year, Month=table.index.month).reset_index(drop=True)
    for frame in (parts, parts.set_index(["Year", "Month"]), parts.assign(Month=table.index.strftime("%b"))):
        pd.testing.assert_frame_equal(ji.dataset("anchoring", frame), table)
