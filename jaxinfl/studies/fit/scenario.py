"""A scenario against its baseline, in a table and as a section of the page."""

from dataclasses import replace

import pandas as pd

from jaxinfl.models.aim import Aim
from jaxinfl.models.findings import Chart, Line, Section, Table, bands
from jaxinfl.models.findings.sections import estimate
from jaxinfl.studies.fit.conditional import Futures, Paths


def cases(futures: Futures) -> dict[str, Paths]:
    differences = {name: x - futures.baseline[name] for name, x in futures.scenario.items()}
    return {"baseline": futures.baseline, "scenario": futures.scenario, "difference": differences | futures.levels}


def scenario_table(futures: Futures) -> pd.DataFrame:
    parts = {
        (case, name): bands(x, futures.dates) for case, paths in cases(futures).items() for name, x in paths.items()
    }
    return pd.concat(parts, names=["case", "variable", "date"]).reorder_levels([2, 1, 0]).reset_index()


def scenario_section(futures: Futures, target: Aim) -> Section:
    dates, homes, paths = futures.dates, futures.homes, cases(futures)
    name = next((x for x in ("inflation_yoy", *futures.scenario) if x in futures.scenario), "")
    yearly = name == "inflation_yoy" or (name.startswith("inflation_") and dates.freqstr == "M")
    words, unit = ("Inflation", "year on year") if yearly else (name.capitalize(), "in the model's unit")
    supposed, difference = [x.said(homes[x.series]) for x in futures.conditions], paths["difference"][name]
    caveats = tuple(text.rstrip(".") for text in (*supposed, *futures.cautions))

    def both(name: str, key: str, title: str, unit: str, **more: object) -> Chart:
        usual = Line("Baseline, median", bands(futures.baseline[name], dates)["q50"], "other")
        chart = Chart(key, title, unit, bands(futures.scenario[name], dates), "Scenario", (usual,), caveats=caveats)
        return replace(chart, **more)  # type: ignore[arg-type]

    charts = [
        both(
            name, "scenario", f"{words} in the scenario", "percent, " * yearly + unit, target=target if yearly else None
        ),
        Chart(
            "scenario_difference",
            "Scenario less baseline",
            f"{words.lower()}, {'points, ' * yearly}{unit}",
            bands(difference, dates),
            level=("", 0),
            caveats=caveats,
        ),
        *(
            both(x, f"scenario_{x}", homes[x].words, "in the scenario")
            for x in dict.fromkeys(condition.series for condition in futures.conditions)
            if x != name
        ),
    ]
    step = min(12 if dates.freqstr == "M" else 4, len(dates)) - 1
    effect = "In {}, {} ({}) differs from the baseline by {} ({}).".format(
        dates[step], words.lower(), unit, *estimate(difference[:, step], " points" * yearly, "+", 2)
    )
    levels = [
        "The level of {} in {} differs by {} ({}).".format(
            key.removesuffix("_level").replace("_", " "), dates[-1], *estimate(x[:, -1], "%", "+")
        )
        for key, x in futures.levels.items()
        if key == "prices" or x[:, -1].std() > 1e-6  # which a shift fixes
    ]
    medians = {case.title(): [estimate(x, "", digits=2) for x in own[name].T] for case, own in paths.items()}
    cells = {"Date": dates.astype(str)} | {case: [median for median, _ in rows] for case, rows in medians.items()}
    cells["Its 68% interval"] = [interval.removeprefix("68% interval ") for _, interval in medians["Difference"]]
    rule = (
        "This is what the model would expect if it saw these paths, whatever their cause. It is no policy experiment. "
        "The difference is taken draw by draw, so its interval leaves out the shocks that the two cases share."
    )
    table = Table(f"{words}, {unit}: medians", pd.DataFrame(cells))
    return Section("Scenario", " ".join([*supposed, effect, *levels]), charts, [table], [rule], futures.cautions)
