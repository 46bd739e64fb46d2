"""The posterior predictive of a missing or read-out variable: its conditional, averaged over everything upstream."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from math import prod
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from core.correction.perturbation import Perturbation
from core.correction.response import Response
from core.distributions import GAUSSIAN, Family
from core.distributions.beliefs import Point
from core.distributions.nodes import NODES, normal_nodes
from core.distributions.special import square_root
from core.engine.readout import gap_senders
from core.graph.axes import Shape, joint_shape
from core.graph.data import Array
from core.letters import NORMAL
from core.letters.kind import Copies, GaussianLetter, Letter
from core.linear.affine import Affine, stacked
from core.linear.pattern import Vectors
from core.structure.expressions import constant
from core.structure.variables import Factor, Variable

_DRAWS = 2000
_MIN_DRAWS, _MAX_KEPT = 100, 20_000_000
_MAX_NODE_DIMENSIONS = 32
_NUMBERS_AT_ONCE = 2**18
_STRATA = 24


def _strata(count: int) -> Array:
    """Equally likely values of a standard normal, with its variance if there are several."""
    nodes = ndtri((np.arange(count) + 0.5) / count)
    return nodes / (nodes.std() or 1.0)


class _Input(NamedTuple):
    belief: Any
    """A point, if nothing changes it or it is the mean of a Gaussian."""
    change: Affine
    family: Family = GAUSSIAN


@dataclass(eq=False)
class _Sender:
    letter: Letter
    port: str
    shape: Shape
    present: Array | None
    inputs: dict[str, _Input]
    matrix: bool


class Batch(NamedTuple):
    """Values upstream of some copies of the variable. Arrays have the axes (copy, sender's copy, point)."""

    copies: Array
    values: list[dict[str, Point]]
    """The values at each sender's other ports."""
    spread: Array | float = 0.0
    """The variance of a Gaussian output's mean, where that is integrated out exactly and does not vary in `values`. For
    components that are predicted together, it is their covariance."""


class Predictive:
    def __init__(self, perturbation: Perturbation, variable: Variable, replicated: bool = False) -> None:
        """A `replicated` observation is predicted in every copy, by the factors that generate it."""
        self.network = network = perturbation.network
        self.variable, self.shape = variable, network.shape[variable]
        source = variable.discrete_source
        senders = (
            [(source, source.letter.output)]
            if source
            else gap_senders(network, variable)
            if variable.data
            else variable.factors
        )
        if replicated:
            senders = [(factor, port) for factor, port in senders if port == factor.letter.output]
        missing = network.gaps.missing(variable)
        self.copies = np.flatnonzero(np.broadcast_to(True if replicated or missing is None else missing, self.shape))
        self.obstacle = ""
        """Why its figures must stay variational, if they must and the user is to be told."""
        if senders and not (source or variable.belief_family.supplies("coordinate_of")):
            self.obstacle = variable.belief_family.lacks("coordinate_of").reason
        linked = any(factor.letter.deterministic for factor, _ in senders)
        if linked and variable.role == "readout":
            self.obstacle = "a link and another factor feed them"
        gates = {network.groups.gates.of.get(factor, ()) for factor, _ in senders}
        self.gates = max(gates, key=len, default=())
        """The categories that choose among its senders' copies."""
        if self.gates:
            states = network.axes.shape(gate.state_plate for gate in self.gates)
            whole = joint_shape(self.shape, states)
            if len(gates) > 1 or any(network.shape[factor] != whole for factor, _ in senders):
                self.obstacle = "both a gate and a blend feed them"
        self.supported = bool(senders) and not linked and not self.obstacle
        self.matrix = any(factor.matrix_ports for factor, _ in senders)
        partly = (network.copies[factor].observed for factor, _ in senders if variable.data and not replicated)
        self.observed = next((found for found in partly if found is not None), None)
        """Which components are there, if it is a partly missing vector."""
        self.gate_weights = network.gate_weights(senders[0][0]) if self.gates else None
        self.senders = [self._sender(perturbation, *end) for end in senders] if self.supported else []
        self.states = prod(len(gate.states) for gate in self.gates)
        count = sum(prod(sender.shape) for sender in self.senders)
        self.blend = variable.is_gaussian and count > prod(self.shape) * self.states
        """Whether several factors, or several copies of one, predict each copy."""

    def outputs(self, independent: Shape | None = None) -> dict[Any, tuple[Affine, Shape]]:
        """Each sender's uncertain inputs side by side, or all senders' if their copies pair up. Given the plates
        whose copies are `independent`, also the function whose covariance `batches` needs."""
        if not self.senders:
            return {}
        together = len({sender.shape for sender in self.senders}) == 1
        self._stacks = [self.senders] if together else [[sender] for sender in self.senders]
        found = {}
        for number, senders in enumerate(self._stacks):
            changes = [given.change for sender in senders for given in sender.inputs.values() if given.change.terms]
            empty = Affine(np.zeros((*self.network.axes.single, 1)))
            found[self, number] = stacked(changes or [empty]), senders[0].shape
        if independent and together:
            found |= self._across_copies(*found[self, 0], independent)
        return found

    def _across_copies(self, stack: Affine, shape: Shape, independent: Shape) -> dict[Any, tuple[Affine, Shape]]:
        """The function whose covariance gives each predicted copy's inputs, if those are few enough for nodes."""
        extra = tuple(1 if size == mine else size for size, mine in zip(shape, self.shape, strict=True))
        if self.gates:  # Each state is averaged on its own.
            return {(self, "local"): (stack, shape)} if stack.dim <= _MAX_NODE_DIMENSIONS else {}
        if prod(extra) * stack.dim > _MAX_NODE_DIMENSIONS:
            return {}
        if all(size in (1, free) for size, free in zip(extra, independent, strict=True)):
            return {(self, "local"): (stack, shape)}  # The senders' copies are independent.
        width = sum(term.unknowns.dim for term in stack.terms)
        if prod(self.shape) * prod(extra) ** 3 * stack.dim * width > _MAX_KEPT:
            return {}

        def one(copy: Shape, array: Array) -> Array:
            return array[
                tuple(
                    slice(at, at + 1) if min(n, length) > 1 else slice(None)
                    for at, n, length in zip(copy, extra, array.shape, strict=False)
                )
            ]

        return {
            (self, "local"): (stacked([stack.rearranged(partial(one, copy)) for copy in np.ndindex(extra)]), self.shape)
        }

    def batches(self, response: Response, far: bool = False) -> Iterator[Batch]:
        """Every point for some of the copies at a time. A density `far` in a tail needs more of them."""
        if (self, "local") not in response.outputs:
            yield from self._from_draws(response)
            return
        local, shape = response.outputs[self, "local"]
        blocks, each = prod(shape) // prod(self.shape), prod(self.senders[0].shape) // prod(self.shape)
        blocks //= self.states
        covs, nodes = self._arranged(response.covariance((self, "local")), shape), normal_nodes(blocks * local.dim)
        location = self.senders[0].inputs.get("mu") if self.senders[0].letter is NORMAL and not self.blend else None
        exact = location.change.dim if location and location.change.terms else 0
        if self.gates and local.dim - exact <= 1:  # At most a precision is left, for each of many states.
            nodes = _strata(1 if local.dim == exact else NODES // 2 if far else _STRATA)
        elif local.dim == exact:
            nodes = _strata(1)
        pieces = 1 + len(self.copies) * self.states * nodes.size // _NUMBERS_AT_ONCE
        for part in np.array_split(np.arange(len(self.copies)), min(pieces, len(self.copies))):
            cov = covs[part]
            if nodes.ndim == 1:
                changes = np.sqrt(np.maximum(np.einsum("nsii->nsi", cov), 0))[..., None] * nodes
            else:
                changes = square_root(cov) @ nodes.reshape(blocks, local.dim, -1)
                changes = changes.reshape(len(part), each, -1, NODES)
            changes[:, :, :exact] = 0
            spread = np.einsum("nsii->nsi", cov[..., :exact, :exact])[:, :, None] if exact else 0.0
            if exact > 1 and self.is_joint:
                spread = cov[:, :, None, :exact, :exact]
            yield Batch(self.copies[part], self._values([changes], part), spread[..., 0] if exact == 1 else spread)  # type: ignore[index]

    def at(self, response: Response, vectors: Vectors) -> Batch:
        """The senders' inputs at joint draws of the perturbation."""
        changes = [
            self._arranged(response.apply((self, n), vectors), stack[0].shape) for n, stack in enumerate(self._stacks)
        ]
        return Batch(self.copies, self._values(changes, slice(None)))

    def conditional(self, batch: Batch) -> tuple[Any, Array]:
        """The product of the messages at each point, and whether any factor is present to send one."""
        points = self.points(batch)
        messages, count = [], np.zeros((len(batch.copies), 1, 1))
        for sender, q in zip(self.senders, batch.values, strict=True):
            shape = (len(batch.copies), prod(sender.shape) // prod(self.shape), points)
            copies = Copies(shape, self.presence(sender, batch), matrix=sender.matrix)
            count = count + copies.total(np.ones((1, 1, 1)), (shape[0], self.states, 1))
            messages.append(sender.letter.message(sender.port, q, copies, (shape[0], self.states, points)))
        return reduce(mul, messages), count > 0

    @property
    def is_joint(self) -> bool:
        """Whether a vector's components are predicted together."""
        return self.matrix or self.observed is not None

    def weights(self, batch: Batch) -> Array:
        """The probability of each state of the gates, as (copy, state)."""
        if self.gate_weights is None:
            return np.ones((len(batch.copies), 1))
        return self._arranged(self.gate_weights, self.senders[0].shape, np.searchsorted(self.copies, batch.copies))

    def rows(self, array: Array, batch: Batch) -> Array:
        """An array on the variable's plates, as (copy, 1, …)."""
        return self._arranged(array, self.shape, np.searchsorted(self.copies, batch.copies))

    def points(self, batch: Batch) -> int:
        return max(value.mean.shape[2] for q in batch.values for value in q.values())

    def presence(self, sender: _Sender, batch: Batch) -> Array | None:
        part = np.searchsorted(self.copies, batch.copies)
        return None if sender.present is None else self._arranged(sender.present, sender.shape, part)[..., None]

    def _from_draws(self, response: Response) -> Iterator[Batch]:
        widest = max(
            prod(shape) * function.dim
            for function, shape in (response.outputs[self, n] for n in range(len(self._stacks)))
        )
        kept: list[list[Array]] = [[] for _ in self._stacks]
        numbers = sum(response.outputs[self, n][0].dim * prod(stack[0].shape) for n, stack in enumerate(self._stacks))
        count = int(np.clip(_MAX_KEPT * prod(self.shape) // (numbers * len(self.copies)), _MIN_DRAWS, _DRAWS // 2))
        for vectors in response.draws(count, np.random.default_rng(0), widest):
            for number, senders in enumerate(self._stacks):
                kept[number].append(self._arranged(response.apply((self, number), vectors), senders[0].shape))
        changes = [np.concatenate(batches, axis=-1) for batches in kept]
        pieces = 1 + 2 * sum(change.size for change in changes) // _NUMBERS_AT_ONCE
        for part in np.array_split(np.arange(len(self.copies)), min(pieces, len(self.copies))):
            yield Batch(
                self.copies[part],
                self._values([np.concatenate([change[part], -change[part]], axis=-1) for change in changes], part),
            )

    def _values(self, changes: list[Array], part: Array | slice) -> list[dict[str, Point]]:
        """`changes` have the axes (copy, sender's copy, component, point)."""
        found = []
        for senders, change in zip(self._stacks, changes, strict=True):
            used = 0
            for sender in senders:
                q = {}
                for port, (belief, function, family) in sender.inputs.items():
                    q[port] = belief.reshaped(partial(self._at_points, sender.shape, part))
                    if function.terms:
                        q[port] = family.displaced(q[port], change[:, :, used : used + function.dim].mT)
                        used += function.dim
                found.append(q)
        return found

    def _at_points(self, shape: Shape, part: Array | slice, array: Array, _: int) -> Array:
        return self._arranged(array, shape, part)[:, :, None]

    def _arranged(self, array: Array, shape: Shape, part: Array | slice = slice(None)) -> Array:
        """The array, moved from a sender's plate axes to (predicted copy, sender's copy)."""
        trailing = array.shape[len(shape) :]
        shared = [axis for axis, size in enumerate(self.shape) if size == shape[axis]]
        moved = np.moveaxis(np.broadcast_to(array, shape + trailing), shared, range(len(shared)))
        index = np.unravel_index(self.copies[part], [shape[axis] for axis in shared]) if shared else None
        return moved[index].reshape(-1, prod(shape) // prod(self.shape), *trailing)

    def _sender(self, perturbation: Perturbation, factor: Factor, port: str) -> _Sender:
        network, letter = self.network, factor.letter
        inputs = {}
        for name, belief in network.at(factor).items():
            variable = factor.variables.get(name)
            if name == port:
                continue
            if variable is None or isinstance(belief, Point):
                inputs[name] = _Input(belief, Affine(np.zeros((*network.axes.single, 1))))
            else:
                mean = Point(belief.mean, belief.vector) if variable.is_gaussian else belief
                inputs[name] = _Input(mean, perturbation.of(variable), variable.belief_family)
        if isinstance(letter, GaussianLetter) and port == letter.output and not network.groups.is_bilinear(factor):
            # Every linear Gaussian factor is a normal about one function, however many weights lie behind that.
            inputs, letter, port = {"mu": _location(letter, inputs), "tau": inputs["tau"]}, NORMAL, NORMAL.output
        present = network.gaps.presence(factor, but=self.variable)
        return _Sender(letter, port, network.shape[factor], present, inputs, bool(factor.matrix_ports))


def _location(letter: GaussianLetter, inputs: Mapping[str, _Input]) -> _Input:
    ends = {port: given for port, given in inputs.items() if port != "tau"}
    at = {port: Affine(constant(given.belief).offset, given.change.terms) for port, given in ends.items()}
    location = letter.location(at)
    return _Input(GAUSSIAN.point(location.offset), location.centred())
