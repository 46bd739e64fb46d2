"""What the browser keeps of a graph: a small header, and each large array apart so that an edit need not resend it.

A draft is the header's JSON on one line, then the header's arrays in order as little-endian doubles.
"""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal
from weakref import WeakValueDictionary

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from core import Graph, GraphError, limits
from core.document import dumps, loads
from core.graph.data import Array

INLINE_NUMBERS = 1000
DOUBLE = np.dtype("<f8")
DAMAGED = "It is damaged, or a newer Factor Workbench wrote it. Open a downloaded copy instead."


class Part(BaseModel):
    name: str
    key: str = Field(max_length=64)
    shape: list[Annotated[int, Field(ge=1, le=limits.NUMBERS)]] = Field(max_length=limits.PLATES + 1)


class Header(BaseModel):
    version: Literal[1] = 1
    document: str
    """The saved document, with 0 for the values of each array that is kept apart."""
    arrays: list[Part]


class Arrays:
    """A key for each large array, for as long as the graph or its undo history holds that array."""

    def __init__(self) -> None:
        self.by_key: WeakValueDictionary[str, Array] = WeakValueDictionary()

    def parts(self, graph: Graph) -> list[Part]:
        keys = {id(values): key for key, values in self.by_key.items()}
        parts = []
        for name, data in graph.data.items():
            if data.values.size > INLINE_NUMBERS and data.grid is None:
                key = keys.setdefault(id(data.values), secrets.token_hex(16))
                self.by_key[key] = data.values
                parts.append(Part(name=name, key=key, shape=list(data.values.shape)))
        return parts

    def recognise(self, graph: Graph, parts: list[Part]) -> None:
        """Keep the keys of arrays that came from the browser, which has them already."""
        self.by_key.update({part.key: graph.data[part.name].values for part in parts})

    def chunk(self, key: str, start: int, count: int) -> bytes | None:
        values = self.by_key.get(key)
        return None if values is None else values.flat[start : start + count].astype(DOUBLE).tobytes()


def _with_arrays(graph: Graph, arrays: Mapping[str, Any]) -> Graph:
    """Unlike `Graph.with_values`, this keeps the labels, since a draft stores positions in them."""
    changed = {name: replace(graph.data[name], values=values) for name, values in arrays.items()}
    return replace(graph, data={**graph.data, **changed})


def write_header(graph: Graph, parts: list[Part]) -> str:
    emptied = _with_arrays(graph, {part.name: 0.0 for part in parts})
    return Header(document=dumps(emptied), arrays=parts).model_dump_json()


def read_header(text: str | bytes) -> tuple[Graph, Header]:
    """The graph has 0 in place of each array that is kept apart."""
    try:
        header = Header.model_validate_json(text)
    except ValidationError:
        raise GraphError(DAMAGED) from None
    return loads(header.document), header


def read_draft(content: bytes) -> tuple[Graph, list[Part]]:
    offset = content.find(b"\n") + 1
    graph, header = read_header(content[:offset])
    sizes = [math.prod(part.shape) for part in header.arrays]
    if offset + DOUBLE.itemsize * sum(sizes) != len(content) or any(p.name not in graph.data for p in header.arrays):
        raise GraphError(DAMAGED)
    values = {}
    for part, size in zip(header.arrays, sizes, strict=True):
        values[part.name] = np.frombuffer(content, DOUBLE, size, offset).reshape(part.shape)
        offset += DOUBLE.itemsize * size
    return _with_arrays(graph, values), header.arrays
