"""Turning an overflow or a singular precision into a message that names the edge."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from core.checking.values import first_copy
from core.engine.network import Network
from core.engine.schedule import Schedule
from core.engine.state import State
from core.problems import GraphError
from core.structure.variables import Variable

MAX_RELATIVE_ERROR = 1e-3


def _remedy(network: Network) -> str:
    remedy = "Bring the values nearer to 1 by standardising the data or scaling the weights, or give it a firmer prior."
    if any(block.joint and len(block.free) > 1 for block in network.groups.blocks):
        remedy += " If one precision dwarfs another, mean field may also cope where a joint belief does not."
    if network.rule == "paper" and network.groups.clusters:
        return f"{remedy} The paper rule can also run away on a graph where the joint rule settles."
    return remedy


def verify(network: Network, variables: Iterable[Variable]) -> None:
    for variable in variables:
        _verify_belief(network, variable, with_variance=True)


def verify_conditioning(network: Network) -> None:
    for block, error in network.relative_errors().items():
        if error > MAX_RELATIVE_ERROR:
            names = ", ".join(map(str, block.free[:4]))
            message = (
                f"Floating point cannot tell {names} apart: their variances would keep under three digits. Centre any "
                "column that has a large offset, give them firmer priors, or switch to mean field."
            )
            raise GraphError.of([block.free[0].problem("out-of-range", message)])


def _only_ratios_matter(variable: Variable) -> bool:
    """Whether it goes from a link to a choice alone. That works in logarithms, and the score is verified itself."""
    links = [factor.is_link for factor, port in variable.factors if port != factor.letter.spanned]
    return not variable.is_gaussian and links == [True] and len(variable.factors) > 1


def _verify_belief(network: Network, variable: Variable, with_variance: bool = False) -> None:
    if variable in network.groups.known and _only_ratios_matter(variable):
        return
    good = network.q[variable].in_range(with_variance)
    if variable.role != "data" and (missing := network.gaps.missing(variable)) is not None:
        good = good | missing.reshape(missing.shape + (1,) * (good.ndim - missing.ndim))
    if not good.all():
        others = tuple(plate for plate in network.axes.plates if plate not in variable.plates)
        place = first_copy(network.axes.extract(~good, variable.plates + others), variable.plates)
        message = f"The belief about {variable}{place} is too wide, too sharp or too large for floating point."
        raise GraphError.of([variable.problem("out-of-range", f"{message} {_remedy(network)}")])


def refuse_out_of_range(network: Network, schedule: Schedule, before: State) -> NoReturn:
    """Repeat the sweep that started at `before`, to blame the first belief that goes wrong and not those it spoils."""
    network.state.restore(before)
    for variable in network.groups.structure.variables.values():
        if variable in network.groups.known and not variable.matrix:
            _verify_belief(network, variable)
    for update in schedule.updates:
        update()
        for member in update.members:
            _verify_belief(network, member)
    terms = dict(network.terms(network.axes.single)) | network.constant_terms
    culprit = max(terms, key=lambda item: np.nan_to_num(np.abs(terms[item]), nan=np.inf).max())
    variables = [culprit] if isinstance(culprit, Variable) else list(culprit.variables.values())
    named = ", ".join(str(variable) for variable in variables if variable.label) or str(variables[0])
    message = f"The free energy of {culprit} is too large for floating point, given {named}. {_remedy(network)}"
    raise GraphError.of([variables[0].problem("out-of-range", message)])
