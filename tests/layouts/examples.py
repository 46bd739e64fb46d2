"""Graphs to lay out: the built-in models, and seeded random ones."""

import random
from dataclasses import replace

import numpy as np

from core import PI, ROUTER, Edge, Graph, Leaf, Model, Node, Port, Split, decision_tree
from core.forecast.graphs import gated_graph, static_graph
from core.letters import KINDS
from core.words import ports_of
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
        fitting = [handle for handle, handle_plates in pool[-6:] if set(handle_plates) <= set(plates)]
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


def applied_models():
    """Models of groups, time, counts and yes/no, on a few synthetic rows."""
    rng = np.random.default_rng(2)
    x, y = rng.normal(size=(2, 6)).round(2)
    rows, groups = np.column_stack([np.ones(6), x]), ["north", "south", "north", "=east", "south", "north"]

    def precision(m, name, plates=()):
        m.gamma(gamma=(tau := m.precision(name, plates)), alpha=2.0, beta=1.0)
        return tau

    def prior(m, name, plates=(), dim=None, mean=0.0, tau=0.01):
        m.normal(y=(value := m.gaussian(name, plates, dim)), mu=mean, tau=tau)
        return value

    def exp(m, score, name, plates):
        m.exp(z=score, gamma=(gamma := m.precision(name, plates)))
        return gamma

    def radon(m):
        a = prior(m, "a", "county", mean=prior(m, "mu"), tau=precision(m, "tau_a"))
        mean = m.pick(a, m.index("county", groups, "obs")) + m.dot(prior(m, "b"), m.data("floor", x, "obs"))
        m.normal(y=m.data("log_radon", y, "obs"), mu=mean, tau=precision(m, "tau_y"))

    def sleep(m):
        subject = m.index("subject", groups, "obs")
        u, v = (m.pick(prior(m, name, "subject", tau=precision(m, f"tau_{name}")), subject) for name in "uv")
        mean = m.add(m.dot(prior(m, "b", dim=2), m.data("φ", rows, "obs")), u, m.dot(v, m.data("day", x, "obs")))
        m.normal(y=m.data("reaction", y, "obs"), mu=mean, tau=precision(m, "tau_y"))

    def schools(m):
        theta = prior(m, "theta", "school", mean=prior(m, "mu"), tau=precision(m, "tau"))
        m.normal(y=m.data("effect", y, "school"), mu=theta, tau=m.data("precision", 1 + x**2, "school"))

    def walk(m, name):
        state = m.gaussian(name, "time")
        m.normal(y=state, mu=m.previous(state, "time", prior(m, f"{name}0")), tau=precision(m, f"tau_{name}"))
        return state

    def nile(m):
        m.plate("time", range(1871, 1877))
        m.normal(y=m.data("flow", [*y[:5], np.nan], "time"), mu=walk(m, "x"), tau=precision(m, "tau_y"))

    def volatility(m):
        m.normal(y=m.data("change", y, "time"), mu=0.0, tau=exp(m, walk(m, "z"), "γ", "time"))

    def epilepsy(m):
        u = m.pick(prior(m, "u", "subject", tau=precision(m, "tau_u")), m.index("subject", groups, "obs"))
        score = m.dot(prior(m, "b", dim=2), m.data("φ", rows, "obs")) + u
        m.poisson(y=m.data("seizures", [3, 0, 5, np.nan, 1, 2], "obs"), gamma=exp(m, score, "rate", "obs"))

    def wells(m):
        switched = m.data("switched", ["yes", "no", "no", "yes", None, "yes"], "obs")
        m.bernoulli(y=switched, z=m.dot(prior(m, "b", dim=2), m.data("φ", rows, "obs")))

    def motorcycle(m):
        mean, score = (
            m.dot(prior(m, w, dim=2, tau=1.0), m.data(b, rows, "obs")) for w, b in (("w", "B₁₅"), ("v", "B₆"))
        )
        m.normal(y=m.data("acceleration", y, "obs"), mu=mean, tau=exp(m, score, "γ", "obs"))

    def gate(m):
        gamma = m.precision("γ", ("expert", "obs"))
        m.pi(w=prior(m, "w", "expert", 2, tau=0.1), phi=m.data("φ", rows, "obs"), tau=1.0, gamma=gamma)
        m.normal(y=m.data("y", y, "obs"), mu=m.data("ŷ", [x, -x], ("expert", "obs")), tau=gamma)

    def tracking(m):
        state = m.gaussian("x", "time", dim=2)
        m.normal(y=state, mu=m.dot([[1.0, 1.0], [0.0, 1.0]], m.previous(state, "time", 0.0)), tau=4.0)
        m.normal(y=m.data("position", y, "time"), mu=m.dot([1.0, 0.0], state), tau=2.0)

    def drifting(m):
        z = m.gaussian("z", ("expert", "time"))
        m.normal(y=z, mu=m.previous(z, "time", prior(m, "z0", "expert")), tau=precision(m, "q", "expert"))
        gamma = exp(m, z, "γ", ("expert", "time"))
        m.normal(y=m.data("y", y, "time"), mu=m.data("ŷ", [x, -x], ("expert", "time")), tau=gamma)

    def rates(m):
        rate = m.pick(precision(m, "rate", "town"), m.index("town", groups, "obs"))
        m.poisson(y=m.data("cases", [3, 0, 5, 4, 1, 2], "obs"), gamma=rate, exposure=m.data("years", 1 + x**2, "obs"))
        m.poisson(y=m.outcome("next", "obs"), gamma=rate)

    graphs = {}
    for build in (
        radon,
        sleep,
        schools,
        nile,
        volatility,
        epilepsy,
        wells,
        motorcycle,
        gate,
        tracking,
        drifting,
        rates,
    ):
        build(m := Model(build.__name__))
        graphs[build.__name__] = m.graph()
    return graphs
