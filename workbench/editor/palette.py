"""What the palette offers: every kind of node and every word."""

from __future__ import annotations

from core.graph import Graph, Node
from core.letters import KINDS, Kind, Letter
from core.words import BUILT_IN
from layouts.notation.style import dashes, glyphs
from layouts.scene import outline_of
from workbench.editor.levels import every_node

ALWAYS_OPEN = ("Letters", "Ends", "Words")
"""The first headings. The paper's five letters and the four ends take the keys 1 to 9."""
_SUBJECTS = {
    "Routing": ("route", "choice", "routing tree"),
    "Sums, groups, time": ("add", "dot", "pick", "previous", "random walk", "group effect"),
    "Counts, outliers": ("poisson", "bernoulli", "binomial", "beta", "Student-t"),
    "Categories": ("table", "potential", "categorical", "dirichlet"),
    "Mixtures": ("mixture", "hidden Markov", "wishart"),
}
"""The headings that fold away, each with its letters and words."""
_OTHER_LETTERS = "More letters"
_WORD_SUMMARIES = {
    "pi": "The precision word: a softdot, then an exp link.",
    "router": "The split-branch router: the sign of a score chooses between two others.",
    "routing tree": "A tree of linear experts that learns: vᵀφ routes each row to a leaf, which has its own w and τ.",
    "random walk": "Each step is the one before, plus Gaussian noise of precision τ.",
    "group effect": "Each group has an effect of mean 0 and precision τ, and each row gets its group's.",
    "Student-t": "Student's t with 4 degrees of freedom: noise that tolerates outliers.",
    "mixture": "Gaussian clusters: each row draws one with the probabilities p, and takes its μ and τ.",
    "hidden Markov": "A hidden Markov model: states follow the transitions A, and each has its own μ and τ.",
}


def palette(graph: Graph) -> dict[str, object]:
    words = {**BUILT_IN, **graph.words}
    used = {node.word for node in every_node(graph)}

    def item(node: Node, group: str, title: str, summary: str) -> dict[str, object]:
        outline = outline_of(node, words)
        return {
            "kind": node.kind,
            "word": node.word,
            "group": group or ALWAYS_OPEN[-1],
            "title": title,
            "summary": summary,
            "outline": {name: getattr(outline, name) for name in ("shape", "symbol", "width", "height", "ports")},
            "removable": node.word in graph.words and node.word not in used,
        }

    items = [item(Node("", kind.name), _group(kind), kind.title, kind.summary) for kind in KINDS.values()]
    items += (item(Node("", "word", word=n), _subject(n) if n in BUILT_IN else "", n, word_summary(n)) for n in words)
    order = [*ALWAYS_OPEN, *_SUBJECTS, _OTHER_LETTERS]
    groups = [group for group in order if any(found["group"] == group for found in items)]
    return {
        "groups": groups,
        "folded": groups[len(ALWAYS_OPEN) :],
        "items": [found for group in groups for found in items if found["group"] == group],
        "symbols": list(glyphs().items()),
        "dashes": list(dashes().items()),
    }


def _subject(name: str) -> str:
    return next((subject for subject, names in _SUBJECTS.items() if name in names), "")


def _group(kind: Kind) -> str:
    letters, ends, _ = ALWAYS_OPEN
    return letters if kind.in_paper else _subject(kind.name) or _OTHER_LETTERS if isinstance(kind, Letter) else ends


def word_summary(name: str) -> str:
    return _WORD_SUMMARIES.get(name, f"{'The' if name in BUILT_IN else 'Your'} word “{name}”.")
