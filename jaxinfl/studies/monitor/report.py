"""The page for a policy meeting."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from jaxinfl.models.aim import Aim
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table, percent
from jaxinfl.models.findings.sections import is_unfinished, newest
from jaxinfl.models.news import EXPECTED, INTERACTION
from jaxinfl.models.truth import truth_lines
from jaxinfl.report.convergence import convergence_line
from jaxinfl.report.targets import target_cautions
from jaxinfl.studies.monitor.changes import Change
from jaxinfl.studies.monitor.disagreement import disagreements
from jaxinfl.studies.monitor.readings import Indicator, Reading
from jaxinfl.studies.monitor.tables import tables

YEARS_SHOWN = 15
_PROBABILITIES = ("above_target", "anchoring", "deflation")
_HEADLINES = {"anchoring": "Probability that long-run inflation is near the target", "deflation": "Risk of deflation"}


def write_findings(
    area: str, readings: list[Reading], failures: Mapping[str, str], cautions: list[str], target: Aim
) -> Findings:
    page, disputes = _Page(readings, target), list(disagreements(readings))
    grave = [f"{label} FAILED and is left out." for label in failures]
    grave += [f"{x.label} has NOT CONVERGED: do not rely on its numbers." for x in readings if not x.converged]
    ends = [pd.Period(reading.prices_end).asfreq("Q") for reading in readings]
    stale = [f"{x.label} ({x.prices_end})" for x in readings if x.label in _stale(readings)]
    if stale:
        cautions = [*cautions, f"These models' inflation data end early, so they miss recent news: {', '.join(stale)}."]
    cautions = cautions + target_cautions((row for x in readings for row in x.fit.data.attrs["sources"]), page.band)
    return Findings(
        title=f"{area}: inflation monitor, {max(ends)}",
        source=f"Models: {', '.join(reading.label for reading in readings)}. The target is {page.band}"
        + _samples(readings),
        answer=page.answer(len(disputes)),
        figures=page.figures(),
        cautions=[" ".join(grave)] * bool(grave) + cautions,
        sections=[
            *page.underlying(),
            *page.long_run(),
            *([_disputes(disputes)] if len(readings) > 1 else []),
            *([_changes(readings)] if any(reading.change or reading.note for reading in readings) else []),
            page.outlook(),
            page.economy(),
            page.risks(),
            _runs(readings, failures, cautions),
        ],
        exports=tables(readings, failures),
    ).with_charts(lambda chart: replace(chart, subject=area))


def _stale(readings: list[Reading]) -> list[str]:
    """The models whose prices end over a quarter before another's."""
    ends = {reading.label: pd.Period(reading.prices_end).asfreq("Q") for reading in readings}
    return [label for label, end in ends.items() if end + 1 < max(ends.values())]


def _quoted(topic: str, item: Indicator) -> tuple[str, str]:
    """Its value and its 68% interval."""
    row = item.row
    if topic in _PROBABILITIES:
        digits = int(row["q84"] - row["q16"] < 2)
        return percent(row["q50"] / 100), f"{row['q16']:.{digits}f} to {row['q84']:.{digits}f}"
    digits, sign = (1, "%") if topic in ("underlying", "forecast") else (2, "")
    digits += row["q84"] - row["q16"] < 0.2 and digits == 1
    return f"{row['q50']:z.{digits}f}{sign}", f"{row['q16']:z.{digits}f} to {row['q84']:z.{digits}f}"


def _name(reading: Reading) -> str:
    return (
        reading.label
        + f" ({reading.price_index})" * bool(reading.price_index)
        + " (NOT CONVERGED)" * (not reading.converged)
    )


def _inflation(reading: Reading) -> str:
    words = f"{reading.price_index} inflation".strip()
    return words[0].upper() + words[1:]


def _samples(readings: list[Reading]) -> str:
    without = [x.label for x in readings if any("leaves out" in text and "2020" in text for text in x.fit.exclusions)]
    return f". 2020 is left out of {', '.join(without)}" * bool(without)


def _said(reading: Reading, topic: str) -> str:
    item = reading.indicators[topic]
    so_far = " so far" * (item.row.name == reading.fit.pooled.dates[-1] and is_unfinished(reading.fit.pooled))
    return "{1} in {0} (68% interval {2})".format(f"{item.row.name}{so_far}", *_quoted(topic, item))


def _moved(change: Change | None) -> list[str]:
    if not change:
        return []
    causes = change.parts.groupby(lambda part: part.partition(":")[0].lower(), sort=False).sum()
    large = ", ".join(f"{cause} {size:+.2f}" for cause, size in causes[causes.abs() >= 0.005].items())
    moved = f"Its mean has moved by {change.size:+z.2f} points since {change.before.date}"
    return [f"{moved}: {large}." if large else f"{moved}."]


