import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.tables import TableError, csv_text, read_table, read_timeline, time_columns

GERMAN = ["Jan", "Feb", "Mrz", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
FRENCH = ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."]
MONTHS = pd.date_range("2019-01-01", periods=36, freq="MS")
DAYS = pd.date_range("2023-12-20", periods=80)
QUARTERS = pd.date_range("1996-01-01", periods=24, freq="QS")
WEEKS = pd.date_range("2020-10-05", periods=70, freq="7D")
HOURS = pd.date_range("2024-02-27", periods=100, freq="h")
YEARS = pd.date_range("1990-01-01", periods=25, freq="YS")


def table_of(**columns):
    columns.setdefault("y", np.arange(len(next(iter(columns.values())))) % 7 + 0.5)
    return read_table(csv_text([list(columns), *zip(*columns.values(), strict=True)]).encode())


def written(times, form):
    return [time.strftime(form) if isinstance(form, str) else form(time) for time in times]


def forms(times, unit, season, name, *writings):
    return [pytest.param(times, unit, season, name, form, id=f"{unit} {written(times, form)[2]}") for form in writings]


@pytest.mark.parametrize("direction", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("times", "unit", "season", "name", "form"),
    [
        *forms(MONTHS, "month", 12, "when", "%b-%y", "%b %y", "%y-%b", "%B %Y", "%Y %b", "%b '%y", "%b%Y", "%YM%m"),
        *forms(MONTHS, "month", 12, "when", "%Y-%m", "%m/%Y", "%m/%y", "%d/%m/%Y", "%m/%d/%y", "%Y年%m月", "%Y%m"),
        *forms(MONTHS, "month", 12, "month", "%m.%Y", "%Y.%m", lambda t: f"{t.year}m{t.month}"),
        *forms(MONTHS, "month", 12, "time", lambda t: f"{t.year + (t.month - 1) / 12:.3f}"),
        *forms(MONTHS, "month", 12, "Monat", lambda t: f"{GERMAN[t.month - 1]} {t:%y}"),
        *forms(MONTHS, "month", 12, "mois", lambda t: f"{FRENCH[t.month - 1]}-{t:%y}"),
        *forms(DAYS, "day", 7, "when", "%d.%m.%y", "%y-%m-%d", "%d-%b-%y", "%d%b%Y", "%a, %d %b %Y", "%B %d, %Y"),
        *forms(DAYS, "day", 7, "when", "%Y%m%d", "%Y/%m/%d", "%Y年%m月%d日", "%A, %B %dth %Y", "%m/%d/%Y 12:00 AM"),
        *forms(DAYS, "day", 7, "date", lambda t: (t - pd.Timestamp("1899-12-30")).days, lambda t: int(t.timestamp())),
        *forms(DAYS, "day", 7, "when", lambda t: f"{t:%F}T00:00:00+0{1 + (t.month > 1)}:00"),
        *forms(QUARTERS, "quarter", 4, "when", lambda t: f"{t.year}Q{t.quarter}", lambda t: f"Q{t.quarter} {t.year}"),
        *forms(QUARTERS, "quarter", 4, "when", lambda t: f"{t.quarter}Q{t:%y}", lambda t: f"FY{t:%y} Q{t.quarter}"),
        *forms(QUARTERS, "quarter", 4, "quarter", lambda t: f"Q{t.quarter}{t.year}"),
        *forms(DAYS, "day", 7, "date", "%y%m%d", "%d%m%y", lambda t: int(f"{t:%m%d%Y}")),
        *forms(WEEKS, "week", 52, "week", "%G-W%V", "KW %V/%G", "%G%V", "%G-%V", "%F"),
        *forms(HOURS, "hour", 24, "when", "%F %H:%M", "%d/%m/%Y %I:%M %p", "%Y%m%d%H", "%FT%TZ"),
        *forms(HOURS, "hour", 24, "timestamp", lambda t: int(t.timestamp()) * 1000),
        *forms(YEARS, "year", None, "Jahr", "%Y", "FY%Y", lambda t: f"{t.year}/{(t.year + 1) % 100:02}"),
        *forms(YEARS, "year", None, "unheard of", "%Y"),
    ],
)
def test_periods_as_people_write_them(times, unit, season, name, form, direction):
    line = read_timeline(table_of(**{name: written(times, form)[::direction]}))
    assert line.order.tolist() == list(range(len(times)))[::direction]
    np.testing.assert_array_equal(line.times(), times)
    assert (line.unit, line.season) == (unit, season)


@pytest.mark.parametrize(
    ("times", "parts"),
    [
        (MONTHS, {"year": "%Y", "month": "%m"}),
        (MONTHS, {"Monat": "%B", "Jahr": "%y"}),
        (MONTHS, {"Year": "%Y", "Period": "M%m"}),
        (MONTHS, {"year": "%Y", "quarter": lambda t: t.quarter, "month": "%b"}),
        (QUARTERS, {"year": "%Y", "qtr": lambda t: f"Q{t.quarter}"}),
        (WEEKS, {"year": "%G", "week": "%V"}),
        (DAYS, {"day": "%d", "month": "%m", "year": "%Y"}),
        (DAYS, {"year": "%Y", "day of year": "%j"}),
        (HOURS, {"date": "%F", "hour": "%H"}),
        (HOURS, {"Date": "%d.%m.%Y", "Time": "%H:%M:%S"}),
        (HOURS, {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_time_in_several_columns(times, parts):
    shuffled = np.random.default_rng(0).permutation(len(times))
    line = read_timeline(table_of(**{name: written(times[shuffled], form) for name, form in parts.items()}))
    np.testing.assert_array_equal(line.times(line.steps), times[shuffled])
    assert line.size == len(times)


def test_a_year_that_is_written_once_holds_for_the_rows_below():
    table = table_of(year=[time.year if time.month == 1 else "" for time in MONTHS], month=written(MONTHS, "%b"))
    np.testing.assert_array_equal(read_timeline(table).times(), MONTHS)


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        (["01-Jan-70", "01-Jan-76", "01-Jan-99", "01-Jan-05"], [1970, 1976, 1999, 2005]),
        (["13/01/70", "13/01/76", "13/01/24"], [1970, 1976, 2024]),
        (["Jan-66", "Jan-67", "Jan-68", "Jan-69", "Jan-70"], [1966, 1967, 1968, 1969, 1970]),
    ],
)
def test_two_digit_years_have_one_pivot(cells, years):
    assert [day.year for day in table_of(when=cells).dates("when").tolist()] == years


def test_a_doubtful_century_is_noted():
    line = read_timeline(table_of(when=[f"Jan-{year}" for year in range(49, 61)]))
    assert line.notes == ("Two-digit years were read as 2049 to 2060.",)


@pytest.mark.parametrize(
    ("frequency", "unit", "season"),
    [
        ("B", "working day", 5),
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu Fri"), "working day", 6),
        ("bh", "hour", 8),
        ("15min", "15 minutes", 96),
        ("W-FRI", "week", 52),
        ("28D", "4 weeks", 13),
        ("ME", "month", 12),
        ("QE", "quarter", 4),
        ("YE", "year", None),
    ],
    ids=str,
)
def test_the_grid_has_gaps_and_goes_on_as_pandas_calendars_do(frequency, unit, season):
    times = pd.date_range("2021-01-04", periods=170, freq=frequency)
    line = read_timeline(times[:160].delete([20, 21, 77]))
    assert (line.unit, line.season, line.gaps.tolist()) == (unit, season, [20, 21, 77])
    np.testing.assert_array_equal(line.times(np.arange(170)), times)
    assert "3 periods have no row" in line.notes[0]
    assert read_timeline(times).notes == ()


def test_times_that_wander_a_little_are_still_regular():
    assert read_timeline(pd.date_range("2020-01-01", periods=40, freq="BME")).size == 40
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, 100), unit="s")
    line = read_timeline((HOURS + jitter).delete(50))
    assert (line.size, line.season) == (100, 24)


def test_working_days_stay_regular_through_summer_time():
    closes = pd.date_range("2024-02-01 16:00", periods=60, freq="B", tz="America/New_York")
    line = read_timeline(closes)
    assert (line.unit, line.notes, line.next_labels(1)) == ("working day", (), ["2024-04-25T20:00:00"])


def test_half_months_are_not_taken_for_fortnights():
    assert read_timeline(pd.date_range("2020-01-01", periods=60, freq="SMS")).season is None


def test_uneven_times_are_ordered_and_said_to_be_uneven():
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.random.default_rng(0).integers(0, 10**7, 50), unit="s")
    line = read_timeline(pd.Series(times, name="sold"))
    assert line.order.tolist() == np.argsort(times).tolist() and line.size == 50 and line.season is None
    assert "“sold” are not evenly spaced" in line.notes[-1]


