"""The report's sections on what is expected, and how surely."""

from dataclasses import dataclass
from functools import partial
from math import inf

import pandas as pd

from jaxinfl.models.aim import Band
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.results import path
from jaxinfl.models.anchoring.structure import ANCHOR, PERIODS, period
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import QUANTILES, Chart, Line, Section, Table, Truth, percent
from jaxinfl.models.findings.coverage import MISSING
from jaxinfl.models.findings.sections import marked

WORDS = {
    "1y": "Next year",
    "3y": "Next three years",
    "5y": "Next five years",
    "1y4y": "Fifth year",
    "1y9y": "Tenth year",
    "5y5y": "Years six to ten",
}


def area_name(area: str) -> str:
    return {"ea": "Euro area", "us": "United States", "toy": "Toy economy"}.get(area, area.upper())


def in_percent(rows: pd.DataFrame) -> pd.DataFrame:
    return (100 * rows[list(QUANTILES)]).join(rows.filter([MISSING]))


@dataclass(frozen=True)
class Outlook:
    """Each area's paths stop with its inflation."""

    run: Estimates
    tables: dict[str, pd.DataFrame]
    target: Band
    posterior: Posterior

    def last_surveyed(self, area: str) -> pd.Period:
        """The last date to quote."""
        return min(self.run.last_date(area), self.posterior.latest(f"expected_5y5y_{area}")[0])

    def anchoring(self, area: str, name: str, wider: float = 0.0) -> pd.DataFrame:
        low, high = self.target.near(wider)
        return self._path("probabilities", area, name, above=low, below=high)

    def below(self, area: str, name: str, rate: float) -> pd.DataFrame:
        return self._path("probabilities", area, name, above=-inf, below=rate)

    def moment(self, area: str, name: str, quantity: str) -> pd.DataFrame:
        return self._path("moments", area, name, quantity=quantity)

    def sections(self) -> list[Section]:
        together = [self._comovement()] if "comovement" in self.tables else []
        return [self._anchoring(), self._expectations(), self._term_structure(), self._low_inflation(), *together]

    def _path(self, table: str, area: str, name: str, **wanted: object) -> pd.DataFrame:
        rows = path(self.tables[table], "date", area=area, **period(name), **wanted).loc[: self.run.last_date(area)]
        return marked(rows, self.posterior, f"expected_5y5y_{area}")

    def _anchoring(self) -> Section:
        areas, (low, high) = self.run.structure.areas, self.target.near()
        charts = [
            Chart(
                f"anchoring_{area}",
                f"{area_name(area)}: anchoring",
                f"probability of {low:g}% to {high:g}%, in percent",
                in_percent(self.anchoring(area, "5y5y")),
                WORDS["5y5y"],
                tuple(Line(WORDS[x], 100 * self.anchoring(area, x)["q50"], "other") for x in ("1y4y", "1y9y")),
                limits=(0, 100),
                wide=len(areas) == 1,
                truths=(Truth(f"anchoring_5y5y_{area}", "Truth, years six to ten", 100),) * ((low, high) == ANCHOR),
            )
            for area in areas
        ]
        rows = [self._row(area, name, self.last_surveyed(area)) for area in areas for name in WORDS]
        text = (
            "Expectations are anchored when they put much probability on inflation near the target. A steady mean is "
            "not enough, since the probability also falls when uncertainty rises."
        )
        table = Table("Average annual inflation, in percent", pd.DataFrame(rows), words=3)
        return Section("Anchoring", text, charts, [table])

    def _row(self, area: str, name: str, date: pd.Period) -> dict[str, str]:
        shares = {f"Below {x}%": self.below(area, name, x) for x in (0, 1)}
        shares |= {str(Band(*self.target.near(x))): self.anchoring(area, name, x) for x in (0, 0.5)}
        return {
            "Area": area_name(area),
            "Date": str(date),
            "Period": WORDS[name],
            "Expected": f"{self.moment(area, name, 'expectation')['q50'][date]:z.2f}",
            "Standard deviation": f"{self.moment(area, name, 'variance')['q50'][date] ** 0.5:.2f}",
        } | {words: percent(rows["q50"][date]) for words, rows in shares.items()}

    def _expectations(self) -> Section:
        charts = [
            Chart(
                f"{quantity}_{area}",
                f"{area_name(area)}: {title}",
                unit,
                self.moment(area, "5y5y", quantity),
                WORDS["5y5y"],
                (Line(WORDS["1y"], self.moment(area, "1y", quantity)["q50"], "other"),),
                truths=(Truth(f"{state}_5y5y_{area}", "Truth, years six to ten"),),
            )
            for quantity, state, title, unit in (
                ("expectation", "expected", "expected inflation", "percent a year"),
                ("variance", "variance", "uncertainty", "variance, in squared points"),
            )
            for area in self.run.structure.areas
        ]
        text = "The surveys ask different questions. The model puts their answers on one definition, at every horizon."
        return Section("Expectations and uncertainty", text, charts)

    def _term_structure(self) -> Section:
        fans, variances, densities = [], [], []
        for area in self.run.structure.areas:
            title = f"{area_name(area)}, {self.run.last_date(area)}"
            rows = path(self.tables["term_structure"], "horizon", area=area)
            stale = self.posterior.missing[f"expected_5y5y_{area}"][self.run.last_date(area)]
            dated = partial(Chart, title=title, caveats=("Extrapolated: no recent survey data",) if stale else ())
            rows = rows.set_axis(rows.index // 12)
            forward, spot = (
                x.pivot(columns="quantity", values="q50")
                for x in (rows[rows["tenor"] == 12], rows[rows["tenor"] == 12 * rows.index])
            )
            fan = forward.rename(columns=lambda name: name.removeprefix("inflation_"))
            lines = (Line("Expected average to then", spot["expectation"], "other"),)
            fans.append(
                dated(f"term_structure_{area}", unit="inflation in each year ahead, in percent", bands=fan, lines=lines)
            )
            both = (
                Line("That year", forward["variance"], "estimate"),
                Line("Average to then", spot["variance"], "other"),
            )
            variances.append(dated(f"term_variance_{area}", unit="variance, by years ahead", lines=both))
            near, far = (
                path(self.tables["distribution"], "inflation", area=area, quantity="density", **period(x))
                for x in ("1y", "5y5y")
            )
            unit = "density, by inflation in percent"
            densities.append(
                dated(
                    f"density_{area}",
                    unit=unit,
                    bands=near,
                    bands_label=WORDS["1y"],
                    lines=(Line(WORDS["5y5y"], far["q50"], "other"),),
                )
            )
        text = "The fans are the distributions of future inflation that the surveys imply, not errors of estimation."
        return Section("Term structure", text, fans + variances + densities)

    def _low_inflation(self) -> Section:
        neutral, charts = self.tables.get("risk_neutral"), []
        for name in ("1y", "3y"):
            for rate in (0, 1):
                for area in self.run.structure.areas:
                    priced = [] if neutral is None else path(neutral, "date", area=area, horizon=PERIODS[name][0])
                    if name == "1y" or len(priced):
                        title = f"{area_name(area)}: " + (f"inflation under {rate}%" if rate else "deflation")
                        unit = f"probability, {WORDS[name].lower()}, in percent"
                        bands = in_percent(self.below(area, name, rate))
                        lines = (
                            (Line("Priced by floors", 100 * pd.DataFrame(priced)[f"below_{rate}"], "other"),)
                            if len(priced)
                            else ()
                        )
                        truths = (Truth(f"priced_{(key := f'below_{rate}_{name}_{area}')}", "Truly priced", 100),)
                        charts.append(Chart(key, title, unit, bands, lines=lines, truths=truths))
        text = "The model's probabilities hold no premium for risk."
        return Section("Low inflation", text + " Those priced by floors do." * (neutral is not None), charts)

    def _comovement(self) -> Section:
        table, charts = self.tables["comovement"], []
        for pair in table["areas"].unique():
            last = min(map(self.run.last_date, pair.split("+")))
            for quantity, title, unit, scale in (
                ("correlation", "Correlation", " and ".join(map(area_name, pair.split("+"))), 1),
                ("joint_deflation", "Deflation in both", "probability, in percent", 100),
            ):
                near, far = (
                    scale * path(table, "date", areas=pair, quantity=quantity, **period(x)).loc[:last, list(QUANTILES)]
                    for x in ("1y", "1y4y")
                )
                lines = (Line(WORDS["1y4y"], far["q50"], "other"),)
                charts.append(Chart(f"{quantity}_{pair}", title, unit, near, WORDS["1y"], lines))
        text = (
            "No survey asks about two areas at once. These rest on how their inflation and their surveys move together."
        )
        return Section("Between areas", text, charts)
