"""What lies beyond a gate: a `pick` whose index is a category that is not plainly observed.

Inside a run, whatever is computed from a gate's result has a copy for each state, and so has each factor on it.
"""

from __future__ import annotations

from core.structure.clusters_and_trees import Cluster
from core.structure.derived import Derivations
from core.structure.variables import Factor, Variable


class Gates:
    def __init__(self, factors: list[Factor], derivations: Derivations, clusters: list[Cluster]) -> None:
        self.of: dict[Variable | Factor, tuple[Variable, ...]] = {}
        """The categories that choose among the copies of each variable or factor beyond a gate."""
        self._plates: dict[Variable | Factor, tuple[str, ...]] = {}
        if not any(factor.gate for factor in factors):
            return
        for _ in range(len(clusters) + 1):  # A link may lie between one gate and the next.
            before = dict(self.of)
            self._spread(derivations, clusters)
            if self.of == before:
                break
        for factor in factors:
            if gates := self._joined(list(factor.variables.values())):
                self.of[factor] = gates
                self._plates[factor] = (*factor.plates, *(gate.state_plate for gate in gates))

    def plates(self, item: Variable | Factor) -> tuple[str, ...]:
        """The plates that it has inside a run."""
        return self._plates.get(item, item.plates)

    def _joined(self, variables: list[Variable]) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(gate for variable in variables for gate in self.of.get(variable, ())))

    def _spread(self, derivations: Derivations, clusters: list[Cluster]) -> None:
        for variable, factor in derivations.source.items():
            inputs = derivations.inputs(variable)
            if gates := tuple(dict.fromkeys((*self._joined(inputs), *filter(None, [factor.gate])))):
                self.of[variable] = gates
                self._plates[variable] = tuple(dict.fromkeys(plate for v in inputs for plate in self.plates(v)))
        for cluster in clusters:
            if score := next((score for score in cluster.scores if score in self.of), None):
                self.of |= dict.fromkeys(cluster.members, self.of[score])
                self._plates |= dict.fromkeys(cluster.members, self._plates[score])
