"""JSON text to a graph. The graph may be improper, but everything in it refers to something that exists."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import partial
from typing import Any, get_args

import numpy as np

from core import limits
from core.distributions import FAMILIES
from core.document import fields as read
from core.document.fields import refuse
from core.document.writing import FORMAT, VERSION, supplied_by_default
from core.graph import INSIDE, Edge, Graph, LinkRule, Marker, Node, Note, Port, Side, Word, WordPort
from core.graph.columns import NOTATIONS, ColumnKind, Columns, Function, Operation, Transform
from core.graph.data import Array, Data, Grid, Slider, nested
from core.letters import KINDS
from core.problems import GraphError
from core.words import word_problems

_FARTHEST = 1e9


def loads(content: str | bytes, most_nodes: int = limits.NODES) -> Graph:
    """The graph in a document's text, or in its bytes as UTF-8, UTF-16 or UTF-32. By default it must fit a canvas."""
    document = _parse(content)
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise GraphError(
            f'This is not a Factor Workbench document: it lacks "format": "{FORMAT}". Choose a saved graph.'
        )
    version = read.whole(1, 10**9)(document.pop("version", None), "version")
    if version > VERSION:
        raise GraphError(
            f"The document's version is {version}, and this Factor Workbench reads up to {VERSION}. Upgrade to open it."
        )
    graph = check_size(_graph(document, ""), most_nodes)
    _check_references(graph, "", graph.words)
    for name, word in graph.words.items():
        if word.name != name:
            refuse(f"words.{name}.name", f"it is “{word.name}”, not “{name}”")
        _check_references(word, f"words.{name}.", graph.words)
    for problem in word_problems(graph):
        raise GraphError(f"The document cannot be opened because of its words. {problem.message}")
    return graph


def check_size(graph: Graph, most_nodes: int) -> Graph:
    if any(len(nodes) > most_nodes for nodes in (graph.nodes, *(word.nodes for word in graph.words.values()))):
        # Python's own limit is the higher one, so it is no remedy there.
        fault = (
            "too many to draw. Use plates, or run it from Python"
            if most_nodes <= limits.NODES
            else "the limit. Use plates"
        )
        raise GraphError(f"The graph has over {most_nodes:,} nodes, {fault}.")
    return graph


def _parse(content: str | bytes) -> Any:
    if len(content) > limits.DOCUMENT_BYTES:
        raise GraphError(
            f"The document is over {limits.DOCUMENT_BYTES >> 20} MiB. Save it with fewer rows or columns of data."
        )
    try:
        return json.loads(
            content.removeprefix("\ufeff") if isinstance(content, str) else content, object_pairs_hook=_unique
        )
    except json.JSONDecodeError as error:
        refuse(f"line {error.lineno}, column {error.colno}", f"it is not JSON there ({error.msg.lower()})")
    except UnicodeDecodeError as error:
        refuse(f"byte {error.start}", "the text is not UTF-8")
    except GraphError:
        raise
    except (RecursionError, ValueError):
        refuse("", "it nests too deeply, or holds a number with thousands of digits")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            refuse(json.dumps(key[:40]), "one object gives this name twice")
        entries[key] = value
    return entries


def _id(value: Any, path: str) -> str:
    if not read.text(value, path) or INSIDE in value:
        read.expected(path, f"an id that is not empty and has no “{INSIDE}”", value)
    return str(value)


def _port(value: Any, path: str) -> Port:
    return Port(*read.fixed(read.text, read.text)(value, path))


def _constant(value: Any, path: str) -> float | tuple[float, ...]:
    return (
        read.sequence(read.cell, limits.DIMENSION)(value, path) if isinstance(value, list) else read.cell(value, path)
    )


def _values(value: Any, path: str) -> Array:
    def cells(item: Any, place: str, depth: int) -> Any:
        if not isinstance(item, list):
            return read.cell(item, place)
        if depth > limits.PLATES:
            refuse(place, "the lists nest too deeply")
        if set(map(type, item)) <= {float}:
            return item
        return [cells(part, f"{place}[{index}]", depth + 1) for index, part in enumerate(item)]

    lists = cells(value, path, 0)
    try:
        return np.array(lists, dtype=float)
    except ValueError:
        refuse(path, "its rows differ in length")


