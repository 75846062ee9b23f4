"""The toy economy in the quarterly models' tables."""

from collections.abc import Callable, Mapping

import pandas as pd

from jaxinfl.data.schema import Recipe, Sourced
from jaxinfl.data.toy.economy import GAMMA, LAMBDA, RHO, XI, history, noise, outlook, survey

NAME, START = "Toy economy", "1990Q1"


def simulated(columns: Mapping[str, pd.Series]) -> dict[str, Sourced]:
    return {name: Sourced(x.dropna(), f"{NAME}, simulated {name}") for name, x in columns.items()}


def _recipe(words: str, columns: Callable[[], Mapping[str, pd.Series]], truth: Callable[[], pd.DataFrame]) -> Recipe:
    description = f"SIMULATED {words}, 1990-2019, with a known truth; needs no files"
    return Recipe(description, lambda _: simulated(columns()), START, current=False, truth=truth)


def _trend() -> dict[str, pd.Series]:
    x = history()
    return {
        "inflation": x["inflation"],
        "unemployment": x["natural_rate"] + x["unemployment_gap"],
        "import_inflation": x["import_gap"],
        **{f"spf_{years}y": survey(years) for years in (1, 2, 5)},
    }


def _trend_truth() -> pd.DataFrame:
    names = ["trend_inflation", "natural_rate", "unemployment_gap", "volatility_inflation"]
    return history()[names].assign(**{"rho": RHO, "lambda": LAMBDA, "gamma": GAMMA, "xi": XI})


def _persistence() -> dict[str, pd.Series]:
    x = history()
    return {"inflation": x["inflation"], "rate": x["rate"], "output": x["potential_output"] + x["output_gap"]}


def _dsge() -> dict[str, pd.Series]:
    x = history()
    trend, gap, prices = x["potential_output"], x["output_gap"], x["inflation"] / 4
    growth = (trend + gap).diff()
    expected = {ahead: outlook(ahead, ahead)["mean"] / 4 + noise(f"nowcast {ahead}", 0.02) for ahead in range(1, 6)}
    return {
        "dy": growth,
        "dc": (trend + 0.6 * gap + noise("consumption", 0.4, 0.8)).diff(),
        "dinve": (trend + 3 * gap + noise("investment", 1.5, 0.9)).diff(),
        "dw": (trend + 0.2 * gap + noise("wage", 0.5, 0.8)).diff(),
        "labobs": 0.8 * gap + noise("hours", 0.4, 0.9),
        "pinfobs": prices,
        "robs": x["rate"] / 4,
        "pinf_r1": prices + noise("first prices", 0.1),
        "pinf_r2": prices.shift(),
        "dy_r1": growth + noise("first output", 0.2),
        "dy_r2": growth.shift(),
        "spf_nowcast": expected[1],
        "spf_previous": expected[2].shift(),
        **{f"spf_{ahead}q": expected[ahead] for ahead in range(2, 6)},
    }


INFLATION = _recipe("inflation", lambda: {"inflation": history()["inflation"]}, lambda: history()[["trend_inflation"]])
TREND = _recipe("inflation, unemployment, import prices and three surveys", _trend, _trend_truth)
PERSISTENCE = _recipe(
    "inflation, interest rate and output",
    _persistence,
    lambda: history()[["output_gap"]].assign(target=history()["trend_inflation"]),
)
DSGE = _recipe(
    "national accounts, their releases and surveys",
    _dsge,
    lambda: pd.DataFrame({"expected_inflation": outlook(1, 1)["mean"], "target": history()["trend_inflation"]}),
)
