"""What can be wrong with a table."""

from core.problems import GraphError


class TableError(GraphError):
    """A table that cannot be read or used. The message names the place, the cause and the remedy."""


class CellError(Exception):
    """A fault in one cell of a column. `Table` knows the row and column, and turns it into a `TableError`."""

    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(complaint)
        self.index = index


def quoted(text: str) -> str:
    """A user's text, on one line and short enough for a message."""
    line = "".join(letter if letter.isprintable() else " " for letter in text[:41])
    return f"“{line[:40]}…”" if len(line) > 40 else f"“{line}”"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
