"""Problems that leave no closed-form belief: a factor must see each of its ports as independent."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from core.problems import Problem
from core.structure.clusters_and_trees import Tree
from core.structure.groups import Groups
from core.structure.variables import Factor, Variable


def factorisation_problems(groups: Groups) -> Iterator[Problem]:
    ties = {b.factor: b.factor.letter.structured_ports for tree in groups.trees for b in tree.branches}
    ties |= {factor: ports for block in groups.blocks for factor, ports in block.ties.items()}
    looping = {factor for tree in groups.trees for factor in tree.loop}
    for factor in groups.structure.factors:
        if not factor.letter.deterministic and factor not in looping:
            yield from _dependent_ports(factor, groups, ties.get(factor, ()))
        read = [port for port, variable in factor.variables.items() if variable in groups.readouts]
        if len({factor.variables[port] for port in read}) > 1:
            first, second = (factor.variables[port] for port in read[:2])
            message = f"{factor} lies between the read-outs {first} and {second}, so it has nothing to send to either."
            yield factor.problem("undetermined", f"{message} End one of them with unity.", *read)
    for cluster in groups.clusters:
        links = tuple(link.node.id for link in cluster.links)
        if len(cluster.links) >= len(cluster.members):
            yield Problem("link-loop", f"Links tie {cluster.scores[0]} to itself in a loop. Delete one of them.", links)
        if len(given := [member for member in cluster.members if member in groups.given]) > 1:
            if all(member.role != "data" for member in given):
                continue
            message = f"A link makes {given[0]} decide {given[1]}, but both are fixed. Free one of them."
            yield Problem("two-clamps", message, links + given[0].nodes + given[1].nodes)
    for tree in groups.trees:
        for factor in tree.loop:
            yield factor.problem(
                "structured-loop",
                f"{factor} closes a loop of structured normals, as drawn or across the copies of a plate, and a joint "
                "belief is exact only on a tree. Turn “structured” off on one of them.",
                *factor.letter.structured_ports,
            )
    for member, holder in (groups.tree_of | groups.block_of).items():
        cause = "a structured normal" if isinstance(holder, Tree) else "a linear factor"
        if member.diagonal and (member.dim or 1) > 1 and (isinstance(holder, Tree) or holder.joint):
            message = f"{member} is diagonal, yet {cause} gives it a joint belief. Turn one of them off."
            yield member.problem("structured", message)
        if member in groups.cluster_of and groups.cluster_of[member].jacobians:
            message = f"{member} is on {cause}, and links tie it to another score."
            yield member.problem("structured", f"{message} Make the two scores one variable.")


def _dependent_ports(factor: Factor, groups: Groups, tied: tuple[str, ...]) -> Iterator[Problem]:
    free = [(port, variable) for port, variable in factor.variables.items() if variable not in groups.known]
    for (port, first), (other_port, second) in combinations(free, 2):
        symbols = " and ".join(factor.letter.port[name].symbol for name in (port, other_port))
        if first is second:
            cause, remedy = f"{first} is on", "Give each port a variable of its own."
        elif first.is_category and second.is_category:
            continue
        elif _holders(first, groups) & _holders(second, groups) and not {port, other_port} <= set(tied):
            cause = (
                f"{first} and {second} share one belief, through links, linear maps or structured normals, and are on"
            )
            remedy = "Put a mean-field normal or a softdot between them."
        else:
            continue
        message = f"{cause} two ports ({symbols}) of {factor}, whose messages treat its ports as independent. {remedy}"
        yield factor.problem("repeated-variable", message, port, other_port)


def _holders(variable: Variable, groups: Groups) -> set[object]:
    return {groups.tree_of.get(root) or groups.block_of.get(root) or root for root in groups.free_roots(variable)}
