"""Binary decision trees with linear leaves, as proper graphs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core import limits
from core.building.model import Handle, Model
from core.graph import Graph
from core.graph.data import Array, Data, Grid
from core.problems import GraphError

_LARGEST_SCORE = 100.0
_NODES_PER_SPLIT = 19


@dataclass(frozen=True)
class Leaf:
    """The value weightsᵀx + bias. Without weights it is a constant."""

    weights: Sequence[float] = ()
    bias: float = 0.0


@dataclass(frozen=True)
class Split:
    """Go to `above` where x[feature] > threshold, and to `below` elsewhere."""

    feature: int
    threshold: float
    below: Leaf | Split
    above: Leaf | Split


def decision_tree(tree: Leaf | Split, inputs: ArrayLike | Grid, scale: float | None = None, tau: float = 1e6) -> Graph:
    """Turn a tree of `Split` and `Leaf` into a graph.

    The mean of its variable "root" is the tree's value, at each row of `inputs` or point of a `Grid`.

    Each child is tied to its parent by a structured normal of precision π(±scale·(x − threshold)), so a split blends
    its sides within a few times 1/scale of the threshold. By default that is a hundredth of the distance to the
    farthest input. `tau` is the precision of every softdot; raising it does not sharpen the splits.
    """
    m = Model("Decision tree")
    if isinstance(inputs, Grid):
        if not inputs.constant:
            raise GraphError("A decision tree needs the grid's constant for its thresholds. Use Grid(constant=True).")
        rows, plate, phi = inputs.points()[:, :2], "grid", m.grid("φ", inputs)
    else:
        rows = Data(inputs).values
        if rows.ndim not in (1, 2) or not rows.size:
            raise GraphError(f"The inputs have shape {rows.shape}. Give one row of features for each point.")
        rows = rows.reshape(len(rows), -1)
        plate, phi = "obs", m.data("φ", np.column_stack([rows, np.ones(len(rows))]), "obs")
    noise = m.clamp("τ", tau)
    pending: list[tuple[Leaf | Split, str, Handle]] = [(tree, "", m.gaussian("root", plate))]
    for node, path, value in pending:
        if len(pending) * _NODES_PER_SPLIT / 2 > limits.EXPANDED_NODES:
            raise GraphError(f"The tree would take over {limits.EXPANDED_NODES:,} nodes. Use a shallower one.")
        if isinstance(node, Leaf):
            m.softdot(z=value, w=_leaf_weights(node, rows), phi=phi, tau=noise)
            continue
        router = _router_weights(node, rows, scale)
        for mark, sign, subtree in (("₀", -1, node.below), ("₁", 1, node.above)):
            child, gate = m.gaussian(f"m{path}{mark}", plate), m.precision(f"κ{path}{mark}", plate)
            m.pi(w=sign * router + 0.0, phi=phi, tau=noise, gamma=gate)
            m.normal(y=value, mu=child, tau=gate, structured=True)
            pending.append((subtree, path + mark, child))
    return m.graph()


def _leaf_weights(leaf: Leaf, rows: Array) -> Array:
    if len(leaf.weights) not in (0, rows.shape[1]):
        raise GraphError(f"A leaf has {len(leaf.weights)} weights for {rows.shape[1]} features. Give one for each.")
    return np.append(leaf.weights if len(leaf.weights) else np.zeros(rows.shape[1]), leaf.bias)


def _router_weights(split: Split, rows: Array, scale: float | None) -> Array:
    if not isinstance(split, Split):
        raise GraphError(f"A tree is made of Split and Leaf, not {type(split).__name__}.")
    if not isinstance(split.feature, int | np.integer) or not 0 <= split.feature < rows.shape[1]:
        raise GraphError(f"A split is on feature {split.feature!r}. Choose 0 to {rows.shape[1] - 1}.")
    if scale is None:
        scale = _LARGEST_SCORE / (np.nanmax(np.abs(rows[:, split.feature] - split.threshold)) or 1.0)
    weights = np.zeros(rows.shape[1] + 1)
    weights[[split.feature, -1]] = scale, -scale * split.threshold
    return weights
