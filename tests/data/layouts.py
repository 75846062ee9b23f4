"""A known series, written as offices write theirs. It shares no code with the readers."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd

from tests.data.conftest import write_workbook

NAMES = [
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gen feb mar apr mag giu lug ago set ott nov dic",
    "januari februari maart april mei juni juli augustus september oktober november december",
]
PARTS = {
    "M": [*map(str.split, NAMES), [f"M{i:02}" for i in range(1, 13)], list(range(1, 13))],
    "Q": [["Q1", "Q2", "Q3", "Q4"], ["I", "II", "III", "IV"], [f"{i}. Quartal" for i in range(1, 5)], [1, 2, 3, 4]],
}
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d %b %y", "%d-%b-%Y", "%Y%m%d"]
FORMS = {
    "M": ["%Y-%m", "%YM%m", "%Y:%m", "%Y%m", "%Y %b", "%B %Y", "%b-%y", "%Y.%m", "%m/%Y", "number", "decimal"],
    "Q": ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y:0%q", "%Y.%q", "%Y-T%q", "%Y %q. kvartal", "number", "decimal"],
}
TITLE, CODE = "Prix à la consommation", "XX9.A1"


def pick(rng, options):
    return options[rng.integers(len(options))]


def number_within(period):
    return period.month if period.freqstr == "M" else period.quarter


def spelled(period, form, at_end):
    count = 12 if period.freqstr == "M" else 4
    if form == "number":
        return period.year * (100 if count == 12 else 10) + number_within(period)
    if form == "decimal":
        return round(period.year + (number_within(period) - 1) / count, 3)
    return ((period.end_time if at_end else period.start_time) if form in DAYS else period).strftime(form)


def known(rng):
    """The series, and another beside it."""
    frequency = pick(rng, "MQ")
    first = pd.Period(f"{rng.integers(1960, 2005)}-{rng.integers(1, 13):02}", frequency)
    index = pd.period_range(first, periods=rng.integers(30, 70))
    scale = pick(rng, [1, 1, 100, 2000, 20_000])
    frame = pd.DataFrame((scale * (1 + rng.normal(0.003, 0.01, (len(index), 2)).cumsum(0)) - 0.9).round(2), index)
    frame.iloc[rng.integers(2, len(index) - 2), 0] = np.nan
    return frame


def tables(rng, frame, cell):
    """Rows of cells, with a header."""
    unit, layout = frame.index.freqstr[0], pick(rng, ["column", "column", "two", "grid", "long", "blocks", "stacked"])
    parts, form, at_end = pick(rng, PARTS[unit]), pick(rng, FORMS[unit] + DAYS), rng.random() < 0.5
    if layout == "grid":
        parts = parts if parts != [1, 2, 3, 4] else PARTS["Q"][0]
        rows = [["Series", CODE], ["Title", TITLE], [], ["Year", *parts, "Annual"]]
        for year, own in frame[0].groupby(frame.index.year):
            values = {number_within(period): cell(x) for period, x in own.items()}
            rows.append([year, *(values.get(i + 1, "") for i in range(len(parts))), cell(own.mean().round(2))])
        return rows
    frame, once = frame[:: pick(rng, [1, 1, -1])], rng.random() < 0.6
    dates = [[spelled(period, form, at_end)] for period in frame.index]
    if layout == "two":
        firsts = ~frame.index.year.duplicated() | (not once)
        dates = [
            [p.year if first else "", parts[number_within(p) - 1]] for p, first in zip(frame.index, firsts, strict=True)
        ]
    pad = [""] * len(dates[0])
    if layout == "long":
        rows = [
            [*date, "EU", item, cell(x), pick(rng, ["", "", "p"])]
            for j, item in enumerate([CODE, "OTHER"])
            for date, x in zip(dates, frame[j], strict=True)
        ]
        return [["TIME_PERIOD", "geo", "item", "OBS_VALUE", "OBS_FLAG"], *(rows[i] for i in rng.permutation(len(rows)))]
    if layout == "blocks":
        rows = []
        for j in pick(rng, [[0, 1], [1, 0]]):
            rows += [["Series:", [CODE, "OTHER"][j]], ["Title:", [TITLE, "Other"][j]], [], ["Period", "Value"]]
            rows += [[*date, cell(x)] for date, x in zip(dates, frame[j], strict=True)] + [[]]
        return rows
    body = []
    for date, (period, (x, other)) in zip(dates, frame.iterrows(), strict=True):
        body.append([*date, cell(other), cell(x)])
        if layout == "two" and unit == "M" and period.month == 12 and frame.index.is_monotonic_increasing and once:
            body.append(["", pick(rng, ["M13", "Annual average"]), cell(1.5), cell(2.5)])
    if layout == "stacked" and form in ("%YM%m", "%Y %b", "%YQ%q", "%Y-Q%q"):
        body = [[year, cell(7.5), cell(8.5)] for year in frame.index.year.unique()] + body
    header = [[*pad, "Other", TITLE + pick(rng, ["", " 1", " (2)", "*"])], ["Code", *pad[1:], "OTHER", CODE]]
    header += [["Weight", *pad[1:], 120, 1000]] * int(rng.integers(2))
    if rng.random() < 0.3:
        return [list(column) for column in zip(*header, *body, strict=True)]
    return header + body


def written(seed, folder):
    """The file, the series, and a name for it."""
    rng = np.random.default_rng(seed)
    frame, kind = known(rng), pick(rng, [",", ",", ";", "\t", "xlsx"])
    mark, missing = "," if kind == ";" else ".", pick(rng, ["", ":", "..", "NA", ": c", "x"])
    flags, grouped = pick(rng, [[""], [""], ["", "", " p", " bu", "e", " (r)", "*"]]), rng.random() < 0.3

    def cell(x):
        text = f"{x:{',' * grouped}.2f}".translate(str.maketrans(".,", ",." if mark == "," else ".,"))
        return missing if np.isnan(x) else text + flag if (flag := pick(rng, flags)) or kind != "xlsx" else float(x)

    rows = tables(rng, frame, cell)
    above = [["Tableau 12: indices, base 2015=100"], ["Mis à jour", "2024-03-15"], []][: rng.integers(4)]
    rows = above + rows + [[], [1, "Révisé en 2020."], ["Source: Office 2024"]][: rng.integers(4)]
    path = folder / f"table{seed}"
    if kind == "xlsx":
        write_workbook(
            path,
            {
                "Cover": [["Prices"], ["Released", "2024-03-15"]],
                "Data": [[x if x != "" else None for x in row] for row in rows],
            },
        )
    else:
        csv.writer(text := io.StringIO(), delimiter=kind).writerows(rows)
        lines = text.getvalue().splitlines()
        if rng.random() < 0.15:
            lines = ['"' + line.replace('"', '""') + '"' for line in lines]
        content, pack = (
            "\r\n".join(lines).encode(pick(rng, ["utf-8", "utf-8-sig", "cp1252", "utf-16"])),
            rng.integers(6),
        )
        path.write_bytes(gzip.compress(content) if pack == 0 else content)
        if pack == 1:
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("data.csv", content)
                archive.writestr("notes.csv", "Note,Text\n1,About\n")
    return path, frame[0].dropna(), pick(rng, [CODE, CODE if "OBS_VALUE" in str(rows) else TITLE])
