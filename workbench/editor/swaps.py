"""From multiplying branches to choosing one: a precision gate becomes a mixture, and the paper's router a route."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.checking.routers import SplitRouter, makers, upstream
from core.checking.wiring import open_ports
from core.graph import INSIDE, Edge, Graph, Port
from core.graph.data import Data
from core.problems import GraphError
from core.structure import Structure, resolve
from core.structure.variables import Factor, Variable
from core.words.vocabulary import learning_router
from layouts import tidy
from layouts.notation.style import TERMINATIONS
from workbench.editor.closing import Closer, close
from workbench.editor.draft import Draft
from workbench.editor.invariants import declared_plates
from workbench.editor.naming import unused_label
from workbench.editor.properties import rename
from workbench.editor.wiring import drop_redundant_equality, move_port


def expert_plate(structure: Structure, part: str) -> str:
    """If the node is a precision gate, the plate of the experts that it weighs."""
    gate = next((f for f in structure.factors if f.node.id == part and part in structure.graph.node), None)
    if gate is None or gate.node.kind != "normal" or not gate.wired:
        return ""
    plates, trust = [plate for plate in gate.plates if plate not in gate.output.plates], gate.variables["tau"]
    weighs = len(plates) == 1 and plates[0] in trust.plates and plates[0] in gate.variables["mu"].plates
    return plates[0] if weighs and any(maker.is_link for maker in makers(trust)) else ""


def choose_an_expert(structure: Structure, part: str) -> Graph:
    """γ goes to a choice in place of the normal, which takes the chosen expert's mean and a learned noise."""
    if not (experts := expert_plate(structure, part)):
        raise GraphError("That is not a precision gate. Select a normal whose τ comes from a π for each expert.")
    draft = Draft(structure.graph)
    draft.change(part, plates=tuple(p for p in draft.nodes[part].plates or () if p != experts) or None)
    rows = structure.variable_at[Port(part, "y")].plates
    choice, chosen = draft.add("choice", plates=rows or None).id, draft.add("equality").id
    move_port(draft, Port(part, "tau"), Port(choice, "gamma"))
    edge = draft.join(Port(choice, "y"), Port(chosen, "a"))
    draft.change(edge.id, name=unused_label("chosen", draft.names()), states=experts)
    for port, branch in (("mu", "b"), ("tau", "c")):
        pick = draft.add("pick").id
        move_port(draft, Port(part, port), Port(pick, "x"))
        draft.join(Port(chosen, branch), Port(pick, "index"))
        draft.join(Port(pick, "out"), Port(part, port))
    return tidy(_closed(replace(draft.finish(), link="joint"), pick))


def _closed(graph: Graph, node: str) -> Graph:
    structure = resolve(graph)
    return close(graph, Closer(structure).closings(p for p in open_ports(structure) if p.nodes[0] == node))


