"""Growing a routed model while its free energy falls. Every fit, of a trial split too, is a run of the engine.

In each round, least squares shortlists three cuts of every leaf, and the engine fits them and keeps those that help.
The search is greedy, so it can miss the best tree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from core import Categorical, Graph, Result, infer
from core.engine.kept_start import with_start
from core.formulas.cuts import Cuts
from core.formulas.design import EXPERT, ROWS
from core.formulas.drawing import Drawing
from core.formulas.route_checks import MAX_LEAVES
from core.formulas.routed import LEAF, ROUTER, RoutedModel, balanced_paths
from core.graph.data import Array
from core.inference.result import network_of

Progress: TypeAlias = Callable[[Graph, Result], object]

GROWTH_ROWS = 3_000
"""A larger table's tree is grown on this many of its rows, and then fitted to them all."""
_TRIAL_ROWS = 1_000
_MIN_ROWS = 8
_CANDIDATES = 3
_TRIAL_SWEEPS, _TREE_SWEEPS = 8, 20
_FINAL_SWEEPS, _FEWEST_SWEEPS = 1000, 400
_TOLERANCE, _LOOSEST = 1e-3, 0.1
_PRECISION_COST = 2.0
"""Roughly, in nats, what it costs to learn one precision."""
_MIN_GAIN = 2.0
"""In nats for each split. A smaller fall may only be the sweeps that the larger tree has had since."""

_ONE, _TWO, _FOUR = map(balanced_paths, (1, 2, 4))


@dataclass(frozen=True)
class _Tree:
    paths: Array
    drawing: Drawing
    result: Result

    @property
    def free_energy(self) -> float:
        return float(self.result.free_energy[-1])


@dataclass(frozen=True)
class _Graft:
    """A small tree that was fitted to one leaf's rows, to take that leaf's place."""

    leaf: int
    paths: Array
    gain: float
    beliefs: dict[str, Any]


def grow(
    model: RoutedModel, leaves: int | None, progress: Progress | None, cancel: Callable[[], bool] | None
) -> tuple[Drawing, Result] | None:
    """The model of `leaves` leaves or, without that, of as many as lower the free energy. None if it is one line."""
    return _Grower(model, leaves, progress, cancel).grown()


