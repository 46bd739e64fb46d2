"""Beliefs about read-outs and missing observations. They receive their factors' messages and send none."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from core.distributions.beliefs import (
    Discrete,
    Gaussian,
    LogNormal,
    Marginal,
    Point,
    image,
    logarithm,
)
from core.distributions.messages import GammaMessage, GaussianMessage, LinkMessage, LogGammaMessage, LogNormalMessage
from core.distributions.projections import project_gamma, project_gaussian
from core.engine.network import Network
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters import EQUALITY, EXP, Link
from core.letters.kind import Beliefs, Copies, GaussianLetter
from core.structure.observed import gaps, is_vector
from core.structure.variables import Factor, Variable


def read_out(network: Network, variable: Variable) -> Marginal:
    if source := variable.discrete_source:
        return discrete_prediction(network, variable, network.at(source))
    messages = [message_to_readout(network, factor, port, network.shape[variable]) for factor, port in variable.factors]
    if point := next((message for message in messages if isinstance(message, Point)), None):
        return point
    product = EQUALITY.product(messages)
    if not isinstance(product, LinkMessage):
        return variable.belief_family.normalised(product, variable.diagonal)
    parts = (product.precision, product.xi, product.a, product.b)
    if isinstance(product, LogGammaMessage):
        return project_gaussian(*parts)
    return project_gamma(*parts) if network.rule == "paper" else image(project_gaussian(*parts))


def message_to_readout(network: Network, factor: Factor, port: str, onto: Shape) -> Any:
    q = network.at(factor)
    letter = factor.letter
    if isinstance(letter, Link):
        to_score = port == letter.score
        return _across_link(q[letter.precision if to_score else letter.score], to_score, network)
    copies = Copies(network.shape[factor], network.gaps.presence(factor, but=factor.variables[port]))
    network.copies_of(factor, copies)
    source = next((q[end] for end in letter.structured_ports if end != port and port in letter.structured_ports), None)
    structured = network.groups.structure.graph.structured
    if structured and isinstance(letter, GaussianLetter) and letter.multiplied and port == letter.output:
        source = _location(letter, q, copies)
    if not ((structured or factor.node.structured) and isinstance(source, Gaussian)):
        return factor.letter.message(port, q, copies, onto)
    message = widened(source, q["tau"].mean)
    return GaussianMessage(copies.total(message.precision, onto), copies.total(message.xi, onto), message.form)


def _location(letter: GaussianLetter, q: Beliefs, copies: Copies) -> Gaussian:
    """The belief about a scalar output's mean, whose variance is the squared error of an output at that mean."""
    each = replace(copies, present=None, _memory={})
    message = letter.message(letter.output, q, each, copies.shape)
    assert isinstance(message, GaussianMessage)
    mean = Point(message.xi / message.precision)
    error = letter.message("tau", {**q, letter.output: mean}, each, copies.shape)
    assert isinstance(error, GammaMessage)
    return Gaussian(mean.mean, 2 * error.b)


def widened(source: Gaussian, tau: Array) -> GaussianMessage:
    """What a Gaussian factor passes on under a joint belief: the variances add."""
    noise = GaussianMessage(tau, np.zeros_like(source.mean), "isotropic" if source.vector else "scalar").normalised()
    if source.form == "full":
        return Gaussian(source.mean, source.spread + noise.cov).as_message()
    return Gaussian(source.mean, source.spread + noise.spread, diagonal=source.vector).as_message()


def _across_link(source: Any, to_score: bool, network: Network) -> Point | LogGammaMessage | LogNormalMessage:
    if isinstance(source, Point):
        return Point((logarithm(source) if to_score else image(source)).mean)
    if isinstance(source, LogNormal):
        zero = np.zeros_like(source.var_log)
        return LogGammaMessage(1 / source.var_log, source.mean_log / source.var_log, zero, zero)
    return EXP.carry(source.as_message(), network.rule)


def discrete_prediction(network: Network, variable: Variable, q: Beliefs) -> Discrete:
    """Given beliefs at its factor's other ports. Where one of those is missing too, the variance is infinite."""
    source, missing = variable.discrete_source, network.gaps.missing(variable)
    assert source is not None
    predicted, present = source.letter.predict(q), network.gaps.presence(source, but=variable)
    if present is not None:
        predicted = Discrete(predicted.mean * present, np.where(present, predicted.var, np.inf))
    if missing is None:
        return predicted
    return Discrete(np.where(missing, predicted.mean, network.q[variable].mean), np.where(missing, predicted.var, 0.0))


def gap_senders(network: Network, variable: Variable) -> list[tuple[Factor, str]]:
    """One softdot cannot determine a missing vector, and asking it would take a matrix for every row."""
    senders = network.groups.senders(variable)
    return [
        (factor, port) for factor, port in senders if not (port in factor.letter.multiplied and is_vector(variable))
    ]


def fill_gaps(network: Network, variable: Variable) -> Marginal:
    """The data where it is present, and its read-out where it is missing."""
    shape, missing, known = network.shape[variable], gaps(variable, network.axes), network.q[variable].mean
    assert missing is not None
    if source := variable.discrete_source:
        return discrete_prediction(network, variable, network.at(source))
    messages = [message_to_readout(network, factor, port, shape) for factor, port in gap_senders(network, variable)]
    return variable.belief_family.filled(missing, EQUALITY.product([network.flat(variable), *messages]), known)


def without_gaps(belief: Marginal, variable: Variable, network: Network) -> Marginal:
    """Where an input of a derived variable is missing nothing is known of it, so its variance is infinite."""
    missing = network.gaps.missing(variable)
    return belief if missing is None else variable.belief_family.blanked(missing, belief)
