import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from core import Model, infer, limits
from core.digits import plus_minus
from demos.xor import xor_graph
from tests.core.generated import recipes
from tests.layouts.examples import applied_models
from tests.workbench.visitor import REFUSED, Visitor
from workbench import results, watch
from workbench.watch import edge_inspector, player
from workbench.watch.captions import number
from workbench.watch.recording import Playhead, Recording

POINTS = np.array([1.0, 2.5, 3.0, 4.5])
CORNERS = [(0, 0), (0, 1), (1, 0), (1, 1)]


def mean_and_precision(points=POINTS):
    m = Model()
    mu, tau = m.gaussian("μ"), m.precision("τ")
    m.normal(y=mu, mu=0.0, tau=0.01)
    m.gamma(gamma=tau, alpha=2.0, beta=3.0)
    m.normal(y=m.data("y", points, plates=("obs",)), mu=mu, tau=tau)
    return m.graph()


def regression():
    m = Model()
    w = m.gaussian("w", dim=2)
    m.normal(y=w, mu=0.0, tau=1.0)
    phi = m.data("φ", [[1.0, 2.0], [1.0, -1.0], [1.0, 0.5]], plates=("obs",))
    m.softdot(z=m.data("y", [3.0, 0.0, 1.5], plates=("obs",)), w=w, phi=phi, tau=4.0)
    return m.graph()


def visit(graph):
    return Visitor(graph, results, watch).settle()


def recorded(visitor):
    visitor.send("watch.record")
    return visitor.settle().topic("watch.script")


def edge_at(graph, node, port):
    return graph.edge_at[node, port].id


def inspect(visitor, edge, **options):
    visitor.send("watch.inspect", edge=edge, **options)
    return visitor.settle().topic("watch.edge")


def numbers(row):
    return dict(row["numbers"])


def test_nothing_is_recorded_until_it_is_asked_for():
    assert visit(mean_and_precision()).topic("watch.script") is None


@pytest.mark.parametrize("link", ["joint", "paper"])
def test_the_script_is_the_engines_trace(link):
    graph = xor_graph(inputs=CORNERS, link=link)
    script = recorded(visit(graph))
    steps = infer(graph, record=True, max_sweeps=100).trace.steps
    hops = [script["hops"][hop] for hop, _ in script["steps"]]
    assert [(h["edge"], h["sender"], h["receiver"], h["family"]) for h in hops] == [
        (s.edge, s.sender, s.receiver, s.message.family) for s in steps
    ]
    assert {hop["family"] for hop in hops} == {"gaussian", "gamma", "log-normal", "log-gamma"}
    assert [steps[end - 1].sweep for end in script["sweepEnds"]] == list(range(len(script["freeEnergy"])))


def test_captions_say_what_each_message_is():
    captions = {hop["caption"] for hop in recorded(visit(mean_and_precision()))["hops"]}
    assert "The gamma factor sends τ its prior" in captions
    assert "The normal factor tells μ what τ and y imply (the product of 4 messages)" in captions


def test_the_play_head_follows_the_textbook_updates():
    visitor = visit(mean_and_precision())
    script, session = recorded(visitor), visitor.session
    visitor.send("watch.seek", step=0)
    assert (session.playhead.last, session.playhead.sweeps) == (None, 0)
    expected_tau = float(session.playhead.beliefs["τ"].mean)
    for sweep, end in enumerate(script["sweepEnds"][:3], start=1):
        precision = 0.01 + len(POINTS) * expected_tau
        mean = expected_tau * POINTS.sum() / precision
        expected_tau = (2 + len(POINTS) / 2) / (3 + ((POINTS - mean) ** 2 + 1 / precision).sum() / 2)
        visitor.send("watch.seek", step=end)
        head = session.playhead
        assert [head.beliefs["μ"].mean, head.beliefs["τ"].mean] == pytest.approx([mean, expected_tau])
        assert head.sweeps == len(head.free_energy) == sweep
    visitor.send("watch.seek", step=10**9)
    assert session.playhead.finished
    assert session.playhead.free_energy[-1] == pytest.approx(session.result.free_energy[-1])
    visitor.send("watch.seek", step=None)
    assert session.playhead is None


