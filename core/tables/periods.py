"""Times that are not written as dates: numbers such as 202401, counts such as “Week 3”, and year and month apart."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.graph.data import Array
from core.tables.dates import NO_TIME, Reading, clock_of, date_readings, full_years, week_starts
from core.tables.errors import CellError, TableError, quoted
from core.tables.months import MONTHS, folded
from core.tables.numbers import is_missing
from core.tables.table import Table

PART_NAMES = {
    "year": "year yr yyyy fy fiscalyear isoyear jahr annee an ano anio anno jaar ar rok год yil 年",
    "quarter": "quarter qtr q quartal trimestre kwartaal kvartal kwartał квартал",
    "month": "month mon mo mth mm m monat mois mes mese maand manad maned miesiac месяц ay 月",
    "week": "week wk w ww isoweek weekofyear woche kw kalenderwoche semaine semana settimana vecka uge tydzien неделя",
    "day": "day dd d dayofmonth dayofyear doy tag jour dia giorno dag dzien день gun 日",
    "hour": "hour hr hh hourofday stunde heure hora ora uur час",
    "minute": "minute minuto minuut",
    "period": "period periode periodo per time zeit uhrzeit zeitraum t step",
    "date": "date datetime timestamp ds dt datum fecha дата 日期 yearmonth yyyymm yyyymmdd yearweek unixtime",
}
PARTS = {name: part for part, names in PART_NAMES.items() for name in folded(names).split()}
CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 31, "hour": 24, "minute": 60}
SEASONS = {"quarter": 4, "month": 12, "week": 52, "day": 7, "hour": 24}
COUNT = re.compile(r"([^\d]{0,20}?)(\d{1,9})\.?", re.ASCII)
YEARS = (1500, 2200)
SPREADSHEET_DAYS = (10_000, 80_000)
"""These day numbers span 1927 to 2119. A smaller number is more likely a plain count."""
SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "ms")
UNIX_SECONDS = (1e8, 5e9)

_YEAR, _MONTH, _DAY = r"((?:1[5-9]|2[01])\d\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
DATES_IN_DIGITS = {
    _YEAR + _MONTH + _DAY: r"\1-\2-\3",
    _YEAR + _MONTH + _DAY + r"([01]\d|2[0-4])": r"\1-\2-\3T\4:00",
    _YEAR + _MONTH + _DAY + r"[T_ ]?([01]\d|2[0-4])([0-5]\d)": r"\1-\2-\3T\4:\5",
    _YEAR + _MONTH + _DAY + r"[T_ ]?([01]\d|2[0-4])([0-5]\d)([0-5]\d)Z?": r"\1-\2-\3T\4:\5:\6",
    _YEAR + r"([0-4]\d|5[0-3])": r"\1-\2",  # A month or a week.
    _YEAR + r"\." + _MONTH: r"\1-\2-01",
    r"(0?[1-9]|1[0-2])\." + _YEAR: r"\2-\1-01",
    _YEAR + r"\.?([1-4])": r"\1-Q\2",
    r"[Qq]([1-4])" + _YEAR: r"\2-Q\1",
    _YEAR + r"\.([1-9]|1[0-2])": r"\1-\2",
}


def part_named(name: str) -> str | None:
    """What a column's name, or a count's prefix, says that it holds: "year", "month", "date" and so on."""
    words = re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    words = [word for word in words if word not in ("no", "nr", "num", "number", "id", "name", "utc")]
    return PARTS.get("".join(words)) or ("date" if len(words) > 1 and words[-1] in ("date", "timestamp") else None)


def time_readings(table: Table, columns: Sequence[str]) -> list[Reading]:
    """The readings of one column, or of several that each hold a part of the date. Every row has a time in each."""
    if len(columns) > 1:
        return _joined(table, columns)
    with table.reading(columns[0]) as cells:
        texts = cells.tolist()
        if (empty := next((index for index, text in enumerate(texts) if is_missing(text)), None)) is not None:
            raise CellError(empty, NO_TIME)
        if dates := dates_in_digits(texts):
            return date_readings(np.array(dates))
        if table.kind(columns[0]) == "number":
            part = part_named(columns[0])
            reading = _from_numbers(table.numbers(columns[0]), part)
            if part == "date" and reading.written == "count" and (dates := _with_separators(texts)):
                with suppress(CellError):
                    return date_readings(np.array(dates))
            return [reading]
        if table.kind(columns[0]) == "text" and (counted := _from_counts(texts)):
            return [counted]
        if all(folded(text).rstrip(".") in MONTHS for text in texts):
            raise CellError(0, "has no year. Add a column of years")
        if table.kind(columns[0]) == "text":
            raise CellError(0, "is not a date. Write dates as 2024-01-31")
        return table.as_noted(columns[0], date_readings(cells))


def dates_in_digits(texts: list[str]) -> list[str] | None:
    """Cells such as 20240131 or 202401 as dates, if all are of one such form."""
    for pattern, template in DATES_IN_DIGITS.items():
        form = re.compile(pattern + r"(?:\.0)?")
        if all(map(form.fullmatch, texts)):
            return [form.sub(template, text) for text in texts]
    return None


def _with_separators(texts: list[str]) -> list[str] | None:
    """310124 and 31012024, whose leading zero a spreadsheet may have dropped, as 31-01-24 and 31-01-2024."""
    width = max(map(len, texts))
    if width not in (6, 8) or not all(text.isdecimal() and len(text) >= width - 1 for text in texts):
        return None
    return [f"{text[:2]}-{text[2:4]}-{text[4:]}" for text in (text.zfill(width) for text in texts)]


def _from_numbers(values: Array, part: str | None) -> Reading:
    def within(low: float, high: float) -> bool:
        return bool(low <= values.min() and values.max() <= high)

    months = (values - 1970) * 12
    whole = bool((values % 1 == 0).all())
    if part in (None, "year", "date", "period") and within(*YEARS) and np.abs(months - np.rint(months)).max() < 0.07:
        return Reading(_month_starts(np.rint(months)), "year" if whole else "date")
    if part == "date" or (part is not None and values.min() > 2.5 * SPREADSHEET_DAYS[0]):
        if within(*SPREADSHEET_DAYS):
            return Reading(SPREADSHEET_EPOCH + np.rint(values * 86_400).astype("timedelta64[s]"))
        for per_second in (1, 1e3, 1e6, 1e9):
            if within(UNIX_SECONDS[0] * per_second, UNIX_SECONDS[1] * per_second):
                return Reading(np.rint(values / per_second * 1000).astype(np.int64).astype("datetime64[ms]"))
    return Reading(values, "count")


def _from_counts(texts: list[str]) -> Reading | None:
    matches = [match for text in texts if (match := COUNT.fullmatch(text))]
    if len(matches) < len(texts) or len({match[1].casefold().strip() for match in matches}) > 1:
        return None
    return Reading(np.array([float(match[2]) for match in matches]), "count", prefix=matches[0][1])


def _month_starts(months_since_1970: Array) -> Array:
    return months_since_1970.astype(np.int64).astype("datetime64[M]").astype("datetime64[ms]")


def part_held(table: Table, column: str) -> str | None:
    """Which part of a date a column holds, going by its cells and then by its name."""
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    named = part_named(column)
    if not cells:
        return None
    if all(map(clock_of, cells)):
        return "clock"
    if all(folded(cell).rstrip(".") in MONTHS for cell in cells):
        return "month"
    if table.kind(column) == "date":
        return "year" if named == "year" else "date"
    if dates_in_digits(cells) and named in ("date", "day"):
        return "date"
    counted = _from_counts(cells)
    if counted and (marked := part_named(counted.prefix)) in CYCLES and named in (None, "period", marked):
        return marked
    return named


def _joined(table: Table, columns: Sequence[str]) -> list[Reading]:
    parts = {part_held(table, column): column for column in columns}
    if "period" in parts and "year" in parts:
        most = _whole_numbers(table, parts["period"], 0, CYCLES["week"]).max()
        parts["quarter" if most <= 4 else "month" if most <= 12 else "week"] = parts.pop("period")
    if len(parts) < len(columns) or None in parts or "period" in parts or not {"year", "date"} & set(parts):
        raise TableError(
            f"{' and '.join(map(quoted, columns))} do not make one time. Choose one column of dates, "
            "or columns named year, and quarter, month or week."
        )
    readings = time_readings(table, [parts["date"]]) if "date" in parts else [_from_parts(table, parts)]
    if readings[0].written == "count":
        raise TableError(f"{quoted(parts['date'])} does not hold dates. Write dates as 2024-01-31.")
    seconds = np.zeros(table.rows)
    if "clock" in parts:
        seconds += _cellwise(table, parts["clock"], _seconds, "is not a time of day. Write it as 14:30")
    for part, length in (("hour", 3600), ("minute", 60)):
        if part in parts:
            seconds += length * _whole_numbers(table, parts[part], 0, CYCLES[part])
    later = np.rint(1000 * seconds).astype("timedelta64[ms]")
    return [replace(reading, times=reading.times + later) for reading in readings]


def _from_parts(table: Table, parts: dict[str | None, str]) -> Reading:
    written = _whole_numbers(table, parts["year"], 0, YEARS[1], fill_down=True).tolist()
    meant, note = full_years(written)
    years = np.array([meant[year] for year in written])
    if "week" in parts and not {"month", "day"} <= set(parts):
        weeks = list(zip(years.tolist(), _whole_numbers(table, parts["week"], 0, 53).tolist(), strict=True))
        starts = week_starts(weeks)
        return Reading(np.array([starts[week] for week in weeks], dtype="datetime64[ms]"), "week", note=note)
    months, length = 12 * (years - 1970), 12
    if part := next((part for part in ("month", "quarter") if part in parts), None):
        length = 12 // CYCLES[part]
        months += length * (_whole_numbers(table, parts[part], 1, CYCLES[part], fill_down="day" in parts) - 1)
    times = _month_starts(months)
    if "day" in parts:
        times = times + (_whole_numbers(table, parts["day"], 1, 366) - 1).astype("timedelta64[D]")
        if (beyond := times >= _month_starts(months + length)).any():
            with table.reading(parts["day"]):
                raise CellError(int(beyond.argmax()), "is past the end of its month. Correct it")
    return Reading(times, note=note)


def _whole_numbers(table: Table, column: str, low: int, high: int, fill_down: bool = False) -> Array:
    def value(cell: str) -> float | None:
        match = COUNT.fullmatch(cell.removesuffix(".0").rstrip("年月日"))
        number = int(match[2]) if match else MONTHS.get(folded(cell).rstrip("."))
        return number if number is not None and low <= number <= high else None

    complaint = f"is not a whole number from {low} to {high}. Correct it"
    return _cellwise(table, column, value, complaint, fill_down).astype(int)


def _seconds(cell: str) -> float | None:
    match = re.match(r"T(\d+):(\d+):([\d.]+)", clock_of(cell) or "")
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]) if match else None


def _cellwise(
    table: Table, column: str, value: Callable[[str], float | None], complaint: str, fill_down: bool = False
) -> Array:
    """With `fill_down` an empty cell repeats the one above, as where a year is written beside its first month only."""
    with table.reading(column) as cells:
        if fill_down:
            cells = cells[np.maximum.accumulate(np.where(cells == "", 0, np.arange(len(cells))))]
        texts = cells.tolist()
        known = {text: value(text) for text in set(texts)}
        values = np.array([known[text] for text in texts], dtype=float)
        if (unread := np.isnan(values)).any():
            raise CellError(int(unread.argmax()), NO_TIME if is_missing(texts[unread.argmax()]) else complaint)
        return values
