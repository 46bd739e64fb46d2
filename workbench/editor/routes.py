"""The paths of a route as a tree: growing and pruning it, with the routers' plate kept in step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.checking.routers import upstream
from core.graph import Graph
from core.graph.data import Array, nested
from core.problems import GraphError
from core.structure import Structure
from core.structure.variables import Factor, Variable
from workbench.editor.invariants import declared_plates, has_paths, pruned
from workbench.editor.levels import with_fields
from workbench.editor.naming import unused_label
from workbench.editor.tables import Sources, along, numbered_states, sources_of

MAX_LEAVES = 256
_ROUTERS = "router"


def leaves_of(route: Factor) -> tuple[str, ...]:
    leaf = route.variables.get(route.letter.output)
    return (leaf.states if leaf else ()) or numbered_states(len(route.node.table or ((), ())))


def paths_of(route: Factor) -> Array | None:
    """None unless they form a tree with its leaves."""
    paths = route.table
    if paths is None or paths.ndim != 2 or not paths.size:
        return None
    return None if route.letter.table_fault(paths, len(leaves_of(route)), paths.shape[1]) else paths


def split(paths: Array, leaf: int) -> Array:
    """A new last router takes the leaf's place, with that leaf on its + side and a new last leaf on the other."""
    if len(paths) >= MAX_LEAVES:
        raise GraphError(f"A tree in the editor has at most {MAX_LEAVES} leaves. Prune a router first.")
    grown = np.pad(np.vstack([paths, paths[leaf]]), ((0, 0), (0, 1)))
    grown[[leaf, -1], -1] = 1, -1
    return grown


def kept_by_pruning(paths: Array, router: int) -> tuple[list[int], list[int]]:
    """The leaves and the routers that stay when a router gives way to the first leaf below it."""
    below = paths[:, router] != 0
    routers = np.flatnonzero(paths[~below].any(axis=0)).tolist()
    if not routers:
        raise GraphError("A route needs its first router. Delete the route instead.")
    return sorted([int(below.argmax()), *np.flatnonzero(~below).tolist()]), routers


def balanced(leaves: int, paths: Array | None = None) -> Array:
    """A tree with that many leaves, made by splitting the shallowest."""
    paths = np.array([[1.0], [-1.0]]) if paths is None else paths
    while len(paths) < leaves:
        paths = split(paths, int(abs(paths).sum(axis=1).argmin()))
    return paths


def with_paths(structure: Structure, graph: Graph, route: Factor, paths: Array, routers: Sources = ()) -> Graph:
    """`routers` gives each router's earlier position, for the values on their plate. By default they keep theirs."""
    plate, data, count = route.node.along, dict(graph.data), paths.shape[1]
    changes: dict[str, dict[str, object]] = {}
    if not plate and count > 1:
        plate = unused_label(_ROUTERS, {*structure.sizes, *graph.plates, *graph.labels, *declared_plates(graph)})
        if score := route.variables.get(route.letter.spanned):
            between = (factor.output for factor in upstream(score) if factor.wired and _is_computed(factor))
            for variable in (*between, *weights_behind(score)):
                changes |= onto_plate(variable, plate)
            for variable in _known_behind(score):
                name, old = variable.nets[0].values[0].name, variable.data
                if name and old:
                    data[name] = replace(old, values=old.values[None], plates=(plate, *old.plates), slider=None)
    for name, values in data.items():
        if plate in values.plates:
            size = values.values.shape[axis := values.plates.index(plate)]
            sources = [k if k is not None and k < size else None for k in routers or range(count)]
            if sources != list(range(size)):
                data[name] = replace(values, values=along(values.values, axis, sources, None), columns=None)
    changes[route.node.id] = {"table": nested(paths), "along": plate}
    labels = {name: names for name, names in graph.labels.items() if name != plate or len(names) == count}
    return pruned(replace(with_fields(graph, changes), data=data, labels=labels), graph)


