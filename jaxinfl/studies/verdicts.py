"""Runs' values of the figures that their run files say were published, and those of their priors, put to judgement."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxinfl._files import digest_of
from jaxinfl.inference.standard_errors import Estimate
from jaxinfl.models.findings import Table, bands, normal_bands
from jaxinfl.report import differences
from jaxinfl.report.published import UNCONVERGED, UNJUDGED, as_table, headline, verdicts
from jaxinfl.studies.fit.settings import EVIDENCE, dated_state

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results


def judged(fits: Mapping[str, Results]) -> pd.DataFrame:
    """A row for each figure of each run. Marginal likelihoods that were compared share `series` and `reference`."""
    rows = pd.concat({name: _alone(fit) for name, fit in fits.items()}, names=["run"]).droplevel(1).reset_index()
    evidence = rows[rows["figure"].isin(EVIDENCE) & (rows["verdict"] != UNCONVERGED)]
    rows.loc[evidence.index, "verdict"] = UNJUDGED
    rows = rows.reindex(columns=[*rows, *differences.COLUMNS]).astype(differences.COLUMNS)
    scored = [_scored(fits[row.run], row.figure) for row in evidence.itertuples()]
    levels = evidence.join(pd.DataFrame(scored, evidence.index, ["error", "series", "digest"]))
    for _, group in levels.dropna(subset="ours").groupby("digest"):
        for name, column in differences.differences(group).items() if len(group) > 1 else ():
            rows.loc[group.index, name] = column
    return rows


def comparison(fit: Results) -> Table | None:
    """Of one run, whose marginal likelihoods have no other to be set against."""
    published = fit.settings.published
    if not published.keys() - {"source"}:
        return None
    rows = judged({"": fit})
    return as_table(f"{published.get('source', 'Published figures')}. {headline(rows)}", rows)


def _alone(fit: Results) -> pd.DataFrame:
    published = {name: theirs for name, theirs in fit.settings.published.items() if name != "source"}
    ours = pd.DataFrame({name: _figure(fit, name) for name in published}).T
    parameters = fit.summary.index.intersection(list(published))
    draws = fit.model.prior_draws(fit.data, np.random.default_rng(0)) if len(parameters) else {}
    prior = [bands(draws[name][:, None], pd.Index([name])) for name in parameters if name in draws]
    return verdicts(published, ours, pd.concat(prior) if prior else pd.DataFrame(), fit.diagnostics["converged"])


def _figure(fit: Results, name: str) -> pd.Series:
    """The mean and the quantiles of a parameter, of a state at a date, or of a log marginal likelihood."""
    if name in fit.summary.index:
        return fit.summary.loc[name]
    if name in EVIDENCE:
        row = _evidence(fit, name)
        estimate = Estimate(np.array([row["log_marginal_likelihood"]]), row["standard_error"])
        return normal_bands(estimate, pd.RangeIndex(1)).iloc[0]
    state, date = dated_state(name, fit.settings.outline(fit.data), fit.data.index)
    states = fit.states().set_index(["state", "date"])
    if date is None:
        date = states.loc[state, "mean"].idxmin()
    return states.loc[state, date] if date in fit.pooled.dates else states.iloc[0] * np.nan


def _evidence(fit: Results, name: str) -> pd.Series:
    return fit.table("marginal_likelihood").set_index(["method", "observables"]).loc["bridge", EVIDENCE[name]]


def _scored(fit: Results, name: str) -> tuple[float, int, str]:
    """A marginal likelihood's error, how many series it scores, and their digest. The survey is the last series."""
    cells = fit.model.observations(fit.data)
    cells = (cells if EVIDENCE[name] == "all" else cells.iloc[:, :-1]).dropna(how="all")
    return _evidence(fit, name)["standard_error"], cells.shape[1], digest_of(cells.to_csv(float_format="%.9g"))
