"""What a table offers the model: its scored dates, its surveys, and so the form of a variant. Imports no JAX."""

import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.trend.form import PRESAMPLE, SURVEY_STEPS, TRENDS, Form

VARIANTS = ("baseline", "no-survey", "no-smoothing", "long-survey", "constant")


def scored_dates(table: pd.DataFrame) -> pd.PeriodIndex:
    """The rows after the presample. A last row with surveys alone informs the quarter before, and is not one."""
    last = table.iloc[-1].dropna().index
    surveys_alone = len(last) > 0 and not any(name in TRENDS for name in last)
    return table.index[PRESAMPLE : len(table) - surveys_alone]


def survey_steps(name: str, table: pd.DataFrame) -> tuple[int, int]:
    first, last = SURVEY_STEPS[name]
    leads = table.get(f"{name}_lead", pd.Series()).dropna()
    lead = int(leads.iloc[0]) if len(leads) else 0
    return first + lead, last + lead


def usable_surveys(table: pd.DataFrame, smoothing: bool) -> tuple[str, ...]:
    """The surveys with a round to score, which with smoothing takes two in a row."""
    seen = table.iloc[PRESAMPLE:].notna()
    scored = seen & seen.shift(1, fill_value=False) if smoothing else seen
    return tuple(name for name in SURVEY_STEPS if name in table and scored[name].iloc[1:].any())


def make_form(variant: str, surveys: tuple[str, ...], imports: bool, fat_tails: bool) -> Form:
    """The form of a variant, given the series at hand."""
    if variant == "no-survey":
        surveys = ()
    elif variant == "long-survey":
        surveys = tuple(name for name in ("spf_5y", "spf_10y") if name in surveys)[:1]
    return Form(imports, surveys, bool(surveys) and variant != "no-smoothing", variant == "constant", fat_tails)


def form_for(table: pd.DataFrame, variant: str, fat_tails: bool) -> Form:
    imports = "import_inflation" in table and bool(table["import_inflation"].iloc[PRESAMPLE:].notna().any())
    form = make_form(variant, usable_surveys(table, variant != "no-smoothing"), imports, fat_tails)
    if not form.surveys and variant not in ("no-survey", "constant"):
        columns = "spf_5y or spf_10y" if variant == "long-survey" else f"one of {', '.join(SURVEY_STEPS)}"
        rounds = "" if variant == "no-smoothing" else ", in at least two consecutive quarters"
        raise InputError(
            f"The variant '{variant}' needs a survey, and the data for {table.index[PRESAMPLE]} to "
            f"{table.index[-1]} have none that it can use. Add {columns}{rounds}, or choose 'no-survey'."
        )
    return form


def choose_variant(table: pd.DataFrame, asked: str | None) -> tuple[str, str | None]:
    if asked is not None:
        form_for(table, asked, fat_tails=False)
        return asked, None
    if usable_surveys(table, smoothing=True):
        return "baseline", None
    if usable_surveys(table, smoothing=False):
        return (
            "no-smoothing",
            "The variant is 'no-smoothing': 'baseline' needs surveys in consecutive quarters.",
        )
    return (
        "no-survey",
        "The variant is 'no-survey': 'baseline' needs survey expectations, and the data have none.",
    )
