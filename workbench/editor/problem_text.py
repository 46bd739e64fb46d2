"""A problem's message for the canvas, where ids are never seen. A click on the problem shows its place instead."""

from __future__ import annotations

from core.graph import INSIDE, Node, Port
from core.letters import KINDS, Letter
from core.problems import Problem
from core.structure import Structure
from core.structure.names import display_names, enclosing_words
from core.structure.variables import describe

_ARTICLE = "the "


class ProblemText:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._names = structure, display_names(structure)
        nodes = {**structure.graph.node, **structure.flat.node}.values()
        # The article is left off, since it may have been capitalised.
        self._replacements = [(describe(node).removeprefix(_ARTICLE), node) for node in nodes]
        self._replacements.sort(key=lambda pair: -len(pair[0]))

    def __call__(self, problem: Problem) -> str:
        text = problem.message
        for described, node in self._replacements:
            if described in text:
                text = text.replace(described, self._node(node))
        for variable in self._structure.variables.values():
            if not variable.data and variable.name in (variable.label, *variable.edges[:1]):
                text = text.replace(f"“{variable.name}”", f"“{self._names[variable.name]}”")
        return text

    def _node(self, node: Node) -> str:
        kind, inside = KINDS.get(node.kind), enclosing_words(self._structure.graph, node.id)
        title = kind.title if kind else f"word {node.word}"
        if node.name:
            return f"{title} “{node.name.rpartition('.')[2] if INSIDE in node.id else node.name}”{inside}"
        output = self._structure.variable_at.get(Port(node.id, kind.output)) if isinstance(kind, Letter) else None
        return f"{title} of “{self._names[output.name]}”" if output and output.label and not inside else title + inside
