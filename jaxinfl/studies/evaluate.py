"""From settings to a recursive evaluation of forecasts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl._files import digest_of
from jaxinfl.data import TableSpec, parse_period, table_digest
from jaxinfl.data.build import Builder
from jaxinfl.data.files.dates import parse_span
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.abilities import InSample
from jaxinfl.models.spec import whole_number
from jaxinfl.models.track import Rivals, Track
from jaxinfl.studies.evaluation.origins import choose_origins, known_at, naming
from jaxinfl.studies.evaluation.own import own_forecasts
from jaxinfl.studies.evaluation.recursive import Forecaster, Job, jobs_of, run_jobs
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.settings import LIMITS, Settings
from jaxinfl.studies.runs import Point, estimated
from jaxinfl.studies.study import ORIGINS, Place, StudyResults, claimed, finished

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

BASELINES, LONGEST_HORIZON = ("ucsv", "random-walk"), 60


@dataclass(frozen=True)
class Design:
    """`None` leaves the choice to the model and its data."""

    variants: Sequence[str] | None = None
    first_origin: Any = None
    last_origin: Any = None
    horizons: Sequence[int] | None = None
    rivals: Sequence[Any] | Mapping[str, Any] | None = None
    next_survey: bool = False
    refit_every: int = 1
    only_rivals: bool = False
    every: int = 1
    periods: Sequence[str] | None = None
    in_sample: bool = False


def evaluate(
    settings: Settings, build: Builder, design: Design, place: Place, fits: Mapping[str, Results] | None = None
) -> StudyResults:
    """`build` gives the table for any end. `fits` are the variants' runs on the whole sample, if they are at hand."""
    from jaxinfl.studies.evaluation.accuracy import SURVEY, in_sample, of_series
    from jaxinfl.studies.evaluation.report import write_findings
    from jaxinfl.studies.evaluation.tables import accuracy_tables, evaluation_tables

    spec = settings.spec
    schema = spec.table_for(settings.options)
    whole = build(None if settings.end is None else parse_period(settings.end, schema.frequency))
    design, files = _own_rivals(design)
    periods = {text: parse_span(text, schema.frequency) for text in design.periods or ()}
    horizons, rivals = _horizons(design, schema), _rivals(settings, design, schema, (*BASELINES, SURVEY))
    if design.next_survey and not any(column.early for column in schema.columns):
        raise InputError(f"--next-survey does not apply to '{settings.model}'. Leave it out.")
    variants = list(dict.fromkeys(design.variants or [spec.choose_variant(whole, settings.variant, settings.named)[0]]))
    settings = settings.amended(variant=variants[0])
    track = _track(settings, whole, variants, design.next_survey)
    surveys = {key: x for key, x in track.surveys.items() if SURVEY in rivals and key[1] <= horizons[-1]}
    if SURVEY in (design.rivals or ()) and not surveys:
        raise InputError(f"No survey in the data asks for these variables within {horizons[-1]} periods. Leave it out.")

    track, models = track._replace(surveys=dict(surveys)), [] if design.only_rivals else variants
    points = _whole_runs(settings, whole, models) if design.in_sample and fits is None else {}
    origins = _origins(settings, schema, track, design)[:: whole_number("every", 1, 10**4)(design.every)]
    own_rivals = {label: own_forecasts(source, track, horizons[-1]) for label, source in files.items()}
    for label, rows in own_rivals.items():
        if label in (*variants, *BASELINES, SURVEY) or not rows["origin"].isin(origins).any():
            raise InputError(
                f"The rival '{label}' needs a name of its own, and a forecast from one of the origins, {origins[0]} to "
                f"{origins[-1]}, at most {horizons[-1]} periods ahead."
            )
    every = whole_number("refit_every", 1, 10**4)(design.refit_every) or 1
    tables = {
        at: known_at(schema, build, at, design.next_survey, origins[i - i % every]) for i, at in enumerate(origins)
    }
    with naming(origins[0]):
        _check_begun(tables[origins[0]], whole, track)
        spec.choose_variant(tables[origins[0]], None if design.only_rivals else variants[0], settings.named)
    then = {at: spec.track(table, variants[0], settings.options, design.next_survey) for at, table in tables.items()}
    for target, survey in surveys.items():  # as it stood at each origin
        values = [then[at].surveys[target][at] if target in then[at].surveys else None for at in origins]
        surveys[target] = pd.Series(values, origins, float, survey.name)
    asked: dict[str, Any] = {"variables": tuple(track.outcomes), "horizon": horizons[-1]}
    jobs: list[Job] = []
    for variant in models:
        jobs += model_jobs(variant, settings.amended(variant=variant), tables, every, **asked)
    for name in (name for name in rivals if name in BASELINES and (name not in variants or design.only_rivals)):
        own = Settings(name, **{key: getattr(settings, key) for key in (*LIMITS, "chains", "vectorised")})
        series = {at: then[at].outcomes.loc[:at, ["inflation"]] for at in origins}
        jobs += model_jobs(name, own, {at: x.loc[x.first_valid_index() :] for at, x in series.items()}, **asked)

    inputs = [[job.key for job in jobs], table_digest(whole), horizons, sorted(surveys), origins[[0, -1]].tolist()]
    more = [{label: rows.to_csv() for label, rows in own_rivals.items()}, list(periods), design.every - 1]
    key = digest_of(inputs + more * any(more) + [True] * design.in_sample)
    with claimed(place, f"evaluate-{settings.model}", key) as folder:
        done = run_jobs(jobs, folder and folder / ORIGINS, place.scheduler, place.progress)
        found = evaluation_tables(done, track._replace(surveys=surveys), origins, horizons, own_rivals, periods)
        if points:
            fits = dict(zip(models, estimated(points, folder, place).values(), strict=True))
        within = (
            in_sample(fits or {}, track, whole.index[max(schema.presample - 1, 0)], horizons)
            if design.in_sample
            else None
        )
        found |= accuracy_tables(found["forecasts"], of_series(done, horizons, track.series), within, track)
        stuck = ", ".join(label for label, fit in (fits or {}).items() if not fit.diagnostics["converged"])
        findings = write_findings(
            found,
            _source(settings, whole.index[schema.presample], design, surveys),
            [f"On the whole sample, these have NOT CONVERGED: {stuck}."] * bool(stuck) + whole.attrs["warnings"],
            models,
        )
        return finished(findings, all(found["origins"].get("converged", [])) and not stuck, folder)


