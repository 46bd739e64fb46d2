"""Derived variables: those that linear maps compute from others, and so have no belief of their own."""

from __future__ import annotations

import networkx as nx

from core.letters import LinearMap
from core.structure.variables import Factor, Variable


class Derivations:
    """Which port each linear map computes. That is its output, unless the output is observed, is computed by another
    map or feeds back into the map. A sum is then solved for one of its terms instead: in xₜ = xₜ₋₁ + eₜ, for e."""

    def __init__(self, maps: list[Factor]) -> None:
        self._solved: dict[Variable, Factor] = {}
        self._outputs = {factor.output for factor in maps}
        self.overdetermined: list[Factor] = []
        """The maps whose output is decided already, and that have no term to solve for."""
        self.circular: list[Factor] = []
        """One map of each loop that has no such term either."""
        # A map that can only compute its output has the first claim on it.
        for factor in sorted(maps, key=lambda factor: bool(self._free_terms(factor))):
            if factor.output.role != "data" and factor.output not in self._solved:
                self._solved[factor.output] = factor
            elif terms := self._free_terms(factor):
                self._solved[terms[0]] = factor
            else:
                self.overdetermined.append(factor)
        self.source = {variable: self._solved[variable] for variable in self._in_order()}
        """The map that computes each derived variable, after those that compute its inputs."""
        self._roots: dict[Variable, tuple[Variable, ...]] = {}
        for variable in self.source:
            self._roots[variable] = tuple(
                dict.fromkeys(r for source in self.inputs(variable) for r in self.roots(source))
            )

    def inputs(self, variable: Variable) -> list[Variable]:
        factor = self._solved[variable]
        others = list(factor.variables.values())
        others.remove(variable)
        if factor.gate in others:  # Its result has every state's copy, whatever the category's belief.
            others.remove(factor.gate)
        return others

    def roots(self, variable: Variable) -> tuple[Variable, ...]:
        """The variables that are not derived, and that this one is computed from."""
        return self._roots.get(variable, (variable,))

    def is_constant(self, variable: Variable) -> bool:
        return all(root.role == "data" for root in self.roots(variable))

    def _free_terms(self, factor: Factor) -> list[Variable]:
        """The terms that pair with the output copy by copy, the least used first."""
        assert isinstance(factor.letter, LinearMap)
        inputs = [factor.variables[port] for port in factor.letter.invertible if port in factor.variables]
        free = [
            term
            for term in inputs
            if term.role == "latent"
            and term not in self._outputs
            and term not in self._solved
            and inputs.count(term) == 1
            and (set(term.plates), term.dim) == (set(factor.plates), factor.output.dim)
        ]
        return sorted(free, key=lambda term: len(term.factors))

    def _in_order(self) -> list[Variable]:
        while self._solved:
            needs = nx.DiGraph(
                {v: [source for source in self.inputs(v) if source in self._solved] for v in self._solved}
            )
            if nx.is_directed_acyclic_graph(needs):
                return list(nx.topological_sort(needs))[::-1]
            loop = [variable for variable, _ in nx.find_cycle(needs)]
            sums = [v for v in loop if v is self._solved[v].output and self._free_terms(self._solved[v])]
            factor = self._solved.pop((sums or loop)[0])
            if sums:
                self._solved[self._free_terms(factor)[0]] = factor
            else:
                self.circular.append(factor)
        return []
