"""The messages on the edges of categories and gates, against sum-product by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import digamma, softmax

from core import Model, infer, sample
from tests.core.generated import category_recipes

TRANSITION = np.array([[0.7, 0.3, 0.0], [0.0, 0.6, 0.4], [0.2, 0.0, 0.8]])
EMISSION = np.array([[0.9, 0.1], [0.5, 0.5], [0.0, 1.0]])
FIRST = np.array([1.0, 0.0, 0.0])
SEEN = ["a", "b", None, "b", "a", "b", "b"]
WET = np.array([[[1, 0], [0.1, 0.9]], [[0.1, 0.9], [0.01, 0.99]]])


def chain(**options):
    model = Model(**options)
    model.plate("state", 3)
    s, s0 = model.category("s", "state", plates="time"), model.category("s0", "state")
    model.table(y=s0, p=FIRST)
    model.table(y=s, given=model.previous(s, "time", first=s0), p=TRANSITION)
    model.table(y=model.data("y", SEEN, "time"), given=s, p=EMISSION)
    return model.graph()


def sprinkler(cloudy=True, **options):
    model = Model(**options)
    rain, hose, wet = (model.category(name, ["no", "yes"]) for name in ("rain", "sprinkler", "wet"))
    if cloudy:
        model.table(y=(cloud := model.category("cloudy", ["no", "yes"])), p=[0.5, 0.5])
        model.table(y=rain, given=cloud, p=[[0.8, 0.2], [0.2, 0.8]])
        model.table(y=hose, given=cloud, p=[[0.5, 0.5], [0.9, 0.1]])
    else:
        model.table(y=rain, p=[0.8, 0.2])
        model.table(y=hose, p=[0.6, 0.4])
    model.table(y=wet, given=(rain, hose), p=WET)
    return model.graph().with_evidence({"wet": "yes"})


def sent(result, name, kind, port, copy=None):
    """The message from a port of a letter to the variable of this name."""
    structure = result.structure
    (node,) = (f.node.id for f, at in structure.variables[name].factors if (f.node.kind, at) == (kind, port))
    edge = next(edge for end, edge in structure.flat.edge_at.items() if end == (node, port))
    return result.messages_on(edge.id, copy)[node]


def assert_proportional(message, weights):
    np.testing.assert_allclose(message.normalised().probabilities, weights / np.sum(weights), atol=1e-9)


@pytest.mark.parametrize("loopy", [False, True])
def test_a_chain_sends_the_messages_of_forward_backward_with_their_zeros(loopy):
    result = infer(chain(loopy=loopy), tolerance=1e-12)
    likelihoods = [np.ones(3) if seen is None else EMISSION[:, "ab".index(seen)] for seen in SEEN]
    forward, backward = FIRST, np.ones(3)
    for step, likelihood in enumerate(likelihoods):
        assert_proportional(sent(result, "s", "table", "y", {"time": step}), forward @ TRANSITION)
        assert_proportional(sent(result, "s", "table", "given1", {"time": step}), likelihood)
        forward = forward @ TRANSITION * likelihood
    (delay,) = (factor for factor, _ in result.structure.variables["s"].factors if factor.node.kind == "previous")
    for step in reversed(range(len(SEEN))):
        assert_proportional(sent(result, "s", "previous", delay.letter.source, {"time": step}), backward)
        backward = TRANSITION @ (likelihoods[step] * backward)
    assert_proportional(sent(result, "s0", "previous", delay.letter.initial), backward)


def test_a_tree_sends_sum_product_and_mean_field_its_expected_logarithms():
    result = infer(sprinkler(cloudy=False))
    assert_proportional(sent(result, "rain", "table", "given1"), WET[..., 1] @ [0.6, 0.4])
    assert_proportional(sent(result, "wet", "table", "y"), np.einsum("r,s,rsw->w", [0.8, 0.2], [0.6, 0.4], WET))
    model, table = Model(structured=False), np.array([[0.9, 0.1], [0.3, 0.7]])
    a, b = model.category("a", ["no", "yes"]), model.category("b", ["no", "yes"])
    model.table(y=a, p=[0.4, 0.6])
    model.table(y=b, given=a, p=table)
    result = infer(model.graph())
    assert_proportional(sent(result, "a", "table", "given1"), np.exp(np.log(table) @ result["b"].probabilities))


def test_a_gate_weighs_the_messages_to_its_source_and_sends_its_category_the_energies():
    y, model = np.array([-2.0, -1.0, 0.2, 3.0]), Model()
    model.plate("cluster", 2)
    z, mu, tau = (
        model.category("z", "cluster", plates="row"),
        model.gaussian("mu", "cluster"),
        model.precision("tau", "cluster"),
    )
    model.categorical(y=z, p=[0.3, 0.7])
    model.normal(y=mu, mu=0, tau=0.1)
    model.gamma(tau, 3, 3)
    model.normal(y=model.data("y", y, "row"), mu=model.pick(mu, z), tau=model.pick(tau, z))
    result = infer(model.graph(), tolerance=1e-10)
    mu, tau, weights = result["mu"], result["tau"], result["z"].probabilities
    (gate,) = (factor for factor, _ in result.structure.variables["mu"].factors if factor.gate)
    message = sent(result, "mu", "pick", gate.letter.source, {"cluster": 1})
    np.testing.assert_allclose([message.precision, message.xi], tau.mean[1] * weights[:, 1] @ np.c_[np.ones(4), y])
    edge = result.structure.flat.edge_at[gate.node.id, gate.letter.index]
    logs = 0.5 * (digamma(tau.shape) - np.log(tau.rate) - tau.mean * ((y[2] - mu.mean) ** 2 + mu.var))
    assert_proportional(result.messages_on(edge.id, {"row": 2})[gate.node.id], softmax(logs))


def shared_cause():
    """One category with many children, each of which belongs to a group."""
    model = Model()
    cause, kind = model.category("cause", ["no", "yes"]), model.category("kind", ["no", "yes"], plates="group")
    child = model.category("child", ["no", "yes"], plates="row")
    group = model.index("group", list("uuvvv"), "row")
    model.table(y=cause, p=[0.3, 0.7])
    model.table(y=kind, given=cause, p=[[1, 0], [0.2, 0.8]])
    model.table(y=child, given=model.pick(kind, group), p=[[0.9, 0.1], [0.4, 0.6]])
    model.table(y=model.data("y", list("abbab"), "row"), given=child, p=[[1, 0], [0.3, 0.7]])
    return model.graph()


@pytest.mark.parametrize(
    "build",
    [
        chain,
        shared_cause,
        sprinkler,
        lambda: sprinkler(loopy=True),
        lambda: sprinkler(structured=False),
        lambda: sprinkler().with_evidence({"rain": "no"}),
    ],
)
def test_the_two_messages_on_an_edge_multiply_to_its_belief(build):
    result = infer(build(), tolerance=1e-12)
    edges = [edge for v in result.structure.variables.values() if v.role == "latent" for edge in v.edges]
    for copy in ({}, {"time": 3, "row": 3, "group": 1}):
        for edge in edges:
            first, second = result.messages_on(edge, copy).values()
            assert_proportional(first * second, result.belief_on(edge, copy).probabilities)


def test_a_replay_goes_forward_along_a_chain_and_then_back():
    steps = infer(chain(), record={"time": 3}).trace.steps
    visited = [step.copy["time"] for step in steps if step.copy]
    turn = len(visited) - visited[::-1].index(5)
    assert visited[:turn] == sorted(visited[:turn]) and visited[turn:] == sorted(visited[turn:], reverse=True)
    assert (visited[0], visited[-1]) == (1, 1)


def test_on_a_tree_a_factor_sends_only_after_it_has_heard_from_its_other_ports():
    result = infer(sprinkler(cloudy=False), record=True)
    (factor,) = (factor for factor in result.structure.factors if len(factor.variables) == 3)
    heard, told = set(), set()
    for step in result.trace.steps:
        if step.receiver == factor.node.id:
            heard.add(step.variable)
        elif step.sender == factor.node.id:
            told.add(step.variable)
            assert heard >= {"rain", "sprinkler", "wet"} - {step.variable}
    assert told == {"rain", "sprinkler", "wet"}


@settings(max_examples=20)
@given(category_recipes(), st.booleans())
def test_any_graph_can_be_replayed_inspected_and_sampled(recipe, loopy):
    graph = replace(recipe.build(), loopy=loopy)
    result = infer(graph, record=True, iterations=2)
    messages = [message for edge in result.structure.flat.edge for message in result.messages_on(edge).values()]
    for message in messages + [step.message for step in result.trace.steps]:
        if message.family == "categorical":
            assert message.parameters()["probabilities"].sum() == pytest.approx(1)
    for name, draws in sample(graph, 4, 0, 2).items():
        shape = result[name].mean.shape
        assert draws.shape[2:] == (shape[:-1] if result[name].family == "categorical" else shape)
        assert not np.isnan(draws).any()
