"""A paper's tables and figures in its own order."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.findings import Findings, Section, Table
from jaxinfl.report import differences, published
from jaxinfl.studies import verdicts
from jaxinfl.studies.fit.settings import EVIDENCE
from jaxinfl.studies.papers import figures, values
from jaxinfl.studies.papers.file import Exhibit, Paper
from jaxinfl.studies.papers.sources import Absent, Sources

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

COLUMNS = ["exhibit", "caption", "run", "figure", "published", "ours", "low", "high", "verdict", "prior_passes"]


def findings(paper: Paper, fits: Mapping[str, Results], sources: Sources) -> Findings:
    sections, parts, lacking = [], [], []
    for exhibit in paper.exhibits:
        try:
            section, rows, absent = _section(exhibit, fits, sources)
        except (InputError, KeyError, TypeError, ValueError) as error:
            why = error if isinstance(error, InputError) else f"Its description is incomplete or wrong: {error}."
            raise InputError(f"{paper.paper}, {exhibit.name}: {why} The finished runs are kept.") from error
        sections.append(section)
        parts.append(rows.assign(exhibit=exhibit.name))
        lacking += [exhibit.name] * bool(absent)
    judged = _joined(parts)
    used = [name for name in sources if name in paper.runs or name.partition("/")[0] in paper.studies]
    stuck = ", ".join(name for name in used if not sources[name].converged)
    licensed = ", ".join(exhibit.name for exhibit in paper.exhibits if exhibit.needs)
    return Findings(
        title=paper.paper,
        source=paper.title,
        answer=[
            published.headline(judged),
            *[f"We lack some of what these rest on: {licensed}."] * bool(licensed),
            paper.note,
            values.LEGEND,
        ],
        figures=published.tallies(published.counts(judged)),
        cautions=[f"These have NOT CONVERGED, so their figures are not judged: {stuck}."] * bool(stuck)
        + [f"These lack some of their runs: {', '.join(lacking)}."] * bool(lacking),
        sections=[
            *sections,
            Section("How to read the verdicts", published.RULE, notes=[differences.RULE]),
        ],
        exports={"exhibits": judged},
    )


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    rows = [row for part in parts for row in part.to_dict("records")]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"prior_passes": "boolean"})


def _section(
    exhibit: Exhibit, fits: Mapping[str, Results], sources: Sources
) -> tuple[Section, pd.DataFrame, list[str]]:
    absent = [name for name in exhibit.estimates if name not in fits]
    judged, tables = _estimates(exhibit, {name: fits[name] for name in exhibit.estimates if name in fits})
    parts = [judged]
    for block in exhibit.values:
        rows, shown, missing = values.compared(block, sources)
        parts += [] if block.trial else [rows.assign(caption=block.caption)]
        tables += [
            replace(x, caption=f"A trial, left out of the count. {x.caption}") if block.trial else x for x in shown
        ]
        absent += missing

    def made(makers: list[Callable[[], Any]]) -> list[Any]:
        found = []
        for make in makers:
            try:
                found.append(make())
            except Absent as error:
                absent.append(str(error))
        return found

    stem = re.sub(r"\W+", "_", exhibit.name.lower(), flags=re.ASCII).strip("_")
    charts = made([partial(figures.chart, f"{stem}_{i}", x, sources) for i, x in enumerate(exhibit.charts, 1)])
    tables += made([partial(figures.table, x, sources) for x in exhibit.tables])
    judged = _joined(parts)
    failed = published.counts(judged)[[published.OVERLAPS, published.DIFFERS]].sum()
    text = [exhibit.note, *[published.headline(judged)] * bool(len(judged))]
    text += [exhibit.explained or "The differences are not explained."] * bool(failed)
    cautions = [f"The original needs {exhibit.needs}."] * bool(exhibit.needs)
    cautions += [f"Parts are left out, for want of {', '.join(dict.fromkeys(absent))}."] * bool(absent)
    notes = [f"For your own data: {exhibit.command}"] * bool(exhibit.command)
    return (
        Section(f"{exhibit.name}. {exhibit.title}", " ".join(filter(None, text)), charts, tables, notes, cautions),
        judged,
        absent,
    )


def _estimates(exhibit: Exhibit, fits: Mapping[str, Results]) -> tuple[pd.DataFrame, list[Table]]:
    """Marginal likelihoods are shown only if `only` asks for them."""
    if not fits:
        return pd.DataFrame(), []
    rows = verdicts.judged(fits)
    rows = rows[rows["figure"].str.match(exhibit.only) if exhibit.only else ~rows["figure"].isin(EVIDENCE)]
    tables = [
        published.as_table(str(name), own) for name, own in rows[rows["reference"].isna()].groupby("run", sort=False)
    ]
    return rows, tables + [differences.as_table(own) for _, own in rows.groupby(["series", "reference"], sort=False)]
