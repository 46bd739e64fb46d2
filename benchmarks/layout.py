"""Tidy and the scene on seeded random models, beside `check` on the same graphs; and what Tidy leaves untidy.

    python -m benchmarks.layout

The models have about 25, 100 and 300 nodes. Times are medians of processor time. The faults, bends, crossings and
misplaced nodes are counted in the tidied scenes, by the measures that the tests use.
"""

from __future__ import annotations

import time
import timeit
from collections.abc import Callable
from functools import partial
from statistics import median

from core import check
from core.structure import resolve
from layouts import build_scene, tidy
from tests.layouts.examples import random_model
from tests.layouts.inspection import bends, crossings, faults, split_plates, trespassers

SEEDS = {25: range(100, 110), 100: range(110, 120), 300: range(120, 124)}


def best_time(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=5, timer=time.process_time))


def main() -> None:
    print("nodes  tidy (s)  scene (ms)  scene/check  faults  bends/edge  crossings/edge  in a wrong plate  extra boxes")
    for size, seeds in SEEDS.items():
        tidying, drawing, checking, scenes = [], [], [], []
        for seed in seeds:
            graph = random_model(seed, size)
            started = time.process_time()
            graph = tidy(graph)
            tidying.append(time.process_time() - started)
            drawing.append(best_time(partial(build_scene, graph, resolve(graph))))
            checking.append(best_time(partial(check, graph)))
            scenes.append(build_scene(graph))
        edges, nodes = sum(len(scene.edges) for scene in scenes), sum(len(scene.nodes) for scene in scenes)
        print(
            f"{size:5}  {median(tidying):8.2f}  {1000 * median(drawing):10.1f}  {sum(drawing) / sum(checking):11.2f}"
            f"  {sum(len(faults(scene)) for scene in scenes):6}  {sum(map(bends, scenes)) / edges:10.2f}"
            f"  {sum(map(crossings, scenes)) / edges:14.2f}"
            f"  {sum(len(trespassers(scene)) for scene in scenes) / nodes:16.1%}"
            f"  {sum(map(split_plates, scenes)) / len(scenes):11.1f}"
        )


if __name__ == "__main__":
    main()
