"""What must hold of every graph."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from core import Data, Edge, Gaussian, GraphError, Node, Point, Port, check, infer, sample
from core.document import dumps, loads
from core.letters import KINDS
from core.structure.groups import Groups
from tests.core.generated import SIZES, copy_name, recipes

LINKS = st.sampled_from(["joint", "paper"])


def assert_finite(result):
    assert np.isfinite(result.free_energy).all()
    for name, belief in result.items():
        assert np.isfinite(belief.mean).all(), name
        assert not np.isnan(belief.var).any(), name
        assert result.structure.variables[name].has_missing or np.isfinite(belief.var).all(), name


def at_fixed_point(graph, link):
    """A generated posterior may be improper. Its run then drifts for ever, or until a belief overflows."""
    try:
        result = infer(graph, link, tolerance=1e-9, max_sweeps=300)
    except GraphError as error:
        assert [problem.code for problem in error.problems] == ["out-of-range"]
        reject()
    assume(result.converged)
    return result


def computed(result):
    """What linear maps and links compute from data alone."""
    return {name for name, belief in result.items() if isinstance(belief, Point)}


def assert_same(first, second, tolerance):
    assert_allclose(first.free_energy[-1], second.free_energy[-1], rtol=tolerance, atol=tolerance)
    assert set(first) == set(second)
    for name in first:
        assert_allclose(first[name].mean, second[name].mean, rtol=tolerance, atol=tolerance * first[name].std.max())
        assert_allclose(first[name].var, second[name].var, rtol=tolerance)


@given(recipes(), LINKS)
def test_beliefs_are_finite(recipe, link):
    link = recipe.rule(link)
    assert_finite(infer(recipe.build(), link, max_sweeps=40))


@given(recipes(), st.booleans())
def test_free_energy_never_rises_under_joint(recipe, accelerate):
    energy = infer(recipe.build(), "joint", 80 if accelerate else 25, accelerate=accelerate).free_energy
    assert np.all(np.diff(energy) <= 1e-9 * (1 + np.abs(energy[1:])))


@given(recipes(decades=1), LINKS)
def test_a_plated_graph_equals_its_unrolled_copy(recipe, link):
    """A graph may have several optima, so the unrolled copy starts at the plated one's and must stay there."""
    link = recipe.rule(link)
    plated = at_fixed_point(recipe.build(spelled=True), link)
    # Unrolled, a model may have fewer reasons to keep two Gaussians apart, and it has no autoregression to tie.
    groups = Groups(plated.structure)
    tied = {factor for block in groups.blocks for factor in block.ties}
    tied |= {branch.factor for tree in groups.trees for branch in tree.branches}
    linear = [factor for factor in groups.active if len(groups.tied_ports(factor)) > 1]
    asked = [factor for factor in linear if recipe.structured or factor.node.structured]
    assume(not asked or (tied.issuperset(asked) and not any(map(groups.is_bilinear, linear))))
    assume(recipe.structured or not (asked and groups.blocks))
    copies = {}
    for name, belief in plated.items():
        for index in np.ndindex(*(SIZES[plate] for plate in plated.plates[name])):
            if name not in recipe.data and name not in recipe.copied and not isinstance(belief, Point):
                stem, dot, rest = name.partition(".")
                copies[copy_name(stem, index) + dot + rest] = belief.reshaped(
                    lambda array, _, index=index: array[index]
                )
    graph = recipe.build(unrolled=True)
    assume(len(copies) < 40 and not any(problem.severity == "error" for problem in check(graph)))
    assume(
        set(copies)
        == {name for name in infer(graph, link, 1) if name.split("[")[0] not in recipe.data.keys() | computed(plated)}
    )
    unrolled = infer(graph, link, 3, start=copies)
    assert_allclose(unrolled.free_energy, plated.free_energy[-1], rtol=1e-7, atol=1e-7)
    for name, belief in copies.items():
        assert_allclose(unrolled[name].mean, belief.mean, rtol=1e-6, atol=1e-6 * belief.std.max())
        assert_allclose(unrolled[name].var, belief.var, rtol=1e-6)


@given(recipes(decades=1), LINKS)
def test_a_word_equals_its_expansion(recipe, link):
    link = recipe.rule(link)
    words = [ports for letter, ports, _ in recipe.factors if letter == "pi"]
    assume(words)
    spelled = at_fixed_point(recipe.build(spelled=True), link)
    folded = infer(recipe.build(), link, 3, start=spelled)
    assume(folded.plates == spelled.plates)
    assert_same(folded, spelled, 1e-6)


@given(recipes())
def test_saving_and_loading_change_nothing(recipe):
    graph = recipe.build()
    reopened = loads(dumps(graph))
    assert reopened == graph
    assert_array_equal(infer(reopened, iterations=3).free_energy, infer(graph, iterations=3).free_energy)


