"""The tree of any graph that has a `route`, with its splits in the table's units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import Graph, Posterior, Result
from core.formulas.columns import outcomes
from core.formulas.design import INTERCEPT
from core.formulas.pilot import whitening
from core.graph.data import Array
from core.inference.result import network_of
from core.inference.run import held
from core.structure import Structure, resolve
from core.structure.variables import Variable

_SLIGHT = 0.05
"""A split's text leaves out a feature that moves its score by less than this share of what the strongest does."""


@dataclass(frozen=True)
class Split:
    """A router's mean score is `bias` + `weights`·features. A row goes to its + side with the probability σ(score)."""

    features: tuple[str, ...]
    weights: Array
    bias: float
    text: str
    """The condition of the + side, such as “age > 28”, without the features that hardly matter."""


@dataclass(frozen=True)
class Routing:
    """A routing holds the paths and splits of a graph that has a `route`."""

    paths: Array
    """(leaf, router): +1 or −1 for the side of a router on which a leaf lies, and 0 if it is not below it."""
    leaf: str
    scores: str
    outcome: str
    """Empty if the graph has none."""
    leaves: tuple[str, ...]
    """The leaves' names."""
    splits: tuple[Split, ...]
    """One for each router. Empty without a result, or if the scores are not linear in one table's features."""

    def outline(self, leaves: Sequence[str]) -> str:
        """The tree as indented text, with these words for the leaves."""

        def lines(below: Array, used: Array) -> Iterator[str]:
            if below.sum() == 1:
                yield leaves[int(below.argmax())]
                return
            router = int(((self.paths[below] != 0).all(axis=0) & ~used).argmax())
            yield f"{self.splits[router].text if self.splits else f'router {router + 1}'}?"
            for side, word, stem in ((1, "├ yes: ", "│ "), (-1, "└ no: ", "  ")):
                first, *rest = lines(below & (self.paths[:, router] == side), used | (np.arange(len(used)) == router))
                yield from (word + first, *(stem + line for line in rest))

        return "\n".join(lines(np.ones(len(self.paths), bool), np.zeros(self.paths.shape[1], bool)))


def routing_of(source: Result | Graph) -> Routing | None:
    """Give the paths and splits of a `route`.

    The source is a result or a graph, and its first route is taken. Without one, the answer is None.
    """
    structure = source.structure if isinstance(source, Result) else resolve(source)
    factor = next((f for f in structure.factors if f.letter.name == "route" and f.wired), None)
    if factor is None:
        return None
    leaf, scores = factor.variables["y"], factor.variables["z"]
    splits = _splits(source, scores, factor.spans) if isinstance(source, Result) and scores.name in source else ()
    outcome = next((variable.name for variable in outcomes(structure)), "")
    return Routing(np.array(factor.node.table, float), leaf.name, scores.name, outcome, leaf.states, splits)


def predicting_beliefs(result: Result, posterior: Posterior) -> dict[str, Any]:
    """What to hold for new rows: the corrected posterior, but the routers' variational beliefs.

    A sharp router's corrected Gaussian is far wider than the rows beside its boundary allow.
    """
    groups = network_of(result).groups
    scores = (factor.variables["z"] for factor in groups.factors if factor.letter.name == "route")
    routers = {root.name for score in scores for root in groups.free_roots(score)}
    return {name: result[name] if name in routers else belief for name, belief in held(posterior).items()}


def _inputs(variable: Variable, plate: str, seen: set[Variable]) -> Iterator[Variable]:
    """The data along a plate that a variable is generated from."""
    seen.add(variable)
    if variable.data is not None and variable.plates == (plate,):
        yield variable
    for factor, port in variable.factors if variable.data is None else ():
        for other in factor.variables.values() if port == factor.letter.output else ():
            if other not in seen:
                yield from _inputs(other, plate, seen)


def _features(structure: Structure, scores: Variable, plate: str) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for variable in _inputs(scores, plate, set()):
        assert variable.data
        columns = variable.data.values.reshape(structure.sizes[plate], -1).T
        numbered = [f"{variable.name}[{at + 1}]" for at in range(len(columns))] if len(columns) > 1 else [variable.name]
        found |= dict(zip(variable.data.components or numbered, columns, strict=True))
    return found


def _splits(result: Result, scores: Variable, routers: str) -> tuple[Split, ...]:
    """The mean scores are linear in the features, so solving for the weights undoes whatever scaled them."""
    rows = [plate for plate in scores.plates if plate != routers]
    if len(rows) != 1:
        return ()
    means = np.moveaxis(result[scores.name].mean, scores.plates.index(rows[0]), 0)
    features = _features(result.structure, scores, rows[0])
    names, x = (INTERCEPT, *features), np.column_stack([np.ones(len(means)), *features.values()])
    whole = np.isfinite(x).all(axis=1)
    x, means = x[whole], means.reshape(len(whole), -1)[whole]
    matrix, kept = whitening(x)
    x, names = x[:, kept], tuple(names[at] for at in kept)
    white = x @ matrix
    projected = white.T @ means / len(x)
    if len(kept) < 2 or np.abs(white @ projected - means).max() > 1e-3 * np.abs(means).max():
        return ()
    return tuple(_split(names[1:], weights[1:], weights[0], x[:, 1:]) for weights in (matrix @ projected).T)


def _split(names: tuple[str, ...], weights: Array, bias: float, x: Array) -> Split:
    spreads = x.std(axis=0)
    effects = np.abs(weights) * spreads
    shown = [at for at in np.argsort(-effects, kind="stable") if effects[at] >= _SLIGHT * effects.max()]
    lead = weights[shown[0]]
    if not lead:
        return Split(names, weights, float(bias), "either way")
    # The threshold makes up for the rounding and for what is left out, at the features' means.
    ratios = np.zeros(len(names))
    ratios[shown] = [float(f"{weights[at] / lead:.3g}") for at in shown]
    threshold = (ratios - weights / lead) @ x.mean(axis=0) - bias / lead
    place = 2 - int(np.floor(np.log10(spreads[shown[0]])))
    terms = "".join(f" {'+' if ratios[at] > 0 else '−'} {abs(ratios[at]):g}·{names[at]}" for at in shown[1:])
    text = f"{names[shown[0]]}{terms} {'>' if lead > 0 else '<'} {round(threshold, place) + 0.0:.15g}"
    return Split(names, weights, float(bias), text)
