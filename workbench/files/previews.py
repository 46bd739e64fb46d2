"""What tells one draft from another under Recent work: a few words on what it holds, and its picture."""

from __future__ import annotations

from collections import Counter

from core import Graph
from core.letters import KINDS, Letter
from layouts import to_svg

MAX_NAMES = 4
MAX_KINDS = 3
MAX_PICTURED_NODES = 300


def _first(items: list[str], count: int) -> str:
    return ", ".join(items[:count]) + ", …" * (len(items) > count)


def summary(graph: Graph) -> str:
    """Its data and named unknowns, then its factors: "price, area, w: softdot, normal ×2"."""
    used = {node.name: node.kind for node in graph.nodes}
    observed: list[str] = []
    sliders: list[str] = []
    columns: list[str] = []
    for name, data in graph.data.items():
        if used.get(name) == "observation":
            observed += data.columns.names if data.columns and data.columns.names else [name]
        elif name in used and data.slider and data.values.size == 1:
            sliders.append(f"{name} = {data.values.item():.4g}")
        elif name in used and data.columns:
            columns += data.columns.names
    unknowns = [edge.name for edge in graph.edges if edge.name]
    names = list(dict.fromkeys([*observed, *sliders, *columns, *unknowns]))
    factors = [node for node in graph.nodes if node.word or isinstance(KINDS.get(node.kind), Letter)]
    counts = Counter(node.word or node.kind for node in factors or graph.nodes)
    kinds = [kind + f" ×{count}" * (count > 1) for kind, count in counts.most_common()]
    return ": ".join(filter(None, [_first(names, MAX_NAMES), _first(kinds, MAX_KINDS)])) or "Empty graph"


def preview(graph: Graph) -> dict[str, str]:
    """A graph that is empty, or too large to make out in a small picture, has none."""
    pictured = 0 < len(graph.nodes) <= MAX_PICTURED_NODES
    return {"summary": summary(graph), "svg": to_svg(graph, fonts=False) if pictured else ""}
