"""Groups that are joined two variables at a time: clusters by exp links, and trees by structured normals."""

from __future__ import annotations

from dataclasses import dataclass, field

import networkx as nx

from core.graph.axes import Axes, joint_shape
from core.letters import Link
from core.structure.variables import Factor, Variable


@dataclass(eq=False)
class Cluster:
    """Variables tied by links: every score is one number z, and every precision is eᶻ."""

    scores: list[Variable]
    precisions: list[Variable]
    links: list[Factor]

    @property
    def members(self) -> list[Variable]:
        return self.scores + self.precisions

    @property
    def jacobians(self) -> int:
        """Integrating out each score after the first leaves a factor 1/γ."""
        return len(self.scores) - 1


@dataclass(eq=False)
class Branch:
    parent: Variable
    child: Variable
    factor: Factor


@dataclass(eq=False)
class Tree:
    """Gaussians joined by structured normals. Each branch comes after the one that leads to its parent."""

    root: Variable
    branches: list[Branch] = field(default_factory=list)
    loop: list[Factor] = field(default_factory=list)
    """The normals that close a loop, as drawn or across the copies of a plate."""

    @property
    def members(self) -> list[Variable]:
        return [self.root, *(branch.child for branch in self.branches)]


def _ends(factor: Factor) -> list[Variable]:
    """The two variables that a link, or a structured factor, puts in one belief."""
    letter = factor.letter
    ports = (letter.score, letter.precision) if isinstance(letter, Link) else letter.structured_ports
    return [factor.variables[port] for port in ports]


def _components(factors: list[Factor]) -> list[tuple[list[Variable], list[Factor]]]:
    """Connected sets of variables, in the order drawn so that a run is repeatable."""
    joined = nx.utils.UnionFind()
    for factor in factors:
        joined.union(*_ends(factor))
    found: dict[Variable, list[Factor]] = {}
    for factor in factors:
        found.setdefault(joined[_ends(factor)[0]], []).append(factor)
    return [(list(dict.fromkeys(end for f in group for end in _ends(f))), group) for group in found.values()]


def find_clusters(links: list[Factor]) -> list[Cluster]:
    def side(which: int, group: list[Factor]) -> list[Variable]:
        return list(dict.fromkeys(_ends(link)[which] for link in group))

    return [Cluster(side(0, group), side(1, group), group) for _, group in _components(links)]


def find_trees(normals: list[Factor], axes: Axes) -> list[Tree]:
    trees = []
    for members, group in _components(normals):
        tree = Tree(min(members, key=lambda member: sum(n > 1 for n in axes.shape(member.plates))))
        unused, reached = set(group), [tree.root]
        for parent in reached:
            for factor, port in parent.factors:
                if factor not in unused:
                    continue
                unused.remove(factor)
                child = next(factor.variables[end] for end in factor.letter.structured_ports if end != port)
                # The copies form a tree only if each copy of the child hangs from one parent by one factor.
                shape = axes.shape(child.plates)
                if child in reached or joint_shape(shape, axes.shape(factor.plates)) != shape:
                    tree.loop.append(factor)
                if child not in reached:
                    reached.append(child)
                    tree.branches.append(Branch(parent, child, factor))
        trees.append(tree)
    return trees
