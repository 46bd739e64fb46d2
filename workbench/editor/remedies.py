"""Closing open ports, and the other remedies that are obvious enough to offer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from core.graph import Graph, Port
from core.letters import VALUE_KINDS
from core.problems import Problem
from core.structure import Structure
from core.structure.variables import Variable
from workbench.editor.compatibility import Compatibility
from workbench.editor.definitions import unused_name
from workbench.editor.draft import Draft
from workbench.editor.wiring import connect, delete, insert_link

Ending = Literal["clamp", "normal", "gamma", "readout", "unity"]

_OFFERS: dict[Ending, str] = {
    "clamp": "Clamp it",
    "normal": "Add a prior",
    "gamma": "Add a prior",
    "readout": "Read it out",
    "unity": "End with unity",
}
_PRIORS = {"normal": ("y", {"mu": 0.0, "tau": 1.0}), "gamma": ("gamma", {"alpha": 1.0, "beta": 1.0})}


@dataclass(frozen=True)
class Closing:
    """How to end one open port at the top of a graph."""

    port: Port
    ending: Ending
    value: float | tuple[float, ...] | None = None
    name: str = ""


@dataclass(frozen=True)
class Fix:
    label: str
    apply: Callable[[], Graph]


class Remedies:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._graph = structure, structure.graph
        self._fitting = Compatibility(structure)
        self._factors = {factor.node.id: factor for factor in structure.factors}

    def closings(self, problems: Iterable[Problem]) -> list[Closing]:
        return [closing for problem in problems if (closing := self._closing(problem))]

    def fix(self, problem: Problem) -> Fix | None:
        graph = self._graph
        if closing := self._closing(problem):
            return Fix(_OFFERS[closing.ending], lambda: close(graph, [closing]))
        if (
            problem.code == "open-port"
            and problem.nodes[0] in graph.node
            and graph.node[problem.nodes[0]].kind != "word"
        ):
            return Fix("Delete it", lambda: delete(graph, problem.nodes[:1]))
        variable = self._structure.variable_of.get(problem.edges[0]) if problem.edges else None
        if variable is None:
            return None
        if problem.code in ("type-mismatch", "mixed-types"):
            return self._link_fix(problem)
        if problem.code == "alpha-not-clamped" and (edge := graph.edge_at.get(Port(problem.nodes[0], "alpha"))):
            clamp = Closing(Port(problem.nodes[0], "alpha"), "clamp", 1.0)
            return Fix("Clamp it", lambda: close(delete(graph, [edge.id]), [clamp]))
        on_top = next((edge for edge in variable.edges if edge in graph.edge), None)
        if problem.code == "undetermined" and on_top and variable.role == "latent" and problem.edges == variable.edges:
            return Fix("Add a prior", lambda: _with_prior(graph, on_top, variable)) if variable.family else None
        return None

    def _link_fix(self, problem: Problem) -> Fix | None:
        """Where one port differs from all the others, the link goes on its edge."""
        ports = self._fitting.connection(problem.edges[0]).ports
        for family in ("gamma", "gaussian"):
            own = [Port(node.id, spec.name) for node, spec in ports if spec.family == family]
            flat = self._structure.flat.edge_at[own[0]] if len(own) == 1 else None
            if flat and (edge := self._graph.edge.get(flat.id)):
                end = edge.ends[(flat.ends[0] == own[0]) == (family == "gamma")]
                return Fix("Insert an exp link", partial(insert_link, self._graph, edge.id, end))
        return None

    def _closing(self, problem: Problem) -> Closing | None:
        node = self._graph.node.get(problem.nodes[0]) if problem.code == "open-port" else None
        if node is None or problem.port is None:
            return None
        if node.kind == "word" and node.id in self._structure.flat.node:
            return None  # Words stay unexpanded while one of them is broken.
        port = Port(node.id, problem.port)
        joint = self._fitting.connection(port)
        if node.kind != "word" and not joint.ports:
            return None
        if node.kind == "equality" or not joint.ports or joint.has(*VALUE_KINDS):
            return Closing(port, "unity")
        factor, spec = max(joint.ports, key=lambda found: found[1].output)
        if spec.output:
            return Closing(port, "readout" if spec.family == "gaussian" else "unity", name=spec.symbol)
        around = self._factors[factor.id].variables
        observed = "y" in around and around["y"].role == "data"
        if spec.name in ("w", "z") or (observed and spec.name == "mu"):
            return Closing(port, "normal", name=spec.symbol)
        if observed:
            return Closing(port, "gamma", name=spec.symbol)
        dim = around["w"].dim if spec.name == "phi" and "w" in around else None
        return Closing(port, "clamp", (1.0,) * dim if dim else 0.0 if spec.name == "mu" else 1.0)


def close(graph: Graph, closings: Iterable[Closing]) -> Graph:
    draft = Draft(graph)
    names = draft.names()
    for closing in closings:
        if closing.ending in _PRIORS:
            end = _prior(draft, closing.ending)
        else:
            end = Port(draft.add(closing.ending, value=closing.value).id, "x")
        edge = draft.join(end, closing.port)
        if closing.name:
            names.add(name := unused_name(closing.name, names))
            draft.lay(replace(edge, name=name))
    return draft.finish()


def _prior(draft: Draft, kind: str) -> Port:
    output, constants = _PRIORS[kind]
    prior = draft.add(kind)
    for port, value in constants.items():
        draft.join(Port(draft.add("clamp", value=value).id, "x"), Port(prior.id, port))
    return Port(prior.id, output)


def _with_prior(graph: Graph, edge_id: str, variable: Variable) -> Graph:
    draft = Draft(graph)
    output = _prior(draft, "gamma" if variable.family == "gamma" else "normal")
    draft.change(output.node, plates=variable.plates or None)
    return connect(draft.finish(), output, edge_id)
