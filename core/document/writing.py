"""Graph to JSON text: one node, edge or row of data a line, and nothing that has its default value."""

from __future__ import annotations

import json
import math
import re
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from core.graph import Graph, Node, Word
from core.graph.data import Data

FORMAT = "factor-workbench"
VERSION = 3
"""The newest that can be read. A graph is written in the oldest version that holds it, which more releases open."""
_VERSION_1_KINDS = {"softdot", "exp", "gamma", "normal", "equality", "clamp", "observation", "unity", "readout", "word"}
_VERSION_2_KINDS = _VERSION_1_KINDS | {"add", "dot", "pick", "previous", "poisson", "bernoulli"}
_VERSION_2_DATA = ("labels", "indexes", "components")
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def dumps(graph: Graph) -> str:
    document = {
        "format": FORMAT,
        "version": VERSION if not _fits_version_2(graph) else 1 if _fits_version_1(graph) else 2,
        "title": graph.title,
        "link": graph.link,
        **({"structured": True} if graph.structured else {}),
        **({"loopy": True} if graph.loopy else {}),
        **({"evidence": dict(graph.evidence)} if graph.evidence else {}),
        "plates": _plain(dict(graph.plates)),
        **({"labels": _plain(dict(graph.labels))} if graph.labels else {}),
        **({"notes": _plain(graph.notes)} if graph.notes else {}),
        "nodes": _plain(graph.nodes),
        "edges": _plain(graph.edges),
        "words": {name: _plain(word) for name, word in graph.words.items()},
        "data": {name: _data(data) for name, data in graph.data.items()},
    }
    return _LONE_SURROGATE.sub(lambda found: f"\\u{ord(found[0]):04x}", _text(document, "")) + "\n"


def supplied_by_default(node_id: str) -> bool:
    """Before `supplied` was a field, the editor knew its priors by their ids."""
    return re.fullmatch("prior[0-9]+", node_id) is not None


def _fits_version_2(graph: Graph) -> bool:
    drawings: list[Graph | Word] = [graph, *graph.words.values()]
    edges = [edge for drawing in drawings for edge in drawing.edges]
    return not (
        graph.loopy
        or graph.evidence
        or any(data.columns and data.columns.notations for data in graph.data.values())
        or any(node.kind not in _VERSION_2_KINDS or node.table is not None for each in drawings for node in each.nodes)
        or any(node.supplied != supplied_by_default(node.id) for each in drawings for node in each.nodes)
        or any(edge.states or edge.family not in (None, "gaussian", "gamma") for edge in edges)
    )


def _fits_version_1(graph: Graph) -> bool:
    nodes = [*graph.nodes, *(node for word in graph.words.values() for node in word.nodes)]
    return not (
        graph.structured
        or graph.labels
        or graph.notes
        or any(node.kind not in _VERSION_1_KINDS or node.along for node in nodes)
        or any(
            columns.kinds or columns.features or columns.levels
            for data in graph.data.values()
            if (columns := data.columns)
        )
        or any(getattr(data, name) not in (None, "") for data in graph.data.values() for name in _VERSION_2_DATA)
    )


def _data(data: Data) -> dict[str, Any]:
    described = {"plates": data.plates, "columns": data.columns, "slider": data.slider, "grid": data.grid}
    described |= {name: getattr(data, name) for name in _VERSION_2_DATA}
    entry = {key: _plain(value) for key, value in described.items() if value not in (None, "")}
    if data.grid is None or not np.array_equal(data.values, data.grid.points()):
        entry["values"] = data.values.tolist() if np.isfinite(data.values).all() else _plain(data.values.tolist())
    return entry


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        items = ((field, getattr(value, field.name)) for field in fields(value))
        defaults = {"supplied": supplied_by_default(value.id)} if isinstance(value, Node) else {}
        return {field.name: _plain(item) for field, item in items if item != defaults.get(field.name, field.default)}
    return value


def _text(value: Any, indent: str, key: str = "") -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value and key not in ("columns", "slider", "grid"):
        named_by_user = len(indent) == 2  # The keys one level down are users' names, not the format's.
        lines = [f"{_line(name)}: {_text(item, inner, '' if named_by_user else name)}" for name, item in value.items()]
        return "{\n" + ",\n".join(inner + line for line in lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _line(item) for item in value) + f"\n{indent}]"
    return _line(value)


def _line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
