"""The editor's actions without a browser."""

from core.graph import Graph, Port
from tests.workbench.visitor import REFUSED, Visitor
from workbench import editor


def port(text):
    return Port(*text.rsplit(".", 1))


class Driver(Visitor):
    """Ports are written "node.port"."""

    def __init__(self, graph=None):
        super().__init__(Graph() if graph is None else graph, editor)

    @property
    def graph(self):
        return self.session.graph

    @property
    def codes(self):
        return [problem.code for problem in self.session.problems]

    def do(self, action, /, **payload):
        reply = self.send(f"editor.{action}", **payload)
        assert reply is not REFUSED, self.errors
        self.settle()
        assert not self.errors
        return reply

    def refused(self, action, /, **payload):
        """The message of an action that must leave the graph as it was."""
        before = self.graph
        self.send(f"editor.{action}", **payload)
        assert self.settle().errors and self.graph is before
        return self.notices.pop()["text"]

    def add(self, kind, at=None, word=""):
        self.do("add", kind=kind, word=word, at=at or (0, 0), exactly=at is not None)
        return self.session.selection[0]

    def wire(self, start, end, **options):
        """The refusal, if there is one."""
        return self.do("wire", start=port(start), port=port(end), **options)

    def on(self, ids, action, /, **payload):
        """Select, then act. Returns the selection that is left."""
        self.do("select", ids=[ids] if isinstance(ids, str) else list(ids))
        self.do(action, **payload)
        return self.session.selection

    def kinds(self):
        return sorted(node.kind for node in self.graph.nodes)

    def variable(self, text):
        return self.session.structure.variable_at[port(text)]

    def drawn(self):
        return {node["id"]: node for node in self.topic("editor.drawing")["scene"]["nodes"]}

    def fix(self, label):
        index, problem = next(p for p in enumerate(self.topic("editor.verdict")["problems"]) if p[1]["fix"] == label)
        self.do("fix", index=index, message=problem["message"])
