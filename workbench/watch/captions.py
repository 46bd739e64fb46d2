"""Nodes, variables, beliefs and messages in a few plain words."""

from __future__ import annotations

import re

import numpy as np

from core import Gamma, Gaussian, LogNormal, Point, Step
from core.distributions.beliefs import Distribution
from core.graph import INSIDE
from core.graph.data import Array
from core.letters import KINDS
from core.structure import Structure
from core.structure.variables import Factor, Variable

_NODES = {"equality": "= node", "normal": "normal factor", "gamma": "gamma factor"}


def number(value: float, digits: int = 3) -> str:
    if not np.isfinite(value):
        return "undefined" if np.isnan(value) else "∞" if value > 0 else "−∞"
    plain = value == 0 or 1e-3 <= abs(value) < 1e5
    text = f"{float(f'{value:.{digits}g}') + 0.0:g}" if plain else f"{value:.{digits - 1}e}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", text).replace("-", "−")


def numbers(values: Array, most: int = 3) -> str:
    """A scalar, or the first few components of a vector."""
    if values.ndim == 0:
        return number(float(values))
    return f"({', '.join(map(number, values.flat[:most]))}{', …' * (values.size > most)})"


def brief(belief: Distribution) -> str:
    """Mean ± standard deviation; of a vector or a known value, the mean alone."""
    assert isinstance(belief, Gaussian | Gamma | LogNormal | Point)
    with np.errstate(all="ignore"):
        mean, std = np.asarray(belief.mean), np.asarray(belief.std)
    return f"{numbers(mean)} ± {number(float(std), 2)}" if mean.ndim == 0 and std else numbers(mean)


def is_flat(message: Distribution) -> bool:
    """Whether it says nothing at all."""
    return not isinstance(message, Point) and not any(
        np.any(v) for v in vars(message).values() if not isinstance(v, str)
    )


def detail(message: Distribution) -> str:
    if is_flat(message):
        return "flat"
    shown = [(label, np.asarray(value)) for label, value in message.parameters().items()]
    return ", ".join(f"{label} {numbers(value, 2)}" for label, value in shown if value.ndim < 2)


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Names:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._factors = {factor.node.id: factor for factor in structure.factors}

    def node(self, flat_id: str) -> str:
        node = self._structure.flat.node[flat_id]
        title = _NODES.get(node.kind, KINDS[node.kind].title)
        if node.name and node.kind != "equality":
            return f"{title} {node.name}"
        if INSIDE not in flat_id:
            return title
        outer = self._structure.graph.node[flat_id.partition(INSIDE)[0]]
        return f"{title} in {outer.name or self._structure.graph.words[outer.word].symbol or outer.word}"

    def variable(self, variable: Variable) -> str:
        """Its own name, else the value of a constant, else the symbol of the port that it is on."""
        if variable.label:
            return variable.label
        if variable.data and not variable.plates:
            return numbers(variable.data.values)
        ports = [factor.letter.port[port] for factor, port in variable.factors]
        return max(ports, key=lambda port: port.output).symbol if ports else variable.name

    def caption(self, step: Step) -> str:
        """What a step does, without its numbers."""
        variable = self._structure.variables[step.variable]
        name, sender = self.variable(variable), self.node(step.sender)
        factor = self._factors.get(step.sender)
        if factor is None:
            return f"The {sender} passes the {self.node(step.receiver)} what the rest say about {name}"
        others = [other for other in factor.variables.values() if other is not variable]
        names = [self.variable(other) for other in others]
        if factor.node.kind == "exp":
            return f"The {sender} carries the message about {listed(names)} over to {name}"
        if _is_prior(factor, variable):
            return f"The {sender} sends {name} its prior"
        return f"The {sender} tells {name} what {listed(names)} imply"


def _is_prior(factor: Factor, variable: Variable) -> bool:
    return factor.node.kind != "softdot" and all(
        other is variable if factor.letter.port[port].output else other.data is not None and not other.plates
        for port, other in factor.variables.items()
    )
