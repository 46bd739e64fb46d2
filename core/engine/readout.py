"""Beliefs about read-outs and missing observations. They receive their factors' messages and send none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from core.distributions import GAUSSIAN
from core.distributions.beliefs import (
    Categorical,
    Discrete,
    Gaussian,
    LogNormal,
    Marginal,
    Mixture,
    Point,
    image,
    logarithm,
)
from core.distributions.distribution import choose
from core.distributions.gaussian import as_belief, moments
from core.distributions.messages import (
    CategoricalMessage,
    GammaMessage,
    GaussianMessage,
    LinkMessage,
    LogGammaMessage,
    LogNormalMessage,
)
from core.distributions.projections import project_gamma, project_gaussian
from core.engine.category_factors import at_known_states
from core.engine.network import Network
from core.graph.axes import Shape, joint_shape, sum_to
from core.graph.data import Array
from core.letters import EQUALITY, EXP, CategoryLetter, Link
from core.letters.kind import Beliefs, Copies, GaussianLetter
from core.structure.observed import gaps, is_vector
from core.structure.variables import Factor, Variable


def read_out(network: Network, variable: Variable) -> Marginal:
    if variable.is_category:
        return category_prediction(network, variable)
    if source := variable.discrete_source:
        return discrete_prediction(network, variable, network.at(source))
    return _mixed(network, variable, variable.factors, partial(_projected, network, variable))


def _mixed(
    network: Network, variable: Variable, senders: list[tuple[Factor, str]], believe: Callable[[list[Any]], Marginal]
) -> Marginal:
    """The belief that follows from some messages. Beyond a gate it is the mixture of one for each state."""
    shape, gates = network.shape[variable], network.groups.gates.of
    gated = [factor for factor, _ in senders if factor in gates]
    if len({gates[factor] for factor in gated}) == 1:
        onto = joint_shape(shape, network.axes.shape(gate.state_plate for gate in gates[gated[0]]))
        if joint_shape(onto, network.gate_weights(gated[0]).shape) == onto:
            messages = [message_to_readout(network, factor, port, onto, weighted=False) for factor, port in senders]
            return mixture(network, gated[0], believe(messages))
    return believe([message_to_readout(network, factor, port, shape) for factor, port in senders])


def mixture(network: Network, factor: Factor, belief: Marginal, weights: Array | None = None) -> Mixture:
    """The mixture of a belief's copies, as the gates before a factor weigh them, or with other `weights`."""
    axes = tuple(network.axes.plates.index(gate.state_plate) for gate in network.groups.gates.of[factor])
    return Mixture.over(axes, network.gate_weights(factor) if weights is None else weights, belief)


def category_prediction(
    network: Network, variable: Variable, senders: Sequence[tuple[Factor, str]] = ()
) -> Categorical:
    """A factor's probabilities, averaged over the joint belief of its other categories."""
    plates, logs = len(network.axes.plates), network.flat(variable).logs
    for factor, port in senders or variable.factors:
        assert isinstance(factor.letter, CategoryLetter)
        scoped, q = network.category_factors.get(factor), network.at(factor)
        kept = (*(scoped.scope.ports if scoped else ()), port)
        joint = network.gate_weights(factor)[..., None] * at_known_states(
            factor.letter.probabilities(q, network.copies[factor]), factor, q, kept
        )
        shape = network.groups.run_shape(factor, network.axes)
        gates = {gate.state_plate for gate in network.groups.gates.of.get(factor, ())}
        each = tuple(1 if plate in gates else size for plate, size in zip(network.axes.plates, shape, strict=True))
        averaged = sum_to(joint.sum(axis=tuple(range(plates, joint.ndim - 1))), shape, each)
        logs = logs + sum_to(np.log(averaged), each, network.shape[variable])
    return CategoricalMessage(logs).normalised()


