"""Saved runs side by side, with their marginal likelihoods."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl._files import digest_of
from jaxinfl.data import table_builder
from jaxinfl.errors import InputError
from jaxinfl.models.abilities import PredictiveDensity
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table
from jaxinfl.models.own.definition import Definition
from jaxinfl.studies.evaluate import model_jobs
from jaxinfl.studies.evaluation import overlay
from jaxinfl.studies.evaluation.origins import choose_origins
from jaxinfl.studies.evaluation.recursive import Job, Result, convergence, run_jobs
from jaxinfl.studies.evaluation.report import convergence_section, unconverged
from jaxinfl.studies.evidence import ERROR, LOG, bridged, later, repeatable, swap_section, swapped, up_to
from jaxinfl.studies.fit.fit import Fit, results_of
from jaxinfl.studies.fit.results import Results
from jaxinfl.studies.study import ORIGINS, Place, StudyResults, claimed, finished

Runs = Mapping[str, Results]  # by label

_ALONE = "Or overlay their estimates alone (--estimates-only)."


def labelled(runs: Any, definitions: Sequence[Definition] = ()) -> Runs:
    """Fits and folders. Without labels, a folder has its own name and a fit that of its variant."""
    if isinstance(runs, str | PathLike | Fit):
        runs = [runs]
    if not isinstance(runs, Mapping):
        names = [run.diagnostics["variant"] if isinstance(run, Fit) else Path(run).resolve().name for run in runs]
        labels = [f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)]
        runs = dict(zip(labels, runs, strict=True))
    return {
        str(key): results_of(run) if isinstance(run, Fit) else Results.load(Path(run).expanduser(), definitions)
        for key, run in runs.items()
    }


def side_by_side(runs: Runs) -> tuple[list[Section], dict[str, pd.DataFrame], list[str]]:
    """Sections, tables, and a caution if any run has not converged."""
    summaries = {label: fit.summary.reset_index() for label, fit in runs.items()}
    states = {label: fit.states() for label, fit in runs.items()}
    return (
        [*overlay.state_sections(states), overlay.parameter_section(summaries)],
        {"summary": overlay.stacked(summaries), "states": overlay.stacked(states)},
        _unconverged([label for label, fit in runs.items() if not fit.diagnostics["converged"]]),
    )


def _unconverged(labels: Sequence[str]) -> list[str]:
    return [f"These runs have NOT CONVERGED, so do not rely on their numbers: {', '.join(labels)}."] * bool(len(labels))


def compare(runs: Runs, first_origin: Any, estimates_only: bool, place: Place) -> StudyResults:
    if len(runs) < 2:
        raise InputError("A comparison takes two runs or more. Name another.")
    if not estimates_only:
        check_same_observations(runs)
    stored = all("log_marginal_likelihood" in fit.diagnostics for fit in runs.values())
    if first_origin is not None and estimates_only:
        raise InputError("This comparison has no origins. Leave out --first-origin.")
    jobs = [] if stored or estimates_only else _jobs(runs, first_origin)
    split = runs if stored and first_origin is not None else {}
    points = {x: up_to(fit.settings, fit.data, first_origin) for x, fit in split.items()}
    marks = [x.key for x in jobs] + [str(x.table.index[-1]) for x in points.values()]
    key = digest_of([{label: fit.posterior.attrs["inputs"] for label, fit in runs.items()}, marks])
    with claimed(place, "compare", key + "-estimates" * estimates_only) as folder:
        sections, tables, cautions = side_by_side(runs)
        if jobs:
            done = run_jobs(jobs, folder and folder / ORIGINS, place.scheduler, place.progress)
            steps, origins = _predictive(done), convergence(done)
            tables = {"evidence": _summed(steps), "predictive": steps, "origins": origins} | tables
            sections = [_evidence(tables["evidence"], steps), *sections, convergence_section(origins)]
            cautions = unconverged(origins) + cautions
        elif not estimates_only:
            if points:
                tables["later_evidence"] = parts = later(runs, points, folder, place)
                cautions += _unconverged(
                    [f"{x} up to the origin" for x in parts.loc[~parts["converged"], "run"].unique()]
                )
            tables = {"evidence": _bridged(runs, tables.get("later_evidence"))} | tables
            if len(covariances := swapped(runs, tables["evidence"]["first"].max())):
                tables["covariances"], sections = covariances, [swap_section(covariances), *sections]
            sections = [_evidence(tables["evidence"], None), *sections]
        overlaid = [f"The estimates of {len(runs)} runs are overlaid."]
        answer, figures = (overlaid, []) if estimates_only else _verdict(tables["evidence"])
        converged = not cautions
        cautions += [f"{label}: {text}" for label, fit in runs.items() for text in fit.model.evidence_cautions()]
        source = "; ".join(f"{label}: {fit.settings.model} '{fit.settings.variant}'" for label, fit in runs.items())
        return finished(
            Findings("Runs compared", source, answer, figures, cautions, sections, tables), converged, folder
        )


def check_same_observations(runs: Runs) -> None:
    (first, ours), *others = ((label, fit.model.observations(fit.data)) for label, fit in runs.items())
    for label, theirs in others:
        if only := sorted(set(ours) ^ set(theirs)):
            why = f"only one has {', '.join(only)}"
        elif not ours.index.equals(theirs.index):
            why = "their tables, presample included, run from {} to {} and from {} to {}".format(
                *ours.index[[0, -1]], *theirs.index[[0, -1]]
            )
        elif (unequal := ~np.isclose(ours, theirs[list(ours)], rtol=1e-9, atol=1e-9, equal_nan=True)).any():
            row, column = np.argwhere(unequal)[0]
            why = f"{ours.columns[column]} differs in {ours.index[row]}"
        else:
            continue
        raise InputError(
            f"The marginal likelihoods of {first} and {label} cannot be compared, since they do not score the same "
            f"observations: {why}. Estimate both on one table. {_ALONE}"
        )


def _jobs(runs: Runs, first_origin: Any) -> list[Job]:
    """By default from the first origin at which every run can be estimated. The data are taken as they were saved."""
    tables: dict[str, dict[pd.Period, pd.DataFrame]] = {label: {} for label in runs}
    for label, fit in runs.items():
        spec, settings = fit.settings.spec, fit.settings
        if not isinstance(fit.model, PredictiveDensity):
            raise InputError(f"'{settings.model}' has no predictive density, so {label} cannot be weighed. {_ALONE}")
        build = table_builder(spec.table_for(settings.options), fit.data)
        for origin in reversed(fit.data.index[:-1]):
            try:
                spec.choose_variant(table := build(origin), settings.variant, settings.options)
            except InputError:
                break
            tables[label][origin] = table
    possible = pd.PeriodIndex(sorted(set.intersection(*map(set, tables.values()))), freq=fit.data.index.freq)
    if possible.empty:
        raise InputError(f"The sample is too short for any one-step prediction. Estimate on a longer one. {_ALONE}")
    origins = choose_origins(possible, first_origin, None, 0)
    return [
        job
        for label, fit in runs.items()
        for job in model_jobs(
            label, repeatable(fit.settings), {at: tables[label][at] for at in origins}, scaled=False, outcomes=fit.data
        )
    ]


def _predictive(done: Mapping[Job, Result]) -> pd.DataFrame:
    steps = pd.DataFrame(
        [(job.forecaster.label, job.origin + 1, *x["predictive"], str(x["cells"])) for job, x in done.items()],
        columns=["run", "date", "log_density", "standard_error", "series"],
    )
    for date, rows in steps.groupby("date"):
        if rows["series"].nunique() > 1:
            raise InputError(f"In {date} the runs do not score the same series. Start later (--first-origin). {_ALONE}")
    return steps


def _summed(steps: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            label,
            own["log_density"].sum(),
            np.hypot.reduce(own["standard_error"]),
            "predictive",
            *own["date"].iloc[[0, -1]],
        )
        for label, own in steps.groupby("run", sort=False)
    ]
    return _ranked(rows)


def _bridged(runs: Runs, parts: pd.DataFrame | None) -> pd.DataFrame:
    """Of the whole sample, or else of its later `parts`."""
    if parts is not None:
        rows = parts[parts["observables"] == "all"].assign(method="bridge")
        return _ranked(list(rows[["run", LOG, ERROR, "method", "first", "last"]].itertuples(index=False, name=None)))
    return _ranked([(x, *bridged(fit).loc["all"], "bridge", *fit.pooled.dates[[0, -1]]) for x, fit in runs.items()])


def _ranked(rows: list[tuple]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["run", "log_marginal_likelihood", "standard_error", "method", "first", "last"])
    table.insert(3, "log_bayes_factor", table["log_marginal_likelihood"] - table["log_marginal_likelihood"].max())
    return table


def _verdict(evidence: pd.DataFrame) -> tuple[list[str], list[Figure]]:
    best, second = evidence.nlargest(2, "log_marginal_likelihood").itertuples()
    lead, error = -second.log_bayes_factor, np.hypot(best.standard_error, second.standard_error)
    answer = [
        f"On the observations from {best.first} to {best.last}, {best.run} leads {second.run} by {lead:.1f} log points "
        f"of marginal likelihood, with a Monte Carlo error of {error:.1f}.",
        *["That is too little to tell them apart."] * bool(lead < max(1, 2 * error)),
    ]
    return answer, [
        Figure(row.run, f"{row.log_marginal_likelihood:.1f}", f"Monte Carlo error {row.standard_error:.1f}")
        for row in evidence.itertuples()
    ]


def _evidence(evidence: pd.DataFrame, steps: pd.DataFrame | None) -> Section:
    labels = {
        "log_marginal_likelihood": "Log",
        "standard_error": "Monte Carlo error",
        "log_bayes_factor": "Less the best",
    }
    cells = evidence.set_index("run")[list(labels)].map("{:z.1f}".format).rename(columns=labels)
    text, charts = f"Each is the density of the data from {evidence['first'][0]} on, by bridge sampling.", []
    if steps is not None:
        text = (
            "Each is a sum of log one-step predictive densities, with the model estimated anew at each date. It is the "
            f"density of the data from {evidence['first'][0]} on, given those before."
        )
        totals = steps.pivot(index="date", columns="run", values="log_density").cumsum()
        first, *others = evidence["run"]
        lines = tuple(Line(label, totals[label] - totals[first], "other") for label in others)
        charts = [
            Chart("evidence", f"Lead over {first}", "log points, cumulated", lines=lines, level=("", 0), wide=True)
        ]
    return Section("Marginal likelihoods", text, charts, [Table("Marginal likelihood", cells.reset_index(names="Run"))])
