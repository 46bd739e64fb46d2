"""What the palette offers: every kind of node and every word."""

from __future__ import annotations

from core.graph import Graph, Node
from core.letters import KINDS, Kind, Letter
from core.words import BUILT_IN
from layouts.notation.style import dashes, glyphs
from layouts.scene import outline_of
from workbench.editor.levels import every_node

GROUPS = ("Letters", "Ends", "More letters", "Words")
"""The headings, in order. The paper's five letters and the four ends take the keys 1 to 9."""
_WORD_SUMMARIES = {
    "pi": "The precision word: a softdot, then an exp link.",
    "router": "The split-branch router: the sign of a score chooses between two others.",
    "random walk": "Each step is the one before, plus Gaussian noise of precision τ.",
    "group effect": "Each group has an effect of mean 0 and precision τ, and each row gets its group's.",
    "Student-t": "Student's t with 4 degrees of freedom: noise that tolerates outliers.",
}


def palette(graph: Graph) -> dict[str, object]:
    words = {**BUILT_IN, **graph.words}
    used = {node.word for node in every_node(graph)}

    def item(node: Node, group: str, title: str, summary: str) -> dict[str, object]:
        outline = outline_of(node, words)
        return {
            "kind": node.kind,
            "word": node.word,
            "group": group,
            "title": title,
            "summary": summary,
            "outline": {name: getattr(outline, name) for name in ("shape", "symbol", "width", "height", "ports")},
            "removable": node.word in graph.words and node.word not in used,
        }

    kinds = sorted(KINDS.values(), key=lambda kind: GROUPS.index(_group(kind)))
    items = [item(Node("", kind.name), _group(kind), kind.title, kind.summary) for kind in kinds]
    items += (item(Node("", "word", word=name), GROUPS[-1], name, word_summary(name)) for name in words)
    return {"groups": GROUPS, "items": items, "symbols": list(glyphs().items()), "dashes": list(dashes().items())}


def _group(kind: Kind) -> str:
    letters, ends, further, _ = GROUPS
    return letters if kind.in_paper else further if isinstance(kind, Letter) else ends


def word_summary(name: str) -> str:
    return _WORD_SUMMARIES.get(name, f"{'The' if name in BUILT_IN else 'Your'} word “{name}”.")
