import re
from dataclasses import replace

from core import Model
from core.structure import resolve
from core.structure.names import display_names
from demos.xor import xor_graph


def names_of(graph):
    structure = resolve(graph)
    return [display_names(structure)[v.name] for v in structure.variables.values() if v.role != "data"]


def without_names(graph, *names):
    def cleared(parts):
        return tuple(replace(part, name="") if part.name in names else part for part in parts)

    return replace(graph, nodes=cleared(graph.nodes), edges=cleared(graph.edges))


def test_a_variable_inside_a_word_says_which_word():
    m = Model()
    for name in ("", "", "gate"):
        m.pi(w=1.0, phi=1.0, tau=1.0, gamma=m.precision(f"γ{len(m.graph().nodes)}"), name=name)
    assert [name for name in names_of(m.graph()) if name[0] == "z"] == ["z in π", "z in π (2)", "z in gate"]


def test_an_unnamed_variable_takes_its_role_or_its_expression():
    m = Model()
    county = m.index("county", ["a", "b", "a"], "obs")
    a, b, tau = m.gaussian("a", "county"), m.gaussian("b"), m.precision("τ")
    m.normal(
        y=m.data("radon", [1.0, 2.0, 3.0], "obs"), mu=m.pick(a, county) + b * m.data("floor", [0, 1, 0], "obs"), tau=tau
    )
    assert set(names_of(without_names(m.graph(), "τ"))) == {
        *("a", "b", "precision of radon"),
        *("a[county]", "b · floor", "a[county] + b · floor"),
    }
    assert {"weights of radon", "county effect"} < set(names_of(without_names(m.graph(), "a", "b")))


def test_an_unnamed_chain_is_a_state():
    m = Model()
    x, step = m.gaussian("x", "time"), m.precision("q")
    m.normal(y=x, mu=m.previous(x, "time", first=0.0), tau=step)
    m.normal(y=m.data("flow", [1.0, 2.0], "time"), mu=x, tau=1.0)
    assert set(names_of(without_names(m.graph(), "x", "q"))) == {"state", "previous state", "precision of state"}


def test_no_name_of_xor_is_an_id():
    graph = xor_graph(inputs=[(0, 0)])
    for names in (names_of(graph), names_of(without_names(graph, *(edge.name for edge in graph.edges)))):
        assert len(set(names)) == len(names)
        assert not [name for name in names if re.search(r"[a-z]\d|[./#]", name)]
