"""Ending open ports with clamps, priors and terminations.

An output gets a read-out if it is a Gaussian with noise, a count or a yes/no. Any other output gets unity, and so does
an equality node with one edge. A category at a table or a potential gets unity too, so that a click can observe it.

An input that the data can inform gets a prior. These are:

- The weights w, the z of a link, a bernoulli or a route, the γ of a choice, and the x of a pick or a previous.
- The features φ, but only if the data are wired to w.
- Any other category, whose prior is uniform.
- Any other input of an observed factor, or of a linear map with data downstream. So a noise precision is learned.
- Any other input of a factor that has data downstream and a copy for each row, group or step. So the spread of groups
  or steps is learned.

A group's mean is the exception. It is clamped at 0 where a constant feature or another unknown already sets the level,
because two free levels in one sum could not be told apart.

An index gets an observation, for the user to bind. Anything else, α included, gets a clamp at its port's default. That
is 0 for a mean, a term or a start, ones as long as w for φ, and otherwise 1.

The new priors are then made weak on the scale of the data downstream. Without such data they keep their defaults.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.distributions import CATEGORICAL, FAMILIES, GAUSSIAN
from core.graph import INSIDE, Graph, Port
from core.letters import VALUE_KINDS, LinearMap, Link, PortSpec
from core.problems import Problem
from core.structure import Structure, index_of, resolve
from core.structure.names import dependent_variable, display_names
from core.structure.variables import Factor, Variable
from core.words import ports_of
from workbench.editor.compatibility import Compatibility, Connection
from workbench.editor.draft import Draft
from workbench.editor.naming import is_symbol, unused_label
from workbench.editor.priors import add_prior, reaches_data, shape_new_clamps, with_weak_priors

Ending = Literal["clamp", "observation", "prior", "readout", "unity"]
_LEVEL_ROLES = ("mean", "term", "start")
"""The ports at which an unknown shifts the output by its own value."""


@dataclass(frozen=True)
class Closing:
    """How to end one open port at the top of a graph."""

    port: Port
    ending: Ending
    value: float | tuple[float, ...] | None = None
    spec: PortSpec | None = None
    """The letter's port behind it, with its family settled. The new variable is named after it."""
    name: str = ""
    """A better name for the new variable, if there is one."""


