"""The one graph type: nodes with ports, joined by edges. Immutable; `dataclasses.replace` makes an edited copy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

from core import limits
from core.caching import cached
from core.graph.cells import label_of
from core.graph.data import Data
from core.problems import GraphError

LinkRule = Literal["joint", "paper"]
Family = str
"""The name of a family of beliefs."""
Side = Literal["west", "north", "east", "south"]
Marker = Literal["none", "filled", "open"]
Point = tuple[float, float]

INSIDE = "/"
"""Joins a word node's id to the ids inside it."""


class Port(NamedTuple):
    """A port is one end of an edge: a node's id, and the name of one of its ports."""

    node: str
    name: str


@dataclass(frozen=True)
class Node:
    """A letter, a word or a termination.

    `plates` on a factor or word adds to the plates of its variables. On an equality, unity or read-out it sets the
    variable's plates; None lets the variable follow the factors that produce it.

    A named clamp or observation takes its values and plates from `Graph.data`, and all nodes of that name are one
    variable. An unnamed clamp holds its own `value`.
    """

    id: str
    kind: str
    name: str = ""
    plates: tuple[str, ...] | None = None
    value: float | tuple[float, ...] | None = None
    word: str = ""
    structured: bool = False
    position: Point | None = None
    """The centre, in canvas pixels with y downwards."""
    rotation: int = 0
    """Clockwise quarter turns, applied after `mirrored` has swapped north and south."""
    mirrored: bool = False
    expanded: bool = False
    """Whether a word is drawn with its inside showing."""
    along: str = ""
    """The plate along which a `previous` steps back, or that of a `route`'s routers."""
    table: tuple[Any, ...] | None = None
    """The numbers of a table or a potential, nested with one level for each wired port; a route's paths."""
    supplied: bool = False
    """Whether it is a prior that the editor added, whose clamps follow the data's scale until they are changed."""


@dataclass(frozen=True)
class Edge:
    """A variable, or the part of one between two nodes. What one edge declares holds across equality nodes."""

    id: str
    ends: tuple[Port, Port]
    name: str = ""
    dim: int | None = None
    """A vector's length, or 0 for a scalar. None takes it from the neighbours."""
    diagonal: bool = False
    route: tuple[Point, ...] = ()
    """The corners between `ends[0]` and `ends[1]`."""
    family: Family | None = None
    """None takes it from the ports."""
    states: str = ""
    """The plate whose copies are the states of a category, or of its probabilities."""


@dataclass(frozen=True)
class WordPort:
    """A word's port stands for the unwired port `inner`, and is drawn on one `side` of the word."""

    name: str
    inner: Port
    side: Side = "west"
    marker: Marker = "none"


@dataclass(frozen=True)
class Word:
    """A reusable subgraph. Each of its ports stands for one unwired port inside."""

    name: str
    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    ports: tuple[WordPort, ...]
    symbol: str = ""
    uniform: bool = False
    """Whether all its factors are on the same plates, so that the copies of a use share nothing inside it."""


@dataclass(frozen=True)
class Note:
    """Text on the canvas. It plays no part in the model."""

    id: str
    text: str
    position: Point = (0.0, 0.0)
    """The top left corner."""


@dataclass(frozen=True, repr=False)
class Graph:
    """A graph is an immutable Forney-style factor graph with plates.

    It need not be proper: `check` says whether it is.

    It and its parts are frozen records with the fields of the file format, so `dataclasses.replace` edits them.
    In a notebook a graph shows as its picture, and `workbench.embed(graph)` shows the editor.
    """

    nodes: tuple[Node, ...] = ()
    edges: tuple[Edge, ...] = ()
    data: Mapping[str, Data] = field(default_factory=dict)
    plates: Mapping[str, int] = field(default_factory=dict)
    """The sizes of plates that no data gives."""
    words: Mapping[str, Word] = field(default_factory=dict)
    link: LinkRule = "joint"
    title: str = ""
    structured: bool = False
    """Whether the Gaussians that linear factors tie share one joint belief, and tied categories another."""
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Names for the copies of a plate, such as dates. The plate of an index has the index's labels by default."""
    notes: tuple[Note, ...] = ()
    loopy: bool = False
    """Whether tied categories pass sum-product messages along the drawn edges, whatever `structured` says."""
    evidence: Mapping[str, str] = field(default_factory=dict)
    """The state in which each of some categories is observed, by the variable's name."""

    @cached
    def node(self) -> Mapping[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached
    def edge(self) -> Mapping[str, Edge]:
        return {edge.id: edge for edge in self.edges}

    @cached
    def edge_at(self) -> Mapping[Port, Edge]:
        return {end: edge for edge in self.edges for end in edge.ends}

    def with_values(self, values: Mapping[str, ArrayLike]) -> Graph:
        """Give a copy with other named clamps or observations."""
        data = dict(self.data)
        for name, new in values.items():
            if name not in data:
                raise GraphError(f"No clamp or observation is named “{name}”. Choose from: {', '.join(data)}.")
            old = data[name]
            if old.labels is None:
                data[name] = replace(old, values=new, grid=None)  # type: ignore[arg-type]
            else:
                data[name] = Data.of_labels(new, old.plates, old.columns, old.indexes)
        return replace(self, data=data)

    def with_evidence(self, evidence: Mapping[str, object]) -> Graph:
        """Give a copy with some categories observed.

        Each category must be on no plate, and is given its state's name. None releases one.
        """
        merged = {**self.evidence, **{name: label_of(state) for name, state in evidence.items()}}
        graph = replace(self, evidence={name: state for name, state in merged.items() if state})
        vars(graph)["_analysis"] = self._analysis
        return graph

    @cached
    def _analysis(self) -> dict[str, Any]:
        """What has been worked out of a network and holds for any evidence. `with_evidence` hands it on."""
        return {}

    def __repr__(self) -> str:
        return f"<Graph {self.title!r}: {len(self.nodes)} nodes, {len(self.edges)} edges>"

    def _repr_svg_(self) -> str | None:
        if len(self.nodes) > limits.NODES:
            return None
        for painter in entry_points(group="factor_workbench.display", name="svg"):
            return str(painter.load()(self))
        return None
