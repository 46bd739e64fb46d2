"""What a graph is: its nodes, edges, words and data."""

from core.graph.records import (
    INSIDE,
    Edge,
    Family,
    Graph,
    LinkRule,
    Marker,
    Node,
    Note,
    Point,
    Port,
    Side,
    Word,
    WordPort,
)

__all__ = [
    "INSIDE",
    "Edge",
    "Family",
    "Graph",
    "LinkRule",
    "Marker",
    "Node",
    "Note",
    "Point",
    "Port",
    "Side",
    "Word",
    "WordPort",
]
