"""Sizes past which a table is refused before its memory is allocated."""

from core.tables.errors import TableError

BYTES = 256 * 2**20
"""A file, also once decompressed."""
ROWS = 2_000_000
"""Rows."""
COLUMNS = 5_000
"""Columns."""
CELLS = 30_000_000
"""Cells."""
LINE_LENGTH = 1_000_000
"""Characters in a line."""


def check_bytes(count: int, unpacked: bool = False) -> None:
    if count > BYTES:
        what = "The file unpacks to" if unpacked else "The file holds"
        raise TableError(f"{what} more than {BYTES / 2**20:g} MiB, the limit for a table. Keep fewer rows or columns.")


def check_shape(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    counts = (("rows", rows, ROWS), ("columns", columns, COLUMNS), ("cells", max(cells, rows * columns), CELLS))
    for what, count, limit in counts:
        if count > limit:
            raise TableError(f"The table has more than {limit:,} {what}, which is the limit. Keep only what you need.")
