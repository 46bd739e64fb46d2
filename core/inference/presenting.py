"""From a belief on a run's axes to the one that a user gets."""

from __future__ import annotations

from typing import Any

from core.distributions.beliefs import Gaussian, Origin, Point
from core.engine.network import Network
from core.structure.variables import Variable


def presented(belief: Any, variable: Variable, network: Network, joint: object = None) -> Any:
    """The belief with its own plates first, and a note of where it came from."""
    belief = belief.reshaped(lambda array, _: network.axes.extract(array, variable.plates))
    if variable.dim == 1 and isinstance(belief, Gaussian):
        belief = Gaussian(belief.mean[..., None], belief.spread[..., None], diagonal=True)
    elif variable.dim == 1 and variable in network.groups.derivations.source:
        belief = Point(belief.mean[..., None], vector=True)
    labels = {plate: names for plate, names in network.groups.structure.labels.items() if plate in variable.plates}
    if labels or joint:
        belief.origin = Origin(labels, variable.plates, joint, variable.name)
    return belief
