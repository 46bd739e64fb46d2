"""From a belief on a run's axes to the one that a user gets."""

from __future__ import annotations

from typing import Any

from core.distributions.beliefs import Gaussian, Mixture, Origin, Point
from core.distributions.integrated import IntegratedGaussian
from core.engine.network import Network
from core.structure.observed import is_vector
from core.structure.variables import Variable


def presented(belief: Any, variable: Variable, network: Network, joint: object = None) -> Any:
    """The belief with its own plates first, and a note of where it came from."""
    belief = belief.reshaped(lambda array, _: network.axes.extract(array, variable.plates))
    if variable.dim == 1 and not is_vector(variable):
        belief = _as_vector(belief)
    labels = {plate: names for plate, names in network.groups.structure.labels.items() if plate in variable.plates}
    if labels or joint or variable.states:
        belief.origin = Origin(labels, variable.plates, joint, variable.name, variable.states)
    return belief


def _as_vector(belief: Any) -> Any:
    if isinstance(belief, Mixture):
        return Mixture(belief.weights, _as_vector(belief.components))
    if isinstance(belief, IntegratedGaussian):
        return belief.as_vector()
    if isinstance(belief, Gaussian):
        return Gaussian(belief.mean[..., None], belief.spread[..., None], diagonal=True)
    return Point(belief.mean[..., None], vector=True) if isinstance(belief, Point) else belief