def _is_computed(factor: Factor) -> bool:
    return factor.letter.deterministic or bool(factor.letter.multiplied)


def _multiplied_behind(score: Variable) -> Iterator[Variable]:
    """Of each product that leads to it, the side that is not the features."""
    for factor in upstream(score):
        if factor.letter.multiplied and factor.wired:
            pair = (factor.variables[port] for port in factor.letter.multiplied)
            yield min(pair, key=lambda variable: (variable.role == "data", len(variable.plates)))


def weights_behind(score: Variable) -> list[Variable]:
    return [variable for variable in _multiplied_behind(score) if variable.role == "latent"]


def _known_behind(score: Variable) -> list[Variable]:
    return [variable for variable in dict.fromkeys((score, *_multiplied_behind(score))) if variable.data]


def onto_plate(variable: Variable, plate: str) -> dict[str, dict[str, object]]:
    """The changes that give an unknown a copy for each of a plate."""
    anchors = [node for net in variable.nets for node in net.nodes if node.plates is not None]
    priors = [f.node for f, port in variable.factors if port == f.letter.output and not _is_computed(f)]
    return {node.id: {"plates": tuple(dict.fromkeys((plate, *(node.plates or ()))))} for node in anchors or priors}


def in_step(structure: Structure, before: Structure) -> Graph:
    """A new route has two leaves. When its category gets other states, the tree follows them."""
    graph, earlier = structure.graph, {factor.node.id: factor for factor in before.factors}
    for route in (factor for factor in structure.factors if has_paths(factor.node)):
        old, leaves = earlier.get(route.node.id), leaves_of(route)
        paths = paths_of(old) if old and old.node.table == route.node.table else None
        if not 1 < len(leaves) <= MAX_LEAVES:
            continue
        if route.node.table is None and old is None:
            graph = with_paths(structure, graph, route, balanced(len(leaves)))
        elif old is None or paths is None or leaves == leaves_of(old):
            continue
        elif len(leaves) > len(paths):
            kept = sources_of(leaves, leaves_of(old))
            new = iter(k for k in range(len(leaves)) if k not in kept)
            grown = balanced(len(leaves), paths)[[next(new) if k is None else k for k in kept]]
            graph = with_paths(structure, graph, route, grown)
        elif None in (kept := sources_of(leaves, leaves_of(old))):
            graph = with_paths(structure, graph, route, balanced(len(leaves)))
        else:
            # A router stays if it still has a leaf on each side.
            paths = paths[np.array(kept)]
            routers = np.flatnonzero((paths > 0).any(axis=0) & (paths < 0).any(axis=0)).tolist()
            graph = with_paths(structure, graph, route, paths[:, routers], routers)
    return graph


def tree(structure: Structure, route: Factor) -> dict[str, object] | None:
    """What the inspector shows: routers and leaves from the top down, each with its depth and its side."""
    if (paths := paths_of(route)) is None:
        return None
    leaves = leaves_of(route)
    routers = structure.labels.get(route.node.along, ())
    routers = routers if len(routers) == paths.shape[1] else numbered_states(paths.shape[1])
    rows: list[dict[str, object]] = []
    pending = [(np.ones(len(paths), bool), 0, "")]
    while pending:
        below, depth, side = pending.pop()
        parting = (paths[below] != 0).all(axis=0) & (np.ptp(paths[below], axis=0) > 0)
        if below.sum() > 1 and not parting.any():
            return None
        is_leaf = bool(below.sum() == 1)
        index = int((below if is_leaf else parting).argmax())
        name = (leaves if is_leaf else routers)[index]
        rows.append({"leaf": is_leaf, "index": index, "name": name, "depth": depth, "side": side})
        if not is_leaf:
            pending += [(below & (paths[:, index] == sign), depth + 1, mark) for sign, mark in ((-1, "−"), (1, "+"))]
    return {"route": route.node.id, "rows": rows}