@pytest.mark.parametrize(
    ("cells", "last", "following"),
    [
        (written(MONTHS, "%b-%y"), "2021-12", ["2022-01", "2022-02"]),
        (["2023Q3", "2023Q4"], "2023-Q4", ["2024-Q1", "2024-Q2"]),
        (["2020-W51", "2020-W52"], "2020-W52", ["2020-W53", "2021-W01"]),
        ([1968, 1969, 1970], "1970", ["1971", "1972"]),
        (["2024-02-27", "2024-02-28"], "2024-02-28", ["2024-02-29", "2024-03-01"]),
        (
            ["2024-01-01 22:30", "2024-01-01 23:00"],
            "2024-01-01T23:00:00",
            ["2024-01-01T23:30:00", "2024-01-02T00:00:00"],
        ),
        (["Week 8", "Week 9", "Week 10"], "Week 10", ["Week 11", "Week 12"]),
        ([0.1, 0.2, 0.3], "0.3", ["0.4", "0.5"]),
    ],
)
def test_periods_have_labels_and_so_do_the_next(cells, last, following):
    line = read_timeline(table_of(time=cells))
    assert (line.labels()[-1], line.next_labels(2)) == (last, following)


@pytest.mark.parametrize(
    ("name", "cells", "cause"),
    [
        ("when", ["01/03/2024", "03/01/2024", "01/02/2024", "02/02/2024"], "day first or month first"),
        ("when", written(DAYS, "%b-%d"), "no year"),
        ("when", written(DAYS, "%d-%b"), "no year"),
        ("month", written(MONTHS, "%b"), "no year"),
        ("month", written(MONTHS, "%m"), "Row 14, column “month”: “01” starts the count again"),
        ("week", [f"W{week}" for week in (51, 52, 1, 2, 3)], "“W1” starts the count again"),
        ("period", ["spring", "summer", "autumn"], "is not a date"),
        ("when", [*written(DAYS, "%d.%m.%y"), "31.02.24"], "Row 82, column “when”: “31.02.24” is not a date"),
        ("when", [*written(MONTHS, "%Y-%m"), "2021-13"], "Row 38, column “when”: “2021-13” is not a date"),
        ("when", ["2024-01-02", "", "2024-01-01"], "Row 3, column “when”: “” has no date"),
    ],
)
def test_a_doubtful_reading_keeps_the_files_order_and_says_so(name, cells, cause):
    line = read_timeline(table_of(**{name: cells}), name)
    assert line.order.tolist() == list(range(len(cells))) and not line.dated
    assert "file's order" in line.notes[0] and cause in line.notes[0]


