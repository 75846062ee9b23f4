"""How often `trend`'s bands hold the truth, in simulated countries that share no code with the package.

python -m benchmarks.coverage [COUNTRIES]

Each has 20 years of monthly prices and one-year surveys, which end in an October.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import jaxinfl as ji
from benchmarks.measure import markdown, say

QUARTERS = pd.period_range("2006Q1", "2025Q4", freq="Q")
MONTHS = pd.period_range("2006-01", "2025-12", freq="M")


def country(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its monthly file, and its true states."""
    rng, count = np.random.default_rng(seed), len(QUARTERS)
    rho, slope, step = rng.uniform(0.2, 0.7), -rng.uniform(0.1, 0.5), rng.uniform(0.05, 0.2)
    trend = rng.uniform(2, 8) + rng.normal(0, step, count).cumsum()
    natural = rng.uniform(6, 9) + rng.normal(0, 0.1, count).cumsum()
    slack = lfilter([1], [1, -1.5, 0.6], rng.normal(0, 0.25, count))
    oil = lfilter([1], [1, -0.3], rng.normal(0, 20, count))
    gap = lfilter([1], [1, -rho], slope * slack + 0.03 * oil + rng.normal(0, rng.uniform(0.7, 1.5), count))

    def expected(first: int, last: int) -> np.ndarray:
        """In each quarter's survey, from the quarter before."""
        p, g, before, x, path = gap, slack, np.r_[0, slack[:-1]], oil, []
        for _ in range(last):
            g, before, x = 1.5 * g - 0.6 * before, g, 0.3 * x
            path.append(p := rho * p + slope * g + 0.03 * x)
        return np.r_[np.nan, (trend + np.mean(path[first - 1 :], 0))[:-1]]

    def quarterly(values: np.ndarray) -> np.ndarray:
        return np.where(MONTHS.month % 3 == 2, values.repeat(3), np.nan)

    logs = np.cumsum(trend + gap) / 400
    within = np.exp(np.interp(np.arange(3 * count), 3 * np.arange(count) + 1, logs) + rng.normal(0, 1e-3, 3 * count))
    cells = {
        "cpi": 100 * within * (np.exp(logs) / within.reshape(-1, 3).mean(1)).repeat(3),
        "unemployment": quarterly(natural + slack),
        "oil": quarterly(oil),
        "spf_1y": expected(1, 4).repeat(3) + rng.normal(0, 0.3, 3 * count),
        "spf_3y": quarterly(expected(9, 12) + rng.normal(0, 0.15, count)),
        "households_1y": quarterly(expected(1, 4) + 1 + rng.normal(0, 0.3, count)),
    }
    truth = pd.DataFrame({"trend_inflation": trend, "natural_rate": natural}, QUARTERS)
    return pd.DataFrame(cells, MONTHS).iloc[:-2], truth


def scored(seed: int) -> pd.DataFrame:
    file, truth = country(seed)
    table = ji.dataset("trend", file, columns={"inflation": {"level": "cpi"}}, regressors=["oil"])
    fit = ji.fit("trend", table, regressors=["oil"])
    rows = fit.states().merge(truth.reset_index(names="date").melt("date", var_name="state"))
    say(f"{seed}: {fit}")
    return rows.assign(
        seed=seed,
        converged=fit.diagnostics["converged"],
        in_68=rows["value"].between(rows["q16"], rows["q84"]),
        in_90=rows["value"].between(rows["q05"], rows["q95"]),
    )


if __name__ == "__main__":
    found = pd.concat(map(scored, range(int(sys.argv[1]) if sys.argv[1:] else 30)))
    table = []
    for state, own in found.groupby("state"):
        for dates, rows in (("All", own), ("The last", own[own["date"] == QUARTERS[-1]])):
            shares = rows.groupby("seed")[["in_68", "in_90"]].mean()
            cells = {f"In the {x[3:]}% band": f"{shares[x].mean():.0%} ({100 * shares[x].sem():.0f})" for x in shares}
            table.append({"State": f"`{state}`", "Dates": dates, **cells})
    print(markdown(table), f"Converged: {found.groupby('seed')['converged'].first().mean():.0%}", sep="\n")
