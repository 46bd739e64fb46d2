"""Which rows the data say nothing about, because they need a term that had to be left out."""

from __future__ import annotations

import numpy as np

from core import Graph
from core.formulas.pilot import whitening
from core.graph.data import Array

ALL_TERMS = "all terms"
"""Starts the name of a sum's features with those that were left out. A graph keeps them, though no node uses them."""
NOT_ESTIMABLE = "not estimable"
TOLERANCE = 1e-6


def estimable(graph: Graph, outcome: str) -> Array:
    """Whether each row's features are a combination of those of rows with an outcome."""
    observed = ~np.isnan(graph.data[outcome].values)
    found = np.ones(observed.shape[-1], bool)
    for name, data in graph.data.items():
        if not (name.startswith(ALL_TERMS) and data.columns and observed.shape == data.values.shape[:1]):
            continue
        features = data.values.reshape(len(found), -1)
        if len(fitted := features[observed & np.isfinite(features).all(axis=1)]):
            matrix, kept = whitening(fitted)
            weights = matrix @ np.linalg.lstsq(fitted[:, kept] @ matrix, fitted)[0]
            sizes = np.abs(features[:, kept]) @ np.abs(weights) + np.abs(fitted).max(axis=0)
            found &= ~(np.abs(features - features[:, kept] @ weights) > TOLERANCE * sizes).any(axis=1)
    return found | observed if observed.ndim == 1 else found
