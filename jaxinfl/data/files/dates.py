"""One date, as economists and spreadsheets write it. What only its column can tell is left to `axis`.

The spellings are listed rather than left to a general parser, which would guess a century, an order
of day and month, or the meaning of 1999.1.
"""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

import pandas as pd

from jaxinfl.data.files.parts import Part, month_named, part_named, plain
from jaxinfl.errors import InputError

DayOrder = Literal["day first", "month first"]

FIRST_YEAR, LAST_YEAR = 1700, 2200
SPELLINGS = "Write dates with a four-digit year, as 1999Q1, 1999-01 or 1999-01-31."
_EPOCHS = {1900: dt.date(1899, 12, 30), 1904: dt.date(1904, 1, 1)}
_YEAR, _NAME, _GAP = r"(?P<year>[0-9]{4})", r"(?P<name>[^\W\d_]{3,12})\.?", r"(?: de |[-:/._, ]{0,3})"
_DAY = r"(?P<day>[0-9][0-9]?)(?:st|nd|rd|th|er)?"
_TIME = (
    r"(?:[t :](?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:\.\d+)?)?(?P<noon> ?[ap]m)? ?"
    r"(?:(?P<utc>z|utc|gmt|[+-]00(?::?00)?)|(?P<zone>[+-]\d\d(?::?\d\d)?))?)?"
)
_DAYS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.年년] ?(?P<month>\d\d?)[-/.月월] ?(?P<day>\d\d?)[.日일]?{_TIME}",
        rf"{_YEAR}m?(?P<month>\d\d)d?(?P<day>\d\d)(?:\.0)?",
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}\.?{_TIME}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}{_TIME}",
        rf"{_NAME}{_GAP}{_DAY}[-/, ]+{_YEAR}{_TIME}",
        rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    )
]
_YEAR_FIRST = re.compile(r"([0-9]{4})([-:/._, 年년]{0,3})(.*)")
_YEAR_LAST = re.compile(r"(.*?[^-:/._, ])( de |[-:/._, ]{0,3})([0-9]{4})")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]0+)?", re.ASCII)
_MARK = re.compile(r"(?: ?[(\[][\w ,.]{1,12}[)\]]| ?\*+| ?[†‡]| \d\)| ?(?<=[\d ])[pre])+$")


class Stamp(NamedTuple):
    """What a cell says of a date.

    The `unit` is D, M or Q, whose `month` is its last; Y for a year alone, and - for a mean over a year or half of
    one. With ?, `month` is a bare number, or 0 for a fraction; and with S the `day` and the `month` may be each other.
    """

    unit: str
    year: int
    month: int = 0
    day: int = 0
    minute: int = 0  # of the day, where its zone is not given or is UTC
    mark: str = ""  # what stood between its numbers, or "utc"
    digits: str = ""  # that follow the year and the mark


def of_part(year: int, part: Part) -> Stamp:
    return Stamp(part.unit.replace("Y", "-"), year, part.number * (3 if part.unit == "Q" else 1))


def of_day(day: dt.date) -> Stamp:
    return Stamp("D", day.year, day.month, day.day)


def of_serial(number: float, epoch: int = 1900) -> Stamp:
    return of_day(_EPOCHS[epoch] + dt.timedelta(days=int(number)))


def is_day(year: int, month: int, day: int) -> bool:
    try:
        return bool(dt.date(year, month, day))
    except ValueError:
        return False


def without_mark(text: str) -> str:
    """A footnote's, or that of a provisional figure."""
    return _MARK.sub("", text) if len(text) < 60 else text


def stamp_of(cell: object) -> Stamp | None:
    if isinstance(cell, pd.Period) and cell.freqstr not in ("Q-DEC", "M", "D", "Y-DEC"):
        return None  # the label of a fiscal quarter is not the calendar quarter's
    if isinstance(cell, float) and not (FIRST_YEAR <= cell < LAST_YEAR + 1 or cell.is_integer()):
        return None
    text = str(cell)
    return _stamp(text.removesuffix(".0") if isinstance(cell, float) else text) if 4 <= len(text) < 60 else None


@lru_cache(2**16)
def _stamp(text: str) -> Stamp | None:
    stamp = _day(text := plain(text)) or _within_year(text)
    if not stamp and (bare := without_mark(text)) != text:
        stamp = _day(bare) or _within_year(bare)
    return stamp if stamp and FIRST_YEAR <= stamp.year <= LAST_YEAR else None


def _day(text: str) -> Stamp | None:
    if week := re.fullmatch(r"([12][0-9]{3})[- ]?w([0-9][0-9])", text):  # which belongs to its Thursday's month
        thursday = dt.date.fromisocalendar(int(week[1]), 1, 4) + dt.timedelta(weeks=int(week[2]) - 1)
        return of_day(thursday) if thursday.year == int(week[1]) else None
    if not (match := next(filter(None, (pattern.fullmatch(text) for pattern in _DAYS)), None)):
        return None
    fields = match.groupdict()
    year, day = int(fields["year"]), int(fields["day"])
    month, mark = month_named(fields["name"]) if "name" in fields else int(fields["month"]), fields.get("mark", "")
    if not is_day(year, month, day) and not (mark and is_day(year, day, month)):
        return None
    known = fields.get("hour") and not fields["zone"] and not fields["noon"]
    minute = 60 * int(fields["hour"]) + int(fields["minute"]) if known else 0
    return Stamp("S" if mark else "D", year, month, day, minute, mark or "utc" * bool(fields.get("utc")))


