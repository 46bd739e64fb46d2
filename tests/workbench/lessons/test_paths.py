"""Every step of every lesson looks the same however a student reaches it, and their work waits for their return."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from core import Graph
from demos.lessons import gallery
from demos.teaching import Arrow, Choice, Click, Knob
from demos.teaching.edits import without
from tests.workbench.lessons.test_lessons import go, use
from tests.workbench.visitor import Visitor
from workbench import editor, lessons, results, watch

EXPLANATIONS = {
    "will collapse to zero": "collapses to zero",
    "bias a precision": "bias",
    "loopy sum-product": "loopy",
    "come from mean field": "mean field",
}
"""For a phrase in a warning, what a step's text must mention."""


def visit(slug, step=1):
    """Nothing runs. A step's plots follow from what `looks` compares, and other tests draw them."""
    visitor = Visitor(Graph(), watch, lessons, query={"lesson": slug, "step": str(step)})
    session = visitor.session
    session.runner = SimpleNamespace(scrub=lambda change, label, _: session.edit(change(session.graph), label))
    return visitor.settle()


def looks(visitor):
    session = visitor.settle().session
    page = session.corrected, session.copy, session.highlights, visitor.topic("watch.cue")["step"]
    return session.graph, page, (visitor.topic("lessons.step"), visitor.topic("watch.labels"))


def other_value(control, now):
    if isinstance(control, Knob):
        return control.low if now == control.high else control.high
    if isinstance(control, Choice):
        return control.options[control.options.index(now) - 1 if now != control.options[0] else 1]
    return {Arrow: (0.5, 0.5, 0.3, 0.6), Click: (0.3, 0.4, 0)}[type(control)]


def stray(visitor, step):
    """All that a text or a task may ask for, short of making something."""
    session = visitor.session
    for index, control in reversed(list(enumerate(step.controls))):
        if not control.holds_work:
            before = session.graph
            use(visitor, other_value(control, control.value_in(before)), index)
            assert session.graph != before, control.label
    graph = session.graph
    link = "joint" if graph.link == "paper" else "paper"
    switched = replace(graph, link=link, structured=not graph.structured, loopy=not graph.loopy, evidence={})
    session.edit(switched, "Switch")
    session.copy = {plate: size - 1 for plate, size in session.structure.sizes.items()}
    session.corrected = not session.corrected
    visitor.send("watch.show", on=True)


@pytest.mark.parametrize("slug", gallery())
def test_a_step_is_the_same_by_link_by_paging_and_on_return(slug):
    steps = gallery()[slug].steps
    linked = {number: looks(visit(slug, number)) for number in range(1, len(steps) + 1)}
    for step, (graph, (corrected, copy, _, played), _) in zip(steps, linked.values(), strict=True):
        assert (corrected, copy, played) == (step.corrected, step.copy, step.played)
        assert all(control.value_in(graph) == pytest.approx(value) for control, value in step.sets.items())
    visitor, at = visit(slug), 1
    for number in [*list(linked)[1:], *list(linked)[-2::-1], len(steps)]:
        cue = visitor.topic("watch.cue")
        stray(visitor, steps[at - 1])
        go(visitor, at := number)
        assert looks(visitor) == linked[number] and visitor.topic("watch.cue") != cue
    assert not visitor.errors


@pytest.mark.parametrize("slug", gallery())
def test_work_waits_on_its_step_and_changes_no_other(slug):
    steps, visitor = gallery()[slug].steps, visit(slug)
    session = visitor.session
    for number, step in enumerate(steps, 1):
        makers = [index for index, control in enumerate(step.controls) if control.holds_work]
        if not (makers or step.task):
            continue
        neighbour, fresh = number - 1 or 2, go(visitor, number)
        for index in makers:
            use(visitor, other_value(step.controls[index], fresh["controls"][index]["value"]), index)
        if not makers:
            session.edit(without(session.graph, {session.graph.nodes[0].id}), "Delete")
        work = session.graph
        go(visitor, neighbour)
        assert f"stay with step {number}" in visitor.notices[-1]["text"]
        assert session.graph == gallery()[slug].graph_at(steps[neighbour - 1])
        assert go(visitor, number)["unarranged"] and session.graph is work
        visitor.send("lessons.arrange")
        assert visitor.settle().topic("lessons.step") == fresh


def test_undo_and_redo_take_the_step_along_with_its_graph():
    visitor = visit("trees")
    first = looks(visitor)
    go(visitor, 3)
    third = looks(visitor)
    visitor.send("lessons.open", slug="depth-0")
    for action, expected in (("undo", third), ("undo", first), ("redo", third)):
        visitor.send(f"shell.{action}")
        assert looks(visitor) == expected


def test_a_moved_node_stays_moved_and_a_restart_forgets_it_and_all_work():
    visitor = visit("noisy-experts")
    session, start = visitor.session, visitor.session.graph
    moved = replace(start.nodes[0], position=(-200, -200))
    session.edit(replace(start, nodes=(moved, *start.nodes[1:])), "Move")
    assert not go(visitor, 3)["unarranged"] and session.graph.structured and session.graph.nodes[0] == moved
    session.edit(without(session.graph, {moved.id}), "Delete")
    visitor.send("lessons.open", slug="noisy-experts")
    assert not go(visitor, 3)["unarranged"] and session.graph.nodes == start.nodes


@pytest.mark.parametrize("slug", gallery())
def test_an_untouched_step_warns_of_nothing_that_its_text_does_not_explain(slug):
    lesson, visitor = gallery()[slug], Visitor(Graph(), results, editor)
    for step in lesson.steps:
        visitor.session.corrected = step.corrected
        if (graph := lesson.graph_at(step)) != visitor.session.graph:
            visitor.session.open(graph, "Open")
        verdict, note = visitor.settle().topic("editor.verdict"), visitor.topic("results.correction")["note"]
        warnings = [problem["message"] for problem in verdict["problems"] if problem["severity"] == "warning"]
        if visitor.topic("results.run")["state"] not in ("converged", "improper"):
            warnings.append(visitor.topic("results.run")["text"])
        text = " ".join(step.text.lower().split())
        for warning in filter(None, [*warnings, *note.split(". ")]):
            assert any(said in warning and word in text for said, word in EXPLANATIONS.items()), (step.title, warning)
        assert not visitor.notices and (verdict["proper"] or step.task)