def _table(value: Any, path: str) -> tuple[Any, ...]:
    return nested(_values(value, path)) if isinstance(value, list) else read.expected(path, "a list", value)


def _columns(value: Any, path: str) -> Columns:
    columns = _column_fields(value, path)
    if columns.kinds and len(columns.kinds) != len(columns.names):
        refuse(f"{path}.kinds", "it needs one kind for each name")
    names, levels = set(columns.names), {name: set(labels) for name, labels in columns.levels}
    for transform in (transform for feature in columns.features for transform in feature):
        if transform.column not in names or transform.level not in (None, *levels.get(transform.column, ())):
            refuse(f"{path}.features", f"“{transform.column[:40]}” or its level is not among the names and levels")
        if any(
            operation.function == "wave" and not 1 <= operation.by <= limits.DIMENSION
            for operation in transform.operations
        ):
            refuse(f"{path}.features", f"a wave's number must be from 1 to {limits.DIMENSION:,}")
    return columns


def _data(value: Any, path: str) -> Data:
    entry = _data_fields(value, path)
    grid, slider = entry.get("grid"), entry.get("slider")
    if slider and not (0 if slider.log else -np.inf) < slider.low < slider.high:
        refuse(f"{path}.slider", "low must be below high, and above 0 on a log scale")
    if grid:
        points = grid.points()
        if len(entry["plates"]) != 1 or entry.setdefault("values", points).shape != points.shape:
            refuse(path, "a grid lies on one plate, with one row for each of its points")
    elif "values" not in entry:
        refuse(path, "the field “values” is missing")
    try:
        return Data(**entry)
    except GraphError:
        refuse(f"{path}.labels", "they must be distinct, and each value a position in them, counted from 0")


def _all_data(value: Any, path: str) -> dict[str, Data]:
    # A grid is a few bytes that unfold into megabytes.
    if isinstance(value, dict):
        grids = sum(isinstance(entry, dict) and "grid" in entry for entry in value.values())
        read.check_count(path, grids, limits.PLATES, "grids")
    return read.named(_data, limits.EXPANDED_NODES)(value, path)


