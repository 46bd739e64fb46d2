from itertools import combinations

import numpy as np

from core.forecast import MODELS
from workbench.forecast.labels import DOT, FRAME, LETTER, place

NAMES = list(MODELS.values())


def box(label, name):
    size = LETTER * (len(name), 1)
    before = {"left": 0, "bottom": 0, "center": 0.5, "right": 1, "top": 1}
    low = label.at * FRAME - size * (before[label.halign], before[label.valign])
    return low, low + size


def apart(first, second):
    return (np.maximum(first[0], second[0]) >= np.minimum(first[1], second[1]) - 1e-9).any()


def test_labels_cover_neither_each_other_nor_a_dot():
    shown = 0
    for dots in np.random.default_rng(0).uniform(0.08, 0.92, (50, len(NAMES), 2)):
        boxes = [box(label, NAMES[index]) for index, label in place(dots, NAMES).items()]
        assert all(apart(*pair) for pair in combinations(boxes, 2))
        assert all(apart(label_box, (dot - DOT, dot + DOT)) for label_box in boxes for dot in dots * FRAME)
        assert all((low >= 0).all() and (high <= FRAME).all() for low, high in boxes)
        shown += len(boxes)
    assert shown > 0.8 * 50 * len(NAMES)
