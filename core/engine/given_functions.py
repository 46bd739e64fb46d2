"""Known variables as affine functions. One with a fixed belief is a set of unknowns that no update changes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from core.distributions.beliefs import Gaussian, Point
from core.distributions.gaussian import as_belief, moments
from core.graph.axes import Shape
from core.graph.data import Array
from core.linear.affine import Affine, Unknowns
from core.structure.expressions import constant
from core.structure.variables import Factor, Variable

MIN_VARIANCE = 1e-300
"""Stands in for 0 in a derived variable, which is a constant in some copies if a clamp starts a chain."""


class GivenFunctions:
    def __init__(
        self, q: Mapping[Variable, Any], shape: Mapping[Variable | Factor, Shape], known: set[Variable]
    ) -> None:
        self._q, self._shape, self._known = q, shape, known
        self._functions: dict[Variable, Affine] = {}
        self._moments: dict[Unknowns, tuple[Array, Array]] = {}

    def __call__(self, variable: Variable) -> Affine:
        shape, dim = self._shape[variable], variable.dim or 1
        if variable not in self._known:
            return Affine(np.zeros((1,) * len(shape) + (dim,)))  # The far end of a factor, which is never evaluated.
        if isinstance(belief := self._q[variable], Point):
            return constant(belief)
        if variable not in self._functions:
            mean, cov = moments(belief)
            unknowns = Unknowns(shape, dim)
            self._functions[variable] = Affine.of(unknowns)
            self._moments[unknowns] = (
                np.broadcast_to(mean, (*shape, dim)).reshape(-1, dim),
                np.broadcast_to(cov, (*shape, dim, dim)).reshape(-1, dim, dim),
            )
        return self._functions[variable]

    def share(self, function: Affine) -> tuple[Array, Array | None]:
        """The mean and covariance that the offset and the fixed beliefs give a function; None without such beliefs."""
        terms = [term for term in function.terms if term.unknowns in self._moments]
        mean = sum((term.evaluate(self._moments[term.unknowns][0]) for term in terms), function.offset)
        covs = [
            (first.copy == second.copy)[..., None, None]
            * (first.matrix @ self._moments[first.unknowns][1][first.copy] @ second.matrix.mT)
            for first, second in product(terms, terms)
            if first.unknowns is second.unknowns
        ]
        return mean, sum(covs, MIN_VARIANCE * np.eye(function.dim)) if covs else None

    def belief(self, function: Affine) -> Gaussian | Point:
        mean, cov = self.share(function)
        if cov is not None:
            return as_belief(mean, cov)
        return Point(mean, vector=True) if function.dim > 1 else Point(mean[..., 0])
