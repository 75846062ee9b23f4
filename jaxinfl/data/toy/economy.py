"""The toy economy's laws of motion, and one history of it.

Inflation, unemployment and import prices follow the equations of Stevens and Wauters (2021), with constant slopes.
Output, spending, wages and the interest rate are simple functions of those, and move none of them.
"""

from functools import cache

import numpy as np
import pandas as pd

SEED = 0
QUARTERS = pd.period_range("1986Q1", "2019Q4", freq="Q", name="date")
RHO, LAMBDA, GAMMA, XI = 0.4, -0.25, 0.08, 0.5
_STATE = ("trend_inflation", "inflation_gap", "unemployment_gap", "last_gap", "import_gap")
_SIZES = {"trend": 0.1, "unemployment": 0.2, "import": 3.0}  # of shocks, besides inflation's own

# The state is _LAW times the last one, plus _IMPACT times those shocks and then inflation's.
_LAW = np.array([[1, 0, 0, 0, 0], [0, RHO, 0, 0, 0], [0, 0, 1.6, -0.68, 0], [0, 0, 1, 0, 0], [0, 0, 0, 0, 0.4]])
_IMPACT = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0.0]])
for _matrix in (_LAW, _IMPACT):
    _matrix[1] += LAMBDA * _matrix[2] + GAMMA * _matrix[4]


def noise(name: str, size: float, root: float = 0.0, index: pd.Index = QUARTERS) -> pd.Series:
    """An AR(1) from zero. Each name has its own random numbers."""
    shocks, values = np.random.default_rng([SEED, *name.encode()]).normal(0, size, len(index)), [0.0]
    for shock in shocks:
        values.append(root * values[-1] + shock)
    return pd.Series(values[1:], index)


@cache
def history() -> pd.DataFrame:
    """Rates are annualised percent, and levels are 100 times logs."""
    volatility = 0.6 * np.exp(noise("volatility", 0.03, 1))
    shocks = np.column_stack([*(noise(name, size) for name, size in _SIZES.items()), volatility * noise("prices", 1)])
    states = [np.array([3.5, 0, 0, 0, 0])]
    for shock in shocks:
        states.append(_LAW @ states[-1] + _IMPACT @ shock)
    x = pd.DataFrame(states[1:], QUARTERS, _STATE).assign(volatility_inflation=volatility)
    x["inflation"], x["natural_rate"] = x["trend_inflation"] + x["inflation_gap"], 7 + noise("natural", 0.07, 1)
    x["output_gap"] = noise("okun", 0.2, 0.5) - 1.8 * x["unemployment_gap"]
    x["potential_output"] = 800 + 0.4 * np.arange(len(x)) + noise("potential", 0.4, 1)
    aim = 1.5 + x["trend_inflation"] + 1.5 * x["inflation_gap"] + 0.5 * x["output_gap"]
    x["rate"] = aim.ewm(alpha=0.2, adjust=False).mean() + noise("policy", 0.35, 0.8)
    return x


def outlook(first: int, last: int) -> pd.DataFrame:
    """At each date, the `mean` and `variance` of average inflation over those quarters ahead, at today's volatility."""
    x, loading, spread = history(), np.zeros(len(_STATE)), np.zeros(_IMPACT.shape[1])
    for ahead in range(last, 0, -1):
        loading[:2] += (ahead >= first) / (last - first + 1)
        spread += (loading @ _IMPACT) ** 2
        loading = loading @ _LAW
    variance = spread[:-1] @ np.square(list(_SIZES.values())) + spread[-1] * x["volatility_inflation"] ** 2
    return pd.DataFrame({"mean": x[list(_STATE)] @ loading, "variance": variance})


def survey(years: int) -> pd.Series:
    """Of the year that ends so many ahead, by the quarter of the round. Forecasters adjust to news gradually."""
    aim = outlook(4 * years - 3, 4 * years)["mean"] + noise(f"survey {years}", 0.07 / (1 - XI))
    return aim.ewm(alpha=1 - XI, adjust=False).mean().shift().dropna()
