"""Edits to what a clamp or an observation holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import Any

import networkx as nx
import numpy as np

from core import limits
from core.distributions import CATEGORICAL
from core.graph import Graph, Node, Port
from core.graph.data import Data, Grid, Slider
from core.letters import VALUE_KINDS, PortSpec
from core.problems import GraphError
from core.structure import Structure, is_delay, resolve
from core.structure.variables import data_of
from core.words import expand, ports_of
from core.words.inside import definition_of, unshared
from workbench.editor.draft import Draft
from workbench.editor.invariants import NEW_PLATE_SIZE, given_sizes
from workbench.editor.levels import every_node, holder_of, own_id, part_at, with_fields
from workbench.editor.naming import is_symbol, unnumbered, unused_label
from workbench.editor.value_text import parse_labels, parse_values
from workbench.editor.wiring import other_end

ROW_PLATE = "obs"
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
    if data.plates or data.slider or data.labels is not None or data.values.ndim > 1 or data.missing is not None:
        return None
    return tuple(data.values.tolist()) if data.values.ndim else float(data.values)


def store(draft: Draft, node: Node, data: Data | None) -> None:
    """Give a node its values. It gets a name if they need one."""
    plain = _plain(data) if data else None
    if not node.name and node.kind == "clamp" and (data is None or plain is not None):
        draft.change(node.id, value=plain)
        return
    name = node.name or unused_label(_symbol_at(draft, node), draft.names())
    draft.change(node.id, name=name, value=None)
    if data:
        draft.data[name] = data


def _symbol_at(draft: Draft, node: Node) -> str:
    """The symbol of the port that a termination ends."""
    edge = draft.edge_at.get(port := Port(node.id, "x"))
    far = other_end(edge, port) if edge else port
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
    structure = resolve(graph)
    specs = ports_fed(structure, part)
    if any(spec.text for spec in specs) and (labels := parse_labels(text)):
        if len(plates) > 1:
            raise GraphError("Typed labels fill one plate. Take the others off, or read the labels from a table.")
        draft.change(node.id, plates=None)
        single = len(labels) == 1 and not plates and any(spec.family == CATEGORICAL.name for spec in specs)
        rows = () if single else plates or (row_plate(structure) or ROW_PLATE,)
        store(draft, node, Data.of_labels(labels[0] if single else labels, rows, indexes=data.indexes if data else ""))
        return draft.finish()
    values = parse_values(text, plates, matrix=takes_matrix(specs))
    if not plates and values.ndim and (states := _chosen_along(structure, part)):
        plates = (states,)
    if not plates and values.ndim == 1 and any(s.family in ("index", "discrete", CATEGORICAL.name) for s in specs):
        plates = (row_plate(structure) or ROW_PLATE,)  # These ports take no vector, so the numbers are rows.
    slider = data.slider if data and not values.ndim and not np.isnan(values) else None
    draft.change(node.id, plates=None)
    store(
        draft,
        node,
        Data(values, plates, slider=slider and _reaching(slider, float(values)), indexes=data.indexes if data else ""),
    )
    return draft.finish()


def ports_fed(structure: Structure, part: str) -> list[PortSpec]:
    """The letters' ports that a clamp or an observation is wired to."""
    variable = structure.variable_at.get(Port(part, "x"))
    return [factor.letter.port[port] for factor, port in variable.factors] if variable else []


def _chosen_along(structure: Structure, part: str) -> str:
    """The plate of states, if a category chooses between the copies of these values."""
    variable = structure.variable_at.get(Port(part, "x"))
    gates = (f for f, port in variable.factors if f.gate and port != f.letter.output) if variable else ()
    return next((factor.along for factor in gates if factor.gate is not variable), "")


def takes_matrix(specs: list[PortSpec]) -> bool:
    return bool(specs) and all(spec.matrix for spec in specs)


def row_plate(structure: Structure) -> str:
    """The plate that the graph's rows are on, or that a delay expects them on; empty if there is none yet."""
    known = (variable.data for variable in structure.variables.values() if variable.data and variable.data.plates)
    from_tables = [data.plates[-1] for data in known if data.columns or data.labels]
    delays = [factor.along for factor in structure.factors if factor.along and is_delay(factor)]
    outputs = (factor.variables.get(factor.letter.output) for factor in structure.factors)
    observed = [v.plates[-1] for v in outputs if v and v.data and v.plates]
    return next(iter(from_tables + observed + delays), "")


def set_groups(graph: Graph, part: str, plate: str) -> Graph:
    """Name the plate whose copies an index chooses between. Left empty, it has the index's own name."""
    draft, node, data = _holder(graph, part)
    if data is None:
        raise GraphError("An index without values has no groups yet. Give it values first.")
    if plate in data.plates:
        raise GraphError(f"The rows themselves are on “{plate}”. Give the groups a plate of another name.")
    store(draft, node, replace(data, indexes=plate))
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
    numeric = data.labels is None and not data.indexes
    copies_to_vector = numeric and plates == old[:-1] and data.dim is None and values.shape[-1] <= limits.DIMENSION
    vector_to_copies = (
        plates[:-1] == old and data.dim and values.ndim == len(plates) and sizes.get(plates[-1], data.dim) == data.dim
    )
    if len(plates) == len(old) and set(plates) != set(old):
        store(draft, node, replace(data, plates=plates))
        draft.labels |= {
            new: draft.labels[plate] for plate, new in zip(old, plates, strict=True) if plate in draft.labels
        }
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
        repeated = np.broadcast_to(values, shape).transpose(order)
        store(draft, node, Data(repeated, plates, None, None, None, data.labels, data.indexes, data.component_names))
    else:
        raise GraphError("Leaving that plate would lose values. Keep it, or delete the node and place a new one.")


