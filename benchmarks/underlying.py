"""Underlying inflation beside the central banks' own measures, and as a forecast of next year's inflation.

python -m benchmarks.underlying DATA_DIR

The folder also needs the New York Fed's mct-charts*.xlsx and the ECB's PCCI as ecb_pcci*.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import jaxinfl as ji
from benchmarks.measure import Row, markdown

START, FIRST_ORIGIN = {"us": "1985Q1", "ea": None}, "2005Q4"


def published(area: str, folder: Path) -> pd.Series:
    if area == "us":
        table = pd.read_excel(next(folder.rglob("mct-charts*.xlsx")), header=5, engine="calamine")
        dates, values = table["Date"], table["Median"]
    else:
        table = pd.read_csv(next(folder.rglob("ecb_pcci*.csv")))
        dates, values = table["TIME_PERIOD"], table["OBS_VALUE"]
    quarters = values.groupby(pd.to_datetime(dates).dt.to_period("Q").array)
    return quarters.mean()[quarters.count() == 3]


def row(area: str, core: str, headline: str, folder: Path) -> Row:
    fit = ji.fit("underlying", ji.dataset("underlying", core, data_dir=folder))
    ours = fit.states().query("state == 'underlying_inflation'").set_index("date")["q50"]
    theirs, yearly = published(area, folder), fit.data["inflation"].rolling(4).mean()
    study = ji.evaluate(
        "underlying",
        core,
        data_dir=folder,
        start=START[area],
        first_origin=FIRST_ORIGIN,
        horizons=[4],
        every=2,
        rivals=[],
    )
    forecasts = study.table("forecasts").query("variable == 'inflation_yoy' and horizon == 4")
    forecasts = forecasts.set_index(pd.PeriodIndex(forecasts["origin"], freq="Q"))["q50"]
    cells = {
        "Set": f"`{core}`",
        "Shared quarters": f"{theirs.index[0]}-{theirs.index[-1]}",
        "Correlation": f"{ours.corr(theirs):.2f}",
        "That of core": f"{yearly.corr(theirs):.2f}",
        "Peak since 2021, ours and theirs": f"{ours['2021':].max():.1f}, {theirs['2021':].max():.1f}",
    }
    for label, name in (("headline", headline), ("core", core)):
        outcome = ji.dataset("ucsv", name, data_dir=folder)["inflation"].rolling(4).mean().shift(-4)
        errors = pd.DataFrame({"ours": forecasts - outcome, "core": yearly - outcome}).dropna()
        cells[f"RMSE for {label}, ours and core's"] = "{:.2f}, {:.2f}".format(*np.sqrt((errors**2).mean()))
    return cells | {"Origins": str(len(errors)), "Converged": str(fit.diagnostics["converged"] and study.converged)}


if __name__ == "__main__":
    sets = [("us", "us-core-pce", "us-pce"), ("ea", "ea-core", "ea")]
    print(markdown([row(*names, Path(sys.argv[1])) for names in sets]))
