"""What the lesson on learning a router says about its results."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from core import Model, check, document, infer
from core.engine.kept_start import PREFIX
from demos.lessons.learning import (
    LABELLING,
    LESSON,
    MARKED,
    MAX_POINTS,
    PAPERS,
    PIXELS,
    ROUTER,
    SQUARE,
    rows,
    spread_points,
    xor,
)
from demos.teaching import Unavailable
from tests.demos.lessons.student import Student
from tests.workbench.editor.driver import Driver
from tests.workbench.visitor import Visitor
from workbench import lessons, results

X1 = np.abs(PIXELS[:, 0])
STD = "Routing std"


def click(student, points):
    graph = student.graph
    for x1, x2 in points:
        graph = LABELLING.apply(graph, (x1, x2, int(x1 * x2 < 0)))
    return student.draw(graph)


def test_the_papers_router_collapses_and_the_warning_says_so():
    student = Student(LESSON)
    assert [problem.code for problem in check(student.graph)] == ["router-collapse"]
    assert len(student.graph.data["y"].values) == 36 and np.abs(student["v"].mean).max() < 1e-3
    maps = student.maps
    assert np.abs(maps["Router's score"]).max() < 0.01 and maps["Chance of 1"] == pytest.approx(0.5, abs=0.03)
    assert "**50%**" in student.note


def test_a_route_splits_left_from_right_and_its_planes_top_from_bottom():
    student = Student(LESSON, 2)
    router, planes = student["v"].mean, student["w"].mean
    assert not check(student.graph) and np.abs(router[1:]).max() < abs(router[0]) / 10
    assert (np.abs(planes[:, [0, 2]]).max(axis=1) < np.abs(planes[:, 1]) / 3).all() and planes[:, 1].prod() < 0
    right = np.mean((student.maps["Chance of 1"].ravel() > 0.5) == xor(PIXELS))
    assert right > 0.95 and f"**{right:.0%}**" in student.note
    assert student.use(ROUTER, PAPERS).graph == LESSON.graph


def test_the_change_is_the_editors_remedy_which_learns_without_the_kept_start_too():
    editor, student = Driver(LESSON.graph), Student(LESSON, 2)
    editor.fix("Use a router that learns")
    assert not any(name.startswith(PREFIX) for name in editor.graph.data)
    assert infer(editor.graph, start=student.live.result).free_energy[-1] == pytest.approx(
        student.live.result.free_energy[-1], abs=1e-6
    )
    chance = student.draw(editor.graph).maps["Chance of 1"].ravel()
    assert np.mean((chance > 0.5) == xor(PIXELS)) > 0.9


def test_the_maps_are_the_mean_chance_and_the_std_of_a_branchs_probability():
    student, random = Student(LESSON, 4), np.random.default_rng(0)
    v, w = student.live.shown("v"), student.live.shown("w")

    def chances(mean, cov):
        return expit(random.multivariate_normal(mean, cov, 20_000) @ SQUARE.points()[::13].T)

    left, maps = chances(v.mean, v.cov), student.maps
    chance = left * chances(w.mean[0], w.cov[0]) + (1 - left) * chances(w.mean[1], w.cov[1])
    assert maps[STD].ravel()[::13] == pytest.approx(left.std(axis=0), abs=0.01)
    assert maps["Chance of 1"].ravel()[::13] == pytest.approx(chance.mean(axis=0), abs=0.01)
    assert "Corrected" in student.caption and student.switch(corrected=False).maps[STD].mean() < maps[STD].mean()


@pytest.mark.parametrize("seed", range(3))
def test_clicks_teach_it_xor_and_the_uncertainty_retreats_to_the_routers_line(seed):
    student = Student(LESSON, 3)
    assert not student.done and np.mean(student.maps[STD] > 0.2) > 0.9
    std = click(student, spread_points(6, 100 + seed)).maps[STD].ravel()
    assert student.done and std[X1 > 0.6].max() < 0.1 and X1[std.argmax()] < 0.2


def test_points_in_the_band_help_most_where_they_are_and_those_in_a_corner_hardly_at_all():
    def std_after(points):
        student = click(Student(LESSON, 4), points)
        return student.maps[STD].ravel(), student

    before, student = std_after([])
    assert not student.done and before[X1 < 0.2].min() > max(0.3, before[X1 > 0.8].max())
    assert not xor(PIXELS)[MARKED]
    corner, student = std_after([(0.9, 0.9), (0.8, 0.9), (0.9, 0.8), (0.8, 0.8)])
    assert not student.done and corner[MARKED] > 0.9 * before[MARKED]
    band, student = std_after([(0.1, 0.8), (0.2, 0.7), (0.15, 0.9), (0.1, 0.7)])
    other_end = np.argmin(np.hypot(*(PIXELS - PIXELS[MARKED] * (1, -1)).T))
    assert student.done and band[MARKED] < before[MARKED] / 2 and band[other_end] > 0.8 * before[other_end]
    assert f"**{band[MARKED]:.2g}**" in student.note and student.switch(corrected=False).done


def test_a_click_removes_the_nearest_point_and_says_when_it_can_do_nothing():
    graph = LABELLING.apply(LESSON.graph_at(LESSON.steps[2]), (-0.4, 0.4, 2))
    assert graph.data["φ"].values.tolist() == [[-0.5, -0.5, 1]] and graph.data["y"].values.tolist() == [0]
    assert Student(LESSON, 3).draw(graph).maps["Chance of 1"].min() < 0.3
    with pytest.raises(Unavailable, match="needs one point"):
        LABELLING.apply(graph, (0, 0, 2))
    with pytest.raises(Unavailable, match="holds 200 points"):
        LABELLING.apply(graph.with_values(rows(PIXELS[:MAX_POINTS], xor(PIXELS[:MAX_POINTS]))), (0, 0, 1))


def test_a_graph_saved_from_the_released_lesson_opens_whole():
    m, points = Model(), spread_points(3, 0)
    phi, y = (m.data(name, values, "point") for name, values in rows(points, xor(points)).items())
    v, w, z = m.gaussian("v", dim=3), m.gaussian("w", dim=3), m.gaussian("z", "point")
    for weights in (v, w):
        m.normal(y=weights, mu=0.0, tau=0.01)
    m.softdot(z=z, w=m.dot(v, phi, name="h"), phi=m.dot(w, phi, name="g"), tau=0.02)
    m.bernoulli(y=y, z=z)
    saved = document.loads(document.dumps(replace(m.graph(), title="Lesson: Learn a router")))
    visitor = Visitor(LESSON.graph, results, lessons).settle()
    visitor.session.open(saved, "Open")
    assert visitor.settle().session.graph == saved and visitor.session.result is not None
    assert "needs a word named router" in visitor.topic("lessons.plots")["trouble"]
    for step in (1, 2, 3):
        visitor.send("lessons.go", step=step)
        assert visitor.settle().topic("lessons.plots")["items"]
    visitor.send("lessons.go", step=0)
    assert visitor.settle().session.graph == saved and not visitor.errors