def set_slider(graph: Graph, part: str, on: bool, **changes: Any) -> Graph:
    draft, node, data = _holder(graph, part)
    if data is None or data.values.ndim or data.missing is not None or data.labels:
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


def index_names(structure: Structure) -> set[str]:
    """The names of the values that choose between groups."""
    nodes = (node for node in structure.flat.nodes if node.kind in VALUE_KINDS)
    return {node.name for node in nodes if any(spec.family == "index" for spec in ports_fed(structure, node.id))}


def sharers(flat: Graph, part: str) -> list[str]:
    """The other clamps and observations of an expanded graph that have this one's name, and so its values."""
    name = flat.node[part].name if part in flat.node else ""
    return [
        node.id for node in flat.nodes if name and node.kind in VALUE_KINDS and node.name == name and node.id != part
    ]


def stop_sharing(graph: Graph, part: str) -> Graph:
    """The node keeps its values under a name that no other has."""
    _holder(graph, part)
    structure = resolve(graph)
    if not sharers(structure.flat, part):
        raise GraphError("No other node has these values.")
    draft, node, data = _holder(unshared(graph, part), part)
    if data and not data.indexes and node.name in index_names(structure):
        data = replace(data, indexes=node.name)
    draft.change(node.id, name=unused_label(node.name, draft.names()))
    store(draft, draft.nodes[node.id], data)
    return draft.finish()


def set_data(graph: Graph, part: str, data: Data, row_names: tuple[str, ...] = ()) -> Graph:
    """Values from a table, for this node alone. It takes their column's name, unless the user has given it another."""
    _, node, old = _holder(graph, part)
    data = replace(data, indexes=old.indexes) if old and old.indexes else data
    column = data.columns.names[0] if data.columns and len(data.columns.names) == 1 and not data.dim else ""
    if old and old.columns:
        automatic = len(old.columns.names) == 1 and unnumbered(node.name) == unnumbered(old.columns.names[0])
    else:
        automatic = is_symbol(node.name) and old is None
    namesakes = sum(other.name == node.name for other in every_node(graph) if other.kind in VALUE_KINDS)
    shared = bool(node.name) and (namesakes > 1 or bool(sharers(expand(graph), part)))
    # Nodes that the user has given one name, and no values yet, are filled together.
    leaves = shared and old != data and (automatic or old is not None)
    if leaves or not node.name:
        graph = unshared(graph, part)
    draft = Draft(graph, holder_of(part), as_drawn=False)
    if not node.name or leaves or (automatic and not shared):
        roles = [spec.role for spec in ports_fed(resolve(graph), part)] if data.dim else []
        name = column or next((role for role in roles if role != PortSpec.role), "") or _symbol_at(draft, node)
        free = draft.data.keys() - {other.name for other in every_node(graph)} | ({node.name} if not shared else set())
        same = draft.data.get(name) == data  # The same column again is the same variable.
        draft.change(node.id, name=name if same else unused_label(name, draft.names() - free))
    draft.change(node.id, plates=None)
    store(draft, draft.nodes[node.id], data)
    staying = (other for name, other in graph.data.items() if leaves or name != node.name)
    if row_names:
        draft.labels[data.plates[-1]] = row_names
    elif old and old.plates and not any(old.plates[-1] in other.plates for other in staying):
        draft.labels.pop(old.plates[-1], None)
    bound, name = draft.finish(), draft.nodes[node.id].name
    return _with_followers(bound, part, node.name, name) if old and old.columns and name != node.name else bound


def _with_followers(graph: Graph, part: str, old: str, new: str) -> Graph:
    """“precision of price” follows its column, unless it is also wired to a node that still has that column."""
    flat = expand(graph)
    wired = nx.Graph([(first.node, second.node) for first, second in (edge.ends for edge in flat.edges)])
    reached = nx.node_connected_component(wired, part) if part in wired else set()
    if any(flat.node[node].name == old for node in reached):
        return graph
    uses = Counter(definition_of(graph, edge.id) for edge in flat.edges)
    taken = Draft(graph, as_drawn=False).names()
    for edge in (edge for edge in flat.edges if edge.name and edge.ends[0].node in reached):
        name = part_at(graph, edge.id).name
        role, found, subject = name.rpartition(f" of {unnumbered(old)}")
        if found and not unnumbered(subject) and uses[definition_of(graph, edge.id)] == 1:
            taken.add(follower := unused_label(f"{role} of {new}", taken - {name}))
            graph = with_fields(graph, {edge.id: {"name": follower}})
    return graph


def refreshed(graph: Graph, data: Mapping[str, Data], row_names: Mapping[str, tuple[str, ...]]) -> Graph:
    """The graph with other values under those of the names that it still has. The old rows' names go with them."""
    draft = Draft(graph, as_drawn=False)
    draft.data = {
        name: replace(data[name], indexes=old.indexes, components=old.components) if name in data else old
        for name, old in graph.data.items()
    }
    rows = {values.plates[-1] for values in data.values()}
    draft.labels = {plate: names for plate, names in draft.labels.items() if plate not in rows} | dict(row_names)
    return draft.finish()
