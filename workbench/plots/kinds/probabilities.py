"""The probabilities of a category's states, or a learned vector of them with its intervals."""

from __future__ import annotations

from itertools import product

import numpy as np

from core.digits import plus_minus
from core.structure import Structure
from core.structure.names import display_names, numbered
from core.structure.variables import Variable
from workbench.plots.categories import probabilities
from workbench.plots.fitted import Fitted
from workbench.plots.plot import MEANS, Axis, Chosen, Layer, Option, Plot, rule
from workbench.plots.shape import copy_names
from workbench.results.posteriors import chance_text

MAX_LABELLED = 8


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    structure = fitted.structure
    views = {display_names(structure)[variable.name]: [variable] for variable in probabilities(structure)}
    every = [variable for (variable,) in views.values()]
    unobserved = [variable for variable in every if variable.name not in structure.graph.evidence]
    for name, group in (("all", every), ("unobserved", unobserved)):
        if len(group) > 1 and group[0].is_category and sum(len(_names(structure, v)) for v in group) <= MAX_LABELLED:
            views = {numbered(name, views): group} | views
            break
    which = Option.of("show", "Show", views, chosen)
    variables = views[which.value]
    names = tuple(name for variable in variables for name in _names(structure, variable))
    x, categories = np.arange(len(names), dtype=float), variables[0].is_category
    if categories:
        mean = np.concatenate([fitted.result[variable.name].mean.ravel() for variable in variables])
        table, texts = {"probability": mean}, np.array(list(map(chance_text, mean)))
        low, high = np.zeros(len(x)), np.ones(len(x))
        layers = [
            Layer("lines", "", x.repeat(2), np.c_[low, mean].ravel(), names=x.repeat(2), keyed=False),
            Layer("points", "probability", x, mean, names=texts),
        ]
    else:
        belief = fitted.belief(variables[0])
        mean, std, low, high = map(np.ravel, (belief.mean, belief.std, *fitted.interval(variables[0])))
        table, texts = {"mean": mean, "std": std, "low": low, "high": high}, np.array(list(map(plus_minus, mean, std)))
        layers = [Layer("intervals", "mean, 95%", x, mean, low, high, texts)]
    layers += [rule("", np.array([-0.9, len(x) - 0.5]), end) for end in (0.0, 1.0)]
    if len(names) <= MAX_LABELLED:
        layers.append(Layer("labels", "", x, mean, 0 * x, 0 * x + 1, texts, colour="ink", keyed=False))
    title = "Probabilities" + f" of {which.value}" * (len(variables) == 1)
    axes, table = (Axis("", categories=names), Axis("probability")), {"name": np.array(names)} | table
    return Plot(title, *axes, layers, (), [which], sideways=True, basis=MEANS * categories, table=table)


def _names(structure: Structure, variable: Variable) -> list[str]:
    """“rain = yes”, “p[2]” or “A[state 1 → 2]”."""
    shown, copies = (
        display_names(structure)[variable.name],
        [", ".join(p) for p in product(*(copy_names(structure, plate) for plate in variable.plates))],
    )
    if variable.is_category:
        return [f"{shown}{f'[{copy}]' if copy else ''} = {state}" for copy in copies for state in variable.states]
    return [f"{shown}[{copy}{' → ' * bool(copy)}{state}]" for copy in copies for state in variable.states]
