"""The monitor's numbers, as they are saved."""

from collections.abc import Mapping

import pandas as pd

from jaxinfl.models.findings.coverage import MISSING
from jaxinfl.studies.monitor.readings import Reading

TOPICS = ("underlying", "above_target", "forecast", "slack", "persistence", "anchoring", "deflation")


def tables(readings: list[Reading], failures: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    made = {
        "monitor": _numbers(readings, True),
        "paths": _numbers(readings, False),
        "models": _runs(readings, failures),
    }
    return made | ({"changes": _changes(readings)} if any(reading.change for reading in readings) else {})


def _numbers(readings: list[Reading], headline: bool) -> pd.DataFrame:
    parts = []
    for topic in TOPICS:
        for reading in (reading for reading in readings if topic in reading.indicators):
            item = reading.indicators[topic]
            rows = (
                (item.bands.iloc[[item.headline]] if headline else item.bands)
                .reset_index(names="date")
                .drop(columns=MISSING, errors="ignore")
            )
            labels = {"model": reading.label, "indicator": topic, "measure": item.measure, "unit": item.unit}
            rows = rows.assign(date=rows["date"].astype(str), interval=item.interval, converged=reading.converged)
            parts.append(pd.DataFrame(labels, rows.index).join(rows))
    return pd.concat(parts, ignore_index=True)


def _runs(readings: list[Reading], failures: Mapping[str, str]) -> pd.DataFrame:
    rows = [
        {
            "model": reading.label,
            "state": "converged" if reading.converged else "not converged",
            "prices": reading.prices,
            "prices_end": reading.prices_end,
            "warm_start": not {"warm_start", "reweighted"}.isdisjoint(reading.fit.diagnostics),
            **{name: reading.fit.diagnostics[name] for name in ("variant", "sampler", "max_r_hat", "min_ess_bulk")},
            "note": reading.note,
        }
        for reading in readings
    ]
    return pd.DataFrame(rows + [{"model": label, "state": "failed", "note": why} for label, why in failures.items()])


def _changes(readings: list[Reading]) -> pd.DataFrame:
    rows = []
    for label, change in ((reading.label, reading.change) for reading in readings):
        for part, impact in change.parts.items() if change else ():
            assert change
            ends = {"previous_date": str(change.before.date), "date": str(change.after.date)}
            sizes = {"previous": change.before.mean, "current": change.after.mean, "error": change.error}
            rows.append(
                {"model": label, "part": part, "impact": impact, **ends, **sizes, "converged": change.converged}
            )
    return pd.DataFrame(rows)