class _Page:
    """Of the models of a long-run trend, the first that has converged and has recent prices leads."""

    def __init__(self, readings: list[Reading], target: Aim) -> None:
        self.readings, self.target = readings, target
        stale = _stale(readings)
        self.ranked = sorted(readings, key=lambda x: (not x.long_run, not x.converged, x.label in stale))
        self.lead, self.anchors = self.ranked[0], [x for x in self.ranked if x.long_run]
        self.core = [x for x in self.ranked if not x.long_run][:1]
        last = max((reading.indicators["underlying"].row.name for reading in readings), key=lambda x: x.asfreq("M"))
        self.since, self.band = last.year - YEARS_SHOWN, target.at(last)

    def answer(self, disputes: int) -> list[str]:
        lead, others, sentences = self.lead, self.anchors[1:], []
        for reading in {x.price_index: x for x in (lead, *self.core)}.values():
            sentences += newest(reading.observed, _inflation(reading))
        for reading in self.core:
            sentences += [f"Underlying inflation was {_said(reading, 'underlying')}.", *_moved(reading.change)]
        if lead.long_run:
            above = _quoted("above_target", lead.indicators["above_target"])[0]
            sentences.append(
                f"By {_name(lead)}, the long-run trend was {_said(lead, 'underlying')}, and the probability that it "
                f"was above {self.band.high:g}% is {above}."
            )
            sentences += _moved(lead.change)
        sentences.append(f"It forecasts year-on-year inflation of {_said(lead, 'forecast')}.")
        if others:
            count = f"in {disputes} case{'s' * (disputes > 1)}, listed below"
            sentences.append(f"The models disagree {count}." if disputes else "The models do not clearly disagree.")
        return sentences

    def figures(self) -> list[Figure]:
        labels = {"underlying": "Long-run trend", "above_target": f"Probability that it is above {self.band.high:g}%"}
        chosen = [(x, "underlying", "Underlying inflation") for x in self.core]
        chosen += [(x, topic, label) for topic, label in labels.items() for x in self.anchors[:1]]
        for topic, label in ({"forecast": "Forecast, year on year"} | _HEADLINES).items():
            chosen += [(x, topic, label) for x in self.ranked if topic in x.indicators][:1]
        figures = []
        for reading, topic, label in chosen:
            item = reading.indicators[topic]
            (value, interval), kind = _quoted(topic, item), "Monte Carlo " * (item.interval == "Monte Carlo")
            figures.append(Figure(label, value, f"{item.row.name}, {_name(reading)}. 68% {kind}interval {interval}"))
        return figures

    def underlying(self) -> Iterator[Section]:
        for core in self.core:
            path, since = core.indicators["underlying"].bands, str(self.since)
            lines = [Line(f"{_inflation(core)}, year on year", core.observed[since:])]
            for reading in self.anchors[:1]:
                rows = reading.indicators["underlying"].bands[since:]
                lines.append(Line(f"Long-run trend, by {_name(reading)}", rows["q50"], "other", rows, 1))
            title, label = (
                "Underlying inflation and the long-run trend",
                f"Underlying, from {core.price_index or 'these'} prices",
            )
            failed = ("NOT CONVERGED",) * (not core.converged)
            yield Section(
                title,
                "Underlying inflation is what remains once passing shocks are taken out, and moves with any pressure "
                "that lasts a year or two. The long-run trend is where inflation would settle in the end: the anchor.",
                [
                    Chart(
                        "underlying",
                        title,
                        "percent",
                        path[since:],
                        label,
                        tuple(lines),
                        target=self.target,
                        wide=True,
                        caveats=failed,
                    )
                ],
            )

    def long_run(self) -> Iterator[Section]:
        if not self.anchors:
            return
        observed = Line(f"{_inflation(self.lead)}, year on year", self.lead.observed[str(self.since) :])
        lines, target = self._lines("underlying"), self.target
        yield Section(
            "The long-run trend, by each model",
            "Each model has its own idea of where inflation is headed, and they do not all see the same price index. "
            "Lines are medians, and shading is a 68% interval.",
            [
                Chart("long_run", "The long-run trend", "percent", lines=lines, target=target, wide=True),
                Chart("observed", "Beside observed inflation", "percent", lines=(*lines, observed), target=target),
                self._chart("above_target", "Probability that it is above the target", "percent"),
            ],
            [self._table("underlying", "The long-run trend"), self._table("above_target", "Above the target")],
        )

    def outlook(self) -> Section:
        fan, history = self.lead.indicators["forecast"].bands, self.lead.observed
        start = pd.DataFrame(history.get(fan.index[0] - 1, float("nan")), fan.index[:1] - 1, fan.columns)
        others = [
            Line(_name(reading), reading.indicators["forecast"].bands["q50"], "other", colour=i)
            for i, reading in enumerate(self.readings)
            if reading is not self.lead
        ]
        lines = (Line("Observed", history[str(fan.index[0].year - 5) :]), *others)
        bands, labels = pd.concat([start, fan]), ("forecast", "Forecast of inflation", "percent, year on year")
        return Section(
            "Outlook",
            f"The fan is that of {self.lead.label}. The other models' medians start where their own data end.",
            [Chart(*labels, bands, _name(self.lead), lines, target=self.target, wide=True)],
            [self._table("forecast", "A year after each model's last date")],
        )

    def economy(self) -> Section:
        return Section(
            "Slack and persistence",
            "Slack is positive when there is spare capacity. The models measure each of the two in their own way, so "
            "compare their signs and movements, and not their sizes.",
            [
                self._chart(topic, title, unit)
                for topic, title, unit in (("slack", "Slack", "points"), ("persistence", "Persistence", "share"))
                if self._having(topic)
            ],
            [self._table(topic, topic.title()) for topic in ("slack", "persistence") if self._having(topic)],
        )

    def risks(self) -> Section:
        titles = {"anchoring": "Anchoring", "deflation": "Risk of deflation"}
        return Section(
            "Anchoring and deflation",
            "A model of the surveys' histograms gives forecasters' own probabilities, which have been too sure before. "
            "The other models' risk of deflation is the share of their simulated futures in which prices fall.",
            [
                self._chart(topic, title, "probability, percent")
                for topic, title in titles.items()
                if self._lines(topic)
            ],
            [self._table(topic, title) for topic, title in titles.items() if self._having(topic)],
        )

    def _having(self, topic: str) -> list[tuple[int, Reading, Indicator]]:
        wanted = self.anchors if topic in ("underlying", "above_target") else self.readings
        labels = [x.label for x in wanted if topic in x.indicators]
        return [(i, x, x.indicators[topic]) for i, x in enumerate(self.readings) if x.label in labels]

    def _lines(self, topic: str) -> tuple[Line, ...]:
        lines, truths = [], []
        for i, reading, item in self._having(topic):
            if len(rows := item.bands[item.bands.index.year >= self.since]) > 1:
                band = rows if item.interval == "posterior" else None
                lines.append(Line(_name(reading), rows["q50"], "other", band, i))
                truths += truth_lines(item.truths, reading.fit.truth, rows.index[0])
        return (*lines, *truths[:1])

    def _chart(self, topic: str, title: str, unit: str) -> Chart:
        level, whole = ("", 0.0) if topic == "slack" else None, topic in ("above_target", "anchoring")
        limits = (-2.0, 102.0) if whole else None
        return Chart(topic, title, unit, lines=self._lines(topic), level=level, limits=limits)

    def _table(self, topic: str, caption: str) -> Table:
        rows = []
        for _, reading, item in self._having(topic):
            value, interval = _quoted(topic, item)
            measure = item.measure + (f", {item.unit}" if topic == "slack" else "")
            rows.append(
                {
                    "Model": reading.label,
                    "Measure": f"{measure} ({reading.prices})" if topic == "underlying" else measure,
                    "Date": str(item.row.name),
                    "Estimate": value,
                    "68% interval": interval + ", Monte Carlo" * (item.interval == "Monte Carlo"),
                    "Converged": "yes" if reading.converged else "NO",
                }
            )
        return Table(caption, pd.DataFrame(rows), words=2)


