"""A block in terms of linear algebra: its unknowns, and the affine functions of them that factors see."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from core.graph.axes import Shape, sum_to
from core.graph.data import Array
from core.letters.kind import GaussianLetter
from core.linear.affine import Affine, Unknowns
from core.linear.basis import decorrelating_basis
from core.linear.pattern import Nodes
from core.linear.system import System
from core.structure.blocks import Block
from core.structure.expressions import Expressions, Gaps
from core.structure.variables import Factor, Variable

Key = Variable | Factor


class BlockFunctions:
    """`outside` gives the function that stands for a variable outside the block."""

    def __init__(
        self, block: Block, gaps: Gaps, shape: Mapping[Key, Shape], outside: Callable[[Variable], Affine]
    ) -> None:
        self.block, self.gaps, self.shape, self._outside = block, gaps, shape, outside
        groups = self.groups = gaps.groups
        self.independent = groups.independent_shape(block.members, shape, gaps.axes)
        self.statistics: dict[Factor, tuple[str, ...]] = dict(block.ties)
        """The factors that see one function of the block in place of their ports' beliefs, with those ports."""
        for member in block.members:
            for factor, port in member.factors:
                multiplies = isinstance(factor.letter, GaussianLetter) and port in factor.letter.multiplied
                if multiplies and not groups.is_bilinear(factor):
                    self.statistics.setdefault(factor, (port,))
        self.senders = {
            member: [sender for sender in groups.senders(member) if sender[0] not in self.statistics]
            for member in block.members
        }
        """The other factors on each member."""
        self.inputs: list[Key] = [factor for factor in self.statistics if factor not in groups.predictive]
        """The functions that receive a message."""
        self.inputs += (member for member in block.members if self.senders[member] or member in groups.cluster_of)
        keys: list[Key] = [*block.members, *self.statistics]
        self.outputs: list[Key] = [key for key in keys if key not in self.inputs]
        self._rebuild({member: Affine.of(Unknowns(shape[member], member.dim or 1)) for member in block.free})
        self._merge_shared()
        self._decorrelate()
        unknowns = {member: function.terms[0].unknowns for member, function in self.base.items()}
        self.nodes = Nodes(dict.fromkeys(unknowns.values()), self.independent)
        self._diagonal = [group for member, group in unknowns.items() if member.diagonal and group.dim > 1]

    def system(self, joint: bool) -> System:
        """The system of the inputs and then the outputs, with the unknowns outside the block left out."""
        keys = self.inputs + self.outputs
        return System(
            self.nodes,
            [(self.inside_part(self.functions[key]), self.shape[key]) for key in keys],
            joint,
            self._diagonal,
        )

    def inside_part(self, function: Affine) -> Affine:
        return function.linear_in(self.nodes.start.__contains__)

    def presence(self, key: Key) -> Array:
        """How many copies of factors reach each copy of an input."""
        single = np.ones(self.gaps.axes.single)
        if isinstance(key, Factor):
            present = self.gaps.presence(key)
            return single if present is None else present
        cluster = self.groups.cluster_of.get(key)
        senders = self.senders[key] + [
            s for precision in (cluster.precisions if cluster else ()) for s in self.groups.senders(precision)
        ]
        counts = (
            sum_to(self.presence(f), self.shape[f], self.shape[key]) for f, _ in senders if not f.letter.deterministic
        )
        return sum(counts, single * any(factor.letter.deterministic for factor, _ in senders))

    def _rebuild(self, base: dict[Variable, Affine]) -> None:
        self.base = base
        """Each free variable as a function of the unknowns."""
        self.expressions = Expressions(
            self.groups, self.gaps.axes, lambda variable: base.get(variable) or self._outside(variable)
        )
        self.functions: dict[Key, Affine] = {member: self.expressions.of(member) for member in self.block.members}
        self.functions |= {
            factor: self.expressions.statistic(factor, ports) for factor, ports in self.statistics.items()
        }

    def _merge_shared(self) -> None:
        """Variables that all the rows share become one vector, so that one change of basis serves them all."""
        plated = [self.functions[key] for key in self.inputs if self.shape[key] != self.independent]
        used = {term.unknowns for function in plated for term in function.terms}
        shared = [
            v
            for v, function in self.base.items()
            if self.shape[v] == self.independent and function.terms[0].unknowns in used
        ]
        if self.block.joint and len(shared) > 1:
            ends = np.cumsum([member.dim or 1 for member in shared])
            whole, identity = Affine.of(Unknowns(self.independent, int(ends[-1]))), np.eye(ends[-1])
            self._rebuild(
                self.base
                | {v: whole.mapped(identity[end - (v.dim or 1) : end]) for v, end in zip(shared, ends, strict=True)}
            )

    def _decorrelate(self) -> None:
        """Collinear features, such as timestamps beside an intercept, would square away every digit."""
        rows: dict[Unknowns, list[Array]] = {}
        for key in self.inputs:
            for term in self.functions[key].terms:
                if term.unknowns.dim > 1 and term.matrix.size > term.unknowns.dim * term.matrix.shape[-2]:
                    present = self.presence(key) > 0
                    matrix = term.matrix if present.all() else term.matrix * present[..., None, None]
                    rows.setdefault(term.unknowns, []).append(matrix.reshape(-1, term.unknowns.dim))
        bases = {
            unknowns: basis for unknowns, found in rows.items() if (basis := decorrelating_basis(found)) is not None
        }
        changed = {}
        for member, function in self.base.items():
            (term,) = function.terms
            if term.unknowns in bases and not member.diagonal:
                changed[member] = Affine.of(term.unknowns).mapped(term.matrix @ bases[term.unknowns])
        if changed:
            self._rebuild(self.base | changed)
