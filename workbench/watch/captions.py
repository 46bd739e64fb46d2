"""Nodes, variables, beliefs and messages in a few plain words."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import prod

import numpy as np

from core import Point, Step
from core.digits import plus_minus
from core.distributions import CATEGORICAL, GAUSSIAN
from core.distributions.beliefs import Distribution, Marginal
from core.distributions.messages import CategoricalMessage
from core.graph import INSIDE
from core.graph.data import Array
from core.letters import EQUALITY, KINDS, VALUE_KINDS, Letter, LinearMap
from core.structure import Structure
from core.structure.names import display_names, enclosing_words
from core.structure.variables import Factor, Variable


def number(value: float, digits: int = 3) -> str:
    if not np.isfinite(value):
        return "undefined" if np.isnan(value) else "∞" if value > 0 else "−∞"
    plain = value == 0 or 1e-3 <= abs(value) < 1e5
    text = f"{float(f'{value:.{digits}g}') + 0.0:g}" if plain else f"{value:.{digits - 1}e}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", text).replace("-", "−")


def numbers(values: Array, most: int = 3) -> str:
    """A scalar, or the first few components of a vector or rows of a matrix."""
    if values.ndim == 0:
        return number(float(values))
    return f"({', '.join(numbers(value, most) for value in values[:most])}{', …' * (len(values) > most)})"


def bars(distribution: Distribution | None) -> list[float] | None:
    """The probability of each state, if it is about a category."""
    if distribution is None or distribution.family != CATEGORICAL.name:
        return None
    return list(distribution.parameters()["probabilities"].round(4))


def _likeliest(probabilities: list[float], states: Sequence[str], most: int) -> str:
    shown = sorted(sorted(range(len(states)), key=lambda at: -probabilities[at])[:most])
    return ", ".join(f"{states[at]}: {probabilities[at]:.2f}" for at in shown)


def brief(belief: Distribution, states: Sequence[str] = ()) -> str:
    """Mean ± standard deviation; of a vector or a known value, the mean alone; of a category, its likeliest state.

    The standard deviation keeps two figures, so that a belief is seen to move from sweep to sweep.
    """
    assert isinstance(belief, Marginal)
    if states and (probabilities := bars(belief)):
        return _likeliest(probabilities, states, 1)
    with np.errstate(all="ignore"):
        mean, std = np.asarray(belief.mean), np.asarray(belief.std)
    if mean.ndim == 2 and not isinstance(belief, Point):
        return f"diag{numbers(mean.diagonal())}"
    return (
        plus_minus(float(mean), float(std), figures=2)
        if mean.ndim == 0 and std
        else numbers(mean, 4 - max(1, mean.ndim))
    )


def is_flat(message: Distribution) -> bool:
    """Whether it says nothing at all."""
    if isinstance(message, CategoricalMessage):
        return bool((message.logs == message.logs[0]).all())
    return not isinstance(message, Marginal) and not any(
        np.any(v) for v in vars(message).values() if not isinstance(v, str)
    )


def detail(message: Distribution, states: Sequence[str] = ()) -> str:
    if is_flat(message):
        return "flat"
    if states and (probabilities := bars(message)):
        return _likeliest(probabilities, states, 4) + ", …" * (len(states) > 4)
    shown = [(label, np.asarray(value)) for label, value in message.parameters().items()]
    # A Gaussian's matrices are left to the inspector.
    shown = [(label, value) for label, value in shown if value.ndim < 2 or message.family != GAUSSIAN.name]
    return ", ".join(f"{label} {numbers(value, 4 if states else 2)}" for label, value in shown)


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def copy_name(structure: Structure, plate: str, index: int) -> str:
    """A copy's label, such as a group or a date, or else its plate and its number from 1."""
    labels = structure.labels.get(plate)
    label = labels[index] if labels and index < len(labels) else ""
    return label or f"{plate} {index + 1}"


class Names:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._factors = {factor.node.id: factor for factor in structure.factors}
        self._variables = display_names(structure)

    def node(self, flat_id: str) -> str:
        node = self._structure.flat.node[flat_id]
        kind = KINDS[node.kind]
        if kind is EQUALITY:
            return f"{kind.symbol} node{enclosing_words(self._structure.graph, flat_id)}"
        # The title of a density or of a verb is no noun by itself: “the normal”, “the previous”.
        if isinstance(kind, LinearMap):
            title = f"{kind.title} node"
        elif isinstance(kind, Letter) and not (kind.deterministic or kind.multiplied):
            title = f"{kind.title} factor"
        else:
            title = kind.title
        if node.name and (INSIDE not in flat_id or node.kind in VALUE_KINDS):
            return f"{title} {node.name}"
        return title + enclosing_words(self._structure.graph, flat_id)

    def variable(self, variable: Variable) -> str:
        return self._variables[variable.name]

    def caption(self, step: Step) -> str:
        """What a step does, without its numbers."""
        variable = self._structure.variables[step.variable]
        name, sender = self.variable(variable), self.node(step.sender)
        factor = self._factors.get(step.sender)
        if factor is None and self._structure.flat.node[step.sender].kind != EQUALITY.name:
            return f"The evidence on {name} goes to the {self.node(step.receiver)}"
        if factor is None:
            return f"The {sender} passes the {self.node(step.receiver)} what the rest say about {name}"
        others = [other for other in factor.variables.values() if other is not variable]
        if variable is factor.gate:
            if is_flat(step.message):
                return f"The {sender} adds nothing about {name}"
            return f"The {sender} tells {name} how well each of its states explains what lies beyond"
        if factor.gate:
            (source,) = (other for other in others if other is not factor.gate)
            gate = self.variable(factor.gate)
            if variable is factor.output:
                return f"The {sender} passes on {self.variable(source)} for each state of {gate}"
            return f"The {sender} gives {name} the messages from beyond, weighted by the probabilities of {gate}"
        if factor.letter.deterministic:
            # A delay's start counts in its first step alone.
            start = factor.variables.get(factor.letter.initial) if isinstance(factor.letter, LinearMap) else None
            unknowns = [self.variable(other) for other in others if other.role != "data" and other is not start]
            carried = listed(unknowns or [self.variable(other) for other in others])
            return f"The {sender} carries the message{'s' * (len(unknowns) > 1)} about {carried} over to {name}"
        if _is_prior(factor, variable):
            return f"The {sender} sends {name} its prior"
        if not others:
            return f"The {sender} sends {name} its table"
        verb = "implies" if len(others) == 1 else "imply"
        implied = f"what {listed([self.variable(other) for other in others])} {verb}"
        return f"The {sender} tells {name} {implied}{self.product(step.sender, step.receiver, variable)}"

    def product(self, sender: str, receiver: str, variable: Variable) -> str:
        """What to add where a message leaves a plate for all its copies. An equality node takes them one by one."""
        factor, structure = self._factors.get(sender), self._structure
        if factor is None or factor.letter.deterministic or structure.flat.node[receiver].kind == EQUALITY.name:
            return ""
        copies = prod(structure.sizes[plate] for plate in factor.plates if plate not in variable.plates)
        return f" (the product of {copies:,} messages)" if copies > 1 and variable.role == "latent" else ""


def _is_prior(factor: Factor, variable: Variable) -> bool:
    return (
        bool(factor.letter.output)
        and not factor.letter.multiplied
        and all(
            other is variable if factor.letter.port[port].output else other.data is not None and not other.plates
            for port, other in factor.variables.items()
        )
    )
