"""Lessons in a session: moving through them, their controls, and what an edited graph does to them."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import demos.lessons
from core import Data, Graph, document
from core.structure import resolve
from demos.lessons import gallery
from demos.teaching import Chart, Choice, Knob, Unavailable
from demos.teaching.edits import without
from demos.xor import xor_graph
from tests.demos.lessons.student import Student
from tests.workbench.visitor import REFUSED, Visitor
from workbench import lessons, results
from workbench.lessons.step_plots import MAX_CHARTS, evaluate


def visit(**query):
    return Visitor(xor_graph(inputs=[(0, 0)]), results, lessons, query=query).settle()


def go(visitor, step):
    visitor.send("lessons.go", step=step - 1)
    return visitor.settle().topic("lessons.step")


def use(visitor, value, control=0, **more):
    reply = visitor.send(
        "lessons.use", place=visitor.topic("lessons.step")["place"], control=control, value=value, **more
    )
    visitor.settle()
    return reply


def test_each_file_is_a_lesson_with_a_task_and_controls_that_can_be_saved():
    assert len(gallery()) == len(list(demos.lessons.iter_modules(demos.lessons.__path__))) >= 19
    for lesson in gallery().values():
        assert lesson.steps[-1].task and 1 <= max(len(step.controls) for step in lesson.steps) <= 2
        assert [other for other in gallery().values() if other.owns(lesson.graph)] == [lesson]
        assert document.loads(document.dumps(lesson.graph)) == lesson.graph


@pytest.mark.parametrize("slug", gallery())
def test_highlights_and_controls_refer_to_what_is_on_the_canvas(slug):
    lesson = gallery()[slug]
    for step in lesson.steps:
        graph = lesson.graph_at(step)
        assert set(step.highlights) <= {*graph.node, *graph.edge, *resolve(graph).variables}
        assert all(control.value_in(graph) is not None for control in step.controls)


def band_and_caption(visitor):
    (pane,) = visitor.session.slots["lesson-1"]
    (outline,) = pane.object.renderers[0].data_source.data["y"]
    low, high = np.split(outline, 2)
    return np.max(high[::-1] - low), visitor.topic("lessons.plots")["items"][-1]["text"]


def test_a_band_is_corrected_unless_the_user_chooses_otherwise_or_holds_a_slider():
    visitor = visit(lesson="depth-1", step="4")
    corrected, caption = band_and_caption(visitor)
    assert caption == "Corrected by linear response."
    visitor.send("results.corrected", corrected=False)
    variational, caption = band_and_caption(visitor.settle())
    assert caption.startswith("Variational") and variational < 0.7 * corrected
    assert band_and_caption(visit(lesson="depth-1", step="4"))[0] == corrected
    visitor.send("results.corrected", corrected=True)
    use(visitor, 400.0, released=False)
    assert "until you let go" in band_and_caption(visitor)[1] and not visitor.topic("lessons.plots")["verdict"]["done"]
    use(visitor, 400.0)
    assert band_and_caption(visitor)[1].startswith("Corrected") and visitor.topic("lessons.plots")["verdict"]["done"]


def test_one_more_file_is_one_more_lesson(tmp_path, monkeypatch):
    (tmp_path / "extra.py").write_text(
        "from dataclasses import replace\nfrom demos.lessons.noisy import LESSON as other\n"
        "LESSON = replace(other, slug='extra', title='Extra', order=1.5)\n"
    )
    monkeypatch.setattr(demos.lessons, "__path__", [*demos.lessons.__path__, str(tmp_path)])
    gallery.cache_clear()
    try:
        visitor = visit(lesson="extra")
        assert visitor.topic("lessons.gallery")[1]["title"] == "Extra" and visitor.topic("lessons.plots")["items"]
    finally:
        gallery.cache_clear()
        del sys.modules["demos.lessons.extra"]


def test_a_lessons_std_map_widens_its_colours_for_values_beyond_its_limits():
    visitor = visit(lesson="depth-2", step="4")
    assert visitor.topic("lessons.plots")["items"][1]["picture"]["scale"]["high"] == 0.8
    visitor.send("lessons.use", place="depth-2 3", control=1, value=1.0)
    mean, std = (item["picture"]["scale"] for item in visitor.settle().topic("lessons.plots")["items"][:2])
    assert (mean["low"], mean["high"]) == (0, 1) and std["high"] >= visitor.session.posterior["y"].std.max() > 1


def test_an_address_opens_its_lesson_at_its_step():
    visitor = visit(lesson="noisy-experts", step="3")
    assert visitor.topic("lessons.step")["place"] == "noisy-experts 2"
    assert visitor.session.graph.structured and visitor.session.highlights == ("normal2",)
    assert not visitor.notices


@pytest.mark.parametrize("step", ["99", "0", "two"])
def test_an_unknown_step_is_named_and_the_lesson_opens_at_its_first(step):
    visitor = visit(lesson="noisy-experts", step=step)
    assert visitor.topic("lessons.step")["index"] == 0 and f"no step “{step}”" in visitor.notices[0]["text"]


def test_an_unknown_lesson_is_named_and_the_app_goes_on():
    visitor = visit(lesson="calculus")
    assert "“calculus”" in visitor.errors[0] and visitor.topic("lessons.step") is None and visitor.session.result
    assert "Did you mean “noisy-experts”?" in visit(lesson="noisy-expert").errors[0]


def test_a_control_edits_the_graph_and_follows_undo():
    visitor = visit(lesson="noisy-experts", step="4")
    assert not visitor.topic("lessons.plots")["verdict"]["done"]
    for value in (5.0, 60.0):
        use(visitor, value, released=False)
    assert visitor.topic("lessons.plots")["verdict"] | {"text": ""} == {"done": True, "settled": False, "text": ""}
    use(visitor, 60.0)
    assert visitor.topic("lessons.plots")["verdict"]["settled"] and visitor.session.graph.data["κ"].values == 60
    visitor.send("shell.undo")
    assert visitor.settle().topic("lessons.step")["controls"][0]["value"] == 1
    assert not visitor.topic("lessons.plots")["verdict"]["done"]


@pytest.mark.parametrize(("value", "control"), [(1e9, 1), ("Exact", 0), ([1.0, 2.0], 1), (2.0, 0), (2.0, 7)])
def test_a_value_that_no_control_offers_is_refused(value, control):
    visitor = visit(lesson="noisy-experts", step="3")
    graph = visitor.session.graph
    assert use(visitor, value, control) is REFUSED and visitor.session.graph is graph and len(visitor.errors) == 1


def test_a_late_frame_from_another_step_changes_nothing():
    visitor = visit(lesson="noisy-experts", step="4")
    visitor.send("lessons.use", place="messages 3", control=0, value=3.0)
    assert visitor.settle().session.graph.data["κ"].values == 1 and not visitor.errors


def test_an_edit_by_hand_stays_with_its_step():
    visitor = visit(lesson="alphabet", step="3")
    use(visitor, 2.0)
    assert go(visitor, 4)["controls"][0]["value"] == "Broken" and not visitor.session.proper
    edited = without(visitor.session.graph, {"normal1"})
    visitor.session.edit(edited, "Delete")
    assert not go(visitor, 3)["unarranged"] and visitor.session.proper
    assert go(visitor, 4)["unarranged"] and visitor.session.graph is edited
    visitor.send("lessons.arrange")
    assert not visitor.settle().topic("lessons.step")["unarranged"] and "normal1" in visitor.session.graph.node
    visitor.send("shell.undo")
    assert visitor.session.graph is edited and visitor.topic("lessons.step")["index"] == 3


def test_merely_stepping_through_a_lesson_makes_no_edit():
    visitor = visit(lesson="noisy-experts")
    go(visitor, 3)
    assert visitor.session.graph.structured
    assert all(step.opens for step in visitor.session.history.past)


def test_a_chart_returns_from_a_logarithmic_axis_to_a_plain_one():
    visitor = visit(lesson="depth-1")
    (pane,) = visitor.session.slots["lesson-1"]

    def labels():
        (axis,) = (axis for axis in pane.object.yaxis if axis.visible)
        return axis.major_label_overrides

    assert labels()[2] == "100"
    go(visitor, 2)
    assert not labels() and (pane.object.y_range.start, pane.object.y_range.end) == (0, 1)


def test_a_saved_lesson_comes_back_as_a_lesson_and_another_document_ends_it():
    visitor = visit(lesson="messages")
    saved = document.dumps(visitor.session.graph)
    visitor.session.open(Graph(), "New")
    assert visitor.settle().topic("lessons.step") is None and visitor.topic("lessons.plots") is None
    visitor.session.open(document.loads(saved), "Open")
    assert visitor.settle().topic("lessons.step")["slug"] == "messages"
    assert not visitor.topic("lessons.step")["unarranged"]
    visitor.send("lessons.close")
    assert visitor.topic("lessons.step") is None and visitor.session.highlights == () and visitor.session.graph.nodes


def test_a_broken_graph_gets_a_sentence_in_place_of_the_plot_and_undo_brings_it_back():
    visitor = visit(lesson="exp-link", step="4")
    visitor.session.edit(without(visitor.session.graph, {"exp1"}), "Delete")
    plots = visitor.settle().topic("lessons.plots")
    assert "no result" in plots["trouble"] and not plots["items"] and not plots["verdict"]["done"]
    visitor.send("shell.undo")
    assert visitor.settle().topic("lessons.plots")["items"] and not visitor.errors


def test_a_lessons_sampling_can_be_cancelled_and_tried_again():
    visitor = visit(lesson="can-i-trust-it")
    other = visitor.session.graph.with_values({"y": np.arange(5.0)})
    visitor.session.edit(other, "Edit")
    while visitor.session.result is None:
        visitor.loop.get(timeout=60)()
    visitor.send("shell.cancel", key="lesson-plots")
    assert visitor.settle().topic("lessons.plots")["retry"]
    visitor.send("lessons.replot")
    assert len(visitor.settle().topic("lessons.plots")["items"]) == 3


def edits_of(graph):
    """What a student might do to a lesson's graph, proper or not."""
    yield Graph(title=graph.title)
    yield replace(xor_graph(inputs=[(0, 0), (1, 1)]), title=graph.title)
    yield without(graph, {graph.nodes[0].id})
    yield replace(graph, edges=tuple(replace(edge, name="") for edge in graph.edges))
    yield replace(
        graph,
        nodes=tuple(replace(n, name=n.name and f"<{n.name}>") for n in graph.nodes),
        data={f"<{name}>": data for name, data in graph.data.items()},
    )
    single = {name: Data(data.values[(slice(1),) * len(data.plates)], data.plates) for name, data in graph.data.items()}
    yield replace(graph, data=single, link="paper")
    yield replace(graph, data={name: Data([d.values] * 2, ("more", *d.plates)) for name, d in single.items()})


@pytest.mark.parametrize("slug", gallery())
def test_no_edit_makes_a_step_fail(slug):
    student, visitor = Student(gallery()[slug]), visit()
    plots = lessons.step_plots.ChartSlot(visitor.session, "test")
    troubles = []
    for graph in edits_of(student.graph):
        student.draw(graph)
        for step in student.lesson.steps:
            shown, trouble, verdict = evaluate(step, student.live)
            assert bool(shown) != bool(trouble) and (verdict is None) == (step.task is None)
            troubles.append(trouble)
            charts = [plots.draw(plot) for plot in shown if isinstance(plot, Chart)]
            assert all(chart["axis"] and chart["upright"] for chart in charts)
            assert len(charts) <= MAX_CHARTS
            for control in step.controls:
                control.value_in(graph)
                if isinstance(control, Knob) or (isinstance(control, Choice) and not control.redraws):
                    try:
                        control.apply(graph, control.low if isinstance(control, Knob) else control.options[0])
                    except Unavailable as reason:
                        troubles.append(str(reason))
    assert any("Undo" in trouble for trouble in troubles)
