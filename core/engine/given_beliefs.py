"""Beliefs from the caller, checked and put on a run's axes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.distributions.beliefs import Belief, Gamma, Gaussian, LogNormal, Point
from core.graph.axes import Axes
from core.graph.data import Array, Data
from core.problems import GraphError
from core.structure import Structure
from core.structure.observed import is_vector
from core.structure.variables import Variable


def read_beliefs(
    beliefs: Mapping[str, Any], structure: Structure, axes: Axes, argument: str, skip_misfits: bool = False
) -> dict[Variable, Belief]:
    """`argument` names the keyword that they came in, for the error."""
    found = {}
    for name in beliefs:
        variable = structure.variables.get(name)
        try:
            if variable is None or variable.role == "data":
                names = ", ".join(v.name for v in structure.variables.values() if v.role != "data")
                raise GraphError(f"the graph has no latent variable of that name. Choose from: {names}.")
            found[variable] = _read(beliefs[name], variable, axes, allow_point=argument == "fixed")
        except GraphError as error:
            if not skip_misfits:
                raise GraphError(f"{argument}[{name!r}] cannot be used: {error}") from None
    return found


def _read(belief: Any, variable: Variable, axes: Axes, allow_point: bool) -> Belief:
    def fit(array: Array, trailing: int, positive: bool = False) -> Array:
        wanted = (*(axes.sizes[plate] for plate in variable.plates), *[variable.dim or 1] * trailing)
        if array.shape not in (wanted, wanted[len(variable.plates) :], ()):
            raise GraphError(f"it has shape {array.shape}, and {variable} needs {wanted}, plate axes first.")
        if not np.isfinite(array).all() or (positive and not (array > 0).all()):
            raise GraphError("its numbers must be finite, and shapes, rates, precisions and variances positive.")
        if array.shape != wanted:
            array = np.broadcast_to(array, (1,) * len(variable.plates) + wanted[len(variable.plates) :])
        placed = axes.embed(array, variable.plates)
        return placed if is_vector(variable) else placed.reshape(placed.shape[: len(axes.plates)])

    vector, gaussian = variable.dim is not None, variable.family == "gaussian"
    if not isinstance(belief, Gaussian | Gamma | LogNormal) and allow_point:
        values = belief.mean if isinstance(belief, Point) else Data(belief).values
        return Point(fit(values, vector, positive=not gaussian), is_vector(variable))
    if isinstance(belief, Gamma | LogNormal) and not gaussian:
        if isinstance(belief, Gamma):
            return Gamma(fit(belief.shape, 0, positive=True), fit(belief.rate, 0, positive=True))
        return LogNormal(fit(belief.mean_log, 0), fit(belief.var_log, 0, positive=True))
    if not (isinstance(belief, Gaussian) and gaussian):
        raise GraphError(f"{variable} needs a {'Gaussian(mean, cov)' if gaussian else 'Gamma(shape, rate)'}.")
    mean = fit(belief.mean, vector)
    if belief.form != "full" or not is_vector(variable):
        variances = belief.variances
        if belief.form == "diagonal" and variances.shape[-1:] == (1,):
            variances = variances.repeat(variable.dim or 1, axis=-1)
        return Gaussian(mean, fit(variances, vector, positive=True), diagonal=is_vector(variable))
    cov = fit(belief.spread, 2)
    scale = np.abs(cov).max(axis=(-2, -1), keepdims=True)
    symmetric = (np.abs(cov - cov.mT) <= 1e-6 * scale).all()
    if (
        not symmetric
        or (np.linalg.eigvalsh(cov) <= -1e-12 * scale[..., 0]).any()
        or not np.linalg.slogdet(cov)[0].all()
    ):
        raise GraphError("its covariance must be symmetric and positive definite.")
    return Gaussian(mean, cov)
