"""Dates and periods as people write them, and every way in which a column of them can be read."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from core.graph.data import Array
from core.tables.errors import CellError
from core.tables.months import MONTHS, folded
from core.tables.numbers import is_missing

PIVOT = 69
"""Two-digit years from here on are 19xx and those below are 20xx, as in POSIX."""
MAX_PIVOT_GAP = 10
MAX_LENGTH = 60
MAX_SLIP_SHARE = 0.1
NO_YEAR = 2000  # A leap year, so that every day exists.
NO_TIME = "has no date, so the row has no place in time. Fill it in"
NOT_A_DATE = "is not a date like the others. Write dates as 2024-01-31"

ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?", re.ASCII)
CLOCK = (
    r"(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)? ?([-+]\d\d:?(?:\d\d)?)?"
)
TIME_OF_DAY = re.compile(rf"(?:(?<=\d)t|,? (?:at |- )?){CLOCK}$", re.ASCII)
WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |[^\W\d]+\.?, (?=\d\d?\W))")
FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b")
TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
MARKS = {
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "t", "trim", "trimestre", "k", "kv"), "Q"),
    **dict.fromkeys(("w", "wk", "week", "kw", "cw", "woche", "semaine", "semana"), "W"),
    **dict.fromkeys(("h", "s", "hy"), "H"),
    **dict.fromkeys(("m", "月", "월"), "M"),
    **dict.fromkeys(("fy", "cy"), "F"),
    **dict.fromkeys(("年", "년", "日", "일"), ""),
}
MONTHS_IN = {"q": 3, "h": 6}

# A cell's shape has Y for four digits, n for one or two, N for a month's name, and the marks above. Each shape lists
# the fields that its numbers may be: y(ear), m(onth), d(ay), q(uarter), h(alf), w(eek), e (the year a span ends in).
SHAPES = {
    "Ynn": ("ymd",),
    "nnY": ("dmy", "mdy"),
    "nnn": ("dmy", "mdy", "ymd"),
    "YNn": ("ymd",),
    "nNY": ("dmy",),
    "NnY": ("mdy",),
    "nNn": ("dmy", "ymd"),
    "Nnn": ("mdy",),
    "YnMn": ("ymd",),
    "Yn": ("ym", "ye", "yw"),
    "YY": ("ye",),
    "nY": ("my",),
    "nn": ("my", "ym", "dm", "md"),
    "YN": ("ym",),
    "NY": ("my",),
    "Nn": ("my", "md"),
    "nN": ("ym", "dm"),
    "YMn": ("ym",),
    "YnM": ("ym",),
    "MnY": ("my",),
    "FY": ("y",),
    "Fn": ("y",),
    "FYn": ("ye",),
    **{
        shape.replace("X", mark): (fields.replace("x", mark.lower()),)
        for mark in "QHW"
        for shapes, fields in (("YXn YnX nXn FYXn FnXn", "yx"), ("XnY nXY Xnn XnFY XnFn", "xy"))
        for shape in shapes.split()
    },
    "nQn": ("qy", "yq"),
    "nHn": ("hy", "yh"),
}
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Reading:
    """One way to read a whole column."""

    times: Array
    """The cells as datetime64 with NaT where missing, or plain numbers for a column that only counts."""
    written: Literal["date", "year", "week", "count"] = "date"
    how: str = ""
    """What sets it apart from other readings, such as “day first”."""
    rare: bool = False
    """People seldom mean this, so it must fit the column better than the others to be taken."""
    has_year: bool = True
    prefix: str = ""
    """What stands before a count, as in “Week 3”."""
    note: str = ""


class Written(NamedTuple):
    shape: str
    numbers: tuple[int, ...]
    clock: str = ""
    """The time of day in ISO form, with its T."""


def is_date(cell: str) -> bool:
    return ISO.fullmatch(cell) is not None or _taken_apart(cell) is not None


def clock_of(cell: str) -> str | None:
    """A time of day such as “9:30 pm” in ISO form."""
    match = re.fullmatch(CLOCK, folded(cell), re.ASCII)
    return _iso_clock(match) if match else None


def date_readings(cells: Array) -> list[Reading]:
    """Each reading under which all the filled cells are dates."""
    texts = ["" if is_missing(cell) else cell for cell in cells.tolist()]
    filled = np.array([bool(text) for text in texts])
    if all(ISO.fullmatch(text) for text in texts if text):
        candidates: Iterable[Reading] = [Reading(_parsed(texts))]
    else:
        candidates = _candidates(texts)
    readings: list[Reading] = []
    faults = []
    for reading in candidates:
        if (unread := np.isnat(reading.times) & filled).any():
            faults.append((reading.rare, int(unread.sum()), int(unread.argmax())))
        elif not any(np.array_equal(reading.times, other.times, equal_nan=True) for other in readings):
            readings.append(reading)
    if all(reading.rare for reading in readings):
        # One slip, such as 31.02.24, must not turn a whole column into a rare form that happens to allow it.
        _, count, first = min(faults)
        if not readings or count <= max(1, MAX_SLIP_SHARE * filled.sum()):
            raise CellError(first, NOT_A_DATE)
    return readings


def full_years(years: Iterable[int]) -> tuple[dict[int, int], str]:
    """What each year stands for, and a note if the century is in doubt. A column has one pivot."""
    full = {year: year for year in years}
    short = np.array(sorted(year for year in full if year < 100))
    if not short.size:
        return full, ""
    # Years that run through the pivot, as 1950 to 1990 do, move it to the widest gap between them.
    gaps = np.diff(short, prepend=short[-1] - 100)
    at_pivot = gaps[np.searchsorted(short, PIVOT) % len(short)]
    pivot = int(short[gaps.argmax()]) if at_pivot <= MAX_PIVOT_GAP and at_pivot < gaps.max() else PIVOT
    meant = {year: year + (1900 if year >= pivot else 2000) for year in short.tolist()}
    first, last = min(meant.values()), max(meant.values())
    doubtful = pivot != PIVOT or last >= 2040
    return full | meant, f"Two-digit years were read as {first} to {last}." if doubtful else ""


def week_starts(weeks: Iterable[tuple[int, int]]) -> dict[tuple[int, int], date]:
    """The Monday of each (year, ISO week). If ISO lacks one of them, all are counted from 1 January instead."""
    known = {(year, week) for year, week in weeks if 0 <= week <= 53 and 1 <= year <= 9998}
    with suppress(ValueError):
        return {(year, week): date.fromisocalendar(year, week, 1) for year, week in known}
    first = min(1, *(week for _, week in known))
    return {(year, week): date(year, 1, 1) + timedelta(min(7 * (week - first), 364)) for year, week in known}


def _taken_apart(cell: str) -> Written | None:
    if len(cell) > MAX_LENGTH:
        return None
    text, clock = " ".join(folded(cell).split()).removeprefix("'"), ""
    if match := TIME_OF_DAY.search(text):
        text, clock = text[: match.start()], _iso_clock(match)
    text = FILLER.sub("", WEEKDAY.sub("", text))
    if re.search(r"[^\w\s./,'’:–-]|^\W", text):
        return None
    shape, numbers = "", []
    for token in TOKEN.findall(text):
        if token in MARKS:
            shape += MARKS[token]
        elif token in MONTHS:
            shape += "N"
            numbers.append(MONTHS[token])
        elif token.isascii() and token.isdigit() and len(token) in (1, 2, 4):
            shape += "Y" if len(token) == 4 else "n"
            numbers.append(int(token))
        else:
            return None
    if shape not in SHAPES or not _punctuated_as_date(shape, text):
        return None
    return Written(shape, tuple(numbers), clock)


def _punctuated_as_date(shape: str, text: str) -> bool:
    """Numbers with no word among them could also be a decimal, a range or a score."""
    if shape.strip("Yn"):
        return True
    if len(shape) == 3:
        return re.fullmatch(r"\d+([-/.]) ?\d+\1 ?\d+\.?", text) is not None
    return (
        re.fullmatch(r"\d\d/\d\d" if shape == "nn" else r"(?:1[5-9]|2[01])\d\d[-/–]\d+|\d\d?[-/]\d{4}", text)
        is not None
    )


def _iso_clock(match: re.Match[str]) -> str:
    hour, minute, second, half, _, offset = match.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return f"T{hours:02}:{minute or '00'}:{(second or '00').replace(',', '.')}{offset or ''}"


def _candidates(texts: list[str]) -> Iterable[Reading]:
    distinct = {text: parts for text in dict.fromkeys(texts) if (parts := _taken_apart(text))}
    # Midnight in a zone with summer time names a day. In UTC it would fall on the day before for half the year.
    whole_days = all(re.match(r"$|T00:00:00(?!\.0*[1-9])", parts.clock) for parts in distinct.values())
    shapes = {parts.shape for parts in distinct.values()}
    for choice in range(max((len(SHAPES[shape]) for shape in shapes), default=1)):
        layouts = {shape: SHAPES[shape][min(choice, len(SHAPES[shape]) - 1)] for shape in shapes}
        fields = {text: dict(zip(layouts[shape], values, strict=True)) for text, (shape, values, _) in distinct.items()}
        years, note = full_years({date["y"] for date in fields.values() if "y" in date})
        weeks = week_starts((years[date["y"]], date["w"]) for date in fields.values() if "w" in date)
        iso = {
            text: _iso_day(date, years, weeks) + ("" if whole_days else distinct[text].clock)
            for text, date in fields.items()
        }
        used = set(layouts.values())
        open_layouts = sorted(layouts[shape] for shape in shapes if len(SHAPES[shape]) > 1)
        has_year = all("y" in layout for layout in used)
        yield Reading(
            _parsed([iso.get(text, "") for text in texts]),
            "year" if used <= {"y", "ye"} else "week" if used <= {"yw", "wy"} else "date",
            how=ORDERS.get(open_layouts[0], "") if open_layouts else "",
            rare=not has_year or bool({"ymd", "yw"} & set(open_layouts)),
            has_year=has_year,
            note=note,
        )


def _iso_day(fields: dict[str, int], years: dict[int, int], weeks: dict[tuple[int, int], date]) -> str:
    """The day in ISO form. The text is no date if the fields make none."""
    year = years[fields["y"]] if "y" in fields else NO_YEAR
    if "w" in fields:
        return str(weeks.get((year, fields["w"]), "?"))
    if "e" in fields and fields["e"] not in (year + 1, (year + 1) % 100):
        return "?"
    month = next((1 + (fields[part] - 1) * size for part, size in MONTHS_IN.items() if part in fields), None)
    return f"{year:04}-{fields.get('m', 1) if month is None else month:02}-{fields.get('d', 1):02}"


def _parsed(texts: list[str]) -> Array:
    import pandas as pd

    # Some systems end a day at 24:00.
    late = np.array(["T24:00" in text or " 24:00" in text for text in texts])
    if late.any():
        texts = [re.sub(r"(?<=[T ])24(?=:00)", "00", text) for text in texts]
    with warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(pd.Series(texts, dtype=object), format="ISO8601", errors="coerce", utc=True)
    return np.asarray(moments.dt.tz_localize(None), dtype="datetime64[ms]") + late * np.timedelta64(1, "D")
