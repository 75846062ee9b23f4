"""The New York Fed's Survey of Market Expectations, on a made-up round."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from jaxinfl.data.publishers import new_york
from jaxinfl.errors import InputError
from tests.data.conftest import write_workbook

BINS = ["<= 1.00%", "1.01 - 1.50%", "1.51 - 2.00%", "2.01 - 2.50%", ">= 2.51%"]


def sme_round(path, later=(0.1, 0.1, 0.2, 0.3, 0.3), years=(2030, 2035)):
    """The dealers' rows come in reverse order, among another panel's."""
    header = "survey_release_date panel_type subject question_type question_tag horizon bucket_range aggregation"
    rows = [
        ["2026-01-14", panel, "cpi", "probability_distribution", f"q{year}", f"to {year}", name, "avg", share]
        for year, shares in zip(years, [(0.05, 0.15, 0.4, 0.3, 0.1), later], strict=True)
        for panel, own in (("Combined", [0.2] * 5), ("Dealer", shares))
        for name, share in reversed(list(zip(BINS, own, strict=True)))
    ]
    return write_workbook(path, {"data": [[*header.split(), "aggregation_value"], *rows]})


def test_the_dealers_panel_continues_both_compilations(tmp_path):
    found, month = new_york.read_round(sme_round(tmp_path / "jan-2026-data.xlsx")), pd.Period("2026-01")
    edges, shares = found[new_york.FIVE_YEARS][month][:2]
    assert_allclose(edges, [1, 1.5, 2, 2.5])
    assert_allclose(shares, [[5, 15, 40, 30, 10]])
    assert_allclose(found[new_york.FORWARD][month][1], [[10, 10, 20, 30, 30]])


@pytest.mark.parametrize(
    "change, message", [({"later": [0.1] * 5}, "do not add up"), ({"years": (2026, 2027)}, "in five or in ten years")]
)
def test_what_cannot_be_those_questions_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        new_york.read_round(sme_round(tmp_path / "jan-2026-data.xlsx", **change))
