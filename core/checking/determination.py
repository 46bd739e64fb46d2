"""Variables that nothing determines, found copy by copy by propagating from the clamps and the data."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from core.checking.values import first_copy
from core.graph.axes import Shape, sum_product_to, sum_to
from core.graph.data import Array
from core.letters import LinearMap
from core.problems import Problem
from core.structure.groups import Groups
from core.structure.observed import fixed_parameters, known_value, presence
from core.structure.variables import Factor, Variable


def undetermined(groups: Groups, errors: list[Problem]) -> Iterator[Problem]:
    """A variable beside one of the earlier `errors` gets the benefit of the doubt, so one fault makes one problem."""
    propagation = _Propagation(groups, {name for error in errors for name in error.ids})
    for variable in (*groups.latent, *groups.readouts):
        cluster = groups.cluster_of.get(variable)
        if not (cluster and variable is not cluster.scores[0]) and not propagation.determined[variable].all():
            everywhere = not propagation.determined[variable].any()
            lacking = groups.axes.extract(~propagation.determined[variable], variable.plates)
            place = "" if everywhere else first_copy(lacking, variable.plates)
            remedy = _remedy(variable, groups) if everywhere else "Its observations are missing there: fill one in"
            yield variable.problem("undetermined", f"Nothing determines {variable}{place}. {remedy}.")


def _remedy(variable: Variable, groups: Groups) -> str:
    feeds_readout = any(factor in groups.predictive for factor, _ in variable.factors) and variable.role == "latent"
    if variable.is_gaussian and feeds_readout:
        return "A factor on a read-out sends nothing back, so give it a normal prior or clamp it"
    return variable.belief_family.remedy if variable.family else "Clamp it, or observe enough of what it depends on"


class _Propagation:
    def __init__(self, groups: Groups, doubtful: set[str]) -> None:
        self.groups, self.axes = groups, groups.axes
        self.all_true, self.all_false = np.ones(self.axes.single, bool), np.zeros(self.axes.single, bool)
        variables = groups.structure.variables.values()
        self.faulty = {v for v in variables if not doubtful.isdisjoint((*v.nodes, *v.edges))}
        for factor in groups.structure.factors:
            if not factor.wired or factor.node.id in doubtful or not self.faulty.isdisjoint(factor.variables.values()):
                doubtful.add(factor.node.id)
        excused = {v for v in variables if v in self.faulty or any(f.node.id in doubtful for f, _ in v.factors)}
        # `block_problems` judges a block as a whole, and a picked copy counts towards the one it is picked from.
        excused.update(groups.block_of, groups.derivations.source)
        excused.update(root for v in groups.derived if v in groups.picked for root in groups.derivations.roots(v))
        excused.update(*(cluster.members for cluster in groups.clusters if not excused.isdisjoint(cluster.members)))
        self.determined = {v: self.all_true if v in groups.known or v in excused else self.all_false for v in variables}
        self.present = {f: presence(f, self.axes) for f in groups.factors if f.node.id not in doubtful}
        pending = deque(variables)
        while pending:
            variable = pending.popleft()
            if self.determined[variable].all():
                continue
            reached = self._reach(variable)
            if (reached & ~self.determined[variable]).any():
                for member in self._tied(variable):
                    self.determined[member] = self.determined[member] | reached
                    pending.extend(other for factor, _ in member.factors for other in factor.variables.values())

    def _tied(self, variable: Variable) -> list[Variable]:
        cluster = self.groups.cluster_of.get(variable)
        return cluster.members if cluster else [variable]

    def _reach(self, variable: Variable) -> Array:
        """The copies of a variable that its determined neighbours determine."""
        shape = self.axes.shape(variable.plates)
        reached = self.all_false
        members = self._tied(variable)
        for member in members:
            if member.is_gaussian:
                reached = reached | self._as_gaussian(member, shape)
            if member.role == "readout":
                for link in (factor for factor, _ in member.factors if factor.is_link):
                    reached = reached | self._ready(link, [v for v in link.variables.values() if v is not member])
        if source := variable.discrete_source:
            return self._ready(source, [other for other in source.variables.values() if other is not variable])
        others = [member for member in members if member.family and not member.is_gaussian]
        if not others or reached.all():
            return reached
        family = others[0].belief_family
        if family.bounded:
            return self.all_true
        if family.least_exponent is None:
            return self._by_prior(variable, shape)
        # As a density on z = log γ, the power must be one higher.
        floor = self.groups.cluster_of[variable].jacobians if len(members) > 1 else family.least_exponent
        return reached | self._by_exponent(others, shape, floor)

    def _by_prior(self, variable: Variable, shape: Shape) -> Array:
        reached = self.all_false
        for factor, port in self.groups.senders(variable):
            if port == factor.letter.output:
                ready = self._ready(factor, [other for other in factor.variables.values() if other is not variable])
                reached = reached | (sum_to(ready, self.axes.shape(factor.plates), shape) > 0)
        return reached

    def _ready(self, factor: Factor, needs: list[Variable]) -> Array:
        present = self.present[factor]
        ready = self.all_true if present is None else present > 0
        for variable in needs:
            ready = ready & self.determined[variable]
        return ready

    def _as_gaussian(self, variable: Variable, shape: Shape) -> Array:
        reached, grams = self.all_false, []
        for factor, port in self.groups.senders(variable):
            others = [v for name, v in factor.variables.items() if name != port and (v.is_gaussian or not v.family)]
            ready, over = self._ready(factor, others), self.axes.shape(factor.plates)
            partner = factor.partner(port)
            if partner and partner.data:
                grams.append((partner, ready, over))
            else:
                reached = reached | (sum_to(ready, over, shape) > 0)
        if grams and not reached.all():
            reached = reached | self._spans(grams, shape)
        return reached

    def _spans(self, inputs: list[tuple[Variable, Array, Shape]], shape: Shape) -> Array:
        """Whether known inputs reach every direction of a weight vector that has no prior."""
        gram = np.zeros(())
        for partner, ready, over in inputs:
            known = known_value(partner, self.axes)
            rows = (known.mean if known.vector else known.mean[..., None]) * ready[..., None]
            rows = rows / max(np.abs(rows).max(), 1e-300)
            gram = gram + sum_product_to(rows[..., :, None], rows[..., None, :], over, shape)
        lengths = np.sqrt(np.maximum(np.diagonal(gram, axis1=-2, axis2=-1), 1e-300))
        return np.linalg.eigvalsh(gram / lengths[..., :, None] / lengths[..., None, :])[..., 0] > 1e-13

    def _by_exponent(self, precisions: list[Variable], shape: Shape, floor: float) -> Array:
        reached, power = self.all_false, np.zeros(self.axes.single)
        for factor, port in (sender for variable in precisions for sender in self.groups.senders(variable)):
            if factor.letter.deterministic:
                return self.all_true
            if factor.letter.spanned:  # It sees only the ratios, and so leaves their scale free.
                continue
            over = self.axes.shape(factor.plates)
            others = [v for name, v in factor.variables.items() if name != port]
            if not any(self._absorbs(other, factor) for other in others):
                reached = reached | (sum_to(self._ready(factor, others), over, shape) > 0)
            exponent = factor.letter.exponent(port, factor.output.dim or 1, fixed_parameters(factor, self.axes))
            power = power + sum_to(exponent * self._ready(factor, []), over, shape)
        return reached & (power > floor)

    def _absorbs(self, variable: Variable, factor: Factor) -> bool:
        """Whether a variable is free to follow this factor alone, which then tells its precision nothing."""
        if variable in self.groups.known or variable in self.groups.cluster_of or variable in self.groups.derived:
            return False
        mapped = any(isinstance(neighbour.letter, LinearMap) for neighbour, _ in variable.factors)
        alone = len(self.groups.senders(variable)) == 1 and factor not in self.groups.predictive and not mapped
        return alone and self.axes.shape(variable.plates) == self.axes.shape(factor.plates)
