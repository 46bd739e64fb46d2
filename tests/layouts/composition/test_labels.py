from dataclasses import replace
from statistics import median

import pytest

from demos.lessons import gallery
from demos.lessons.trees import drawn
from layouts import build_scene
from tests.layouts.inspection import faults, struck_labels

CANVAS = 836, 397
"""Above a lesson's text, on a screen of 1366×768."""
GRAPHS = {slug: lesson.graph for slug, lesson in gallery().items()} | {"deeper tree": drawn("Wave", 2)}


def enlarged(part):
    if part.label is None:
        return part
    label, scale = part.label, part.label.max_scale
    x, y = (centre + offset * (1 - scale) for centre, offset in zip((label.x, label.y), label.anchor, strict=True))
    return replace(
        part, label=replace(label, x=x, y=y, width=(label.width - 4) * scale, height=label.height * scale - 4 * scale)
    )


@pytest.mark.parametrize("name", GRAPHS)
def test_labels_can_grow_to_a_legible_size_without_meeting_anything(name):
    scene = build_scene(GRAPHS[name])
    zoom = min(CANVAS[0] / scene.bounds.width, CANVAS[1] / scene.bounds.height)
    assert median(label.size * label.max_scale * zoom for label in scene.labels) >= 16
    grown = replace(
        scene, **{kind: tuple(map(enlarged, getattr(scene, kind))) for kind in ("nodes", "edges", "plates")}
    )
    assert faults(grown) == []
    assert set(struck_labels(grown)) <= set(struck_labels(scene))
