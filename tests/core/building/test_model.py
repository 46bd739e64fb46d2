import numpy as np
import pytest

from core import PI, GraphError, Model, infer


def kinds(graph):
    return sorted(node.kind for node in graph.nodes if node.kind != "clamp")


def test_a_shared_variable_gets_equality_nodes_and_an_open_one_a_termination():
    m = Model()
    x = m.gaussian("x")
    for value in range(5):
        m.normal(y=float(value), mu=x, tau=1)
    m.normal(y=m.gaussian("open"), mu=0, tau=1)
    m.normal(y=m.gaussian("read", readout=True), mu=x, tau=1)
    assert kinds(m.graph()) == ["equality"] * 2 + ["normal"] * 7 + ["readout", "unity"]
    assert infer(m.graph())["read"].mean == pytest.approx(2)


def test_a_variable_on_fewer_plates_than_its_producer_is_shared():
    m = Model()
    x = m.gaussian("x")
    m.normal(y=x, mu=m.data("first", [1, 2], "obs"), tau=1)
    m.normal(y=x, mu=m.data("second", [3, 6], "obs"), tau=1)
    assert (infer(m.graph())["x"].mean, infer(m.graph())["x"].var) == (3, 0.25)


def test_a_factor_can_be_repeated_on_a_plate_of_its_own():
    m = Model()
    m.normal(y=m.gaussian("x"), mu=0, tau=1, plates=m.plate("again", 4))
    assert infer(m.graph())["x"].var == 0.25


def test_the_graph_does_not_change_with_the_callers_array():
    values = np.array([1.0, 3.0])
    m = Model()
    m.normal(y=m.data("y", values, "obs"), mu=m.gaussian("x"), tau=1)
    values[:] = 0
    assert infer(m.graph())["x"].mean == 2
    assert infer(m.graph().with_values({"y": [5, 6, 7]}))["x"].mean == 6


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda m: m.gaussian("x"), "Two variables are named"),
        (lambda m: m.gaussian("v", dim=0), "whole number"),
        (lambda m: m.gaussian("v", plates=3), "by name"),
        (lambda m: m.clamp("d", ["a", "b"], "obs"), "real numbers"),
        (lambda m: m.normal(y=Model().gaussian("x"), mu=0, tau=1), "another model"),
        (lambda m: m.normal(y="x", mu=0, tau=1), "takes a variable"),
        (lambda m: m.normal(y=np.ones((2, 2)), mu=0, tau=1), r"data\(name"),
        (lambda m: m.word(PI, w=1), "w, phi, tau, gamma"),
        (infer, r"graph\(\)"),
    ],
)
def test_misuse_is_refused_and_leaves_the_model_as_it_was(misuse, words):
    m = Model()
    m.normal(y=m.gaussian("x"), mu=0, tau=1)
    before = m.graph()
    with pytest.raises(GraphError, match=words):
        misuse(m)
    assert m.graph() == before


@pytest.mark.parametrize("link", ["joint", "paper"])
def test_plates_and_words_only_abbreviate(link):
    """The runs agree from the engine's own start, and sweep by sweep."""
    random = np.random.default_rng(0)
    features, errors = random.normal(size=(5, 2)), random.normal(size=(2, 5))
    short, long = Model(), Model()

    def priors(m, name, plates=()):
        w, tau = m.gaussian(f"w{name}", plates, dim=2), m.precision(f"tau{name}", plates)
        m.normal(y=w, mu=0, tau=1)
        m.gamma(gamma=tau, alpha=5, beta=1)
        return {"w": w, "tau": tau}

    gamma = short.precision("gamma", ("expert", "obs"))
    short.pi(**priors(short, "", "expert"), phi=short.data("phi", features, "obs"), gamma=gamma)
    short.normal(y=short.data("e", errors, ("expert", "obs")), mu=0, tau=gamma)
    for expert in range(2):
        shared = priors(long, expert)
        for row in range(5):
            z, gamma = long.gaussian(f"z{expert}{row}"), long.precision(f"gamma{expert}{row}")
            long.softdot(z=z, phi=features[row], **shared)
            long.exp(z=z, gamma=gamma)
            long.normal(y=errors[expert, row], mu=0, tau=gamma)
    plated, unrolled = (infer(m.graph(), link, iterations=6) for m in (short, long))
    assert plated.free_energy == pytest.approx(unrolled.free_energy, rel=1e-10)
    assert plated["w"].cov[1] == pytest.approx(unrolled["w1"].cov, rel=1e-10)