def _within_year(text: str) -> Stamp | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, mark, rest = int(match[1]), match[2], match[3]
        if not rest:
            return Stamp("Y", year) if mark in ("", ".", "年", "년") else None
        if mark in (".", ",") and rest.isascii() and rest.isdigit():
            return Stamp("?", year, int(rest) if len(rest) < 3 else 0, mark=".", digits=rest)
        if not mark and re.fullmatch(r"\d\d?\.0", rest):
            rest = rest.removesuffix(".0")
        if part := part_named(rest):
            return of_part(year, part)._replace(mark=mark, digits=rest * rest.isdigit())
    if (match := _YEAR_LAST.fullmatch(text)) and (part := part_named(match[1])):
        digits = match[1] * match[1].isdigit()
        if match[2] or not digits:
            return of_part(int(match[3]), part)._replace(mark=f"{match[2]}y", digits=digits)
    return None


def read_date(cell: object, order: DayOrder | None = None) -> pd.Period | None:
    """The quarter that a cell names, or else the month it falls in; None unless the cell alone settles it."""
    stamp = of_serial(int(plain(cell)[:5])) if _SERIAL.fullmatch(plain(cell)) else stamp_of(cell)
    if stamp is None or stamp.unit in "Y-":
        return None
    if stamp.unit == "?" and (len(stamp.digits) != 2 or stamp.mark not in ("", "-", "/", "-y", "/y", ".y")):
        return None
    if stamp.unit == "S":
        if not (order := order or day_order([cell])) and stamp.day != stamp.month:
            return None
        stamp = in_order(stamp, order or "day first")
    if not is_day(stamp.year, stamp.month, stamp.day or 1):
        return None
    return pd.Period(year=stamp.year, month=stamp.month, freq="M").asfreq("Q" if stamp.unit == "Q" else "M")


def in_order(stamp: Stamp, order: str) -> Stamp:
    month, day = (stamp.day, stamp.month) if order == "month first" else (stamp.month, stamp.day)
    return stamp._replace(unit="D", month=month, day=day)


def day_order(cells: Iterable[object]) -> DayOrder | None:
    return order_of([stamp for cell in cells if (stamp := stamp_of(cell)) and stamp.unit == "S"])


def order_of(stamps: list[Stamp]) -> DayOrder | None:
    """The order that a day past the 12th proves, or that alone spreads several years' dates over the months.

    Failing those, dotted dates put the day first.
    """
    for stamp in stamps:
        if max(stamp.day, stamp.month) > 12:
            return "day first" if stamp.day > 12 else "month first"
    as_written, swapped = (len({(stamp.year, stamp[i]) for stamp in stamps}) for i in (2, 3))
    if len({stamp.year for stamp in stamps}) > 1 and 2 * min(as_written, swapped) <= max(as_written, swapped):
        return "day first" if as_written > swapped else "month first"
    return "day first" if stamps and all(stamp.mark == "." for stamp in stamps) else None


def date_problem(cell: object, order: DayOrder | None = None) -> str:
    """Why `read_date` refused a cell, and the remedy."""
    if isinstance(cell, pd.Period):
        return f"'{cell}' has frequency {cell.freqstr}. Use calendar quarters (Q-DEC) or months."
    if not plain(cell):
        return "the date is empty. Give the row a date, or delete it."
    if re.fullmatch(r"\d{4}(\.0)?", plain(cell)):
        return f"'{cell}' is a year alone. Give its quarter or month too, as in 1999Q1 or 1999-01."
    if order is None and all(read_date(cell, way) is not None for way in ("day first", "month first")):
        return f"in '{cell}' the day and the month could swap. {SPELLINGS}"
    return f"{str(cell)[:40]!r} is not a date that can be read. {SPELLINGS}"


def parse_period(text: str | pd.Period | dt.date, freq: str = "Q") -> pd.Period:
    """The quarter (`freq="Q"`) or month (`"M"`) that holds a date."""
    # Typed as an option, 20201 is a slip for 2020Q1 and not Excel's number for a day in 1955.
    period = None if _SERIAL.fullmatch(plain(text)) else read_date(text)
    if period is None:
        raise InputError(f"Cannot read the period: {date_problem(text)}")
    if freq == "M" and period.freqstr != "M":
        raise InputError(f"'{text}' is a quarter, and a month is needed. Write it as 1999-01.")
    return period.asfreq(freq)


def parse_span(text: str, freq: str = "Q") -> tuple[pd.Period, pd.Period]:
    """The first and last period of "P" or "P:P", where P may itself hold a colon (1999:Q1)."""
    text = str(text)
    splits = [(text, text)] + [(text[:i], text[i + 1 :]) for i, mark in enumerate(text) if mark == ":"]
    for left, right in splits:
        if read_date(left) is not None and read_date(right) is not None:
            first, last = parse_period(left, freq), parse_period(right, freq)
            if first > last:
                raise InputError(f"The span '{text}' ends before it starts. Write it as {last}:{first}.")
            return first, last
    raise InputError(f"Cannot read the span '{text}'. Write one period or two, as 2020Q2 or 2020Q1:2021Q2.")