def test_dates_that_give_an_order_but_no_calendar_are_only_numbered():
    line = read_timeline(table_of(when=["01/03/2024", "01/02/2024", "01/01/2024"]))
    assert line.order.tolist() == [2, 1, 0] and line.labels() == ["1", "2", "3"]
    assert "day first or month first" in line.notes[0]


def test_columns_that_only_look_like_time_are_not_taken_for_it():
    random = np.random.default_rng(0)
    table = table_of(
        price=random.integers(1900, 2020, 40), year=random.integers(1900, 2020, 40), day=np.arange(40) % 7 + 1
    )
    assert time_columns(table_of(time=random.random(40), day=np.arange(40) % 7, age=["10-20", "20-30"] * 20)) == ()
    assert time_columns(table) == ()
    assert "no column gives their time" in read_timeline(table).notes[0]


def test_years_that_several_series_share_are_their_time():
    assert time_columns(table_of(land=["a"] * 9 + ["b"] * 9, year=[*range(2000, 2009)] * 2)) == ("year",)


def test_repeats_count_once_and_conflicts_are_named():
    table = table_of(day=written(DAYS[[0, 1, 1, 3, 4]], "%F"), y=[1, 2, 2, 4, 5], z=[1, 2, 3, 4, 5])
    y = table.numbers("y")
    line = read_timeline(table).one_row_each(y)
    np.testing.assert_array_equal(line.on_grid(y), [1, 2, np.nan, 4, 5])
    assert line.notes[0] == "Exact repeats count once: 1 row left out, from row 4."
    with pytest.raises(TableError, match="Rows 3 and 4 are both for 2023-12-21, with different values"):
        read_timeline(table).one_row_each(table.numbers("z"))


def test_the_hour_that_autumn_repeats_is_no_fault():
    local = pd.date_range("2023-10-28", periods=72, freq="h", tz="Europe/Berlin")
    line = read_timeline(local.tz_localize(None)).one_row_each(np.arange(72))
    assert line.size == 71 and "2023-10-29T02:00:00" in line.notes[0] and "clocks go back" in line.notes[0]
    assert read_timeline(local).size == 72


def test_dates_that_are_coarser_than_the_rows_lose_no_row():
    line = read_timeline(HOURS.floor("D")).one_row_each(np.arange(100) // 2)
    assert line.order.tolist() == list(range(100)) and "Each row was taken as one step" in line.notes[0]


def test_one_series_of_several_and_a_frames_index():
    table = table_of(id=["a"] * 5 + ["b"] * 3, ds=written(MONTHS[[0, 1, 2, 3, 4, 4, 3, 2]], "%F"))
    line = read_timeline(table, rows=table.cells("id") == "b")
    assert (line.order.tolist(), line.labels()) == ([7, 6, 5], ["2019-03", "2019-04", "2019-05"])
    frame = pd.DataFrame({"y": [1.0, 2.0, 3.0]}, index=pd.period_range("2020Q3", periods=3, freq="Q"))
    assert read_timeline(frame).next_labels(1) == ["2021-Q2"]


@given(st.lists(st.text("0123456789-/.: QWMTJan", max_size=12) | st.integers().map(str), min_size=1, max_size=6))
def test_any_cells_give_a_timeline(cells):
    frame = pd.DataFrame({"date": cells, "year": cells[::-1], "week": cells})
    for columns in (None, "date", ("year", "week")):
        line = read_timeline(frame, columns)
        assert sorted(line.order) == list(range(len(cells))) and len(line.next_labels(2)) == 2