def test_a_move_keeps_the_recording_and_a_change_of_model_ends_it():
    visitor = visit(mean_and_precision())
    session = visitor.session
    recorded(visitor)
    visitor.send("watch.seek", step=2)
    session.edit(replace(session.graph, nodes=tuple(replace(n, rotation=1) for n in session.graph.nodes)), "Turn")
    assert session.playhead.step == 2
    session.edit(session.graph.with_values({"y": POINTS + 1}), "Edit")
    visitor.send("watch.seek", step=3)
    assert (session.playhead, visitor.topic("watch.script"), visitor.errors) == (None, None, [])


def test_an_edit_abandons_a_recording_under_way():
    visitor = visit(mean_and_precision())
    visitor.send("watch.record")
    visitor.session.edit(regression(), "Edit")
    assert visitor.settle().topic("watch.script") is None
    assert ("watch.abandoned", None) in visitor.events
    assert not visitor.errors


def test_another_copy_is_recorded_at_the_same_step():
    visitor = visit(xor_graph(inputs=CORNERS))
    recorded(visitor)
    visitor.send("watch.seek", step=1)
    assert visitor.session.playhead.last.message.parameters()["mean"] == pytest.approx(-7)
    visitor.send("watch.follow", plate="grid", index=2)
    head = visitor.settle().session.playhead
    assert (head.step, head.last.message.parameters()["mean"]) == (1, pytest.approx(7))


def test_choosing_a_copy_labels_the_edges():
    visitor = visit(xor_graph(tau=500, inputs=CORNERS))
    assert visitor.topic("watch.labels") is None
    visitor.session.copy = {"grid": 1}
    labels = {label["name"]: label["text"] for label in visitor.topic("watch.labels")}
    assert labels["φ"] == "(0, 1, 1)"
    y = visitor.session.result["y"]
    assert labels["y"] == plus_minus(y.mean[1], y.std[1], figures=2)
    assert "τ" not in labels
    visitor.send("watch.show", on=False)
    assert visitor.topic("watch.labels") is None


def test_bad_requests_are_refused():
    visitor = visit(mean_and_precision())
    assert visitor.send("watch.follow", plate="obs", index=4) is REFUSED
    assert "has 4 copies" in visitor.errors[-1]
    assert visitor.send("watch.seek", step=-1) is REFUSED
    assert inspect(visitor, "no such edge") is None
    visitor.session.edit(replace(visitor.session.graph, edges=()), "Cut")
    assert visitor.send("watch.record") is REFUSED
    assert "proper" in visitor.errors[-1]


def test_a_recording_stops_at_the_limit_and_says_so(monkeypatch):
    monkeypatch.setattr(limits, "RECORDED_MESSAGES", 100)
    script = recorded(visit(xor_graph(inputs=CORNERS)))
    assert 0 < len(script["steps"]) == script["sweepEnds"][-1] <= 100
    assert not script["converged"]


def test_the_curves_are_the_densities_and_multiply_to_the_belief():
    visitor = visit(mean_and_precision())
    view = inspect(visitor, edge_at(visitor.session.graph, "gamma1", "gamma"))
    x = np.array(view["plot"]["x"])
    belief, first, second = (np.array(curve["heights"]) for curve in view["plot"]["curves"])
    q = visitor.session.result["τ"]
    density = stats.gamma.pdf(x, q.shape, scale=1 / q.rate)
    assert belief == pytest.approx(density / density.max(), abs=1e-4)
    assert first * second / (first * second).max() == pytest.approx(belief, abs=2e-3)
    prior = next(row for row in view["rows"] if row["title"] == "from the gamma factor")
    assert numbers(prior) == {"shape": 2, "rate": 3}


def test_an_edge_at_the_play_head_says_which_messages_are_still_to_come():
    visitor = visit(mean_and_precision())
    script = recorded(visitor)
    edge = script["hops"][0]["edge"]
    inspect(visitor, edge)
    for step, unsent in [(0, 2), (1, 1), (script["sweepEnds"][0], 0)]:
        visitor.send("watch.seek", step=step)
        view = visitor.settle().topic("watch.edge")
        due = [row for row in view["rows"] if row["due"]]
        assert (view["step"], len(due)) == (step, unsent)
        for row in due:
            visitor.send("watch.seek", step=row["due"])
            assert row | {"due": None} in visitor.settle().topic("watch.edge")["rows"]


