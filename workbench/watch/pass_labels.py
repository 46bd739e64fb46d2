"""During a pass along a chain, the canvas labels the step that the pass has reached, and not the followed one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core import GaussianMessage, Point
from core.distributions.beliefs import Distribution
from core.distributions.messages import CategoricalMessage
from core.structure.variables import Variable
from workbench.watch.captions import bars, brief
from workbench.watch.followed_copy import known_label, known_value
from workbench.watch.passes import Pass
from workbench.watch.recording import Recording

Label = tuple[str] | tuple[str, list[float]]
"""The text, and a category's probabilities."""


def pass_labels(recording: Recording, passes: Mapping[tuple[str, str], Pass]) -> dict[str, list[tuple[object, ...]]]:
    """The labels of each variable along a chain, with the number of messages after which each appears.

    A belief so far is the product of the two messages on the edge that was last travelled at that step of the chain.
    """
    variables = recording.structure.variables
    messages: dict[tuple[object, ...], Distribution] = {}
    beliefs: dict[tuple[object, ...], Label] = {}
    found: dict[str, list[tuple[object, ...]]] = {}
    for since, step in enumerate(recording.steps, 1):
        if not (step.copy and (along := passes.get((step.edge, step.sender)))):
            continue
        place = step.sweep, *step.copy.values()
        messages[place, step.edge, step.sender] = step.message
        if belief := _product(step.message, messages.get((place, step.edge, step.receiver))):
            beliefs[place, step.variable] = label(variables[step.variable], belief)
        for name, variable in variables.items():
            if along.plate in variable.plates:
                shown, history = (
                    _known(variable, step.copy) or beliefs.get((place, name), ("",)),
                    found.setdefault(name, []),
                )
                if not history or history[-1][1:] != shown:
                    history.append((since, *shown))
    return found


def _product(message: Distribution, opposite: Distribution | None) -> Distribution | None:
    """None while the messages make no belief."""
    if point := next((each for each in (message, opposite) if isinstance(each, Point)), None):
        return point
    if not isinstance(message, GaussianMessage | CategoricalMessage):
        return None
    product = message * opposite if isinstance(opposite, type(message)) else message  # type: ignore[operator]
    if isinstance(product, GaussianMessage) and not _is_proper(product):
        return None
    return product.normalised()


def _is_proper(message: GaussianMessage) -> bool:
    precision = np.asarray(message.precision)
    if precision.ndim < 2:
        return bool((precision > 0).all())
    return bool(np.linalg.matrix_rank(precision) == len(precision))


def label(variable: Variable, belief: Distribution) -> Label:
    text, probabilities = brief(belief, variable.states), bars(belief)
    return (text, probabilities) if probabilities else (text,)


def _known(variable: Variable, copy: Mapping[str, int]) -> Label | None:
    value = known_value(variable, copy)
    return (known_label(variable, copy) or brief(value, variable.states),) if value else None
