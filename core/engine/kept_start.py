"""A start that a graph carries with it, so that a saved file runs to the optimum that a search found.

It is values that no node uses: “start of w” holds the mean at which w starts.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from core.distributions.beliefs import Gamma, Gaussian, Marginal
from core.distributions.dirichlet import Dirichlet
from core.graph import Graph
from core.graph.data import Data
from core.structure import Structure

PREFIX = "start of "
_FIRMNESS = 1e4
"""A starting belief is narrow, so that its mean alone decides the first labels."""
_BELIEFS = {
    "gaussian": lambda mean, vector: Gaussian(mean, (1e-12 + mean**2) / _FIRMNESS**2, diagonal=vector),
    "gamma": lambda mean, _: Gamma(np.full(mean.shape, _FIRMNESS), _FIRMNESS / mean),
    "dirichlet": lambda mean, _: Dirichlet(1 + _FIRMNESS * mean),
}


def with_start(graph: Graph, beliefs: Mapping[str, Any], plates: Mapping[str, tuple[str, ...]]) -> Graph:
    """The graph, which now starts from these beliefs' means unless `infer` is given a start."""
    kept = {PREFIX + name: Data(belief.mean, plates[name]) for name, belief in beliefs.items()}
    return replace(graph, data={**graph.data, **kept})


def kept_means(structure: Structure) -> dict[str, Data]:
    """By the variables' names. It is empty once an edit has changed the shape of one of them."""
    found = {}
    for name, variable in structure.variables.items():
        data = structure.graph.data.get(PREFIX + name)
        if data is not None and PREFIX + name not in structure.variables and variable.role == "latent":
            shape = (*(structure.sizes[plate] for plate in variable.plates), *variable.mean_shape)
            usable = np.isfinite(data.values) & (variable.is_gaussian | (data.values > 0))
            if variable.family not in _BELIEFS or (data.plates, data.values.shape) != (variable.plates, shape):
                return {}
            if not usable.all():
                return {}
            found[name] = data
    return found


def kept_start(structure: Structure) -> dict[str, Marginal]:
    variables = structure.variables
    means = kept_means(structure).items()
    return {
        name: _BELIEFS[variables[name].family or ""](data.values, bool(variables[name].dim)) for name, data in means
    }