def test_a_vector_shows_one_component_and_a_rank_one_message_is_called_improper():
    visitor = visit(regression())
    view = inspect(visitor, edge_at(visitor.session.graph, "softdot1", "w"), component=1)
    phi, y = (visitor.session.graph.data[name].values for name in ("φ", "y"))
    cov = np.linalg.inv(np.eye(2) + 4 * phi.T @ phi)
    assert numbers(view["rows"][0]) == pytest.approx({"mean": (cov @ (4 * phi.T @ y))[1], "variance": cov[1, 1]})
    visitor.session.edit(visitor.session.graph.with_values({"φ": phi[:1], "y": y[:1]}), "One row")
    rows = visitor.settle().topic("watch.edge")["rows"]
    assert next(row for row in rows if row["title"] == "from the softdot")["note"].startswith("improper")


def test_an_observation_shows_its_value_or_that_it_is_missing():
    visitor = visit(mean_and_precision(np.array([1.0, 2.5, np.nan])))
    edge = visitor.session.structure.variables["y"].edges[0]
    visitor.send("watch.follow", plate="obs", index=1)
    view = inspect(visitor, edge)
    assert (numbers(view["rows"][0]), view["plot"]["curves"][0]) == ({"value": 2.5}, {"at": 2.5})
    visitor.send("watch.follow", plate="obs", index=2)
    rows = visitor.settle().topic("watch.edge")["rows"]
    assert numbers(rows[0])["mean"] == pytest.approx(visitor.session.result["μ"].mean)
    assert "the value is missing" in [row["note"] for row in rows]


@pytest.mark.parametrize("tau", [1.0, 5000.0])
@pytest.mark.parametrize("link", ["joint", "paper"])
def test_every_edge_of_xor_can_be_inspected(link, tau):
    visitor = visit(xor_graph(tau, CORNERS, link))
    recorded(visitor)
    for step in (None, 0, 60):
        visitor.send("watch.seek", step=step)
        for edge in visitor.session.structure.flat.edge:
            view = inspect(visitor, edge)
            assert view["edge"] == edge
            if step != 0:
                assert None not in view["plot"]["x"]
                assert view["plot"]["curves"][0] is not None
    assert not visitor.errors


@settings(max_examples=25, derandomize=True, deadline=None)
@given(recipes(), st.sampled_from(["joint", "paper"]))
def test_any_proper_graph_can_be_played_and_inspected(recipe, link):
    result = infer(recipe.build(), recipe.rule(link), iterations=2, record=True)
    recording = Recording(result)
    assert "undefined" not in str(player.script(recording))
    head = Playhead(recording, len(recording.steps) // 3)
    for edge in result.structure.flat.edge:
        for entries in (edge_inspector.after_run(result, edge, {}), edge_inspector.at_playhead(head, edge)):
            shown = edge_inspector.view(result.structure, edge, entries, component=1)
            assert all(row["numbers"] or row["note"] for row in shown["rows"])
            assert not np.isnan([value for row in shown["rows"] for _, value in row["numbers"]]).any()
            assert shown["plot"] is None or np.isfinite(shown["plot"]["x"]).all()


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0"), (-0.0, "0"), (-7.04, "−7.04"), (2321.5, "2320"), (4.3e-4, "4.3e−4"), (1e10, "1e10"), (np.inf, "∞")],
)
def test_numbers_are_short(value, text):
    assert number(value) == text


def local_level(flow):
    m = Model()
    m.plate("year", range(1901, 1901 + len(flow)))
    x = m.gaussian("level", "year")
    m.normal(y=x, mu=m.previous(x, "year", first=0.0), tau=2.0)
    m.normal(y=m.data("flow", flow, "year"), mu=x, tau=0.5)
    return m.graph()


