"""A routing tree's outline, with each split in the table's units.

The text of a split or of a leaf's line leaves out a column that matters less than a twentieth as much as the strongest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from core.digits import rounded
from core.formulas import input_columns, routing_of
from core.formulas.routing import Split
from core.graph.data import Array
from workbench.plots.categories import state_names
from workbench.plots.fitted import Fitted
from workbench.plots.geometry import css_colour
from workbench.plots.kinds.clusters import MIN_ROWS
from workbench.plots.leaf_lines import descriptions
from workbench.plots.plot import MEANS, Axis, Branch, Chosen, Plot
from workbench.plots.routing import route_of, routing_inputs
from workbench.plots.shape import numbers
from workbench.theme import Colours

SOFT_SCORES = 2 * np.log(9)
"""How far a score moves while its probability goes from 10% to 90%."""


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    branches = outline(fitted)
    names = ("depth", "answer", "text", "detail", "share")
    table = {name: np.array([getattr(branch, name) for branch in branches]) for name in names}
    return Plot("Routing tree", Axis(""), Axis(""), (), basis=MEANS, table=table, tree=branches)


def outline(fitted: Fitted) -> list[Branch]:
    """Each router, and then what lies on its + side and on its − side. Empty if the graph has no tree."""
    routing, route = routing_of(fitted.result), route_of(fitted.structure)
    if routing is None or route is None:
        return []
    leaf, paths = route.output, routing.paths
    if leaf.name in fitted.result:
        chances = fitted.result[leaf.name].probabilities
    else:
        chances = 1.0 * (numbers(leaf)[:, None] == np.arange(len(paths)))
    shares, names = chances.mean(axis=0), state_names(leaf)

    details = descriptions(fitted.result, leaf, chances)

    def below(leaves: Array, used: tuple[int, ...], answer: str) -> Iterator[Branch]:
        reached = tuple(leaves.tolist()), float(shares[leaves].sum())
        routers = [at for at in np.flatnonzero(paths[leaves].all(axis=0)).tolist() if at not in used]
        if len(leaves) == 1 or not routers:
            detail = details[leaves[0]] if chances[:, leaves].sum() >= MIN_ROWS else "empty"
            yield Branch(len(used), answer, ", ".join(names[at] for at in leaves), detail, *reached)
            return
        router = routers[0]
        split = routing.splits[router] if routing.splits else None
        text = split.text if split else f"router {router + 1}"
        yield Branch(len(used), answer, f"{text}?", _softness(split), *reached)
        for side, word in ((1, "yes"), (-1, "no")):
            yield from below(leaves[paths[leaves, router] == side], (*used, router), word)

    return list(below(np.arange(len(paths)), (), ""))


def _softness(split: Split | None) -> str:
    """In units of the feature that the split's text begins with."""
    leading = [at for at, name in enumerate(split.features) if split.text.startswith(f"{name} ")] if split else []
    if not split or not leading:
        return ""
    at = max(leading, key=lambda at: len(split.features[at]))
    width = SOFT_SCORES / abs(split.weights[at])
    return f"10% to 90% within {rounded(width, width, figures=2)[0]}"


def routing_columns(fitted: Fitted) -> list[str]:
    """The columns that routers read, first those that move their scores most."""
    columns, routing = routing_inputs(fitted.structure), routing_of(fitted.result)
    effects = dict.fromkeys((name for name in input_columns(fitted.structure) if name in columns), 0.0)
    for split in routing.splits if routing else ():
        for name, weight in zip(split.features, split.weights, strict=True):
            if name in effects and name in fitted.table and fitted.table[name].dtype.kind == "f":
                effects[name] += abs(weight) * fitted.table[name].std()
    strongest = sorted(effects, key=lambda name: -effects[name])
    # The first two keep the table's order, so that a map's axes do not swap by chance.
    return [name for name in effects if name in strongest[:2]] + strongest[2:]


def coloured(branches: Sequence[Branch], colours: Colours) -> list[dict[str, object]]:
    """For the page. A leaf has the colour that the charts give it."""
    return [
        asdict(branch) | {"colour": css_colour(branch.leaves[0], colours) if len(branch.leaves) == 1 else None}
        for branch in branches
    ]
