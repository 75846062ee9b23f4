"""A fitted model."""

import json
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.abilities import Queries
from jaxinfl.models.findings import Findings, bands
from jaxinfl.models.findings.sections import marked
from jaxinfl.models.spec import whole_number
from jaxinfl.report.queries import chart_named, chart_of, selected
from jaxinfl.studies.fit import folder as files
from jaxinfl.studies.fit.conditional import LONGEST_FORECAST, USUAL_FORECAST, conditional
from jaxinfl.studies.fit.results import Results, long_table
from jaxinfl.studies.fit.scenario import scenario_section, scenario_table
from jaxinfl.studies.fit.settings import LIMITS
from jaxinfl.studies.study import Study, StudyResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from jaxinfl.models.target import Target

Given: TypeAlias = str | PathLike[str] | pd.DataFrame | Sequence[str | PathLike[str] | pd.DataFrame]


class Fit:
    """The result of `jaxinfl.fit` or `jaxinfl.load`.

    Attributes:
        posterior: the draws, as an `xarray.DataTree` in ArviZ's layout with a `date` coordinate.
        data: the table that the model saw.
        diagnostics: the contents of `diagnostics.json`.
    """

    def __init__(self, results: Results) -> None:
        self._results = results
        self.data, self.posterior, self.diagnostics = results.data, results.posterior, results.diagnostics

    def __repr__(self) -> str:
        state = "converged" if self.diagnostics["converged"] else "NOT CONVERGED"
        dates, settings = self._results.pooled.dates, self._results.settings
        return f"<Fit {settings.model} '{settings.variant}', {dates[0]} to {dates[-1]}, {state}>"

    def summary(self) -> pd.DataFrame:
        """A row for each parameter: mean, sd, quantiles, ESS and R-hat. Of a maximum: estimate and standard error."""
        return self._results.summary.copy()

    def states(self, *, one_sided: bool = False) -> pd.DataFrame:
        """A row for each `date` and `state`: mean and quantiles.

        If `one_sided`, each date has only the data up to it. `attrs["note"]` then says what it still takes from the
        whole sample.
        """
        return self._results.states(one_sided)

    def forecast(self, horizon: int | None = None, *, seed: int = 0, given: Given | None = None) -> pd.DataFrame:
        """A row for each future `date` and `variable`: mean and quantiles of the predictive distribution.

        `given` is as in `scenario`. The `horizon` is 8 periods, or reaches to the end of the given paths.
        """
        run, (horizon, rng) = self._results, _checked(horizon, seed)
        if given is None:
            paths = run.model.forecast(run.pooled, horizon or USUAL_FORECAST, rng)
        else:
            paths = conditional(run.model, run.pooled, given, horizon, rng).scenario
        dates = pd.period_range(run.pooled.dates[-1] + 1, periods=paths[next(iter(paths))].shape[1])
        return long_table({name: bands(x, dates) for name, x in paths.items()}, "variable")

    def scenario(self, given: Given, horizon: int | None = None, *, seed: int = 0) -> Study:
        """The forecast under some conditions, the baseline, and their difference, as a table and as charts.

        `given` is a statement such as "import_prices +10% from 2027Q1", a file or a table of paths, or a list of those.
        """
        run = self._results
        futures = conditional(run.model, run.pooled, given, *_checked(horizon, seed), baseline=True)
        section, tables = scenario_section(futures, run.aim), {"scenario": scenario_table(futures)}
        findings = Findings("Scenario", "", [section.text], [], futures.cautions, [section], tables)
        return Study(StudyResults(findings.with_charts(run.labelled), self.diagnostics["converged"], None))

    def probability(self, state: str, *, below: float = np.inf, above: float = -np.inf) -> pd.Series | float:
        """The posterior probability of lying below one value, above one, or between two.

        Of a state it is a series over the dates, and of a parameter one number.
        """
        if state not in self._results.pooled.draws:
            raise unknown("state or parameter", state, self._results.pooled.draws)
        draws = self._results.pooled.draws[state]
        if draws.ndim == 1 and self._results.estimates:
            raise InputError(f"The run is a maximum, so {state} has no posterior. Read its standard error in summary.")
        share = ((draws < below) & (draws > above)).mean(0)
        return pd.Series(share, self._results.pooled.dates, name=state) if draws.ndim == 2 else float(share)

    def table(self, name: str, **query: Any) -> pd.DataFrame:
        """One of the model's further tables, such as `impulse_responses`; or `sensitivity`, `priors` or `convergence`.

        A keyword such as `shock="r"` keeps the rows that have that label. The tables of `anchoring` take any `date`,
        `horizon` and `tenor`, its `probabilities` an `above` and a `below`, and its `histograms` a `survey`.
        """
        query = {key: value for key, value in query.items() if value is not None}
        run, model = self._results, self._results.model
        if isinstance(model, Queries) and (asked := {x: query.pop(x) for x in model.queries(name) if x in query}):
            return selected(model.queried(run.pooled, name, asked, run.aim), name, query)
        return selected(run.table(name), name, query).copy()

    def plot(self, chart: str | None = None, *, ax: "Axes | None" = None, **query: Any) -> "Figure":
        """One of the report's charts, by default the first; or a state; or a table, with the `query` of `table`.

        An unknown name lists them. It is drawn in `ax` if that is given, and follows Matplotlib's settings.
        """
        from jaxinfl.report.charts import plot

        findings = self._results.findings
        states = [name for name, x in self._results.pooled.draws.items() if x.ndim == 2]
        tables = self._results.analysis.tables
        own = [item.name for section in findings.sections for item in section.charts]
        if chart and (query or (chart in tables and chart not in own)):
            return plot(self._results.labelled(chart_of(self.table(chart, **query), chart, query)), ax)
        if chart and chart in states and chart not in own:
            found = chart_of(selected(self.states(), chart, {"state": chart}), chart, {})
            found = replace(found, bands=marked(found.bands, self._results.pooled, chart))
            return plot(self._results.labelled(found), ax)
        if query:
            raise InputError("A query is of a table. Name one, as in plot('impulse_responses', shock=...).")
        return plot(chart_named(findings, chart, (*states, *tables)), ax)

    def to_arviz(self, *, seed: int = 0) -> Any:
        """What the installed ArviZ takes, with its standard groups. All but the draws are computed now."""
        from jaxinfl.studies.fit.arviz import to_arviz

        return to_arviz(
            self._results.model, self._results.pooled, self.posterior, whole_number("seed", *LIMITS["seed"])(seed) or 0
        )

    def to_latex(self) -> str:
        """A table of the priors and the posteriors, in the paper's symbols. It needs the package `booktabs`."""
        from jaxinfl.report.latex import priors_and_posteriors

        settings, dates, maximum = self._results.settings, self._results.pooled.dates, bool(self._results.estimates)
        caption = (
            f"{'Estimates' if maximum else 'Priors and posteriors'}: {settings.variant}, {dates[0]} to {dates[-1]}"
        )
        caption += "" if self.diagnostics["converged"] else ". NOT CONVERGED"
        priors = json.loads(self.posterior.attrs["priors"])
        return priors_and_posteriors(self._results.summary, priors, settings.spec.glossary, caption, maximum)

    @classmethod
    def from_draws(cls, target: "Target", positions: Any, *, seed: int = 0) -> "Fit":
        """A whole fit from any sampler's (chains, draws, size) positions of `target`, without the warm-up.

        The states are drawn given them, from `seed`, and convergence is judged as in `jaxinfl.fit`.
        """
        from jaxinfl.models.target import Target
        from jaxinfl.studies.fit.estimate import adopted

        if not isinstance(target, Target):
            raise InputError(f"The target is {target!r}. Give the one that was sampled, from model.target(data).")
        return cls(Results(*adopted(target, positions, seed)))

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the run's folder, report included."""
        path, _ = (
            Path(folder).expanduser(),
            self._results.model,
        )  # which, without its code, is refused here
        with files.claim(path, self._results.settings, self.data, resume=False, overwrite=overwrite) as place:
            self._results.write_results(place)


def _checked(horizon: Any, seed: Any) -> tuple[int | None, np.random.Generator]:
    horizon = whole_number("The horizon", 1, LONGEST_FORECAST)(horizon)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    return horizon, np.random.default_rng(int(seed))


def results_of(fit: Fit) -> Results:
    return fit._results  # noqa: SLF001
