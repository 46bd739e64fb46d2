"""Edits to what a clamp or an observation holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from core import limits
from core.graph import Graph, Node, Port
from core.graph.data import Data, Grid, Slider
from core.letters import VALUE_KINDS
from core.problems import GraphError
from core.structure.variables import data_of
from core.words import ports_of
from workbench.editor.definitions import unused_name
from workbench.editor.draft import Draft
from workbench.editor.invariants import NEW_PLATE_SIZE, given_sizes
from workbench.editor.levels import holder_of, own_id
from workbench.editor.value_text import parse_values
from workbench.editor.wiring import other_end

MAX_REPEATED = 1_000_000
"""The numbers that putting typed values on plates may make."""


def _holder(graph: Graph, part: str) -> tuple[Draft, Node, Data | None]:
    draft = Draft(graph, holder_of(part), as_drawn=False)
    node = draft.node(own_id(part))
    if node.kind not in VALUE_KINDS:
        raise GraphError("Only a clamp or an observation holds values. Select one.")
    return draft, node, data_of(node, draft.data)


def _plain(data: Data) -> float | tuple[float, ...] | None:
    """The value of an unnamed clamp that would do for `data`, if one would."""
    if data.plates or data.slider or data.values.ndim > 1 or data.missing is not None:
        return None
    return tuple(data.values.tolist()) if data.values.ndim else float(data.values)


def store(draft: Draft, node: Node, data: Data | None) -> None:
    """Give a node its values. It gets a name if they need one."""
    plain = _plain(data) if data else None
    if not node.name and node.kind == "clamp" and (data is None or plain is not None):
        draft.change(node.id, value=plain)
        return
    name = node.name or unused_name(_symbol_at(draft, node), draft.names())
    draft.change(node.id, name=name, value=None)
    if data:
        draft.data[name] = data


def _symbol_at(draft: Draft, node: Node) -> str:
    """The symbol of the port that a termination ends."""
    edge = draft.edge_at.get(own := Port(node.id, "x"))
    far = other_end(edge, own) if edge else own
    return (
        next((spec.symbol for spec in ports_of(draft.node(far.node), draft.words) if spec.name == far.name), "") or "x"
    )


def rename_values(graph: Graph, part: str, name: str) -> Graph:
    """Under a name that others have, the node joins their variable. Under a new one it takes its values along."""
    draft, node, data = _holder(graph, part)
    if not name and (node.kind == "observation" or (data and _plain(data) is None)):
        raise GraphError("Observations, sliders and values on plates need a name.")
    draft.change(node.id, name=name)
    store(draft, draft.nodes[node.id], draft.data.get(name) or data)
    return draft.finish()


def set_values(graph: Graph, part: str, text: str) -> Graph:
    draft, node, data = _holder(graph, part)
    plates = plates_of_values(node, data)
    values = parse_values(text, plates)
    slider = data.slider if data and not values.ndim and not np.isnan(values) else None
    draft.change(node.id, plates=None)
    store(draft, node, Data(values, plates, slider=slider and _reaching(slider, float(values))))
    return draft.finish()


def plates_of_values(node: Node, data: Data | None) -> tuple[str, ...]:
    """Until it has values, the node remembers the plates that they are to go on."""
    return data.plates if data else node.plates or ()


def _reaching(slider: Slider, value: float) -> Slider:
    low, high = min(slider.low, value), max(slider.high, value)
    return Slider(low, high, slider.log and low > 0)


def replate(draft: Draft, node: Node, plates: tuple[str, ...]) -> None:
    """Rename, reorder or add the plates of some values. An added plate repeats them, or takes a vector's components."""
    data = data_of(node, draft.data)
    if data is None:
        draft.change(node.id, plates=plates or None)
        return
    if plates == data.plates:
        return
    values, old = data.values, data.plates
    sizes = draft.plates | given_sizes(draft.original)
    copies_to_vector = plates == old[:-1] and data.dim is None and values.shape[-1] <= limits.DIMENSION
    vector_to_copies = plates[:-1] == old and data.dim and sizes.get(plates[-1], data.dim) == data.dim
    if len(plates) == len(old) and set(plates) != set(old):
        store(draft, node, Data(values, plates, data.columns, data.grid))
    elif copies_to_vector or vector_to_copies:
        store(draft, node, Data(values, plates))
    elif set(old) <= set(plates):
        added = [plate for plate in plates if plate not in old]
        shape = (*(sizes.get(plate, NEW_PLATE_SIZE) for plate in added), *values.shape)
        if added and prod(shape) > MAX_REPEATED:
            raise GraphError(
                "That would repeat the values over a million times. Leave them off the plate: factors share them."
            )
        order = [[*added, *old].index(plate) for plate in plates] + list(range(len(plates), len(shape)))
        store(draft, node, Data(np.broadcast_to(values, shape).transpose(order), plates))
    else:
        raise GraphError("Leaving that plate would lose values. Keep it, or delete the node and place a new one.")


def set_slider(graph: Graph, part: str, on: bool, **changes: Any) -> Graph:
    draft, node, data = _holder(graph, part)
    if data is None or data.values.ndim or data.missing is not None:
        raise GraphError("A slider moves one number. Give the clamp a single value first.")
    value = float(data.values)
    if not on:
        store(draft, node, Data(value))
        return draft.finish()
    reach = max(abs(value), 1.0)
    around = (
        Slider(value / 100, value * 100, log=True)
        if 1e-300 < value < 1e300
        else Slider(value - 5, min(value + reach * 5, 1e300))
    )
    slider = replace(data.slider or around, **changes)
    if not slider.low < slider.high:
        raise GraphError("A slider's lowest value must be below its highest.")
    if slider.log and slider.low <= 0:
        raise GraphError("A log scale cannot reach zero. Raise the lowest value, or turn the log scale off.")
    store(draft, node, Data(min(max(value, slider.low), slider.high), slider=slider))
    return draft.finish()


def set_grid(graph: Graph, part: str, on: bool, **changes: Any) -> Graph:
    """`changes` are fields of Grid, or x_low, x_high, y_low and y_high. Turned off, a grid leaves its first point."""
    draft, node, data = _holder(graph, part)
    if not on:
        if data and data.grid:
            store(draft, node, Data(data.values[0]))
        return draft.finish()
    grid = data.grid if data and data.grid else Grid()
    x = changes.pop("x_low", grid.x[0]), changes.pop("x_high", grid.x[1])
    y = changes.pop("y_low", grid.y[0]), changes.pop("y_high", grid.y[1])
    if not (x[0] < x[1] and y[0] < y[1]):
        raise GraphError("Each side of a grid runs from a lower number to a higher one.")
    draft.change(node.id, plates=None)
    store(
        draft, node, Data.on_grid(replace(grid, x=x, y=y, **changes), data.plates[0] if data and data.grid else "grid")
    )
    return draft.finish()


def set_data(graph: Graph, part: str, data: Data) -> Graph:
    draft, node, _ = _holder(graph, part)
    draft.change(node.id, plates=None)
    store(draft, node, data)
    return draft.finish()


def refreshed(graph: Graph, data: Mapping[str, Data]) -> Graph:
    """The graph with other values under those of the names that it still has."""
    draft = Draft(graph, as_drawn=False)
    draft.data = {name: data.get(name, old) for name, old in graph.data.items()}
    return draft.finish()