_long_text = partial(read.text, longest=10 * limits.NAME_LENGTH)
_plates = read.sequence(read.text, limits.PLATES)
_point = read.fixed(read.number(_FARTHEST), read.number(_FARTHEST))
_range = read.fixed(read.number(1e300), read.number(1e300))
_node = read.record(
    lambda **given: Node(**{"supplied": supplied_by_default(given["id"]), **given}),
    ("id", "kind"),
    {
        "id": _id,
        "kind": lambda value, path: read.choice((*KINDS, "word"))(value, path),
        "name": read.text,
        "plates": read.optional(_plates),
        "value": _constant,
        "word": read.text,
        "structured": read.flag,
        "position": read.optional(_point),
        "rotation": read.whole(0, 3),
        "mirrored": read.flag,
        "expanded": read.flag,
        "along": read.text,
        "table": _table,
        "supplied": read.flag,
    },
)
_edge = read.record(
    Edge,
    ("id", "ends"),
    {
        "id": _id,
        "ends": read.fixed(_port, _port),
        "name": read.text,
        "dim": read.optional(read.size(0, limits.DIMENSION, "dimensions")),
        "diagonal": read.flag,
        "states": read.text,
        "route": read.sequence(_point, 1000),
        "family": lambda value, path: read.optional(read.choice(FAMILIES))(value, path),
    },
)
_drawing = {
    "nodes": read.sequence(_node, limits.EXPANDED_NODES),
    "edges": read.sequence(_edge, 4 * limits.EXPANDED_NODES),
}
_word_port = read.record(
    WordPort,
    ("name", "inner"),
    {"name": read.text, "inner": _port, "side": read.choice(get_args(Side)), "marker": read.choice(get_args(Marker))},
)
_word = read.record(
    Word,
    ("name", "nodes", "edges", "ports"),
    {
        "name": read.text,
        **_drawing,
        "ports": read.sequence(_word_port, limits.NODES),
        "symbol": read.text,
        "uniform": read.flag,
    },
)
_operation = read.record(Operation, ("function",), {"function": read.choice(get_args(Function)), "by": read.number()})
_transform = read.record(
    Transform,
    ("column",),
    {"column": _long_text, "operations": read.sequence(_operation, 1000), "level": read.optional(_long_text)},
)
_column_fields = read.record(
    Columns,
    ("names",),
    {
        "names": read.sequence(_long_text, 10 * limits.DIMENSION),
        "constant": read.flag,
        "where": read.optional(read.fixed(_long_text, _long_text)),
        "kinds": read.sequence(read.choice(get_args(ColumnKind)), 10 * limits.DIMENSION),
        "features": read.sequence(read.sequence(_transform, 200), limits.DIMENSION),
        "levels": read.sequence(read.fixed(_long_text, read.sequence(_long_text, limits.DIMENSION)), limits.DIMENSION),
        "notations": read.sequence(read.fixed(_long_text, read.choice(NOTATIONS)), 10 * limits.DIMENSION),
    },
)
_grid = read.record(
    Grid,
    (),
    {
        "x": _range,
        "y": _range,
        "resolution": read.size(2, limits.GRID_RESOLUTION, "points a side"),
        "constant": read.flag,
        "marks": read.sequence(read.fixed(read.number(), read.number(), read.text), 10_000),
    },
)
_slider = read.record(Slider, ("low", "high"), {"low": read.number(), "high": read.number(), "log": read.flag})
_labels = read.sequence(_long_text, limits.PLATE_SIZE)
_note = read.record(
    Note, ("id", "text"), {"id": _id, "text": partial(read.text, longest=limits.NOTE_LENGTH), "position": _point}
)
_data_fields: read.Reader[dict[str, Any]] = read.record(
    dict,
    ("plates",),
    {
        "plates": _plates,
        "values": _values,
        "columns": _columns,
        "grid": _grid,
        "slider": _slider,
        "labels": _labels,
        "indexes": read.text,
        "components": _labels,
    },
)
_graph = read.record(
    Graph,
    ("nodes", "edges"),
    {
        "title": _long_text,
        "link": read.choice(get_args(LinkRule)),
        "plates": read.named(read.size(1, limits.PLATE_SIZE, "copies"), limits.NODES),
        "structured": read.flag,
        "loopy": read.flag,
        "evidence": read.named(_long_text, limits.EXPANDED_NODES),
        "labels": read.named(_labels, limits.NODES),
        "notes": read.sequence(_note, limits.NODES),
        **_drawing,
        "words": read.named(_word, limits.NODES),
        "data": _all_data,
    },
)


def _check_references(drawing: Graph | Word, path: str, words: Mapping[str, Word]) -> None:
    free: dict[str, set[str]] = {}
    for index, node in enumerate(drawing.nodes):
        if node.id in free:
            refuse(f"{path}nodes[{index}].id", f"an earlier node is also “{node.id}”")
        if node.kind == "word" and node.word not in words:
            refuse(f"{path}nodes[{index}].word", f"the word “{node.word}” is not defined")
        free[node.id] = {port.name for port in (words[node.word] if node.kind == "word" else KINDS[node.kind]).ports}

    def take(port: Port, place: str) -> None:
        if port.node not in free:
            refuse(place, f"there is no node “{port.node}”")
        if port.name not in free[port.node]:
            refuse(place, f"the node “{port.node}” has no free port “{port.name}”")
        free[port.node].remove(port.name)

    ids, names = set(), set()
    for index, edge in enumerate(drawing.edges):
        if edge.id in ids:
            refuse(f"{path}edges[{index}].id", f"an earlier edge is also “{edge.id}”")
        ids.add(edge.id)
        for side, end in enumerate(edge.ends):
            take(end, f"{path}edges[{index}].ends[{side}]")
    for index, port in enumerate(drawing.ports if isinstance(drawing, Word) else ()):
        if port.name in names:
            refuse(f"{path}ports[{index}].name", f"an earlier port is also “{port.name}”")
        names.add(port.name)
        take(port.inner, f"{path}ports[{index}].inner")
