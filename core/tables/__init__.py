"""Tables as people save them: the one reader of the canvas, the forecast tab and the command line."""

from core.tables.binding import bind
from core.tables.errors import TableError
from core.tables.from_pandas import from_frame
from core.tables.reading import read_table
from core.tables.table import Table
from core.tables.time_columns import time_columns
from core.tables.timeline import Timeline, read_timeline
from core.tables.to_pandas import to_frame
from core.tables.variables import labels, variable_kinds, yes_no
from core.tables.writing import csv_text

__all__ = [
    "Table",
    "TableError",
    "Timeline",
    "bind",
    "csv_text",
    "from_frame",
    "labels",
    "read_table",
    "read_timeline",
    "time_columns",
    "to_frame",
    "variable_kinds",
    "yes_no",
]
