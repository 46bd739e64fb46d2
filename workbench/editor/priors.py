"""The priors that the editor supplies. They are weak on the scale of the data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core.distributions import DIRICHLET, WISHART, Family
from core.formulas import scale_priors
from core.graph import Graph, Port
from core.graph.data import Data
from core.letters import KINDS, Letter
from core.structure import resolve
from core.structure.variables import Variable
from workbench.editor.draft import Draft
from workbench.editor.naming import unused_label

_WISHART_SHARE = 0.1
"""A supplied Wishart's rate, as a share of the data's variance. Clusters are tighter than the whole."""


def add_prior(draft: Draft, family: Family) -> Port:
    """A prior with its ports' default values. Returns its output."""
    if not family.prior:
        raise family.lacks("prior")
    letter = KINDS[family.prior]
    assert isinstance(letter, Letter)
    prior = draft.add(letter.name, stem="prior", supplied=True)
    for spec in sorted(letter.ports, key=lambda spec: spec.role == "precision"):
        if not spec.output:
            draft.join(Port(draft.add("clamp", value=spec.default).id, "x"), Port(prior.id, spec.name))
    return Port(prior.id, letter.output)


def data_downstream(variable: Variable | None) -> Variable | None:
    """The variable itself if it is data, or else the nearest data downstream of it."""
    reached = [variable] if variable else []
    for current in reached:
        if current.role == "data":
            return current
        outputs = (factor.variables.get(factor.letter.output) for factor, _ in current.factors)
        reached += (output for output in outputs if output and output not in reached)
    return None


def reaches_data(variable: Variable | None) -> bool:
    return data_downstream(variable) is not None


def shape_new_clamps(draft: Draft, before: Graph) -> None:
    """Gives the clamps that an edit has added the shapes that their ports need: uniform probabilities, or a matrix."""
    new = draft.nodes.keys() - before.node.keys()
    for factor in resolve(draft.unplaced()).factors:
        output = factor.variables.get(factor.letter.output)
        for port, variable in factor.variables.items():
            if not (variable.data and new.issuperset(variable.nodes) and output):
                continue
            clamp = variable.nodes[0]
            if variable.family == DIRICHLET.name:
                count = len(output.states) or 2
                draft.change(clamp, value=(1 / count,) * count)
            elif variable.family == output.family == WISHART.name:
                name = unused_label(factor.letter.port[port].symbol, draft.names())
                draft.change(clamp, name=name, value=None)
                draft.data[name] = Data(np.diag(_wishart_rate(output)))
            elif output.family == WISHART.name:
                draft.change(clamp, value=(output.dim or 2) + 1.0)


def _wishart_rate(precision: Variable) -> np.ndarray:
    length, observed = precision.dim or 2, data_downstream(precision)
    if not (observed and observed.data and observed.data.dim == length and observed.plates):
        return np.ones(length)
    variances = np.ma.masked_invalid(observed.data.values.reshape(-1, length)).var(axis=0).filled(0)
    return np.array([float(f"{_WISHART_SHARE * variance:.2g}") or 1.0 for variance in variances])


def with_weak_priors(graph: Graph, before: Graph) -> Graph:
    """Scales the clamps that an edit has added to priors, new or old. The user's own clamps stay as they are."""
    new = graph.node.keys() - before.node.keys()
    priors = [
        factor.node.id
        for factor in resolve(graph).factors
        if reaches_data(factor.variables.get(factor.letter.output))
        and any(variable.data and new.issuperset(variable.nodes) for variable in factor.variables.values())
    ]
    scaled = scale_priors(graph, priors).node
    return replace(graph, nodes=tuple(scaled[node.id] if node.id in new else node for node in graph.nodes))
