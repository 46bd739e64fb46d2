"""Which variables share one belief.

Unknowns share a belief where a link or a linear map computes one from another, and where a factor ties them. A factor
ties the ports that one belief can cover, if the graph or the node itself is structured. In a structured graph a tie
that would leave no closed form stays mean field, so that the switch keeps a graph proper.

Categories follow the same rule, and a factor also ties the gates that it lies beyond. Those that factors could tie
are updated together in any graph: as one belief if it is structured, and otherwise by mean field.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

from core.graph.axes import Axes, Shape
from core.letters import LinearMap
from core.letters.kind import GaussianLetter
from core.structure.blocks import Block, Partition
from core.structure.categories import TiedCategories, find_tied
from core.structure.clusters_and_trees import Tree, find_clusters, find_trees
from core.structure.derived import Derivations
from core.structure.gates import Gates
from core.structure.resolution import Structure
from core.structure.variables import Factor, Variable


class Groups:
    """How the beliefs factorise when the variables named in `fixed` are given. Half-wired factors are left out."""

    def __init__(self, structure: Structure, fixed: Collection[str] = (), structured: bool | None = None) -> None:
        """`structured` is the graph's own by default."""
        self.structure = structure
        self.structured = structure.graph.structured if structured is None else structured
        self.factors = [factor for factor in structure.factors if factor.wired]
        self.axes = Axes(structure.sizes)
        variables = structure.variables.values()
        self.derivations = Derivations([factor for factor in self.factors if isinstance(factor.letter, LinearMap)])
        self.given = {
            variable
            for variable in variables
            if (variable.role == "data" and not variable.is_inferred) or variable.name in fixed
        }
        self.readouts = [
            variable for variable in variables if variable.role == "readout" and variable.name not in fixed
        ]
        self.predictive = {factor for variable in self.readouts for factor, _ in variable.factors}
        """The factors on a read-out, which send nothing back and stay out of the free energy."""
        self.clusters = find_clusters([f for f in self.factors if f.is_link and f not in self.predictive])
        self.cluster_of = {member: cluster for cluster in self.clusters for member in cluster.members}
        self.known = self._known()
        """What is given, and what links and linear maps compute from it."""
        unknown = [variable for variable in variables if variable.role != "readout" and variable not in self.known]
        self.latent = [variable for variable in unknown if variable not in self.derivations.source]
        self.derived = [variable for variable in self.derivations.source if variable not in self.known]
        """What linear maps compute from latent variables, each after its inputs."""
        self.picked = [v for v in self.derivations.source if v.matrix or (v.family and not v.is_gaussian)]
        """The results of picks that no block computes. Their beliefs are gathered from their sources."""
        self.active = [f for f in self.factors if not f.letter.deterministic and f not in self.predictive]
        """The factors that send mean-field messages."""
        self.gates = Gates(self.factors, self.derivations, self.clusters)
        self.loopy = structure.graph.loopy
        self.categories = find_tied(self.latent, self.factors, self.gates, self.derivations, self.known)
        self.grounds: dict[TiedCategories, Any] = {}
        """What `ground_of` has made."""
        self.trees: list[Tree] = []
        self.blocks: list[Block] = []
        for block in self._candidate_blocks():
            if tree := self._as_tree(block):
                self.trees.append(tree)
            elif block.derived or block.ties or self._needs_block(block.free[0]):
                self.blocks.append(block)
        self.tree_of = {member: tree for tree in self.trees for member in tree.members}
        self.block_of = {member: block for block in self.blocks for member in block.members}

    def run_shape(self, item: Variable | Factor, axes: Axes) -> Shape:
        """With `axes` that have plates the graph lacks, everything is repeated on those."""
        return axes.shape((*self.gates.plates(item), *(p for p in axes.plates if p not in self.structure.sizes)))

    def is_constant(self, factor: Factor) -> bool:
        """Whether its energy involves nothing unknown."""
        return self.known.issuperset((*factor.variables.values(), *self.gates.of.get(factor, ())))

    def solves_exactly(self, group: TiedCategories) -> bool:
        """Where no factor sees two categories, all three ways agree."""
        return (self.structured and not self.loopy) or all(len(scope.variables) == 1 for scope in group.scopes.values())

    def picks(self, factor: Factor, port: str) -> bool:
        """Whether the factor is a linear map that reads copies of the variable at this port."""
        return isinstance(factor.letter, LinearMap) and port == factor.letter.source

    def independent_shape(
        self, variables: Collection[Variable], shape: Mapping[Variable | Factor, Shape], axes: Axes
    ) -> Shape:
        """The plates whose copies are separate problems: all these unknowns are on them, and no map joins copies."""
        maps = (self.derivations.source[v] for v in variables if v in self.derivations.source)
        joined = {factor.along for factor in maps if not factor.gate}
        shapes = [shape[variable] for variable in variables] or [axes.single]
        return tuple(1 if plate in joined else min(sizes) for plate, *sizes in zip(axes.plates, *shapes, strict=True))

    def free_roots(self, variable: Variable) -> list[Variable]:
        """The variables with beliefs of their own that a variable's belief follows from. For a linked precision they
        are those of its score."""
        found = [root for root in self.derivations.roots(variable) if root not in self.known]
        scores = [self.cluster_of[root].scores[0] if root in self.cluster_of else root for root in found]
        return [root for score in scores for root in self.derivations.roots(score) if root not in self.known]

    def tied_ports(self, factor: Factor) -> list[str]:
        """The ports with an unknown Gaussian that one joint belief can cover.

        Where a factor multiplies two unknowns, that is the output and the side that shares a variable with it, as the
        earlier state of an autoregression does.
        """
        letter, at = factor.letter, factor.variables
        if not isinstance(letter, GaussianLetter):
            return []
        ports = [
            port
            for port, variable in at.items()
            if letter.port[port].family == "gaussian" and variable not in self.known
        ]
        if not self.is_bilinear(factor):
            return ports
        output_roots = set(self.free_roots(factor.output))
        sides = [port for port in letter.multiplied if not output_roots.isdisjoint(self.free_roots(at[port]))]
        return [letter.output, *sides] if len(sides) == 1 else []

    def is_bilinear(self, factor: Factor) -> bool:
        """Whether it multiplies two variables of which neither is a constant."""
        sides = [factor.variables[port] for port in factor.letter.multiplied]
        return bool(sides) and not any(map(self.derivations.is_constant, sides))

    def senders(self, variable: Variable) -> list[tuple[Factor, str]]:
        """The factors, deterministic ones apart, whose messages a variable receives."""
        receives_all = variable.role == "readout"
        # A picked copy passes its messages on. A derived Gaussian does not: its block takes them.
        picks = [(f, port) for f, port in variable.factors if not variable.is_gaussian and self.picks(f, port)]
        return picks + [
            (f, port)
            for f, port in variable.factors
            if not f.letter.deterministic and (receives_all or f not in self.predictive)
        ]

    def _known(self) -> set[Variable]:
        known, count = set(self.given), -1
        while len(known) > count:
            count = len(known)
            known.update(*(cluster.members for cluster in self.clusters if not known.isdisjoint(cluster.members)))
            known.update(v for v in self.derivations.source if known.issuperset(self.derivations.roots(v)))
        return known

    def _asks_for_tie(self, factor: Factor) -> bool:
        return self.structured or bool(factor.node.structured and factor.letter.structured_ports)

    def _partition(self, derived: list[Variable], ports: Mapping[Factor, list[str]]) -> Partition:
        """The sets of unknowns that share a belief. `ports` are those that each factor could tie."""
        partition = Partition()
        for variable in derived:
            partition.merge(self.free_roots(variable))
        for factor in self.active if self.structured else ():
            for first, second in combinations(factor.variables, 2):
                if first not in ports[factor] or second not in ports[factor]:
                    partition.keep_apart(*(self.free_roots(factor.variables[port]) for port in (first, second)))
        for factor in filter(self._asks_for_tie, self.active):
            if len(ends := [factor.variables[port] for port in ports[factor]]) > 1:
                roots = [root for end in ends for root in self.free_roots(end)]
                if not self.structured or (all(map(self._can_be_joint, ends + roots)) and partition.can_merge(roots)):
                    partition.merge(roots)
        return partition

    def _candidate_blocks(self) -> list[Block]:
        """One for each set of tied Gaussians, those of a single variable included."""
        gaussians = [variable for variable in self.latent if variable.is_gaussian]
        if not (self.derived or any(map(self._asks_for_tie, self.active))):
            return [Block([variable]) for variable in gaussians]
        derived = [variable for variable in self.derived if variable.is_gaussian and self.free_roots(variable)]
        ports = {factor: self.tied_ports(factor) for factor in self.active}
        partition = self._partition(derived, ports)
        blocks: dict[Variable, Block] = {}
        for variable in gaussians:
            blocks.setdefault(partition[variable], Block([])).free.append(variable)
        for variable in derived:
            if block := blocks.get(partition[self.free_roots(variable)[0]]):
                block.derived.append(variable)
        holder = {member: block for block in blocks.values() for member in block.members}
        for factor, tied in ports.items():
            holders = {holder.get(factor.variables[port]) for port in tied}
            block = holders.pop() if len(tied) > 1 and len(holders) == 1 else None
            if block and (self._asks_for_tie(factor) or block.derived):
                block.ties[factor] = tuple(tied)
        for block in blocks.values():
            joint = self.structured or any(map(self._asks_for_tie, block.ties))
            block.joint = joint and (len(block.free) > 1 or not _is_diagonal(block.free[0]))
        return list(blocks.values())

    def _can_be_joint(self, variable: Variable) -> bool:
        return not _is_diagonal(variable) and not (variable in self.cluster_of and self.cluster_of[variable].jacobians)

    def _as_tree(self, block: Block) -> Tree | None:
        """Normals alone are solved as a tree, whose passes subtract nothing and so bear any precision."""
        if block.derived or not block.ties or any(map(self._has_site, block.free)):
            return None
        if not all(factor.letter.structured_ports for factor in block.ties):
            return None
        if any(factor in self.gates.of or factor.matrix_ports for factor in block.ties):
            return None
        (tree,) = find_trees(list(block.ties), self.axes)
        general = tree.loop or any(member in self.cluster_of for member in block.free)
        return None if self.structured and general else tree

    def _has_site(self, variable: Variable) -> bool:
        return any(port == factor.letter.site for factor, port in self.senders(variable))

    def _needs_block(self, variable: Variable) -> bool:
        """A lone variable needs one for a site, or for nearly collinear features, which need a change of basis."""
        features = (factor.partner(port) for factor, port in self.senders(variable))
        collinear = any(phi and phi.data and phi.dim == variable.dim and phi.data.collinear for phi in features)
        return self._has_site(variable) or (collinear and not variable.diagonal)


def _is_diagonal(variable: Variable) -> bool:
    return variable.diagonal and (variable.dim or 1) > 1