def _whole_runs(settings: Settings, table: pd.DataFrame, variants: list[str]) -> dict[str, Point]:
    points = {
        f"whole-{x}": Point(resolved(replace(settings.amended(variant=x), published={}), table)[0], table)
        for x in variants
    }
    if not all(isinstance(point.settings.built(), InSample) for point in points.values()):
        raise InputError(f"'{settings.model}' has no forecasts within its sample. Leave out --in-sample.")
    return points


def model_jobs(
    label: str,
    settings: Settings,
    tables: Mapping[pd.Period, pd.DataFrame],
    refit_every: int = 1,
    *,
    scaled: bool = True,
    **asked: Any,
) -> list[Job]:
    """The first origin's data settle any prior that the user has changed in part. Defaults follow each origin's."""
    spec, options, own = settings.spec, settings.options, list(settings.priors)
    for origin, table in tables.items():
        with naming(origin):
            spec.choose_variant(table, settings.variant, settings.options)
    settings = resolved(replace(settings, published={}), tables[min(tables)])[0]
    if refit_every != 1 and not spec.refilters:
        raise InputError(f"'{settings.model}' is estimated anew at every origin. Leave out --refit-every.")
    forecaster = Forecaster(label, *(getattr(settings, name) for name in Forecaster._fields[1:]))
    forecaster = forecaster._replace(options=options, priors={name: settings.priors[name] for name in own})
    return jobs_of(forecaster, tables, refit_every, priors=settings.scaled if scaled else None, **asked)


