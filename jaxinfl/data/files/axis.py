"""The dates of a whole column, or of a year's column and its part's. Their sequence settles what one cell cannot."""

import calendar
import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from jaxinfl.data.files import dates
from jaxinfl.data.files.dates import Stamp, stamp_of, without_mark
from jaxinfl.data.files.numbers import read_number
from jaxinfl.data.files.parts import Part, part_named, plain
from jaxinfl.data.schema import Note

Stamps = list[Stamp | None]
FORMATS = ("day first", "month first", "excel 1900", "excel 1904")
_TWO_DIGITS = (re.compile(r"(?<![\d:])\d\d(?=(?: \d\d?:\d\d.*)?$)"), re.compile(r"^\d\d(?!\d)"))
_SETTING = "Choose with date_format under [data.columns]:"


@dataclass
class Axis:
    """A stamp for each row, with the unit D, M, Q, Y or -. With a `problem` the rows are known, and their dates not."""

    stamps: Stamps
    notes: list[Note] = field(default_factory=list)
    problem: str = ""

    @property
    def distinct(self) -> int:
        """Its dates within the year."""
        return len({stamp[:4] for stamp in self.stamps if stamp and stamp.unit in "DMQ"})

    def is_regular(self) -> bool:
        """Whether the rows mostly step by a month, a quarter or a year, all one way."""
        own = [x for x in self.stamps if x and x.unit in "DMQ"] or [x for x in self.stamps if x and x.unit == "Y"]
        steps = Counter(step for step in np.diff([12 * x.year + x.month for x in own]).tolist() if step)
        usual = sum(
            steps[sign * step] for step in (1, 3, 12) for sign in [np.sign(sum(map(np.sign, steps.elements())))]
        )
        return steps.total() >= 3 and usual >= 0.7 * steps.total()


def part_of(cell: object) -> Part | None:
    text = plain(cell) if cell != "" and len(str(cell)) < 40 else ""
    return part_named(text) or part_named(without_mark(text))


def read_axis(columns: Sequence[Sequence[object]], form: str | None = None, epoch: int | None = None) -> Axis:
    """From the cells of one column; or of a year's, its part's and perhaps the day's. `form` is the user's word."""
    axis = Axis([stamp_of(cell) if cell != "" else None for cell in columns[0]])
    if len(columns) == 1:
        _serials(axis, columns[0], {"excel 1900": 1900, "excel 1904": 1904}.get(form or "", epoch))
        _centuries(axis, columns[0])
    _carry_years(axis, columns[0], columns[1] if columns[1:] else None)
    _bare_numbers(axis)
    _order_days(axis, form)
    _midnights(axis, form)
    for i, cell in enumerate(columns[2] if columns[2:] else ()):
        if (stamp := axis.stamps[i]) and (day := read_number(cell) or 0) >= 1:
            valid = day < 32 and dates.is_day(stamp.year, stamp.month, int(day))
            axis.stamps[i] = stamp._replace(unit="D", day=int(day)) if valid else None
    return axis


def _replace(axis: Axis, found: dict[int, Stamp | None]) -> None:
    axis.stamps = [found.get(i, stamp) for i, stamp in enumerate(axis.stamps)]