class RouterSwap:
    """The branches' weights become the copies of one variable, which keep their names and priors as the leaves'."""

    def __init__(self, structure: Structure, router: SplitRouter) -> None:
        self._structure, self._router = structure, router
        self._features = next(
            v for v in map(router.score.variables.get, router.score.letter.multiplied) if v and v.data
        )
        self._kept = {"v": router.weights, "phi": self._features, "m": router.blend}
        self._leaves = list(filter(None, map(self._weights_of, sorted(router.branches, key=_sign, reverse=True))))
        if router.blend.data:
            # An exact mean cannot be observed, so a normal comes after it, with the leaves' precision.
            leaves = makers(router.branches[0].variables.get("mu", router.blend))
            noise = next((f.variables.get("tau") for f in leaves if f not in router.branches), None)
            self._kept |= {"tau": noise} if noise else {}
        self._replaced = self._only_serving(router.branches)

    @property
    def is_possible(self) -> bool:
        """Whether it has two linear leaves with like priors, and no word holds both a part of it and something else."""
        if len(set(self._leaves)) != 2 or len(makers(self._router.blend)) != 2:
            return False
        gone = self._tops(self._replaced)
        if gone & self._tops([factor for factor in self._structure.factors if factor not in self._replaced]):
            return False
        left, right = self._leaves
        if not all(map(self._top_edge, self._kept.values())):
            return False
        if left.data or right.data:
            return _stackable(left, right)
        priors = [makers(leaf) for leaf in self._leaves]
        if left.plates != right.plates or not all(len(p) == 1 and p[0].node.kind == "normal" for p in priors):
            return False
        return all(prior in self._replaced for (prior,) in priors) and all(
            bool(self._top_edge(first)) if first is second else _stackable(first, second)
            for first, second in self._prior_inputs().values()
        )

    def apply(self) -> Graph:
        structure, graph = self._structure, self._structure.graph
        draft = Draft(graph)
        plate = unused_label("leaf", {*structure.sizes, *graph.plates, *graph.labels, *declared_plates(graph)})
        word = learning_router(unused_label("learning router", set(graph.words)), plate)
        draft.words[word.name] = word
        names = tuple(leaf.label for leaf in self._leaves)
        draft.labels[plate] = names if all(names) and len(set(names)) == 2 else ("left", "right")
        old = draft.nodes[self._router.branches[0].node.id.partition(INSIDE)[0]]
        use = draft.add("word", word=word.name, name=old.name if old.kind == "word" else "").id
        ports = {port: Port(use, port) for port in self._kept}
        if self._router.blend.data:
            noise = draft.add("normal").id
            draft.join(ports["m"], Port(noise, "mu"))
            ports |= {"m": Port(noise, "y"), "tau": Port(noise, "tau")}
        for port, variable in self._kept.items():
            self._tap(draft, variable, ports[port])
        left, right = self._leaves
        if left.data:
            self._stack(draft, left, right, plate, Port(use, "w"))
        else:
            prior = draft.add("normal", plates=(plate, *left.plates)).id
            edge = draft.join(Port(prior, "y"), Port(use, "w"))
            draft.change(edge.id, name=unused_label("w", draft.names() - set(names)), diagonal=left.diagonal)
            for port, (first, second) in self._prior_inputs().items():
                if first is second:
                    self._tap(draft, first, Port(prior, port))
                else:
                    self._stack(draft, first, second, plate, Port(prior, port))
        _remove(draft, self._tops(self._replaced))
        swapped = replace(draft.finish(), structured=True, link="joint")
        for port, variable in self._kept.items():
            if variable.label and not variable.data:
                swapped = rename(swapped, swapped.edge_at[ports[port]].id, variable.label)
        return tidy(_closed(swapped, ports["m"].node))

    def _weights_of(self, branch: Factor) -> Variable | None:
        for factor in (branch, *(makers(branch.variables["mu"]) if "mu" in branch.variables else ())):
            for port in factor.letter.multiplied:
                if factor.partner(port) is self._features:
                    return factor.variables[port]
        return None

    def _prior_inputs(self) -> dict[str, tuple[Variable, Variable]]:
        left, right = (makers(leaf)[0].variables for leaf in self._leaves)
        return {port: (left[port], right[port]) for port in ("mu", "tau")}

    def _only_serving(self, branches: Collection[Factor]) -> list[Factor]:
        """The branches, and all that nothing else needs."""
        found = list(branches)
        priors = [maker for leaf in self._leaves for maker in makers(leaf)]
        shared = {v for prior in priors for port, v in prior.variables.items() if port != prior.letter.output}
        for factor in found:
            for variable in factor.variables.values():
                spare = variable.role != "data" and variable not in (*self._kept.values(), *shared)
                if spare and all(f in found or port == f.letter.output for f, port in variable.factors):
                    found += [maker for maker in makers(variable) if maker not in found]
        return found

    @staticmethod
    def _tops(factors: list[Factor]) -> set[str]:
        return {factor.node.id.partition(INSIDE)[0] for factor in factors}

    def _top_edge(self, variable: Variable) -> str:
        return next((edge for edge in variable.edges if edge in self._structure.graph.edge), "")

    def _tap(self, draft: Draft, variable: Variable, port: Port) -> None:
        edge, equality = draft.edges[self._top_edge(variable)], draft.add("equality").id
        draft.cut(edge)
        draft.join(edge.ends[0], Port(equality, "a"), edge)
        draft.join(Port(equality, "b"), edge.ends[1], replace(edge, id=draft.fresh_id("e"), name=""))
        draft.join(Port(equality, "c"), port)

    @staticmethod
    def _stack(draft: Draft, first: Variable, second: Variable, plate: str, port: Port) -> None:
        assert first.data and second.data
        values = np.stack(np.broadcast_arrays(first.data.values, second.data.values))
        if values.ndim == 1 and values[0] == values[1] and port.name != "w":
            clamp = draft.add("clamp", value=float(values[0]))
        else:
            stem = {"mu": "prior mean", "tau": "prior precision"}.get(port.name, port.name)
            clamp = draft.add("clamp", name=unused_label(stem, draft.names()))
            draft.data[clamp.name] = Data(values, (plate, *first.plates))
        draft.join(Port(clamp.id, "x"), port)


def _stackable(first: Variable, second: Variable) -> bool:
    if not (first.data and second.data) or first.plates != second.plates or first.matrix or second.matrix:
        return False
    return first.data.values.shape == second.data.values.shape or not first.plates


def _sign(branch: Factor) -> float:
    """That of the constants which multiply the score on its way to the branch's precision."""
    products = (f for f in upstream(branch.variables["tau"]) if f.wired)
    known = (f.variables[port].data for f in products for port in f.letter.multiplied)
    return float(np.prod([np.sign(data.values) for data in known if data and not data.values.ndim]))


def _remove(draft: Draft, nodes: Collection[str]) -> None:
    """The nodes go, and so do the equality nodes and terminations that then lead nowhere."""
    pending, touched = sorted(nodes), set()
    while pending:
        if (node := pending.pop()) not in draft.nodes:
            continue
        edges: list[Edge] = draft.edges_of(node)
        for edge in edges:
            draft.cut(edge)
        del draft.nodes[node]
        for other in (end.node for edge in edges for end in edge.ends if end.node in draft.nodes):
            touched.add(other)
            kind = draft.nodes[other].kind
            if kind in TERMINATIONS or (kind == "equality" and len(draft.edges_of(other)) < 2):
                pending.append(other)
    for node in sorted(touched & draft.nodes.keys()):
        drop_redundant_equality(draft, node)