def _own_rivals(design: Design) -> tuple[Design, dict[str, Any]]:
    """The design with our rivals alone, and the user's by label."""
    if isinstance(design.rivals, Mapping):
        labelled = list(design.rivals.items())
    else:
        labelled = [
            ("own", x) if isinstance(x, pd.DataFrame) else (Path(x).stem, x) if Path(str(x)).suffix else (str(x), None)
            for x in design.rivals or ()
        ]
    files = {label: source for label, source in labelled if source is not None}
    if len(files) < sum(source is not None for _, source in labelled):
        raise InputError("Two files of forecasts have one name. Rename one.")
    ours = None if design.rivals is None else [label for label, source in labelled if source is None]
    return replace(design, rivals=ours), files


def _horizons(design: Design, schema: TableSpec) -> tuple[int, ...]:
    asked = design.horizons or ((1, 4, 8) if schema.frequency == "Q" else (1, 12, 24))
    return tuple(sorted({whole_number("A horizon", 1, LONGEST_HORIZON)(horizon) or 1 for horizon in asked}))


def _rivals(settings: Settings, design: Design, schema: TableSpec, known: tuple[str, ...]) -> list[str]:
    has_inflation = not settings.definition or settings.definition.has_inflation
    possible = [name for name in known if (schema.frequency == "Q" and has_inflation) or name not in BASELINES]
    for name in (name for name in design.rivals or () if name not in possible):
        if name in known:
            why = (
                "of inflation, which this model lacks"
                if schema.frequency == "Q"
                else "quarterly, and this model is monthly"
            )
            raise InputError(f"'{name}' is {why}. Leave it out of the rivals.")
        raise unknown("rival", str(name), possible)
    return list(dict.fromkeys(possible if design.rivals is None else design.rivals))


def _track(settings: Settings, table: pd.DataFrame, variants: list[str], next_survey: bool) -> Track:
    spec, tracks = settings.spec, []
    for variant in variants:
        options = settings.amended(variant=variant).options
        spec.choose_variant(table, variant, options)
        tracks.append(spec.track(table, variant, options, next_survey))
        if not tracks[-1].outcomes.equals(tracks[0].outcomes):
            raise InputError(f"'{variants[0]}' and '{variant}' forecast different series. Evaluate them apart.")
    return tracks[0]


def _check_begun(table: pd.DataFrame, whole: pd.DataFrame, track: Track) -> None:
    for name in (name for name in track.outcomes if name in whole and name not in table):
        raise InputError(f"{name} has too few values. Add earlier ones.")


def _origins(settings: Settings, schema: TableSpec, track: Track, design: Design) -> pd.PeriodIndex:
    """By default, the second half of the sample."""
    dates = track.outcomes.loc[: track.outcomes.last_valid_index()].index
    recipe = schema.sets.get(settings.source.lower())
    possible = dates[schema.min_rows - 1 : -1]
    if recipe and recipe.hindsight:
        possible = possible[possible >= parse_period(recipe.hindsight, schema.frequency)]
    if possible.empty:
        raise InputError(f"The sample from {dates[0]} to {dates[-1]} has no possible origin. Give a later end.")
    middle = min(possible.searchsorted(dates[(len(dates) + schema.presample) // 2]), len(possible) - 1)
    return choose_origins(possible, design.first_origin, design.last_origin, middle)


def _source(settings: Settings, start: pd.Period, design: Design, surveys: Rivals) -> str:
    how = "anew at each origin" if design.refit_every == 1 else f"every {design.refit_every} origins"
    text = f"The model '{settings.model}', estimated {how} on the data from {start}"
    text = f"Rivals of the model '{settings.model}'" if design.only_rivals else text
    text += f". It has one origin in {design.every}" * (design.every > 1)
    text += ". An origin has the next quarter's survey too" * design.next_survey
    return text + f". The survey is {', '.join(str(x.name) for x in surveys.values())}" * bool(surveys)