class _Grower:
    def __init__(
        self, model: RoutedModel, leaves: int | None, progress: Progress | None, cancel: Callable[[], bool] | None
    ) -> None:
        self._model, self._leaves, self._progress, self._cancel = model, leaves, progress, cancel
        self._random = np.random.default_rng(0)
        self._rows = self._some(model.observed, GROWTH_ROWS)
        self._whole = len(self._rows) == len(model.design.outcome.data.values)

    def grown(self) -> tuple[Drawing, Result] | None:
        route = self._model.design.route
        assert route
        tree = self._tree() if route.varies and not route.time else self._components()
        if len(tree.paths) == 1 and not self._model.design.mean.experts:
            return None
        drawing = self._model.draw(tree.paths)
        if len(tree.paths) == MAX_LEAVES and not self._leaves:
            drawing = replace(drawing, notes=(f"Growth stopped at the limit of {MAX_LEAVES} leaves.",))
        # The last run starts as any other run of this graph will, so they all reach the same optimum.
        drawing = replace(drawing, graph=with_start(drawing.graph, _parameters(tree.result), tree.result.plates))
        # Many rows sharpen a router for hundreds of sweeps that hardly change a prediction.
        excess = max(1.0, len(self._model.observed) / GROWTH_ROWS) if route.varies and not route.time else 1.0
        tolerance, sweeps = min(_LOOSEST, _TOLERANCE * excess**3), max(_FEWEST_SWEEPS, int(_FINAL_SWEEPS / excess))
        return drawing, infer(drawing.graph, tolerance=tolerance, max_sweeps=sweeps, cancel=self._cancel)

    def _components(self) -> _Tree:
        """A mixture or a chain gains one component at a time, from the engine's start."""
        best = None
        for size in [self._leaves] if self._leaves else range(1, MAX_LEAVES + 1):
            drawing = self._model.draw(paths := np.zeros((size, 0)), None if self._whole else self._rows)
            tree = _Tree(paths, drawing, infer(drawing.graph, tolerance=1e-3, max_sweeps=200, cancel=self._cancel))
            if best and tree.free_energy > best.free_energy - _MIN_GAIN:
                break
            best = self._accepted(tree)
        assert best
        return best

    def _tree(self) -> _Tree:
        """Each round tries splits of every leaf, and keeps all that help or, failing that, the better half of them."""
        start = {LEAF: Categorical.certain(np.zeros(len(self._rows), int), 1)}
        tree, most = self._accepted(self._fitted(_ONE, start)), self._leaves or MAX_LEAVES
        spent: set[tuple[float, ...]] = set()
        while (room := most - len(tree.paths)) > 0:
            labels = tree.result[LEAF].probabilities.argmax(axis=1)
            grafts = []
            for leaf, way in enumerate(map(_way, tree.paths)):
                rows = np.flatnonzero(labels == leaf)
                if self._leaves or (way not in spent and len(rows) >= _MIN_ROWS):
                    graft = self._best_graft(leaf, rows if len(rows) > 1 else np.arange(len(labels)), room, not way)
                    if self._leaves or graft.gain > 0:
                        grafts.append(graft)
                    else:
                        spent.add(way)
            grafts = sorted(grafts, key=lambda graft: -graft.gain)[: 1 if self._leaves else room]
            if not grafts:
                break
            while grafts:
                larger = self._fitted(*_grafted(tree, grafts))
                if self._leaves or larger.free_energy < tree.free_energy - _MIN_GAIN * len(grafts):
                    tree = self._accepted(larger)
                    break
                spent.update(_way(tree.paths[graft.leaf]) for graft in grafts[len(grafts) // 2 :])
                grafts = grafts[: len(grafts) // 2]
        return tree

    def _best_graft(self, leaf: int, rows: Array, room: int, root: bool) -> _Graft:
        """At the root, two levels are also tried at once: no single split of XOR helps."""
        rows = self._rows[self._some(rows, _TRIAL_ROWS)]
        alone = self._trial(_ONE, rows, np.zeros((1, len(rows)), int))[0]
        x, features, targets = self._model.pilot_values(rows)
        cuts = Cuts(x, features, targets, self._random)
        energy, beliefs = self._trial(_TWO, rows, cuts.single(_CANDIDATES))
        # A trial pays again for the routers' shared precisions, which a tree has paid for once.
        graft = _Graft(leaf, _TWO, alone - energy + (0 if root else _PRECISION_COST * (1 + x.shape[1])), beliefs)
        if root and room >= 3 and x.shape[1] > 1:
            energy, beliefs = self._trial(_FOUR, rows, cuts.crossed(_CANDIDATES))
            if alone - energy > max(graft.gain, 2 * graft.gain):
                return _Graft(leaf, _FOUR, alone - energy, beliefs)
        return graft

    def _trial(self, paths: Array, rows: Array, labels: Array) -> tuple[float, dict[str, Any]]:
        """The free energy and the beliefs of the best of some labellings, which are fitted as copies on a plate."""
        graph = self._model.draw(paths, rows, len(labels)).graph
        start: dict[str, Any] = {LEAF: Categorical.certain(labels, len(paths)), **self._model.wide_start}
        if experts := self._model.design.mean.experts:
            nearest = np.abs(experts.values[:, rows] - self._model.design.outcome.data.values[rows]).argmin(axis=0)
            start[EXPERT] = Categorical.certain(np.tile(nearest, (len(labels), 1)), len(experts.values))
        result = infer(graph, iterations=_TRIAL_SWEEPS // (1 + (len(paths) == 1)), start=start, cancel=self._cancel)
        energies = network_of(result).free_energies().ravel()
        best = int(energies.argmin())
        return float(energies[best]), {name: _taken(belief, best) for name, belief in _parameters(result).items()}

    def _fitted(self, paths: Array, start: dict[str, Any]) -> _Tree:
        drawing = self._model.draw(paths, None if self._whole else self._rows)
        start = start | self._model.wide_start
        result = infer(drawing.graph, start=start, tolerance=1e-2, max_sweeps=_TREE_SWEEPS, cancel=self._cancel)
        return _Tree(paths, drawing, result)

    def _accepted(self, tree: _Tree) -> _Tree:
        if self._progress:
            self._progress(tree.drawing.graph, tree.result)
        return tree

    def _some(self, items: Array, most: int) -> Array:
        return items if len(items) <= most else np.sort(self._random.choice(items, most, replace=False))


def _way(path: Array) -> tuple[float, ...]:
    """What names a leaf however the tree grows: new routers come last."""
    return tuple(np.trim_zeros(path, "b"))


def _parameters(result: Result) -> dict[str, Any]:
    """The beliefs that do not depend on which rows there are."""
    free = network_of(result).groups
    return {
        v.name: result[v.name]
        for v in free.latent
        if v.label and ROWS not in v.plates and not v.is_category and v not in free.derivations.source
    }


def _taken(belief: Any, copy: int) -> Any:
    return belief.reshaped(lambda array, _: array[copy])


def _grafted(tree: _Tree, grafts: list[_Graft]) -> tuple[Array, dict[str, Any]]:
    """The larger tree's paths, with the leaves from left to right, and the beliefs to start it from."""
    old, routers = tree.paths.shape
    paths = np.pad(tree.paths, ((0, 0), (0, sum(graft.paths.shape[1] for graft in grafts))))
    places = list(range(old))
    for graft in grafts:
        below = np.tile(paths[graft.leaf], (len(graft.paths), 1))
        below[:, routers : (routers := routers + graft.paths.shape[1])] = graft.paths
        paths, places = np.vstack([paths, below]), places + [graft.leaf] * len(below)
    replaced = {graft.leaf for graft in grafts}
    order = [at for at in np.argsort(places, kind="stable") if at not in replaced]
    before, start = _parameters(tree.result), {}
    for name in grafts[0].beliefs:
        parts = ([before[name]] if name in before else []) + [graft.beliefs[name] for graft in grafts]
        plate = (*tree.result.plates[name], "")[0] if name in before else ROUTER
        start[name] = _joined(parts, order if plate == LEAF else slice(None)) if plate in (LEAF, ROUTER) else parts[0]
    return paths[order], start


def _joined(beliefs: list[Any], order: list[int] | slice) -> Any:
    """The beliefs end to end along their first plate, and then in this order."""

    def arrays(belief: Any) -> Iterator[Array]:
        found: list[Array] = []
        belief.reshaped(lambda array, _: found.append(array) or array)  # type: ignore[func-returns-value]
        return iter(found)

    sources = list(map(arrays, beliefs))
    return beliefs[0].reshaped(lambda *_: np.concatenate([next(source) for source in sources])[order])
