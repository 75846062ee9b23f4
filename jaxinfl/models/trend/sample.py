"""What a table offers the model: its scored dates, its surveys, and so the structure of a variant. Imports no JAX."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.track import Track, quarterly_track
from jaxinfl.models.trend.horizons import declared
from jaxinfl.models.trend.structure import PRESAMPLE, TRENDS, Structure

Options = Mapping[str, Any]
VARIANTS = ("baseline", "no-survey", "no-smoothing", "long-survey", "constant")


def scored_dates(table: pd.DataFrame) -> pd.PeriodIndex:
    """From the end of the presample to the last quarter with more than surveys, which inform the quarter before."""
    series = table.filter([*TRENDS, *(f"{name}_partial" for name in TRENDS)])
    return table.loc[: series.last_valid_index()].index[PRESAMPLE:]


def survey_steps(table: pd.DataFrame, options: Options) -> dict[str, tuple[int, int]]:
    """The first and last quarter of each survey in the table."""
    steps: dict[str, tuple[int, int]] = {}
    for name, (first, last, _) in declared(options).items():
        leads = table.get(f"{name}_lead", pd.Series()).dropna()
        lead = int(leads.iloc[0]) if len(leads) and "lead" not in options.get("surveys", {}).get(name, {}) else 0
        steps |= {name: (first + lead, last + lead)} if name in table else {}
    return steps


def usable_surveys(table: pd.DataFrame, names: Iterable[str], smoothing: bool) -> tuple[str, ...]:
    """Those with a round to score, which with smoothing takes two in a row."""
    seen = table.iloc[PRESAMPLE : PRESAMPLE + len(scored_dates(table)) + 1].notna()
    scored = seen & seen.shift(1, fill_value=False) if smoothing else seen
    return tuple(name for name in names if name in table and scored[name].iloc[1:].any())


def track(table: pd.DataFrame, options: Options, next_survey: bool) -> Track:
    """The first survey of each year's inflation is a rival."""
    rivals: dict[tuple[str, int], pd.Series] = {}
    for name, (first, last) in survey_steps(table, options).items():
        if last - first == 3:
            rivals.setdefault(("inflation_yoy", last - (not next_survey)), table[name].shift(-next_survey))
    return quarterly_track(table["inflation"], rivals)


def make_structure(variant: str, surveys: tuple[str, ...], imports: bool, options: Options) -> Structure:
    """The structure of a variant, given the series at hand."""
    known = declared(options)
    if variant == "no-survey":
        surveys = ()
    elif variant == "long-survey":
        longest = sorted((x for x in surveys if known[x].last >= 12), key=lambda x: (x != "spf_5y", -known[x].last))
        surveys = tuple(longest[:1])
    structure = Structure(
        imports,
        surveys,
        smoothing=bool(surveys) and variant != "no-smoothing",
        constant=variant == "constant",
        fat_tails="fat_tails" in options,
        regressors=tuple(options.get("regressors", ())),
        biased=tuple(name for name in surveys if known[name].bias),
    )
    names = [*structure.scalars, *structure.paths, *structure.trends, *structure.derived]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"A regressor or a survey would give a second meaning to '{name}'. Rename it.")
    return structure


def structure_for(table: pd.DataFrame, variant: str, options: Options) -> Structure:
    imports = "import_inflation" in table and bool(table["import_inflation"].iloc[PRESAMPLE:].notna().any())
    surveys = usable_surveys(table, declared(options), variant != "no-smoothing")
    structure = make_structure(variant, surveys, imports, options)
    for name in (name for name in (*structure.regressors, *options.get("surveys", ())) if name not in table):
        raise InputError(f"'{name}' is declared, and has no values in the sample. Add its file (--add).")
    if not structure.surveys and variant not in ("no-survey", "constant"):
        columns = "spf_5y or spf_10y" if variant == "long-survey" else "a column such as spf_1y"
        rounds = "" if variant == "no-smoothing" else ", in at least two consecutive quarters"
        raise InputError(
            f"The variant '{variant}' needs a survey, and the data for {table.index[PRESAMPLE]} to "
            f"{table.index[-1]} have none that it can use. Add {columns}{rounds}, or choose 'no-survey'."
        )
    return structure


def choose_variant(table: pd.DataFrame, asked: str | None, options: Options) -> tuple[str, list[str]]:
    """The variant to run, and notes on what the data lack for it or for the default."""
    names = list(survey_steps(table, options))
    if usable_surveys(table, names, smoothing=True):
        default, lack = "baseline", ""
    elif usable_surveys(table, names, smoothing=False):
        default, lack = "no-smoothing", "surveys in consecutive quarters"
    else:
        default, lack = "no-survey", "survey expectations"
    variant = asked or default
    structure, last = structure_for(table, variant, options), scored_dates(table)[-1]
    notes = []
    if lack and variant == default:
        notes.append(f"The variant is '{variant}': 'baseline' needs {lack}, and the data have none.")
    if variant == "constant" and not structure.surveys:
        notes.append(f"The data have no {lack}, so 'constant' runs without its survey equations.")
    elif variant not in ("no-survey", "long-survey"):
        unused = [name for name in names if name not in structure.surveys]
        rounds = "two consecutive rounds" if structure.smoothing else "round"
        notes += [f"{name} is not used: it has no {rounds} to score." for name in unused]
    if last < table.index[-1]:
        notes.append(f"The sample ends in {last}, the last quarter with inflation, unemployment or import prices.")
    return variant, notes
