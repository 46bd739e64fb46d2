"""The saved document: versioned, readable JSON. docs/reference/file-format.md describes it."""

from __future__ import annotations

import os
import re
from pathlib import Path

from core import limits
from core.document.bif import read_bif
from core.document.reading import check_size, loads
from core.document.writing import dumps
from core.files import write_atomically
from core.graph import Graph
from core.problems import GraphError

__all__ = ["dumps", "load", "loads", "save"]

_BIF_NAME = re.compile(r"(.*)\.bif(\.gz|\.txt)?", re.I | re.S)
_BIF_START = re.compile(rb"\s*network\s[^{}]*\{")


def save(graph: Graph, path: str | os.PathLike[str]) -> None:
    """Write a graph with its layout and data.

    The graph need not be proper, and keeps its words and sliders. The file is replaced in one step, so a failure
    leaves the earlier file as it was.
    """
    content = dumps(graph).encode()
    try:
        loads(content, limits.EXPANDED_NODES)
    except GraphError as error:
        raise GraphError(f"Nothing was saved, because the file would not open again. {error}") from None
    write_atomically(path, content)


def load(path: str | os.PathLike[str]) -> Graph:
    """Read a saved graph or a BIF file.

    A Bayesian network's file ends in .bif or .bif.gz.

    A damaged or newer file raises `GraphError`, naming the place.
    """
    with Path(path).open("rb") as file:
        # One byte past the limit is enough to refuse it; `read` would reserve all that it is asked for.
        content = bytearray()
        while len(content) <= limits.DOCUMENT_BYTES and (chunk := file.read(2**22)):
            content += chunk
    return read_file(Path(path).name, bytes(content), limits.EXPANDED_NODES)


def read_file(name: str, content: bytes, most_nodes: int = limits.NODES) -> Graph:
    """The graph in a file of either format. By default it must fit a canvas."""
    named = _BIF_NAME.fullmatch(name)
    # `save` writes a document whatever the file is called.
    if (named and not content.startswith(b"{")) or _BIF_START.match(content):
        return check_size(read_bif(content, named[1] if named else Path(name).stem), most_nodes)
    return loads(content, most_nodes)
