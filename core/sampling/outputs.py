"""The values that a sweep leaves, and draws of what it does not hold: read-outs and missing observations."""

from __future__ import annotations

import numpy as np

from core.distributions.gaussian import conditional
from core.engine.network import Network
from core.engine.readout import fill_gaps, read_out
from core.graph.axes import joint_shape
from core.graph.data import Array
from core.structure.observed import gaps
from core.structure.variables import Factor, Variable


def draw_output(network: Network, variable: Variable, random: np.random.Generator) -> Array:
    """A variable's present value. A read-out or a missing observation is drawn given the rest."""
    shape = network.shape[variable]
    if source := variable.discrete_source:
        return _discrete(network, variable, source, random)
    if variable.has_missing:
        if len(variable.factors) == 1 and is_partial(network, factor := variable.factors[0][0]):
            return _completed(network, variable, factor, random)
        return fill_gaps(network, variable).draw(shape, random).mean
    belief = read_out(network, variable) if variable.role == "readout" else network.belief(variable)
    values = _blanked(belief.draw(shape, random).mean, network.gaps.missing(variable))
    return _chosen(network, variable, values, random)


def is_partial(network: Network, factor: Factor) -> bool:
    """Whether it has a precision matrix and partly missing vectors."""
    return network.copies[factor].matrix and network.copies[factor].observed is not None


def draw_residual(network: Network, factor: Factor, random: np.random.Generator) -> Array:
    """y − μ in each copy of a partial factor, with the missing components drawn given the others."""
    q, observed = network.at(factor), network.copies[factor].observed
    assert observed is not None
    precision = q["tau"].mean
    noise = random.standard_normal((*network.shape[factor], observed.shape[-1], 1))
    unconditional = np.linalg.inv(np.linalg.cholesky(precision)).mT @ noise
    residual = (q["y"].mean - q["mu"].mean)[..., None]
    return (unconditional + conditional(precision, observed).completion @ (residual - unconditional))[..., 0]


def _completed(network: Network, variable: Variable, factor: Factor, random: np.random.Generator) -> Array:
    drawn = network.at(factor)["mu"].draw(network.shape[factor], random).mean + draw_residual(network, factor, random)
    present = network.gaps.presence(factor, but=variable)
    drawn = _chosen(network, factor, _blanked(drawn, None if present is None else present == 0), random)
    observed = network.copies[factor].observed
    assert observed is not None
    return np.where(observed, network.q[variable].mean, drawn)


def _discrete(network: Network, variable: Variable, source: Factor, random: np.random.Generator) -> Array:
    gates = network.groups.gates.of.get(source, ())
    shape = joint_shape(network.shape[variable], network.axes.shape(gate.state_plate for gate in gates))
    q = {
        port: belief.draw(shape, random) for port, belief in network.at(source).items() if port != source.letter.output
    }
    drawn, missing = source.letter.draw(q, shape, random), gaps(variable, network.axes)
    if (inputs := network.gaps.presence(source, but=variable)) is not None:
        drawn = np.where(inputs, drawn, np.inf)
    drawn = _chosen(network, source, drawn, random)
    return drawn if missing is None else np.where(missing, drawn, network.q[variable].mean)


def _blanked(values: Array, missing: Array | None) -> Array:
    if missing is None:
        return values
    return np.where(missing[(..., *[None] * (values.ndim - missing.ndim))], np.inf, values)


def _chosen(network: Network, item: Variable | Factor, values: Array, random: np.random.Generator) -> Array:
    """Beyond a gate there is a value for each state. This keeps that of the drawn one."""
    for gate in network.groups.gates.of.get(item, ()):
        axis = network.axes.plates.index(gate.state_plate)
        states = network.belief(gate).draw(network.shape[gate], random).mean.argmax(axis=-1)
        if values.shape[axis] > 1:
            values = np.take_along_axis(values, states[(..., *[None] * (values.ndim - states.ndim))], axis)
    return values
