"""The inspector's two edits of a routing tree. Each changes the paths and the leaves' states together."""

from __future__ import annotations

from itertools import count

from core.graph import Graph
from core.graph.data import Array
from core.problems import GraphError
from core.structure import Structure
from core.structure.variables import Factor
from workbench.editor import routes
from workbench.editor.invariants import has_paths
from workbench.editor.levels import GONE
from workbench.editor.states import with_states
from workbench.editor.tables import Sources


def split_leaf(structure: Structure, part: str, leaf: int) -> Graph:
    """The new leaf starts with the values of the one that is split."""
    route, paths = _route_at(structure, part, leaf, 0)
    leaves = routes.leaves_of(route)
    new = next(name for name in map(str, count(len(leaves) + 1)) if name not in leaves)
    graph = _with_leaves(structure, route, (*leaves, new), [*range(len(leaves)), leaf])
    return routes.with_paths(structure, graph, route, routes.split(paths, leaf))


def prune_router(structure: Structure, part: str, router: int) -> Graph:
    route, paths = _route_at(structure, part, router, 1)
    leaves, routers = routes.kept_by_pruning(paths, router)
    graph = _with_leaves(structure, route, tuple(routes.leaves_of(route)[leaf] for leaf in leaves), leaves)
    return routes.with_paths(structure, graph, route, paths[leaves][:, routers], routers)


def _route_at(structure: Structure, part: str, index: int, axis: int) -> tuple[Factor, Array]:
    route = next((f for f in structure.factors if f.node.id == part and has_paths(f.node)), None)
    paths = routes.paths_of(route) if route else None
    if route is None or paths is None or index >= paths.shape[axis]:
        raise GraphError(GONE)
    return route, paths


def _with_leaves(structure: Structure, route: Factor, names: tuple[str, ...], sources: Sources) -> Graph:
    leaf = route.variables.get(route.letter.output)
    return with_states(structure, leaf, names, relabel=False, sources=sources) if leaf else structure.graph
