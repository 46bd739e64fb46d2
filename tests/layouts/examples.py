"""Graphs to lay out: the built-in models, and seeded random ones."""

import random
from dataclasses import replace

import numpy as np

from core import PI, ROUTER, Edge, Graph, Leaf, Model, Node, Port, Split, decision_tree
from core.letters import KINDS
from core.words import ports_of
from demos.ensembles import gated_graph, static_graph
from demos.xor import xor_graph

HOSTILE = ["</script>", "a_b%{", "=1+1", "τ₁", "\\input{x}$#&^^M~", '"""+\'\n$(x)\x00', "字 😀 é", "#= end"]
NAMES = ["w", "z", "κᴸ", "precision", "a rather long name", "WWWW", "y_hat"]


def router_graph():
    m = Model("Router")
    phi = m.data("φ", np.eye(3), "obs")
    score = m.gaussian("m", "obs", readout=True)
    m.router(m.clamp("v", [1, 0, 0]), phi, m.clamp("wᴸ", [0, 1, 0]), m.clamp("wᴿ", [0, 0, 1]), m.clamp("τ", 9), score)
    return m.graph()


def built_in():
    rng = np.random.default_rng(0)
    forecasts, features, targets = rng.normal(size=(3, 12)), rng.normal(size=(12, 2)), rng.normal(size=12)
    stump = Split(1, 0.5, Leaf((1, 2), 0.5), Leaf(bias=1))
    return {
        "xor": xor_graph(),
        "xor undamped": xor_graph(damped=False),
        "static": static_graph(forecasts, targets),
        "static prediction": static_graph(forecasts),
        "dynamic": gated_graph(forecasts, features, targets),
        "dynamic paper": gated_graph(forecasts, features, targets, link="paper"),
        "noisy": gated_graph(forecasts, features, targets, noisy=True),
        "noisy prediction": gated_graph(forecasts, features, noisy=True, link="paper"),
        "router": router_graph(),
        "tree": decision_tree(Split(0, 0.5, stump, Split(0, 0.7, stump, stump)), features),
    }


def hostile_graph():
    """A proper graph with a hostile name in every place that takes one."""
    m = Model(HOSTILE[0] + HOSTILE[5])
    mean = m.gaussian(HOSTILE[0])
    m.normal(y=mean, mu=m.clamp(HOSTILE[1], 0.5), tau=m.clamp(HOSTILE[3], 2.0), name=HOSTILE[4])
    for index, name in enumerate(HOSTILE[2:]):
        child = m.gaussian(name + "." * (name == HOSTILE[3]), HOSTILE[2])
        m.normal(y=child, mu=mean, tau=1.0)
        m.normal(y=m.data(f"{name}{index}", [1.0, index], HOSTILE[2]), mu=child, tau=3.0)
    return m.graph()


def expanded(graph):
    return replace(graph, nodes=tuple(replace(node, expanded=node.kind == "word") for node in graph.nodes))


def random_model(seed, size):
    """A model as people write them, with plates and shared variables, of at most `size` nodes."""
    rng = random.Random(seed)
    m = Model(f"seed {seed}")
    m.plate("a", 2), m.plate("b", 3)
    values, precisions = [], []

    def some(pool, plates):
        fitting = [handle for handle, own in pool[-6:] if set(own) <= set(plates)]
        return rng.choice(fitting) if fitting and rng.random() < 0.7 else rng.choice([1.0, 0.001, 250.0])

    graph = m.graph()
    for step in range(size):
        plates = [(), ("a",), ("a", "b"), ("b",)][
            (4 * len(graph.nodes) // size + (rng.random() < 0.1)) % 4 * (seed % 2)
        ]
        name = f"{rng.choice(NAMES)}{step}"
        kind = rng.choice(["normal", "normal", "softdot", "gamma", "exp", "pi", "observed"])
        tau, mean = some(precisions, plates), some(values, plates)
        if kind == "observed":
            m.normal(y=m.data(name, np.ones([{"a": 2, "b": 3}[p] for p in plates]), plates), mu=mean, tau=tau)
        elif kind in ("normal", "softdot"):
            values.append((new := m.gaussian(name, plates), plates))
            m.normal(new, mean, tau) if kind == "normal" else m.softdot(new, mean, some(values[:-1], plates), tau)
        else:
            precisions.append((new := m.precision(name, plates), plates))
            if kind == "gamma":
                m.gamma(new, 2.0, tau)
            else:
                m.exp(mean, new) if kind == "exp" else m.pi(mean, 1.0, tau, new)
        if len((larger := m.graph()).nodes) > size:
            break
        graph = larger
    return graph


def random_tangle(seed, size):
    """Any nodes wired at random, with loops, double edges and open ports: nothing a model would be."""
    rng = random.Random(seed)
    words = {word.name: word for word in (PI, ROUTER)}
    nodes = []
    for index in range(size):
        kind = rng.choice([*KINDS, "clamp", "clamp", "word"])
        word = rng.choice(["pi", "pi", "pi", "router"]) * (kind == "word")
        name = rng.choice(NAMES) * (rng.random() < (0.2 if kind in ("word", "normal") else 0.7 * (kind == "clamp")))
        nodes.append(Node(f"n{index}", kind, name, word=word, plates=rng.choice([None] * 5 + [("a",), ("a", "b")])))
    ports = [Port(node.id, spec.name) for node in nodes for spec in ports_of(node, words)]
    rng.shuffle(ports)
    pairs = list(zip(ports[::2], ports[1::2], strict=False))[: int(len(ports) * 0.45)]
    edges = (Edge(f"e{index}", ends, rng.choice(NAMES) * (rng.random() < 0.3)) for index, ends in enumerate(pairs))
    return Graph(tuple(nodes), tuple(edges), words=words)