@given(recipes(decades=1), LINKS)
def test_the_two_messages_on_an_edge_multiply_to_its_belief(recipe, link):
    link = recipe.rule(link)
    result = at_fixed_point(recipe.build(), link)
    copy = {"a": 1, "b": 2}
    for edge in result.structure.flat.edges:
        messages, belief = list(result.messages_on(edge.id, copy).values()), result.belief_on(edge.id, copy)
        variable = result.structure.variable_of[edge.id]
        if (
            variable.role != "data"
            and belief.family != "point"
            and {message.family for message in messages} == {belief.family}
        ):
            product = (messages[0] * messages[1]).normalised(*[variable.diagonal] * isinstance(belief, Gaussian))
            assert_allclose(product.mean, belief.mean, rtol=1e-5, atol=1e-5 * belief.std.max())
            assert_allclose(product.var, belief.var, rtol=1e-5)


@given(recipes(), LINKS)
def test_a_record_ends_at_the_beliefs_of_its_run(recipe, link):
    link = recipe.rule(link)
    result = infer(recipe.build(), link, 2, record={"b": 1})
    latest = {name: belief for step in result.trace.steps for name, belief in step.beliefs.items()}
    assert set(latest) == set(result) - set(recipe.data) - computed(result)
    for name, belief in latest.items():
        assert_array_equal(belief.mean, result.belief_on(result.structure.variables[name].edges[0], {"b": 1}).mean)


@given(recipes(decades=1))
def test_the_sampler_runs_any_proper_graph(recipe):
    graph = recipe.build()
    draws, beliefs = sample(graph, draws=4, warmup=2, chains=2), infer(graph, iterations=1)
    for name, belief in beliefs.items():
        assert draws[name].shape == (2, 4, *belief.mean.shape)
        assert not np.isnan(draws[name]).any()


@given(recipes(decades=9, reckless=True), LINKS)
def test_extreme_values_give_finite_beliefs_or_name_the_edge(recipe, link):
    try:
        assert_finite(infer(recipe.build(), link, max_sweeps=20))
    except GraphError as error:
        (problem,) = error.problems
        assert problem.code == "out-of-range"
        assert problem.edges


def damage(graph, draw):
    def one_of(options):
        return draw(st.sampled_from(list(options)))

    def swapped(items, old, new):
        return tuple(new if item is old else item for item in items)

    node, edge, other = one_of(graph.nodes), one_of(graph.edges), one_of(graph.edges)
    match one_of(["cut", "cross", "kind", "plates", "structured", "edge", "data", "bridge", "dangle"]):
        case "cut":
            return replace(graph, edges=tuple(e for e in graph.edges if e is not edge) or graph.edges)
        case "cross":
            edges = swapped(graph.edges, edge, replace(edge, ends=(edge.ends[0], other.ends[1])))
            return replace(graph, edges=swapped(edges, other, replace(other, ends=(other.ends[0], edge.ends[1]))))
        case "kind":
            kinds = ["clamp", "observation", "unity", "readout"]
            kind = one_of(kinds if node.kind in kinds else [*KINDS, "word", "other"])
            changed = replace(
                node, kind=kind, name=one_of(["", node.name]), value=one_of([None, 1.0, -1.0, (1.0, 2.0)])
            )
        case "plates":
            changed = replace(node, plates=one_of([(), ("a",), ("b", "a"), ("c",), ("a", "a")]))
        case "structured":
            changed = replace(node, structured=True)
        case "edge":
            changed = replace(edge, dim=one_of([None, 0, 1, 4]), diagonal=True, name=one_of(["x0", "d0", ""]))
            return replace(graph, edges=swapped(graph.edges, edge, changed))
        case "data":
            values = one_of([0.0, -1.0, np.nan, np.inf, [], [1.0, np.nan], [np.nan] * 3, np.ones((3, 2)), [[[1.0]]]])
            return replace(graph, data={**graph.data, one_of(graph.data): Data(values, one_of([(), ("a",), ("b",)]))})
        case "bridge":
            name = f"bridge{len(graph.nodes)}"
            ends = zip((*edge.ends, *other.ends), "abcd", strict=True)
            edges = [Edge(name + port, (end, Port(name, port))) for end, port in ends]
            kept = [e for e in graph.edges if e not in (edge, other)]
            return replace(graph, nodes=(*graph.nodes, Node(name, "equality")), edges=(*kept, *edges))
        case _:
            return replace(graph, nodes=tuple(n for n in graph.nodes if n is not node))
    return replace(graph, nodes=swapped(graph.nodes, node, changed))


@pytest.mark.parametrize("blows", [1, 3])
@given(recipes(decades=1), LINKS, st.data())
def test_a_damaged_graph_gets_a_diagnostic_or_still_runs(blows, recipe, link, data):
    graph = recipe.build()
    for _ in range(blows):
        graph = damage(graph, data.draw)
    errors = [problem for problem in check(graph) if problem.severity == "error"]
    try:
        result = infer(graph, link, 5, record=True)
    except GraphError as error:
        assert list(error.problems) == errors or (not errors and error.problems[0].code == "out-of-range")
        assert all(problem.message.endswith(".") for problem in error.problems)
    else:
        assert not errors
        assert_finite(result)
        for edge in result.structure.flat.edges:
            assert result.messages_on(edge.id)
