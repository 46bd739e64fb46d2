import re
from dataclasses import replace

import numpy as np
import pytest

from core import PI, Data, Edge, Gaussian, Graph, GraphError, Model, Node, Port, Word, WordPort, check, infer, limits


def built(build):
    m = Model()
    build(m)
    return m.graph()


def drawn(nodes, wires, **rest):
    """Nodes as {id: kind, or a number for a clamp}; wires as "a.port-b.port"."""
    return Graph(
        tuple(
            Node(name, kind) if isinstance(kind, str) else Node(name, "clamp", value=kind)
            for name, kind in nodes.items()
        ),
        tuple(Edge(wire, tuple(Port(*end.split(".")) for end in wire.split("-"))) for wire in wires.split()),
        **rest,
    )


def prior(m, name="x", **options):
    variable = m.gaussian(name, **options)
    m.normal(y=variable, mu=0, tau=1)
    return variable


def gamma_prior(m, name="t", **options):
    variable = m.precision(name, **options)
    m.gamma(gamma=variable, alpha=1, beta=1)
    return variable


def mixed_through_equality(m):
    x = prior(m)
    m.normal(y=1.0, mu=x, tau=1)
    m.normal(y=1.0, mu=0, tau=x)


def same_variable_twice(m):
    x = prior(m)
    m.softdot(z=1.0, w=x, phi=x, tau=1)


def linked_to_itself(m):
    x, gamma = prior(m), m.precision("g")
    m.exp(z=x, gamma=gamma)
    m.normal(y=1.0, mu=x, tau=gamma)


def structured_loop(m):
    x, y, z = prior(m), m.gaussian("y"), m.gaussian("z")
    for first, second in ((x, y), (y, z), (z, x)):
        m.normal(y=first, mu=second, tau=1, structured=True)


def loop_across_plate(m):
    m.plate("obs", 2)
    middle = m.gaussian("middle", "obs")
    for name in "xy":
        m.normal(y=middle, mu=prior(m, name), tau=1, structured=True)


def two_links_between_one_pair(m):
    x, gamma = prior(m), m.precision("g")
    m.exp(z=x, gamma=gamma)
    m.exp(z=x, gamma=gamma)


def only_behind_a_readout(m):
    m.normal(y=m.gaussian("y", readout=True), mu=m.gaussian("x"), tau=1)


def improper_shape(m):
    tau = m.precision("t")
    for _ in range(2):
        m.gamma(gamma=tau, alpha=0.3, beta=1)


def row_without_experts(m):
    forecasts = m.data("f", [[1, np.nan], [2, np.nan]], ("expert", "obs"))
    m.normal(y=m.gaussian("y", "obs", readout=True), mu=forecasts, tau=1)


def link_across_plates(m):
    m.plate("obs", 3)
    m.exp(z=prior(m), gamma=m.precision("g", "obs"))


def collinear_without_prior(m):
    phi = m.data("phi", [[1, 2], [2, 4], [3, 6]], "obs")
    m.softdot(z=m.data("z", [1, 2, 3], "obs"), w=m.gaussian("w", dim=2), phi=phi, tau=1)


def too_large(m):
    prior(m, plates=(m.plate("a", 10**6), m.plate("b", 10**6)))


FAULTS = [
    ("type-mismatch", "exp link", built(lambda m: m.normal(y=1.0, mu=0, tau=prior(m)))),
    ("type-mismatch", "“g”", built(lambda m: m.gamma(gamma=m.gaussian("g"), alpha=1, beta=1))),
    ("mixed-types", "through an equality", built(mixed_through_equality)),
    ("open-port", "Port τ of the normal “n”", drawn({"n": "normal", "a": 0.0, "u": "unity"}, "a.x-n.mu n.y-u.x")),
    ("alpha-not-clamped", "Clamp it", built(lambda m: m.gamma(gamma=2.0, alpha=gamma_prior(m), beta=1))),
    ("not-positive", "is 0. It must", built(lambda m: m.normal(y=m.gaussian("x"), mu=0, tau=0))),
    ("not-positive", "-2 at obs 2", built(lambda m: m.normal(y=prior(m), mu=0, tau=m.data("t", [1, -2], "obs")))),
    ("not-finite", "infinite", built(lambda m: m.normal(y=m.gaussian("x"), mu=np.inf, tau=1))),
    ("no-value", "missing", built(lambda m: m.normal(y=m.gaussian("x"), mu=np.nan, tau=1))),
    ("dimension", "length 3 but", built(lambda m: m.softdot(z=1.0, w=prior(m, dim=3), phi=[1, 2], tau=1))),
    ("dimension", "a scalar but", built(lambda m: m.softdot(z=1.0, w=prior(m), phi=[1, 2], tau=1))),
    ("dimension", "takes a scalar", built(lambda m: m.exp(z=prior(m, dim=2), gamma=m.precision("g")))),
    ("plates", "elsewhere has", built(lambda m: m.normal(m.data("y", [1, 2], "o"), m.data("u", [1, 2, 3], "o"), 1))),
    ("plates", "has no size", built(lambda m: prior(m, plates="expert"))),
    ("plates", "3 axes and 1 plates", built(lambda m: m.normal(m.data("y", np.ones((2, 2, 2)), "o"), 0, 1))),
    ("plates", "one to one", built(link_across_plates)),
    (
        "two-clamps",
        "both fix one variable",
        drawn(
            {"n": "normal", "e": "equality", "a": 0.0, "b": 1.0, "t": 1.0, "u": "unity"},
            "a.x-e.a b.x-e.b e.c-n.mu t.x-n.tau n.y-u.x",
        ),
    ),
    ("two-clamps", "both are fixed", built(lambda m: m.exp(z=0.0, gamma=1.0))),
    ("repeated-variable", "“x” is on two ports", built(same_variable_twice)),
    ("repeated-variable", "share one belief", built(linked_to_itself)),
    ("link-loop", "in a loop", built(two_links_between_one_pair)),
    ("structured-loop", "Turn “structured” off", built(structured_loop)),
    ("structured-loop", "copies of a plate", built(loop_across_plate)),
    ("undetermined", "“x”", built(lambda m: m.normal(y=m.gaussian("x"), mu=m.gaussian("y"), tau=1))),
    ("undetermined", "“unused”", built(lambda m: (prior(m), m.gaussian("unused")))),
    ("undetermined", "“t”", built(lambda m: m.normal(y=m.gaussian("x"), mu=0, tau=m.precision("t")))),
    ("undetermined", "“z”", built(lambda m: m.exp(z=m.gaussian("z"), gamma=gamma_prior(m)))),
    ("undetermined", "sends nothing back", built(only_behind_a_readout)),
    ("undetermined", "larger α", built(improper_shape)),
    ("undetermined", "“y” at obs 2", built(row_without_experts)),
    ("undetermined", "“w”", built(collinear_without_prior)),
    ("limit", "numbers", built(too_large)),
    ("empty", "Add a letter", Graph()),
    ("broken", "does not exist", drawn({"u": "unity"}, "u.x-ghost.x")),
]


