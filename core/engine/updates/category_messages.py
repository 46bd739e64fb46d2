"""The messages on the edges of tied categories, for inspection. An exact solution needs none of them.

There a factor's message to a node is that node's marginal without its other factors, which on a chain or a tree is
sum-product. Where there are loops, one message on each node is the belief divided by the others. Mean field and loopy
sum-product show their own messages.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from core.distributions.beliefs import Point
from core.distributions.categorical import CategoricalMessage
from core.engine.category_factors import CategoryFactor
from core.engine.updates.categories import CategoryUpdate
from core.graph.data import Array
from core.structure.variables import Factor, Variable

_UNDERFLOW = 1e-200
"""A smaller probability no longer tells what was multiplied to give it."""

Copy = Mapping[str, int]


class _End(NamedTuple):
    """One category of a factor's scope."""

    scoped: CategoryFactor
    axis: int
    variable: Variable
    outlet: tuple[Factor, str]
    """The port that its message leaves by: the factor's own, or the index of a gate before it."""
    nodes: Array
    """The node that each copy of the factor reaches."""


class _Part(NamedTuple):
    """The copies of an end that reach one node: those in the followed copy, or the others."""

    end: _End
    rows: tuple[Array, ...]
    followed: bool


class CategoryMessages:
    def __init__(self, update: CategoryUpdate) -> None:
        self.update, self.network, self.ground = update, update.network, update.ground
        scopes = self.ground.scopes
        self._nodes = [
            [self._numbered(nodes, shape) for nodes in scope]
            for scope, shape in zip(scopes.factors, self.ground.shapes, strict=True)
        ]
        self.ends = [
            _End(scoped, axis, variable, self._outlet(scoped, axis), self._nodes[scoped.batch][axis])
            for scoped in update.factors
            for axis, variable in enumerate(scoped.scope.variables)
        ]
        self._nodes_of = {member: self._nodes[batch][0] for batch, member in enumerate(update.group.members)}
        for variable, picked in self.network.picked.items():
            if picked.source in self._nodes_of:
                first = picked.first and Point(self._nodes_of[picked.first[0]])
                self._nodes_of[variable] = picked.gather(Point(self._nodes_of[picked.source]), first).mean
        self.variables = self._nodes_of.keys()
        """The members, and what `pick` and `previous` make of them."""
        self._inputs: tuple[object, ...] = ()
        self._found: dict[Any, Any] = {}

    def causes(self, factor: Factor, port: str) -> Iterator[tuple[Factor, str]]:
        """The ports whose incoming messages this one is computed from."""
        for end in (end for end in self.ends if end.outlet == (factor, port)):
            yield from (other.outlet for other in self.ends if other.scoped is end.scoped and other is not end)

    def message(self, factor: Factor, port: str, copy: Copy, followed: bool | None = None) -> CategoricalMessage:
        """From all the copies of a factor, or from the `followed` one or the others."""
        variable = factor.variables[port]

        def leaves_here(part: _Part) -> bool:
            chosen = followed is None or followed == part.followed
            return chosen and part.end.outlet == (factor, port) and self._in_copy(part, variable, copy)

        if not (factor.letter.deterministic and factor.output.is_category) or variable is factor.gate:
            return self._product(variable, copy, leaves_here)
        if variable is not factor.output:
            return self._product(variable, copy, lambda part: self._derives(part.end.variable, factor.output))

        def behind(part: _Part) -> bool:
            if part.end.variable is variable:
                return not self._in_copy(part, variable, copy)
            return not self._derives(part.end.variable, variable)

        return self._product(variable, copy, behind) * self.evidence(variable, copy)

    def evidence(self, variable: Variable, copy: Copy) -> CategoricalMessage:
        return CategoricalMessage(self._evidence(*self._locate(self._node(variable, copy))))

    def _evidence(self, member: Variable, index: tuple[int, ...]) -> Array:
        mask = self.update.evidence.get(member, np.ones(len(member.states)))
        return np.log(np.broadcast_to(mask, (*self._nodes_of[member].shape, mask.shape[-1]))[index])

    def _numbered(self, nodes: Array, shape: tuple[int, ...]) -> Array:
        """The nodes on the plates' axes, with numbers of their own in each independent problem."""
        problems = self.ground.scopes.problems
        return self.ground.plated(nodes[:, None] * problems + np.arange(problems), shape)

    def _outlet(self, scoped: CategoryFactor, axis: int) -> tuple[Factor, str]:
        """Where one category picks several inputs of a factor, the pick of its mean carries the whole message."""
        scope, groups = scoped.scope, self.network.groups
        if axis >= len(scope.gates):
            return scoped.factor, scope.ports[axis - len(scope.gates)]
        reached = sorted(scoped.factor.variables.values(), key=lambda variable: not variable.is_gaussian)
        for variable in reached:
            if (source := groups.derivations.source.get(variable)) and source.gate is scope.gates[axis]:
                return source, next(port for port, index in source.variables.items() if index is source.gate)
            cluster = groups.cluster_of.get(variable)
            before = [*(groups.derivations.inputs(variable) if source else ()), *(cluster.members if cluster else ())]
            reached += [other for other in before if other not in reached]
        raise AssertionError("A factor beyond a gate has a pick before it.")

    def _derives(self, variable: Variable, origin: Variable) -> bool:
        derivations = self.network.groups.derivations
        inputs = derivations.inputs(variable) if variable in derivations.source else ()
        return variable is origin or any(self._derives(other, origin) for other in inputs)

    def _node(self, variable: Variable, copy: Copy) -> int:
        return int(self.network.axes.pick(self._nodes_of[variable], copy))

    def _locate(self, node: int) -> tuple[Variable, tuple[int, ...]]:
        member, mask = self.ground.locate(*divmod(node, self.ground.scopes.problems))
        return member, tuple(map(int, np.unravel_index(mask.argmax(), mask.shape)))

    def _in_copy(self, part: _Part, variable: Variable, copy: Copy) -> bool:
        plates = zip(self.network.axes.plates, self._nodes_of[variable].shape, part.rows, strict=True)
        return all(size == 1 or rows[0] == copy.get(plate, 0) for plate, size, rows in plates)

    def _product(self, variable: Variable, copy: Copy, wanted: Callable[[_Part], bool]) -> CategoricalMessage:
        # Beliefs never change in place, so the same objects give the same messages.
        state = self.network.state
        inputs = (state.categories[self.update.group], *state.beliefs.values(), *state.statistics.values())
        if len(inputs) != len(self._inputs) or any(a is not b for a, b in zip(inputs, self._inputs, strict=True)):
            self._inputs, self._found = inputs, {}
        node = self._node(variable, copy)
        parts = self._once((node, *copy.items()), lambda: list(self._parts(node, copy)))
        logs = self._once((node, *map(_key, parts)), lambda: self._messages(node, parts))
        chosen = (message for part, message in zip(parts, logs, strict=True) if wanted(part))
        return CategoricalMessage(sum(chosen, np.zeros(len(variable.states))))

    def _once(self, key: Any, compute: Callable[[], Any]) -> Any:
        if key not in self._found:
            self._found[key] = compute()
        return self._found[key]

    def _parts(self, node: int, copy: Copy) -> Iterator[_Part]:
        for end in self.ends:
            rows = np.nonzero(end.nodes == node)
            if not len(rows[0]):
                continue
            plates = list(
                zip(self.network.axes.plates, end.nodes.shape, self._nodes_of[end.variable].shape, rows, strict=True)
            )
            here = [(size == 1) | (at == copy.get(plate, 0)) for plate, size, _, at in plates]
            followed = np.all(here, axis=0)
            # The other copies are told apart by whether they reach the node through the followed copy of the variable.
            beside = np.all(
                [same | (own_size == 1) for same, (_, _, own_size, _) in zip(here, plates, strict=True)], axis=0
            )
            for mask in (followed, beside & ~followed, ~beside):
                if mask.any():
                    yield _Part(end, tuple(at[mask] for at in rows), mask is followed)

    def _messages(self, node: int, parts: list[_Part]) -> list[Array]:
        if not self.update.exact:
            send = self._loopy if self.network.groups.loopy else self._mean_field
            return [send(part) if _is_joint(part) else self._table(part).sum(axis=0) for part in parts]
        joint = [part for part in parts if _is_joint(part)]
        # The remainder is not the node's own prior, if there is a choice.
        last = min(joint, key=lambda part: part.end.outlet[1] == part.end.outlet[0].letter.output, default=None)
        logs = [
            np.zeros(1)
            if part is last
            else self._alone(node, part, parts)
            if _is_joint(part)
            else self._table(part).sum(axis=0)
            for part in parts
        ]
        if last is not None:
            logs[next(at for at, part in enumerate(parts) if part is last)] = self._remainder(
                node, last, parts, sum(logs)
            )
        return logs

    def _remainder(self, node: int, part: _Part, parts: list[_Part], others: Any) -> Array:
        member, index = self._locate(node)
        marginals = self._once("beliefs", lambda: self.update.solver.solve(self.update.tables()).marginals)
        belief = self._marginal(marginals, member, index)
        if (belief > _UNDERFLOW).all():
            return np.log(belief) - others
        alone = self._alone(node, part, parts)
        if np.allclose(softmax(alone + others + self._evidence(member, index)), belief, rtol=1e-9, atol=_UNDERFLOW):
            return alone
        return np.where((belief > 0) & np.isfinite(others), np.log(belief) - others, -np.inf)

    def _alone(self, node: int, part: _Part, parts: list[_Part]) -> Array:
        """The node's marginal without its evidence and its other factors."""
        ground, (member, index) = self.ground, self._locate(node)
        tables = list(self._once("tables", self.update.tables))
        removed = [other for other in parts if other is not part and not _same_rows(other, part)]
        unary = ground.batch[member,]
        for batch in {unary, *(other.end.scoped.batch for other in removed)}:
            variables, shape = next(key for key, at in ground.batch.items() if at == batch), ground.shapes[batch]
            whole = (*shape, *(len(variable.states) for variable in variables))
            total = np.zeros(whole)
            if len(variables) == 1 and variables[0] in self.update.evidence:
                total += np.log(self.update.evidence[variables[0]])
            if batch == unary:
                total[index] = 0
            for scoped in (scoped for scoped in self.update.factors if scoped.batch == batch):
                energies = np.broadcast_to(scoped.energies(self.network), whole).copy()
                for other in (other for other in removed if other.end.scoped is scoped):
                    energies[other.rows] = 0
                total -= energies
            tables[batch] = ground.flattened(total, batch)
        return np.log(self._marginal(self.update.solver.solve(tables).marginals, member, index))

    def _marginal(self, marginals: list[Array], member: Variable, index: tuple[int, ...]) -> Array:
        batch = self.ground.batch[member,]
        return self.ground.plated(marginals[batch], self.ground.shapes[batch])[index]

    def _table(self, part: _Part) -> Array:
        """The logarithm of the factor in each of the part's copies."""
        energies, shape = part.end.scoped.energies(self.network), part.end.scoped.shape
        return -np.broadcast_to(energies, shape + energies.shape[len(shape) :])[part.rows]

    def _mean_field(self, part: _Part) -> Array:
        end, table = part.end, self._table(part)
        for axis, variable in reversed(list(enumerate(end.scoped.scope.variables))):
            if axis != end.axis:
                belief = self.network.belief(variable).probabilities
                weights = np.broadcast_to(belief, end.scoped.shape + belief.shape[-1:])[part.rows]
                weights = np.expand_dims(weights, [other for other in range(1, table.ndim) if other != axis + 1])
                table = (weights * np.where(weights > 0, table, 0)).sum(axis=axis + 1)
        return table.sum(axis=0)

    def _loopy(self, part: _Part) -> Array:
        """The solver takes the factors of one scope as one, so the first of them carries their message."""
        end, batch = part.end, part.end.scoped.batch
        slot = list(accumulate(map(len, self.ground.batch), initial=0))[batch] + end.axis
        logs = self.network.state.categories[self.update.group].messages[slot][part.rows].sum(axis=0)
        first = next(scoped for scoped in self.update.factors if scoped.batch == batch)
        return logs if first is end.scoped else np.zeros_like(logs)


def _is_joint(part: _Part) -> bool:
    return len(part.end.scoped.scope.variables) > 1


def _same_rows(first: _Part, second: _Part) -> bool:
    return first.end.scoped is second.end.scoped and all(map(np.array_equal, first.rows, second.rows))


def _key(part: _Part) -> tuple[object, ...]:
    return part.end.scoped, part.end.axis, *(rows.tobytes() for rows in part.rows)