def _disputes(disputes: list[str]) -> Section:
    rule = (
        "Two models disagree on the long-run trend or the forecast if their 68% intervals do not meet in the latest "
        "quarter that both have, and on slack if those lie on either side of zero. Persistence is not compared."
    )
    found = "Different price indices can be the cause." if disputes else "No two disagree."
    return Section("Where the models disagree", f"{rule} {found}", notes=disputes)


def _changes(readings: list[Reading]) -> Section:
    made = []
    for reading in readings:
        if change := reading.change:
            shown = change.parts[(change.parts.abs() >= 5e-4) | ~change.parts.index.isin([EXPECTED, INTERACTION])]
            rows = [
                (f"Previous estimate, for {change.before.date}", f"{change.before.mean:z.3f}"),
                *((part, f"{impact:+z.3f}") for part, impact in shown.items()),
                (f"This estimate, for {change.after.date}", f"{change.after.mean:z.3f}"),
            ]
            state = "" if change.converged else ". A run has NOT CONVERGED"
            caption = f"{reading.label}. Re-estimation includes a Monte Carlo error of {change.error:.3f}{state}"
            made.append(Table(caption, pd.DataFrame(rows, columns=["Step", "Percentage points"])))
    return Section(
        "Why the estimates moved",
        "These are posterior means of each model's trend or underlying inflation, so they add up. Revisions and news "
        "are measured at the previous parameters, and re-estimation is the rest. News is a new value less what the "
        "model expected of it.",
        tables=made,
        notes=[f"{reading.label}: {reading.note}" for reading in readings if reading.note],
    )


def _runs(readings: list[Reading], failures: Mapping[str, str], said: list[str]) -> Section:
    rows = [
        [
            x.label,
            x.fit.findings.source,
            f"{x.prices}, {x.fit.pooled.dates[0]} to {x.prices_end}",
            convergence_line(x.fit.diagnostics),
        ]
        for x in readings
    ]
    rows += [[label, "", "", f"FAILED. {why}"] for label, why in failures.items()]
    notes = [f"{x.label}: {text}" for x in readings for text in x.fit.cautions() if text not in said]
    return Section(
        "The runs, and their cautions",
        "Each model's own report is in the folder of its name, beside this page.",
        tables=[Table("Runs", pd.DataFrame(rows, columns=["Model", "Is", "Inflation", "State"]), words=4)],
        notes=notes,
    )