def _serials(axis: Axis, cells: Sequence[object], epoch: int | None) -> None:
    """Excel's and MATLAB's numbers of days. Five digits that all end in 1 to 4 are years and quarters instead."""
    numbers = {i: x for i, cell in enumerate(cells) if (x := read_number(cell) or 0) > 0}
    if days := {i: x - 693_960 for i, x in numbers.items() if 660_000 < x < 800_000}:
        _replace(axis, {i: dates.of_serial(x) for i, x in days.items()})
    serials = {i: x for i, x in numbers.items() if 10_000 <= x < 80_000}
    quarters = np.unique([x // 10 * 4 + x % 10 for x in serials.values()])
    if not serials or (all(x % 10 in (1, 2, 3, 4) and x < 22_010 for x in serials.values()) and 1 in np.diff(quarters)):
        return
    early = {i: x for i, x in numbers.items() if 60 < x < 10_000 and not axis.stamps[i]}  # before May 1927
    serials |= early if early and min(serials.values()) < 10_100 else {}
    usual, other = ({i: dates.of_serial(x, year) for i, x in serials.items()} for year in (1900, 1904))
    if epoch is None and len(serials) > 3 and max(other.values())[1:3] <= dt.date.today().timetuple()[:2]:
        if all(map(_ends_month, other.values())):
            epoch = 1904
            axis.notes.append(Note("its numbers of days are counted from 1904, which alone makes them months' ends."))
        elif all(stamp.day == 1 for stamp in other.values()):
            first = [dt.date(*min(own.values())[1:4]) for own in (usual, other)]
            text = (
                f"its numbers of days are read from 1900, and begin on {first[0]}. From 1904 they begin on {first[1]}."
            )
            axis.notes.append(Note(f'{text} {_SETTING} "excel 1900" or "excel 1904".', is_warning=True))
    _replace(axis, dict(other if epoch == 1904 else usual))


def _ends_month(stamp: Stamp) -> bool:
    return stamp.day == calendar.monthrange(stamp.year, stamp.month)[1]


def with_century(cell: object, pattern: re.Pattern[str]) -> Stamp | None:
    """Its two-digit year is the latest that is at most ten years ahead."""
    if not isinstance(cell, str) or not 4 <= len(cell) < 30 or read_number(cell) is not None:
        return None
    last = dt.date.today().year + 10
    stamp = stamp_of(pattern.sub(lambda match: str(last - (last - int(match[0])) % 100), cell.replace("'", " "), 1))
    return stamp if stamp and stamp.unit in "DSMQ" else None


def may_be_date(cell: object) -> bool:
    """Whether a cell that is no number is a date, or would be with its century."""
    stamp = stamp_of(cell)
    return stamp.unit != "Y" if stamp else any(with_century(cell, pattern) for pattern in _TWO_DIGITS)


def _centuries(axis: Axis, cells: Sequence[object]) -> None:
    """Two-digit years count if they leave no long gap, at the end of each date or at its start."""
    unread, choices = [i for i, cell in enumerate(cells) if cell != "" and not axis.stamps[i]], []
    if len(unread) < 8 or len(unread) < axis.distinct:
        return
    for pattern in _TWO_DIGITS:
        _order_days(own := Axis([with_century(cells[i], pattern) for i in unread]), None)
        months = np.array([12 * stamp.year + stamp.month - 1 for stamp in own.stamps if stamp] or [0])
        steps, distinct = np.diff(months), np.unique(months)
        in_order = (steps >= 0).all() or (steps <= 0).all() or 2 * len(distinct) <= len(months)
        yearless = 2 * np.sum(np.abs(steps) == 12) >= len(steps)  # as Jan-01, Jan-02 may be
        if not own.problem and len(distinct) >= 4 and in_order and np.diff(distinct).max() <= 24 and not yearless:
            choices.append((len(months), len(distinct), own.stamps, distinct[0] // 12, distinct[-1] // 12))
    if choices:
        *rank, stamps, first, last = max(choices, key=lambda choice: choice[:2])
        _replace(axis, dict(zip(unread, stamps, strict=True)))
        axis.notes.append(Note(f"its two-digit years are read as {first} to {last}."))
        if sum(list(choice[:2]) == rank for choice in choices) > 1:
            axis.problem = f"the two-digit year may be each date's first number or its last. {dates.SPELLINGS}"


def _carry_years(axis: Axis, cells: Sequence[object], parts: Sequence[object] | None) -> None:
    """A year that is given once holds for the parts below it, if they then run one way."""
    year, found, last, ways = 0, dict[int, Stamp | None](), None, set()
    for i, (cell, stamp) in enumerate(zip(cells, axis.stamps, strict=True)):
        given = stamp is not None and stamp.unit in ("Y" if parts else "YMQ?")
        year = stamp.year if stamp and given else year
        part = part_of(parts[i]) if parts else None if stamp else part_of(cell)
        if part and year and (not parts or given or cell == ""):
            stamp = found[i] = dates.of_part(year, part)
        elif parts and (parts[i] != "" or not given):
            stamp = found[i] = None
        if stamp and stamp.unit in "MQ?":
            if last and last[:2] == stamp[:2] and not given and stamp.month != last.month and stamp.month < 13:
                ways.add(stamp.month > last.month)
            last = stamp
    if parts or len(found) >= 3:
        _replace(axis, found)
        years = [stamp.year for stamp in axis.stamps if stamp and stamp.unit != "Y"]
        trend = sum(np.sign(b - a) for a, b in pairwise(years))
        if len(ways) > 1 or (ways and abs(trend) > 1 and ways == {False} and trend > 0):
            axis.problem = "each year is given once, and its parts do not run in order from there. Date every row."


def _bare_numbers(axis: Axis) -> None:
    """Quarters if they go to 4 and no further, in more than one year; else months, or fractions of the year."""
    if not (bare := {i: x for i, x in enumerate(axis.stamps) if x and x.unit == "?"}):
        return
    decimals = {x.digits for x in bare.values() if x.mark == "."}
    if not decimals <= set("1234") and not {"10", "11", "9"} <= decimals:
        months = {x: int(x.ljust(2, "0")) for x in decimals}  # a workbook drops the last zero of 1985.10
        if not all(1 <= month <= 12 for month in months.values()):
            return _fractions(axis, decimals)
        bare = {i: x._replace(month=months.get(x.digits, x.month)) for i, x in bare.items()}
    numbers = Counter(x.month for x in bare.values())
    beside_months = any(x and x.unit == "M" for x in axis.stamps)
    padded = all(len(x.digits) == 2 and x.mark in ("", "-", "/") for x in bare.values())
    several = len({x.year for x in bare.values()}) > 1 and (len(numbers) > 2 or not padded)
    quarters = max(numbers) <= 4 and (several or beside_months or any(x.digits and not x.mark for x in bare.values()))
    quarters = quarters and not (padded and (beside_months or not several))
    if max(numbers) <= 4 and not quarters and not padded:
        axis.problem = "its numbers 1 to 4 may be quarters or months. Write them as 1999Q1 or 1999-01."
    elif quarters and max(numbers) <= 2 and len(bare) > 4:
        axis.problem = "its dates are half-years. Give quarters or months."
    unit = Part("Q" if quarters else "M")
    _replace(
        axis,
        {
            i: dates.of_part(x.year, unit._replace(number=x.month) if x.month < 13 else Part("Y"))
            for i, x in bare.items()
        },
    )
    return None


def _fractions(axis: Axis, decimals: Iterable[str]) -> None:
    """1985.25 is the second quarter. A period may also be dated by its middle."""
    own = {i: x for i, x in enumerate(axis.stamps) if x and (x.unit == "Y" or x.mark == ".")}
    shares = np.array([float(f"0.{x.digits}") for x in own.values()])
    for unit, count, middle in (("Q", 4, 0), ("Q", 4, 0.5), ("M", 12, 0), ("M", 12, 0.5)):
        steps = count * shares - middle
        if np.abs(steps - steps.round()).max() < 0.065 and 0 <= steps.round().min() <= steps.round().max() < count:
            parts = [Part(unit, round(step) + 1) for step in steps]
            return _replace(axis, {i: dates.of_part(own[i].year, part) for i, part in zip(own, parts, strict=True)})
    return _replace(axis, {i: None for i, x in enumerate(axis.stamps) if x and x.unit == "?"})


def _order_days(axis: Axis, form: str | None) -> None:
    unsure = {i: x for i, x in enumerate(axis.stamps) if x and x.unit == "S"}
    order = form if form in FORMATS[:2] else dates.order_of(list(unsure.values()))
    if not order and (x := next((x for x in unsure.values() if x.day != x.month), None)):
        days = [dt.date(x.year, *pair) for pair in ((x.month, x.day), (x.day, x.month))]
        axis.problem = (
            f'the day and the month could swap, as in {days[0]} or {days[1]}. {_SETTING} "day first" or "month first".'
        )
    ordered = {i: dates.in_order(x, order or FORMATS[0]) for i, x in unsure.items()}
    _replace(axis, {i: x if dates.is_day(*x[1:4]) else None for i, x in ordered.items()})


def _midnights(axis: Axis, form: str | None) -> None:
    """A local midnight east of Greenwich is the evening before in UTC, and so may be in the period before."""
    days = {i: x for i, x in enumerate(axis.stamps) if x and x.unit == "D"}
    if form and form not in FORMATS:
        moments = {i: dt.datetime(*x[1:4], tzinfo=dt.UTC) + dt.timedelta(minutes=x.minute) for i, x in days.items()}
        return _replace(axis, {i: dates.of_day(x.astimezone(ZoneInfo(form))) for i, x in moments.items()})
    late = {i: x for i, x in days.items() if x.minute >= 600}
    if not any(map(_ends_month, late.values())) or any(x.minute % 15 for x in days.values()):
        return None
    following = {i: dates.of_day(dt.date(*x[1:4]) + dt.timedelta(1)) for i, x in late.items()}
    if min(x.minute for x in late.values()) >= 22 * 60 and all(x.minute == 0 or i in late for i, x in days.items()):
        axis.notes.append(Note("its times just before midnight are read as the next day's local midnight, in UTC."))
        return _replace(axis, dict(following))
    if len(late) == len(days) and all(x.mark == "utc" and _ends_month(x) for x in late.values()):
        text = "its times in UTC are read as months' last days, and may be the local midnights that begin the next."
        axis.notes.append(Note(f'{text} {_SETTING} "UTC", or a zone such as "Asia/Tokyo".', is_warning=True))
    return None
