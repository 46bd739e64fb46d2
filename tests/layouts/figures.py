"""The pictures in docs/reference/notation.md. `python -m tests.layouts.figures` draws them again."""

from dataclasses import replace
from pathlib import Path

from core import PI, Edge, Graph, Node, Port
from demos.xor import xor_graph
from layouts import to_svg
from layouts.placement.clusters import facing
from layouts.scene import outline_of
from tests.layouts.categories import mixture, sprinkler
from tests.layouts.examples import applied_models, built_in, expanded

FOLDER = Path(__file__).parents[2] / "docs" / "images"


def specimens(*nodes):
    """Each node with a read-out on every port, named for that port."""
    words = {PI.name: PI}
    ends, edges = [], []
    for node in nodes:
        for spec in outline_of(node, words).ports:
            port = (node.position[0] + spec.dx, node.position[1] + spec.dy)
            ends.append(facing(Node(f"{node.id}-{spec.name}", "readout", spec.symbol), port, spec.side, 40))
            edges.append(Edge(f"edge-{len(edges)}", (Port(node.id, spec.name), Port(ends[-1].id, "x"))))
    return Graph((*nodes, *ends), tuple(edges), words=words)


def figures():
    kinds = ("softdot", "exp", "gamma", "normal", "equality")
    letters = (Node(kind, kind, position=(220.0 * index, 0.0)) for index, kind in enumerate(kinds))
    kinds = ("add", "dot", "pick", "previous", "poisson", "bernoulli")
    further = (Node(kind, kind, position=(280.0 * (n % 3), 200.0 * (n // 3))) for n, kind in enumerate(kinds))
    ends = {"clamp": "clamp", "observation": "observation", "unity": "unity", "readout": "read-out"}
    word = Node("closed", "word", word="pi", position=(0.0, 0.0))
    return {
        "letters": specimens(*letters),
        "further-letters": specimens(*further),
        "mixture": mixture(),
        "network": sprinkler().with_evidence({"wet": "yes"}),
        "chain": applied_models()["nile"],
        "groups": applied_models()["radon"],
        "terminations": Graph(
            tuple(Node(kind, kind, name, position=(150.0 * n, 0.0)) for n, (kind, name) in enumerate(ends.items()))
        ),
        "word": specimens(word, replace(word, id="open", expanded=True, position=(320.0, 0.0))),
        "router": expanded(built_in()["router"]),
        "plates": built_in()["dynamic"],
        "xor": xor_graph(),
    }


def path_of(name):
    return FOLDER / f"notation-{name}.svg"


if __name__ == "__main__":
    for name, graph in figures().items():
        path_of(name).write_text(to_svg(graph), encoding="utf-8")