class Closer:
    """Chooses the ending of each open port of one graph."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self.compatibility = Compatibility(structure)
        self._factors = {factor.node.id: factor for factor in structure.factors}
        outcomes = (factor.variables.get(factor.letter.output) for factor in structure.factors)
        self._sampled_plates = {v.plates[-1] for v in outcomes if v and v.role == "data" and v.plates}
        """The rows, groups and time steps: the plates whose copies are a sample to learn a spread from."""
        self._sampled_plates.update(factor.along for factor in structure.factors)

    def closings(self, problems: Iterable[Problem]) -> list[Closing]:
        found = list(filter(None, map(self.closing, problems)))
        # Two free levels in one sum could not be told apart, so a group mean gives way to any other.
        means = [closing for closing in found if closing.ending == "prior" and self._is_group_mean(closing)]
        others = any(c.ending == "prior" and c.spec and c.spec.role in _LEVEL_ROLES for c in found if c not in means)
        fixed = means[not others :]
        return [Closing(c.port, "clamp", 0.0) if c in fixed else c for c in found]

    def closing(self, problem: Problem) -> Closing | None:
        found = self._ending(problem)
        return replace(found, name=self._component_name(found.port)) if found and found.spec else found

    def _component_name(self, port: Port) -> str:
        """A pick's x says nothing. What a category chooses is named by its word's port, or the port that it goes to."""
        graph = self._structure.graph
        gates = [f for f in self._structure.factors if f.gate and f.node.id.partition(INSIDE)[0] == port.node]
        if gates and graph.node[port.node].kind == "word":
            return next(spec.symbol for spec in ports_of(graph.node[port.node], graph.words) if spec.name == port.name)
        results = (gate.variables.get(gate.letter.output) for gate in gates if port.name != gate.letter.output)
        uses = (f.letter.port[name] for result in results if result for f, name in result.factors)
        return next((spec.symbol for spec in uses if not spec.output), "")

    def _ending(self, problem: Problem) -> Closing | None:
        graph = self._structure.graph
        node = graph.node.get(problem.nodes[0]) if problem.code == "open-port" else None
        if node is None or problem.port is None:
            return None
        if node.kind == "word" and node.id in self._structure.flat.node:
            return None  # Words stay unexpanded while one of them is broken.
        port = Port(node.id, problem.port)
        connection = self.compatibility.connection(port)
        if node.kind != "word" and not connection.ports:
            return None
        if node.kind == "equality" or not connection.ports or connection.has(*VALUE_KINDS):
            return Closing(port, "unity")
        factor, spec = self._behind(connection)
        family = FAMILIES.get(spec.family or "")
        if family is CATEGORICAL and (spec.output or factor.letter.has_table):
            return Closing(port, "unity", spec=spec)  # Unlike a read-out, it can be observed by a click.
        if family is CATEGORICAL:
            return Closing(port, "prior", spec=spec)
        if spec.output:
            exact = any(self._factors[node.id].letter.deterministic for node, _ in connection.ports)
            return Closing(port, "unity" if exact or (family and not family.ends_in_readout) else "readout", spec=spec)
        if spec.family == "index":
            return Closing(port, "observation", spec=spec)
        if family and (family.prior or family.bounded) and self._is_learned(factor, spec):
            return Closing(port, "prior" if family.prior else "unity", spec=spec)
        partner = factor.partner(spec.name)
        outside = (
            family and not family.axes and family.support and not family.support.allows(np.array(spec.default)).all()
        )
        value = family.typical if family and outside else spec.default
        return Closing(port, "clamp", (value,) * partner.dim if partner and partner.dim else value)

    def _behind(self, connection: Connection) -> tuple[Factor, PortSpec]:
        node, spec = max(connection.ports, key=lambda found: found[1].output)
        if spec.family is None or (spec.also and spec.family != "index"):
            families = list(self.compatibility.families(connection)) or [GAUSSIAN.name]
            spec = replace(spec, family=families[-1 if self._mixes_vectors(self._factors[node.id]) else 0])
        return self._factors[node.id], spec

    def _mixes_vectors(self, factor: Factor) -> bool:
        """Whether it chooses a precision for each cluster of vectors. Each should then have a shape of its own."""
        chosen = factor.variables.get(factor.letter.output) if factor.gate else None
        users = (f for f, port in chosen.factors if f.letter.port[port].role == "precision") if chosen else ()
        return any((output := f.variables.get(f.letter.output)) and output.dim for f in users)

    def _is_learned(self, factor: Factor, spec: PortSpec) -> bool:
        letter, output = factor.letter, factor.variables.get(factor.letter.output)
        if spec.name == letter.spanned:
            return True
        if spec.name in letter.multiplied:
            partner = factor.partner(spec.name)
            if spec.name != letter.multiplied[0]:
                # The features are learned only if the data have been wired to the weights' port.
                return partner is not None and partner.role == "data" and bool(partner.plates) and reaches_data(output)
            return partner is None or partner.role == "data" or not letter.deterministic
        needs_unknown = letter.score if isinstance(letter, Link) else letter.site
        if spec.name == (letter.source if isinstance(letter, LinearMap) else needs_unknown):
            return True
        if output is None or not reaches_data(output):
            return False
        if output.role == "data" or letter.deterministic:
            return True
        if spec.name == letter.broadcast and _is_group_effect(output) and self._has_level():
            return False
        return not self._sampled_plates.isdisjoint(output.plates)

    def _is_group_mean(self, closing: Closing) -> bool:
        factor, spec = self._behind(self.compatibility.connection(closing.port))
        return spec.name == factor.letter.broadcast and _is_group_effect(factor.variables.get(factor.letter.output))

    def _has_level(self) -> bool:
        """Whether the graph can already shift all its rows alike: by a constant feature, or by one shared unknown."""
        for variable in self._structure.variables.values():
            for factor, port in variable.factors:
                if variable.data and variable.plates and port in factor.letter.multiplied and not variable.matrix:
                    rows = variable.data.values.reshape(-1, variable.data.dim or 1)
                    if len(rows) > 1 and np.any((rows == rows[0]).all(axis=0) & (rows[0] != 0)):
                        return True
                elif (
                    variable.role == "latent" and not variable.plates and factor.letter.port[port].role in _LEVEL_ROLES
                ):
                    return True
        return False


def _is_group_effect(variable: Variable | None) -> bool:
    """Whether an index picks it for a sum, where it shifts whole groups. A slope's mean is no level."""
    picked = (f.variables.get(f.letter.output) for f, port in (variable.factors if variable else ()) if index_of(f))
    return any(f.letter.port[port].role in _LEVEL_ROLES for out in picked if out for f, port in out.factors)


