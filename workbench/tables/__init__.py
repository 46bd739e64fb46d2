"""Tables as people save them: the one reader of the canvas, the forecast tab and the command line."""

from workbench.tables.binding import bind
from workbench.tables.errors import TableError
from workbench.tables.from_pandas import from_frame
from workbench.tables.reading import read_table
from workbench.tables.table import Table
from workbench.tables.time_columns import time_columns
from workbench.tables.timeline import Timeline, read_timeline
from workbench.tables.to_pandas import to_frame
from workbench.tables.variables import labels, variable_kinds, yes_no
from workbench.tables.writing import csv_text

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