def test_a_chain_plays_forwards_then_backwards_and_an_edge_shows_the_followed_steps_prediction():
    flow = np.arange(10.0) ** 2
    visitor = visit(local_level(flow))
    visitor.send("watch.follow", plate="year", index=5)
    script = recorded(visitor)
    assert visitor.topic("watch.plates")[0]["label"] == "1906"
    end = script["sweepEnds"][0]
    passes = [
        (script["hops"][script["steps"][int(n) - 1][0]]["pass"], at)
        for n, at in script["chainSteps"].items()
        if int(n) <= end
    ]
    years = [str(year) for year in range(1904, 1909)]
    order = list(dict.fromkeys((along["forward"], along["copies"][at]) for along, at in passes))
    assert order == [(True, year) for year in years] + [(False, year) for year in years[::-1]]
    mean, variance = 0.0, 0.5
    for y in flow[:5]:  # A Kalman filter.
        gain = variance / (variance + 2)
        mean, variance = mean + gain * (y - mean), variance * (1 - gain) + 0.5
    edge = edge_at(visitor.session.graph, "normal1", "y")
    for step in (end, None):
        visitor.send("watch.seek", step=step)
        row = next(row for row in inspect(visitor, edge)["rows"] if row["title"] == "from the normal factor")
        assert numbers(row) == pytest.approx({"mean": mean, "variance": variance})


def test_the_labels_keep_up_with_the_passes_along_a_chain():
    flow = np.array([1.0, 2.5, 1.5, 4.5, 4.0])
    script = recorded(visit(local_level(flow)))
    ends = {}  # The last message of each step of each pass.
    for sent, at in script["chainSteps"].items():
        if int(sent) <= script["sweepEnds"][0]:
            ends[script["hops"][script["steps"][int(sent) - 1][0]]["pass"]["forward"], at] = int(sent)
    assert len(ends) == 10
    prior = 0.5 * np.minimum.outer(np.arange(1, 6), np.arange(1, 6))
    for (forward, at), sent in ends.items():
        seen = at + 1 if forward else 5
        gain = np.linalg.solve(prior[:seen, :seen] + 2 * np.eye(seen), prior[at, :seen])
        belief = plus_minus(gain @ flow[:seen], np.sqrt(prior[at, at] - gain @ prior[at, :seen]), figures=2)
        labels = [[text for since, text in script["passLabels"][name] if since <= sent] for name in ("level", "flow")]
        assert [texts[-1] for texts in labels] == [belief, number(flow[at])]


@pytest.mark.parametrize("structured", [True, False])
@pytest.mark.parametrize("name", applied_models())
def test_every_further_letter_can_be_played_labelled_and_inspected(name, structured):
    graph = replace(applied_models()[name], structured=structured)
    result = infer(graph, iterations=2, record=True)
    recording, visitor = Recording(result), Visitor(graph, watch)
    visitor.session.result = result
    visitor.send("watch.show", on=True)
    script, labels = player.script(recording), visitor.topic("watch.labels")
    assert all(label["text"] for label in labels) and not visitor.errors
    texts = [hop["caption"] for hop in script["hops"]] + [entry["label"] for entry in (*script["beliefs"], *labels)]
    for edge in result.structure.flat.edge:
        heads = (Playhead(recording, step) for step in (0, len(recording.steps)))
        for entries in (
            edge_inspector.after_run(result, edge, {}),
            *(edge_inspector.at_playhead(h, edge) for h in heads),
        ):
            rows = edge_inspector.view(result.structure, edge, entries, component=1)["rows"]
            assert all(row["numbers"] or row["note"] or row["arrays"] for row in rows)
            assert not np.isnan([value for row in rows for _, value in row["numbers"]]).any()
            texts += [row["title"] for row in rows]
    assert not [text for text in texts if re.search(r"\be\d|pi\d|undefined", text)]


def test_a_group_and_an_outcome_are_shown_by_their_labels():
    for model, name, label in (("radon", "county", "south"), ("wells", "switched", "no")):
        visitor = visit(applied_models()[model])
        visitor.send("watch.follow", plate="obs", index=1)
        assert {entry["name"]: entry["text"] for entry in visitor.topic("watch.labels")}[name] == label
        assert inspect(visitor, visitor.session.structure.variables[name].edges[0])["rows"][0]["note"] == label


def test_following_a_row_follows_its_group():
    visitor = visit(applied_models()["radon"])
    visitor.send("watch.follow", plate="obs", index=3)
    assert {plate["name"]: plate["label"] for plate in visitor.topic("watch.plates")} == {"obs": "", "county": "=east"}
    visitor.send("watch.follow", plate="county", index=0)
    assert visitor.session.copy == {"obs": 3, "county": 0}