@pytest.mark.parametrize(("code", "words", "graph"), FAULTS, ids=[f"{code}: {words}" for code, words, _ in FAULTS])
def test_a_fault_is_reported_with_its_place_and_stops_a_run(code, words, graph):
    problems = check(graph)
    assert {problem.code for problem in problems} == {code}
    problem = next(problem for problem in problems if words in problem.message)
    assert problem.severity == "error"
    assert problem.ids or code == "empty"
    assert set(problem.ids) <= graph.node.keys() | graph.edge.keys()
    with pytest.raises(GraphError, match=re.escape(problem.message)):
        infer(graph)


def test_every_problem_is_reported_at_once():
    m = Model()
    same_variable_twice(m)
    m.normal(y=m.gaussian("a"), mu=0, tau=-1)
    m.exp(z=prior(m, "v", dim=2), gamma=m.precision("g"))
    m.normal(y=m.gaussian("b"), mu=m.gaussian("c"), tau=1)
    assert {p.code for p in check(m.graph())} == {"repeated-variable", "not-positive", "dimension", "undetermined"}


def test_flat_priors_are_proper_when_the_data_decide():
    m = Model()
    m.normal(y=m.data("y", [1.0, 2.0, 4.0, 5.0], "obs"), mu=m.gaussian("mean"), tau=m.precision("tau"))
    assert check(m.graph()) == []
    assert infer(m.graph())["mean"].mean == pytest.approx(3)


def test_a_fixed_belief_determines_its_variable():
    result = infer(built(only_behind_a_readout), fixed={"x": Gaussian(2.0, 1.0)})
    assert result["y"].mean == 2


def test_a_repeated_name_is_a_warning_and_both_beliefs_are_kept():
    graph = built(lambda m: (prior(m, "x"), m.normal(y=m.gaussian("y"), mu=5, tau=1)))
    graph = replace(graph, edges=tuple(replace(edge, name=edge.name and "x") for edge in graph.edges))
    assert [(p.code, p.severity) for p in check(graph)] == [("same-name", "warning")]
    assert {name: float(belief.mean) for name, belief in infer(graph).items()} == {"x": 0, "x#2": 5}


def test_a_words_open_port_is_reported_on_the_word():
    problems = check(Graph((Node("gate", "word", word="pi"),), words={"pi": PI}))
    assert [(p.nodes, p.port) for p in problems] == [(("gate",), port.name) for port in PI.ports]


def test_a_problem_inside_a_word_names_the_inner_node():
    (problem,) = check(built(lambda m: m.pi(w=[1, 2], phi=[1, 2, 3], tau=1, gamma=m.precision("g"))))
    assert problem.nodes == ("pi1/score",)


def wrapper(name, inner, copies=1):
    nodes = tuple(Node(f"n{index}", "word", word=inner) for index in range(copies))
    return Word(name, nodes, (), (WordPort("w", Port("n0", "w")),))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("recursive-word", [wrapper("w0", "w1"), wrapper("w1", "w0")]),
        ("unknown-word", [wrapper("w0", "absent")]),
        ("limit", [*(wrapper(f"w{i}", f"w{i + 1}") for i in range(limits.WORD_DEPTH)), replace(PI, name="w16")]),
        ("limit", [*(wrapper(f"w{i}", f"w{i + 1}", copies=100) for i in range(9)), replace(PI, name="w9")]),
    ],
)
def test_words_that_cannot_be_expanded_are_refused(code, words):
    problem = check(Graph((Node("use", "word", word="w0"),), words={word.name: word for word in words}))[0]
    assert (problem.code, problem.nodes) == (code, ("use",))


def test_a_partly_missing_vector_is_a_warning_unless_it_is_a_normals_output():
    vectors = Data([[1, np.nan], [2, 3]], ("obs",))
    graph = built(lambda m: m.normal(y=m.data("y", vectors), mu=prior(m, dim=2), tau=1))
    assert check(graph) == []
    assert infer(graph)["x"].mean == pytest.approx([1, 1.5])
    assert infer(graph)["x"].var == pytest.approx([1 / 3, 1 / 2])
    graph = built(lambda m: m.normal(mu=m.data("y", vectors), y=prior(m, dim=2), tau=1))
    assert [(p.code, p.severity) for p in check(graph)] == [("partly-missing", "warning")]
    assert infer(graph)["x"].mean == pytest.approx([1, 1.5])
