"""The runs and studies behind a paper's page, and their tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl.data import parse_period, table_builder
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.abilities import Queries
from jaxinfl.models.findings import Chart
from jaxinfl.report.queries import chart_named
from jaxinfl.studies import evidence
from jaxinfl.studies.evaluate import Design, evaluate
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.settings import LIMITS, Settings
from jaxinfl.studies.papers.file import Study
from jaxinfl.studies.runs import Point, estimated
from jaxinfl.studies.study import Place, StudyResults
from jaxinfl.studies.sweep import Grid, sweep

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

_CHANGES = ("variant", "source", "start", "end", "sampler", "draws", "options")
_DESIGNS = {"sweep": Grid._fields, "evaluate": tuple(Design.__dataclass_fields__), "later": ("origin",)}
_DESIGNS |= {"swap": ("first",), "baseline": ("model",)}


class Absent(Exception):
    """A run or a study is not among those that were made."""


@dataclass(frozen=True)
class Source:
    table: Callable[[str, Mapping[str, Any]], pd.DataFrame]  # by name, and by the labels that will be looked for
    chart: Callable[[str], Chart]
    converged: bool
    subject: Callable[[str], str] = lambda _: ""  # of a chart, by its title

    def rows(self, name: str, where: Mapping[str, Any]) -> pd.DataFrame:
        """Those with these labels. A label of numbers may be another column's name."""
        table = self.table(name, where)
        for key, value in where.items():
            if key not in table:
                raise unknown(f"column of the table '{name}',", key, table)
            if table[key].dtype.kind in "fiu":
                table = table[table[key] == (table[value] if value in table else float(value))]
            else:
                table = table[table[key].astype(str) == str(value)]
        return table


class Sources(dict[str, Source]):
    def __missing__(self, name: str) -> Source:
        raise Absent(name.partition("/")[0])


def of_run(fit: Results) -> Source:
    own = {"states": fit.states, "summary": fit.summary.reset_index, "sources": fit.sources}
    own["data"] = lambda: fit.data.reset_index(names="date")

    @cache
    def made(name: str, asked: tuple) -> pd.DataFrame:
        if isinstance(fit.model, Queries) and asked:
            return fit.model.queried(fit.pooled, name, dict(asked), fit.aim)
        return own[name]() if name in own else fit.table(name)

    def table(name: str, where: Mapping[str, Any]) -> pd.DataFrame:
        keys = fit.model.queries(name) if isinstance(fit.model, Queries) else ()
        return made(name, tuple((key, where[key]) for key in keys if key in where and key in ("date", "survey")))

    return Source(table, lambda name: chart_named(fit.findings, name), fit.diagnostics["converged"], fit.subject)


def _of_tables(tables: Mapping[str, pd.DataFrame], converged: bool, study: StudyResults | None = None) -> Source:
    def table(name: str, _: Mapping[str, Any]) -> pd.DataFrame:
        if name not in tables:
            raise unknown("table", name, tables)
        return tables[name]

    def chart(name: str) -> Chart:
        if study is None:
            raise InputError(f"This kind of study has no chart '{name}'. Draw one from its table.")
        return chart_named(study.findings, name)

    return Source(table, chart, converged)


def prepared(study: Study, asked: Settings, read: Callable[[Settings], pd.DataFrame]) -> Point:
    """The settings and the data of a study of one run file, which refuses what is wrong before anything runs."""
    for keys, known in ((study.changes, _CHANGES), (study.design, _DESIGNS.get(study.kind, ()))):
        for key in keys.keys() - set(known):
            raise unknown(f"setting of a study '{study.kind}',", key, known)
    changes: dict[str, Any] = study.changes | ({"draws": asked.draws} if asked.draws else {})
    settings = replace(asked.amended(**changes), published={})
    table = read(settings)
    resolved(settings, table)
    return Point(settings, table)


def estimations(name: str, study: Study, point: Point, jobs: Mapping[str, Point]) -> dict[str, Point]:
    """Those of the study that can be run beside its run files' `jobs`, by the folders where `made` looks for them."""
    if study.kind == "later":
        points = {run: evidence.up_to(*jobs[run], study.design.get("origin")) for run in study.runs}
        return {f"{name}/{label}": x for label, x in evidence.in_folders(points).items()}
    return {name: Point(resolved(*point)[0], point.table)} if study.kind == "fit" else {}


def made(
    name: str, study: Study, point: Point, fits: Mapping[str, Results], data_dir: str | None, place: Place
) -> Sources:
    """The study as a source, or a sweep as one for each of its runs. It is kept in `place`, under its `name`."""
    from jaxinfl.studies.fit.results import Results

    assert place.folder
    (settings, table), runs, folder = point, {run: fits[run] for run in study.runs}, place.folder / name
    fit, converged = next(iter(runs.values())), all(x.diagnostics["converged"] for x in runs.values())
    if study.kind == "data":
        return Sources({name: _of_tables({"data": table.reset_index(names="date")}, True)})
    if study.kind == "swap":
        from jaxinfl.studies.compare import check_same_observations

        check_same_observations(runs)
        first = parse_period(study.design["first"], table.index.freqstr[0]) if study.design else None
        return Sources({name: _of_tables({"covariances": evidence.swapped(runs, first)}, converged)})
    if study.kind == "later":
        points = {run: evidence.up_to(x.settings, x.data, study.design.get("origin")) for run, x in runs.items()}
        rows = evidence.later(runs, points, folder, place)
        return Sources({name: _of_tables({"later_evidence": rows}, converged and rows["converged"].all())})
    if study.kind == "sweep":
        found = sweep(settings, table, Grid(**study.design), place._replace(folder=folder))
        return Sources(
            {f"{name}/{x}": of_run(Results.load(folder / x)) for x in found.table("summary")["run"].unique()}
        )
    if study.kind == "evaluate":
        choices: dict[str, Any] = {key: getattr(settings, key) for key in ("start", "exclude", "add", "columns")}
        build = table_builder(settings.spec.table_for(settings.options), settings.source, data_dir=data_dir, **choices)
        whole = _whole(fit, settings, table) if not study.design.get("only_rivals") else {}
        found = evaluate(settings, build, Design(**study.design), place._replace(folder=folder), whole)
        return Sources({name: _of_tables(found.findings.exports, found.converged, found)})
    if study.kind == "baseline":
        series = settings.spec.track(table, str(fit.settings.variant), settings.options, False).outcomes[["inflation"]]
        settings = Settings(study.design.get("model", "ucsv"), **{x: getattr(settings, x) for x in (*LIMITS, "chains")})
        table = table_builder(settings.spec.table, series.loc[fit.pooled.dates])(None)
    point = Point(resolved(settings, table)[0], table)
    return Sources({name: of_run(kept(estimated({name: point}, place.folder, place)[name], folder))})


def _whole(fit: Results, settings: Settings, table: pd.DataFrame) -> dict[str, Results] | None:
    """The run itself serves as the estimation on the whole sample, unless the study has changed that."""
    own = resolved(settings, table)[0]
    same = (own.variant, own.options) == (fit.settings.variant, fit.settings.options)
    return (
        {str(own.variant): fit}
        if same and fit.model.observations(table).equals(fit.model.observations(fit.data))
        else None
    )


def kept(fit: Results, folder: Path) -> Results:
    fit.kept = folder
    return fit