def _projected(network: Network, variable: Variable, messages: list[Any]) -> Marginal:
    if point := next((message for message in messages if isinstance(message, Point)), None):
        return point
    product = EQUALITY.product(messages)
    if not isinstance(product, LinkMessage):
        return variable.belief_family.normalised(product, variable.diagonal)
    parts = (product.precision, product.xi, product.a, product.b)
    if isinstance(product, LogGammaMessage):
        return project_gaussian(*parts)
    return project_gamma(*parts) if network.rule == "paper" else image(project_gaussian(*parts))


def message_to_readout(network: Network, factor: Factor, port: str, onto: Shape, weighted: bool = True) -> Any:
    q = network.at(factor)
    letter = factor.letter
    if isinstance(letter, Link):
        to_score = port == letter.score
        return _across_link(q[letter.precision if to_score else letter.score], to_score, network)
    present = network.gaps.presence(factor, but=factor.variables[port])
    copies = Copies(network.shape[factor], present, matrix=bool(factor.matrix_ports))
    if weighted and factor in network.groups.gates.of:
        copies = copies.weighted(network.gate_weights(factor))
    network.copies_of(factor, copies)
    source = next((q[end] for end in letter.structured_ports if end != port and port in letter.structured_ports), None)
    structured = network.groups.structure.graph.structured
    if structured and isinstance(letter, GaussianLetter) and letter.multiplied and port == letter.output:
        source = _location(letter, q, copies)
    if not ((structured or factor.node.structured) and isinstance(source, Gaussian)):
        return factor.letter.message(port, q, copies, onto)
    message = widened(source, q["tau"].mean, copies.matrix)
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


def widened(source: Gaussian, tau: Array, matrix: bool) -> GaussianMessage:
    """What a Gaussian factor passes on under a joint belief: the variances add."""
    if matrix:
        mean, cov = moments(source)
        return as_belief(mean, cov + np.linalg.inv(tau)).as_message()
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


def discrete_prediction(network: Network, variable: Variable, q: Beliefs, weights: Array | None = None) -> Discrete:
    """Given beliefs at its factor's other ports. Where one of those is missing too, the variance is infinite."""
    source, missing = variable.discrete_source, network.gaps.missing(variable)
    assert source is not None
    predicted, present = source.letter.predict(q), network.gaps.presence(source, but=variable)
    if source in network.groups.gates.of:
        mixed = mixture(network, source, predicted, weights)
        predicted = Discrete(mixed.mean, mixed.var)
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
    missing, known = gaps(variable, network.axes), network.q[variable].mean
    if missing is None:  # Its gaps are inferred.
        return network.q[variable]
    if variable.is_category:
        return choose(missing, category_prediction(network, variable), network.q[variable])
    if source := variable.discrete_source:
        return discrete_prediction(network, variable, network.at(source))
    senders = gap_senders(network, variable)
    observed = next((found for f, _ in senders if (found := network.copies[f].observed) is not None), None)

    def believe(messages: list[Any]) -> Marginal:
        product = EQUALITY.product([network.flat(variable), *messages])
        if observed is None:
            return variable.belief_family.filled(missing, product, known)
        return GAUSSIAN.completed(observed, product, known)

    return _mixed(network, variable, senders, believe)


def reported(network: Network, variable: Variable) -> Marginal:
    """A variable's belief as a user gets it, still on the run's axes."""
    if variable.has_missing:
        return fill_gaps(network, variable)
    belief, groups = without_gaps(network.belief(variable), variable, network), network.groups
    if variable not in groups.gates.of:
        return belief
    factor = next(f for f, _ in variable.factors if groups.gates.of.get(f) == groups.gates.of[variable])
    return mixture(network, factor, belief)


def without_gaps(belief: Marginal, variable: Variable, network: Network) -> Marginal:
    """Where an input of a derived variable is missing nothing is known of it, so its variance is infinite."""
    missing = network.gaps.missing(variable)
    return belief if missing is None else variable.belief_family.blanked(missing, belief)
