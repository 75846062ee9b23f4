"""Where a run's marginal likelihood comes from: the later part of its sample, and its forecasts' covariances."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxinfl.data import build_table
from jaxinfl.errors import InputError
from jaxinfl.models.abilities import Innovations
from jaxinfl.models.findings import Section, Table
from jaxinfl.studies.evaluation.origins import choose_origins, naming
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.settings import EXTERNAL, Settings
from jaxinfl.studies.runs import Point, estimated
from jaxinfl.studies.study import Place

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

LOG, ERROR = "log_marginal_likelihood", "standard_error"


def repeatable(settings: Settings) -> Settings:
    return replace(settings, sampler=None, chains=4, draws=None) if settings.sampler == EXTERNAL else settings


def bridged(fit: Results) -> pd.DataFrame:
    """By `observables`: of "all", and perhaps "without_survey"."""
    if fit.settings.outline(fit.data).evidence > 1:
        return fit.table("marginal_likelihood").query("method == 'bridge'").set_index("observables")[[LOG, ERROR]]
    if LOG not in fit.diagnostics:
        raise InputError(f"A run of '{fit.settings.model}' has no marginal likelihood to split. Use `jaxinfl compare`.")
    found = fit.diagnostics[LOG]["bridge"]
    return pd.DataFrame({LOG: found["value"], ERROR: found[ERROR]}, pd.Index(["all"], name="observables"))


def up_to(settings: Settings, whole: pd.DataFrame, origin: Any) -> Point:
    """The same estimation, on the data up to there. Its priors are the whole sample's, even if those were scaled."""
    schema = settings.spec.table_for(settings.options)
    last = choose_origins(whole.index[schema.min_rows - 1 : -1], origin, None, 0)[0]
    with naming(last):
        table = build_table(schema, whole, end=last)
        unscaled = settings.scaled(table).keys() - settings.priors.keys()
        priors = settings.priors | {name: settings.outline(whole).priors[name] for name in sorted(unscaled)}
        return Point(resolved(replace(repeatable(settings), published={}, priors=priors), table)[0], table)


def in_folders(points: Mapping[str, Point]) -> dict[str, Point]:
    """As `later` keeps them."""
    return {f"earlier-{i}": point for i, point in enumerate(points.values(), 1)}


def later(runs: Mapping[str, Results], points: Mapping[str, Point], folder: Path | None, place: Place) -> pd.DataFrame:
    """The density of the data after each of `points`, given those in it: a ratio of two marginal likelihoods."""
    wholes, earlier = list(map(bridged, runs.values())), estimated(in_folders(points), folder, place)
    parts = {}
    for (label, fit), whole, start in zip(runs.items(), wholes, earlier.values(), strict=True):
        part = bridged(start)
        columns = {LOG: whole[LOG] - part[LOG], ERROR: np.hypot(whole[ERROR], part[ERROR])}
        dates = {"first": start.pooled.dates[-1] + 1, "last": fit.pooled.dates[-1]}
        parts[label] = pd.DataFrame(columns | dates | {"converged": start.diagnostics["converged"]})
    return pd.concat(parts, names=["run"]).reset_index()


def swapped(runs: Mapping[str, Results], first: pd.Period | None = None) -> pd.DataFrame:
    """Each run's one-step errors at its mode, scored with each run's covariances. They have the same observations.

    The rows are of the whole sample, and of the dates from `first`.
    """
    found = {x: fit.model.innovations(fit.pooled) for x, fit in runs.items() if isinstance(fit.model, Innovations)}
    rows = []
    for (label, own), (other, theirs) in product(found.items(), repeat=2):
        order = theirs.errors.columns.get_indexer(own.errors.columns)
        terms, usual = (_scores(own.errors, x) for x in (theirs.precisions[:, order][:, :, order], own.precisions))
        for start in dict.fromkeys([terms.index[0], first or terms.index[0]]):
            value = terms[start:].sum()
            rows.append((str(start), label, other, value, value + own.log_prior, value - usual[start:].sum()))
    names = ["first", "errors", "covariances", "log_likelihood", "log_posterior", "change"]
    return pd.DataFrame(rows, columns=names).sort_values("first", kind="stable", ignore_index=True)


def _scores(errors: pd.DataFrame, precisions: np.ndarray) -> pd.Series:
    """A missing cell has zeros in its row and its column."""
    unseen, x = errors.isna().to_numpy(), errors.fillna(0).to_numpy()
    log_det = np.linalg.slogdet(precisions / (2 * np.pi) + unseen[:, None] * np.eye(x.shape[1]))[1]
    return pd.Series(log_det - np.einsum("ti,tij,tj->t", x, precisions, x), errors.index) / 2


def swap_section(table: pd.DataFrame) -> Section:
    labels = {"first": "From", "errors": "Errors of", "covariances": "Covariances of"}
    numbers = {
        "Log likelihood": table["log_likelihood"].map("{:.1f}".format),
        "Change": table["change"].map("{:+z.1f}".format),
    }
    text = (
        "A model can lead by forecasting better, or by knowing better how uncertain its forecasts are. Here each run's "
        "errors a period ahead, at its mode, are scored with each run's covariances of those errors."
    )
    cells = table[list(labels)].rename(columns=labels).assign(**numbers)
    return Section("Forecasts, or their uncertainty?", text, tables=[Table("With the covariances swapped", cells, 3)])