def close(graph: Graph, closings: Iterable[Closing]) -> Graph:
    draft = Draft(graph)
    specs: dict[str, PortSpec] = {}
    for closing in closings:
        if closing.ending == "prior" and closing.spec and closing.spec.family:
            end = add_prior(draft, FAMILIES[closing.spec.family])
        else:
            name = (
                unused_label(closing.spec.symbol, draft.names())
                if closing.ending == "observation" and closing.spec
                else ""
            )
            end = Port(draft.add(closing.ending, name=name, value=closing.value).id, "x")
        edge = draft.join(end, closing.port)
        if closing.name and closing.ending == "prior":
            draft.change(edge.id, name=unused_label(closing.name, draft.names()))
        elif closing.spec and closing.ending != "observation":
            specs[edge.id] = closing.spec
    _name_variables(draft, specs)
    shape_new_clamps(draft, graph)
    # The numbers come before the layout, which leaves room for their text.
    draft.load(with_weak_priors(draft.unplaced(), graph))
    return draft.finish()


def _name_variables(draft: Draft, specs: dict[str, PortSpec]) -> None:
    """Name the new edges, given the port behind each, and any unnamed variable that their names mention."""
    structure, taken = resolve(draft.unplaced()), draft.names()
    mentioned: dict[Variable, None] = {}
    for edge_id, spec in specs.items():
        variable = structure.variable_of[edge_id]
        # A linear map's result is best shown as its expression, and so keeps no name.
        if not any(isinstance(f.letter, LinearMap) and port == f.letter.output for f, port in variable.factors):
            taken.add(name := _name(variable, spec, structure, taken))
            draft.change(edge_id, name=name)
        if not spec.output and (found := dependent_variable(variable)) and _names_data(found[1], structure):
            mentioned[found[1]] = None
    for variable in mentioned:
        unnamed = all(edge in draft.edges and not draft.edges[edge].name for edge in variable.edges)
        if unnamed and not (variable.label or variable.data):
            taken.add(name := unused_label(display_names(structure)[variable.name], taken))
            draft.change(variable.edges[0], name=name)


def _name(variable: Variable, spec: PortSpec, structure: Structure, taken: set[str]) -> str:
    """Its port's symbol in an abstract graph. Beside data with a name of their own, its role."""
    found = None if spec.output else dependent_variable(variable)
    if found is None or not _names_data(found[1], structure):
        return unused_label(spec.symbol, taken)
    role, dependent = found
    if any(port in factor.letter.multiplied for factor, port in variable.factors):
        partners = (factor.partner(port) for factor, port in variable.factors)
        feature = next((p.label for p in partners if p and p.label and not p.dim and not is_symbol(p.label)), "")
        if feature or role not in taken:
            return unused_label(f"slope of {feature}" if feature else role, taken)
    return unused_label(f"{role} of {display_names(structure)[dependent.name]}", taken)


def _names_data(variable: Variable, structure: Structure) -> bool:
    return reaches_data(variable) and not is_symbol(display_names(structure)[variable.name].rpartition(" of ")[2])
