"""A monitor that starts from the quarter before, against one that starts from nothing."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row, figure, measure


def rows(data: Path, folder: Path) -> Iterator[Row]:
    def monitor(name: str, cache: str, *flags: object) -> float:
        arguments = ["monitor", "--data", "ea", "--data-dir", data, "--out", folder / name, *flags]
        return measure("jaxinfl", arguments, folder / cache)[0]

    # The last quarter in which every euro-area model has new prices.
    monitor("previous", "kept", "--end", "2023Q3")
    flags = "--end", "2023Q4", "--previous", folder / "previous"
    update, again = monitor("update", "kept", *flags), monitor("again", "kept", *flags)
    cold = monitor("cold", "empty", *flags[:2])
    runs = pd.concat(pd.read_csv(folder / name / "models.csv") for name in ("cold", "update"))
    first, second = (
        pd.read_csv(folder / name / "monitor.csv").query("indicator == 'underlying'") for name in ("cold", "update")
    )
    yield {
        "Cold, s": figure(cold),
        "Update, s": figure(update),
        "Share": f"{update / cold:.2f}",
        "Update with its code compiled, s": figure(again),
        "Runs converged": f"{(runs['state'] == 'converged').sum()} of {len(runs)}",
        "Largest gap in a level of inflation, points": f"{(first['mean'] - second['mean']).abs().max():.3f}",
    }
