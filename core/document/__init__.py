"""The saved document: versioned, readable JSON. docs/file-format.md describes it."""

from __future__ import annotations

import os
from pathlib import Path

from core import limits
from core.document.reading import loads
from core.document.writing import dumps
from core.files import write_atomically
from core.graph import Graph
from core.problems import GraphError

__all__ = ["dumps", "load", "loads", "save"]


def save(graph: Graph, path: str | os.PathLike[str]) -> None:
    """Write a graph, proper or not, with its layout, words, sliders and data. The file is replaced in one step."""
    content = dumps(graph).encode()
    try:
        loads(content, limits.EXPANDED_NODES)
    except GraphError as error:
        raise GraphError(f"Nothing was saved, because the file would not open again. {error}") from None
    write_atomically(path, content)


def load(path: str | os.PathLike[str]) -> Graph:
    """Read a saved graph. A damaged or newer file raises `GraphError`, naming the place."""
    with Path(path).open("rb") as file:
        # One byte past the limit is enough to refuse it; `read` would reserve all that it is asked for.
        content = bytearray()
        while len(content) <= limits.DOCUMENT_BYTES and (chunk := file.read(2**22)):
            content += chunk
    return loads(bytes(content), limits.EXPANDED_NODES)
