"""What a run gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from copy import copy as shallow_copy
from html import escape
from typing import Any

import numpy as np

from core.caching import cached
from core.checking import find_problems
from core.distributions.beliefs import Categorical, Distribution
from core.engine.inspection.edge_messages import EdgeMessages
from core.engine.inspection.trace import Trace
from core.engine.network import Network
from core.engine.readout import reported
from core.engine.schedule import Schedule
from core.graph import Edge
from core.graph.data import Array
from core.inference.posterior import Posterior
from core.inference.presenting import presented
from core.problems import GraphError, Problem
from core.structure import Structure
from core.structure.variables import Variable

_TABLE_VALUES = 8


class Result(Mapping[str, Any]):
    """A result maps names to variational beliefs.

    It has each variable that is not fully observed. Arrays have their plate axes first. These beliefs are often
    too narrow, which `corrected` mends. `plates[name]` gives a variable's plates, and `labels[plate]` the names
    of a plate's copies. The `warnings` are those of `check`, which do not stop a run but may change its meaning.
    In a notebook a result shows as a table.
    """

    def __init__(self, schedule: Schedule, free_energy: Array, converged: bool, trace: Trace | None) -> None:
        self._schedule, network = schedule, schedule.network
        self.free_energy = free_energy
        """One value a sweep."""
        self.converged = converged
        self.trace = trace
        self.structure = network.groups.structure
        self.link = network.rule
        self._network = network
        self._variables = {
            name: variable
            for name, variable in self.structure.variables.items()
            if variable.role != "data" or variable.has_missing
        }
        derived = network.groups.derivations.source
        self._listed = [name for name, variable in self._variables.items() if variable.label or variable not in derived]
        """The result of a linear map is listed only if it has a name."""
        self.labels = self.structure.labels
        """The names of the copies, for each plate that has them."""
        self.plates = {name: variable.plates for name, variable in self._variables.items()}
        self.restarts = 1
        """How many starts this is the best of."""
        self.optima: tuple[float, ...] = (float(free_energy[-1]),) * converged
        """The distinct free energies at which those starts converged, the best first."""
        self._posteriors: dict[bool, Posterior] = {}
        self._beliefs: dict[str, Distribution] = {}

    @property
    def sweeps(self) -> int:
        """The number of sweeps that were made."""
        return len(self.free_energy)

    @cached
    def warnings(self) -> tuple[Problem, ...]:
        """What `check` says of the graph that did not stop the run, such as rows that were left out."""
        found = [problem for problem in find_problems(self.structure) if problem.severity == "warning"]
        if self._network.is_loopy and not self.converged:
            message = (
                f"Loopy sum-product has not settled after {self.sweeps} sweeps, so these probabilities are not a fixed "
                "point. Run it for longer, or switch to structured or mean field."
            )
            found.append(Problem("not-settled", message, severity="warning"))
        return tuple(found)

    def __getitem__(self, name: str) -> Any:
        if name not in self._variables:
            raise KeyError(f"There is no belief about {name!r}. Choose from: {', '.join(self)}.")
        if name not in self._beliefs:
            self._beliefs[name] = presented(self._held(self._variables[name]), self._variables[name], self._network)
        return self._beliefs[name]

    def __contains__(self, name: object) -> bool:
        return name in self._variables

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)

    # A Mapping would compare every array.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def corrected(
        self, *, linear_response: bool = True, keep: bool = True, cancel: Callable[[], bool] | None = None
    ) -> Posterior:
        """Give a `Posterior`, with corrected error bars.

        It has the same names, and its predictions carry all their doubt.

        A small linear model is integrated over its precisions, and any other is corrected by linear response.

        linear_response  false gives the variational figures in the same form
        keep             hold on to it for the next call; it takes several times the memory of the result
        cancel           as in `infer`
        """
        if linear_response in self._posteriors:
            return self._posteriors[linear_response]
        # A copy, so that the two hold no cycle of references and their memory is freed as soon as they are dropped.
        beliefs = shallow_copy(self)
        beliefs._posteriors = {}
        posterior = Posterior(self._schedule, beliefs, self.converged, linear_response, cancel)
        if keep:
            self._posteriors[linear_response] = posterior
        return posterior

    def most_probable(self) -> dict[str, Any]:
        """Give the categories' best joint states.

        Each state comes as its name: text, or an array of text with the plates' axes.

        It is exact given the other beliefs, whichever way the run took the categories. A category that is only
        predicted takes the state that is likeliest by its own belief.
        """
        network = self._network
        positions: dict[Variable, Array] = {}
        with np.errstate(all="ignore"):
            for update in self._schedule.categories:
                positions |= update.most_probable()
        q = network.q | {v: Categorical.certain(found, len(v.states)) for v, found in positions.items()}
        names = {}
        for variable in (v for name in self if (v := self._variables[name]).is_category):
            solved = variable in positions or variable in network.picked
            belief = network.belief(variable, q) if solved else self._held(variable)
            best = network.axes.extract(belief.probabilities.argmax(axis=-1), variable.plates)
            names[variable.name] = np.array(variable.states)[best] if variable.plates else variable.states[best]
        if not names:
            raise GraphError("The graph has no category, so it has no states. Read the means of its beliefs instead.")
        return names

    def belief_on(self, edge: str, copy: Mapping[str, int] | None = None) -> Any:
        """Give the final belief on an edge.

        It is that of one copy of each plate: the first, where `copy` does not say.
        """
        variable = self.structure.variable_of[self._edge(edge).id]
        return EdgeMessages(self._schedule, chosen_copy(copy, self.structure)).pick(self._held(variable))

    def messages_on(self, edge: str, copy: Mapping[str, int] | None = None) -> dict[str, Any]:
        """Give an edge's final messages, by sender.

        The keys are the ids of the nodes at its two ends.
        """
        with np.errstate(all="ignore"):
            return EdgeMessages(self._schedule, chosen_copy(copy, self.structure)).on(self._edge(edge))

    def _edge(self, edge: str) -> Edge:
        if edge not in self.structure.flat.edge:
            raise GraphError(f"The graph has no edge “{edge}”. Take an id from its edges.")
        return self.structure.flat.edge[edge]

    def _held(self, variable: Variable) -> Any:
        with np.errstate(all="ignore"):
            return reported(self._network, variable)

    def _status(self) -> str:
        outcome = "converged" if self.converged else "did not converge"
        status = f"{outcome} in {self.sweeps} sweep{'s' * (self.sweeps > 1)}, free energy {self.free_energy[-1]:.8g}"
        return status + f"; {self.restarts} starts found {len(self.optima)} different optima" * (len(self.optima) > 1)

    def _warning_lines(self) -> list[str]:
        return [f"Warning: {problem}" for problem in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([f"<Result of {', '.join(self)}: {self._status()}>", *self._warning_lines()])

    def _repr_html_(self) -> str:
        def numbers(values: Array) -> str:
            return ", ".join(f"{x:.5g}" for x in values.flat[:_TABLE_VALUES]) + ", …" * (values.size > _TABLE_VALUES)

        rows = [("variable", "family", "plates", "mean", "std")] + [
            (name, belief.family, " × ".join(self.plates[name]), numbers(belief.mean), numbers(belief.std))
            for name, belief in self.items()
        ]
        body = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for tag, row in zip(["th"] + ["td"] * len(self), rows, strict=True)
        )
        caption = "<br>".join(map(escape, [self._status(), *self._warning_lines()]))
        # These classes keep a notebook from typesetting a name that has dollar signs in it.
        return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{caption}</caption>{body}</table>'


def chosen_copy(copy: Mapping[str, int] | None, structure: Structure) -> dict[str, int]:
    """An index for each of the graph's plates. Plates that it does not have are ignored."""
    chosen = {plate: (copy or {}).get(plate, 0) for plate in structure.sizes}
    for plate, index in chosen.items():
        if not isinstance(index, int | np.integer) or not 0 <= index < structure.sizes[plate]:
            raise GraphError(f"The plate “{plate}” has no copy {index!r}. Choose 0 to {structure.sizes[plate] - 1}.")
    return chosen


def network_of(result: Result | Posterior) -> Network:
    """The run's own state, for the rest of `core`."""
    return result._network


def schedule_of(result: Result) -> Schedule:
    return result._schedule
