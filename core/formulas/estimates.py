"""What an analyst asks of a fit next: the expected outcome, and each group's effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from core import GraphError, Posterior, Result
from core.formulas.design import ROWS
from core.formulas.rows import time_plate
from core.graph.data import Array
from core.structure import Structure, index_of

if TYPE_CHECKING:
    import pandas as pd

NODES = 80
"""Of the Gauss-Hermite rule that averages a probability over its log odds."""
CENTRE_PORTS = {"normal": "mu", "student": "mu", "poisson": "gamma", "bernoulli": "z"}


def expected_outcome(
    structure: Structure, posterior: Posterior, outcome: str, family: str, level: float
) -> dict[str, Array]:
    """Each row's mean, expected count or probability of a yes, and its interval. That leaves out the row's noise."""
    observed = structure.variables[outcome]
    factor = next(factor for factor, port in observed.factors if port == factor.letter.output)
    centre = factor.variables[CENTRE_PORTS[family]]
    if centre.data:  # An offset alone.
        mean = low = high = centre.data.values
        std = np.zeros_like(mean)
    else:
        belief, (low, high) = posterior[centre.name], posterior.interval(centre.name, level)
        mean, std = belief.mean, belief.std
    if family == "bernoulli":
        nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
        chances = expit(np.asarray(mean)[..., None] + np.asarray(std)[..., None] * nodes)
        mean, low, high = np.average(chances, axis=-1, weights=weights), expit(low), expit(high)
        std = np.sqrt(np.average((chances - np.asarray(mean)[..., None]) ** 2, axis=-1, weights=weights))
    numbers = {"mean": mean, "std": std, "low": low, "high": high}
    return {key: np.broadcast_to(values, structure.sizes[ROWS]) for key, values in numbers.items()}


def successes_of(structure: Structure, outcome: str) -> Array:
    """The outcome on the scale of `expected_outcome`: as a proportion if it has trials, or a column for each label."""
    observed = structure.variables[outcome]
    assert observed.data
    if observed.is_category:
        codes = observed.data.values[:, None]
        return np.where(np.isnan(codes), np.nan, codes == np.arange(len(observed.states)))
    trials = observed.discrete_source.variables.get("trials") if observed.discrete_source else None
    return np.asarray(observed.data.values / (trials.data.values if trials and trials.data else 1.0))


def group_effects(result: Result, posterior: Posterior, level: float) -> pd.DataFrame:
    """What the rows pick from each plate of groups, by effect and group."""
    import pandas as pd

    structure, frames = result.structure, {}
    for factor in structure.factors:
        index, plate = index_of(factor), factor.along
        if not index or ROWS not in index.plates or plate == time_plate(structure):
            continue
        for variable in (v for v in factor.variables.values() if plate in v.plates and not v.data):
            belief, (low, high) = posterior[variable.name], posterior.interval(variable.name, level)
            numbers = {"mean": belief.mean, "std": belief.std, "low": low, "high": high}
            shape = [structure.sizes[each] for each in variable.plates]
            axis = variable.plates.index(plate)
            numbers = {key: np.moveaxis(np.reshape(values, (*shape, -1)), axis, -1) for key, values in numbers.items()}
            parts = [result.labels[each] for each in variable.plates if each != plate]
            for at in np.ndindex(numbers["mean"].shape[:-1]):
                which = [labels[place] for labels, place in zip(parts, at, strict=False)]
                which += [str(at[-1] + 1)] * bool(variable.dim)
                name = f"{variable.name}[{', '.join(which)}]" if which else variable.name
                frames[name] = pd.DataFrame({key: values[at] for key, values in numbers.items()}, result.labels[plate])
    if not frames:
        raise GraphError("The formula has no groups. Add some, as in (1 | shop).")
    return pd.concat(frames, names=["effect", "group"])
