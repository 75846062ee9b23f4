"""An evaluation in words and pictures."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table
from jaxinfl.studies.evaluation.accuracy import SURVEY, agents_of
from jaxinfl.studies.evaluation.records import accuracy_section, path_sections

_VARIABLES = {"inflation": "Quarterly inflation, annualised", "inflation_yoy": "Year-on-year inflation"}
_SCORES = {
    "bias": "Bias",
    "mad": "MAD",
    "rmse": "RMSE",
    "log_score": "Log score",
    "crps": "CRPS",
    "relative_rmse": "Relative RMSE",
    "dm_p_value": "p-value",
}


def write_findings(tables: dict[str, pd.DataFrame], source: str, cautions: list[str], variants: list[str]) -> Findings:
    forecasts, scores, origins = tables["forecasts"], tables["scores"], tables["origins"]
    year = 4 if forecasts["origin"].iloc[0].freqstr.startswith("Q") else 12
    unit = "quarter" if year == 4 else "month"
    contested = scores.dropna(subset="relative_rmse") if scores["relative_rmse"].notna().any() else scores
    variable = contested["variable"].iloc[-1]
    horizon = min(contested.loc[contested["variable"] == variable, "horizon"], key=lambda h: abs(h - year))
    answer, figures = _headline(
        scores.query("variable == @variable and horizon == @horizon"), _ahead(horizon, unit), variants
    )
    sections = [
        _variable(name, forecasts[forecasts["variable"] == name], scores[scores["variable"] == name], horizon, unit)
        for name in dict.fromkeys([variable, *reversed(scores["variable"].unique())])
    ]
    if "periods" in tables:
        sections.insert(1, _periods(tables["periods"], variable, unit))
    sections += path_sections(forecasts, variants)
    sections += [accuracy_section(tables["accuracy"])] if "accuracy" in tables else []
    for name, where in (("rationality", ""), ("rationality_in_sample", " in the sample")):
        sections += [_rationality(tables[name], year, unit, where)] if len(tables.get(name, ())) else []
    return Findings(
        title=f"Forecasts made from {forecasts['origin'].min()} to {forecasts['origin'].max()}",
        source=source,
        answer=answer,
        figures=figures,
        cautions=unconverged(origins) + extreme_draws(forecasts, origins) + cautions,
        sections=sections + ([convergence_section(origins)] if len(origins) else []),
        exports=tables,
    )


def unconverged(origins: pd.DataFrame) -> list[str]:
    if origins.empty or origins["converged"].all():
        return []
    failed = origins[~origins["converged"]].groupby("forecaster", sort=False)["origin"]
    where = "; ".join(f"{label} at {len(dates)}, first in {dates.iloc[0]}" for label, dates in failed)
    return [
        f"At some origins the estimation has NOT CONVERGED, so do not rely on these numbers: {where}. See origins.csv. "
        "Ask for more --draws, or a longer --warmup."
    ]


def extreme_draws(forecasts: pd.DataFrame, origins: pd.DataFrame) -> list[str]:
    """Where a mean is over half of a standard deviation from the median, as the 68% interval gives that."""
    far = forecasts[(forecasts["mean"] - forecasts["q50"]).abs() > (forecasts["q84"] - forecasts["q16"]) / 4 + 1e-9]
    kept = set(origins.loc[origins.duplicated(["forecaster", "estimated"]), "forecaster"]) if len(origins) else set()
    return [
        f"{label}: at {dates.nunique()} of the origins, first in {dates.min()}, extreme draws pull the mean forecast "
        "far from the median. The charts, the bias and the RMSE are of the mean."
        + " Parameters that are kept for long can turn explosive: estimate more often (--refit-every)."
        * (label in kept)
        for label, dates in far.groupby("forecaster", sort=False)["origin"]
    ]


def convergence_section(origins: pd.DataFrame) -> Section:
    rows = [
        {
            "Forecaster": label,
            "Converged": f"{own['converged'].sum()} of {len(own)}",
            "Estimations": own["estimated"].nunique(),
            "Largest R-hat": _number(own["max_r_hat"].astype(float).max(), ".3f"),
            "Smallest bulk ESS": _number(own["min_ess_bulk"].astype(float).min(), ".0f"),
            "Divergences": own.drop_duplicates("estimated")["divergences"].sum(),
            "Seconds": f"{own['seconds'].sum():,.0f}",
        }
        for label, own in origins.groupby("forecaster", sort=False)
    ]
    text = "It is judged at each origin, on every parameter and on the states from which the forecast starts."
    return Section("Convergence", text, tables=[Table("Over the origins", pd.DataFrame(rows))])


def _headline(scores: pd.DataFrame, ahead: str, variants: list[str]) -> tuple[list[str], list[Figure]]:
    def against(row: pd.Series) -> str:
        test = "" if np.isnan(row["dm_p_value"]) else f" (p-value of no difference: {row['dm_p_value']:.2f})"
        return f"had {row['relative_rmse']:.2f} times that{test}."

    first, others = scores.iloc[0], scores.iloc[1:].dropna(subset="relative_rmse")
    answer = [
        f"For {_title(first['variable']).lower()}, {ahead}, {first['forecaster']} had a root mean squared error (RMSE) "
        f"of {first['rmse']:.2f} points in {first['count']} forecasts."
    ]
    others = others[~others["forecaster"].isin(map(agents_of, variants))]
    asked, rivals = others[others["forecaster"].isin(variants)], others[~others["forecaster"].isin(variants)]
    answer += [f"The variant {row['forecaster']} {against(row)}" for _, row in asked.iterrows()]
    if len(rivals):
        best = rivals.loc[rivals["relative_rmse"].idxmin()]
        answer.append(f"The best rival, {best['forecaster']}, {against(best)}")
    return answer, [
        Figure(f"RMSE of {row.forecaster}", f"{row.rmse:.2f}", f"bias {row.bias:+z.2f}, {row.count} forecasts")
        for row in scores.itertuples()
    ]


def _variable(name: str, forecasts: pd.DataFrame, scores: pd.DataFrame, shown: int, unit: str) -> Section:
    paths = forecasts[forecasts["horizon"] == shown].dropna(subset="outcome").set_index("date")
    lines = (Line("Outcome", paths["outcome"].groupby("date").first()), *_lines(paths, lambda own: own["mean"]))
    charts = [Chart(name, f"Forecasts made {_ahead(shown, unit)}", "percent", lines=lines, wide=True)] * bool(
        len(paths)
    )
    tables, percents = [], pd.Index(np.arange(101))
    for horizon, rows in scores.groupby("horizon"):
        cells = {"Forecaster": rows["forecaster"], "Forecasts": rows["count"]}
        cells |= {label: rows[key].map(_number) for key, label in _SCORES.items() if rows[key].notna().any()}
        against = f". Comparisons are with {rows['forecaster'].iloc[0]}" * (len(rows) > 1)
        tables.append(Table(_ahead(horizon, unit) + against, pd.DataFrame(cells)))
        pits = forecasts[forecasts["horizon"] == horizon].dropna(subset="pit")
        if len(pits):
            below = _lines(pits, lambda own: pd.Series([100 * (100 * own["pit"] <= p).mean() for p in percents]))
            lines = (Line("Calibrated", percents.to_series()), *below)
            title, words = f"PITs, {_ahead(horizon, unit)}", "percent of outcomes below each percentile of the forecast"
            charts.append(Chart(f"pit_{name}_{horizon}", title, words, lines=lines))
    text = (
        "The bias is the mean forecast less outcome, and the MAD the mean absolute error. A higher log score is "
        "better, and a lower CRPS. The p-value is Diebold and Mariano's, for equal squared errors. If a model's "
        "intervals are right, its probability integral transforms (PITs) follow the diagonal."
    )
    return Section(_title(name), text, charts, tables)


def _periods(scores: pd.DataFrame, variable: str, unit: str) -> Section:
    scores = scores.assign(cell=scores["rmse"].map(_number) + scores["count"].map(" ({})".format))
    tables = [
        Table(
            f"{_title(variable)}, {_ahead(horizon, unit)}: RMSE, and the number of forecasts",
            rows.pivot_table("cell", "forecaster", "period", "first", "", sort=False).reset_index(names="Forecaster"),
        )
        for horizon, rows in scores[scores["variable"] == variable].groupby("horizon")
    ]
    return Section("By period", "A forecast counts in the period of its outcome.", tables=tables)


def _lines(rows: pd.DataFrame, values: Callable[[pd.DataFrame], pd.Series]) -> list[Line]:
    groups = enumerate(rows.groupby("forecaster", sort=False))
    return [
        Line(label, values(own), "points" if label == SURVEY else "other" if i else "estimate")
        for i, (label, own) in groups
    ]


def _rationality(found: pd.DataFrame, year: int, unit: str, where: str) -> Section:
    found = found.assign(
        cell=found["estimate"].map(_number) + found["t"].map(" ({:z.1f})".format),
        row=found["regression"].str.capitalize() + ": " + found["term"].str.replace("_", " "),
    )
    # Those of the paper, and any others that the survey has.
    usual = found["horizon"] == np.where(found["variable"] == "inflation", 1, year)
    tables = [
        Table(
            f"{_title(variable)}, {_ahead(horizon, unit)}",
            rows.pivot_table("cell", "row", "forecaster", "first", "", sort=False).reset_index(names="Regression"),
        )
        for (variable, horizon), rows in found.groupby(["variable", "horizon"])
        if usual[rows.index].any() or SURVEY in set(rows["forecaster"])
    ]
    text = (
        "The outcome less the forecast is regressed on what was known when the forecast was made. For a rational "
        "forecaster every coefficient is zero. The t-statistics in brackets use Newey and West's errors."
    )
    return Section(f"Could the errors{where} have been foreseen?", text, tables=tables)


def _title(variable: str) -> str:
    return _VARIABLES.get(variable, f"Year-on-year {variable.replace('_', ' in ')}")


def _ahead(horizon: int, unit: str) -> str:
    return f"{horizon} {unit}{'s' * (int(horizon) > 1)} ahead"


def _number(x: float, schema: str = "z.2f") -> str:
    return "" if np.isnan(x) else format(x, schema)
