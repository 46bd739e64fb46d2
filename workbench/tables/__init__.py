"""Tables as people save them: the one reader of the canvas, the forecast tab and the command line."""

from workbench.tables.binding import bind
from workbench.tables.errors import TableError
from workbench.tables.reading import read_table
from workbench.tables.table import Table
from workbench.tables.writing import csv_text

__all__ = ["Table", "TableError", "bind", "csv_text", "read_table"]
