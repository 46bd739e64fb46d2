"""The paper's split-branch router, recognised by its structure. With unknown weights it cannot learn."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

from core.letters.kind import GaussianLetter
from core.problems import Problem
from core.structure.variables import Factor, Variable


class SplitRouter(NamedTuple):
    """Densities of one variable, whose precisions all follow from the same unknown weights."""

    blend: Variable
    branches: tuple[Factor, ...]
    """Two of them, or one with a copy for each branch."""
    score: Factor
    """Multiplies the weights by the features."""
    weights: Variable

    @property
    def is_damped(self) -> bool:
        """Whether each precision has a Gamma factor besides its link, as in the paper."""
        return all(len(makers(branch.variables["tau"])) > 1 for branch in self.branches)


def makers(variable: Variable) -> list[Factor]:
    return [factor for factor, port in variable.factors if port == factor.letter.output]


def is_computed(variable: Variable) -> bool:
    """Whether a link, a map or a product gives it, so that it is no parameter in its own right."""
    return any(factor.letter.deterministic or factor.letter.multiplied for factor in makers(variable))


def upstream(variable: Variable) -> list[Factor]:
    """The factors that set its value, nearest first. Those that only set a precision are left out."""
    found = makers(variable)
    for factor in found:
        for port, source in factor.variables.items():
            if source.role != "data" and port != factor.letter.output and factor.letter.port[port].role != "precision":
                found += [maker for maker in makers(source) if maker not in found]
    return found


def _scores(branch: Factor, unknown: Collection[Variable]) -> dict[Variable, Factor]:
    """The unknown weights behind a branch's precision, each with the factor that applies it to the rows."""
    found: dict[Variable, Factor] = {}
    precision = branch.variables["tau"]
    for factor in upstream(precision) if any(maker.is_link for maker in makers(precision)) else ():
        for port in factor.letter.multiplied if factor.wired else ():
            weights, features = factor.variables[port], factor.partner(port)
            if weights in unknown and features and features.role == "data":
                shared = {*features.plates} & {*branch.output.plates} - {*weights.plates}
                if shared or (weights.dim and port == factor.letter.multiplied[0]):
                    found.setdefault(weights, factor)
    return found


def split_routers(variables: Iterable[Variable], unknown: Collection[Variable]) -> Iterator[SplitRouter]:
    """Undamped branches that are fitted straight to data do learn, as the precision gate does, and are left out."""
    for blend in variables:
        branches = [f for f in makers(blend) if isinstance(f.letter, GaussianLetter) and f.wired]
        if blend.role != "readout" and (len(branches) > 1 or (branches and {*branches[0].plates} - {*blend.plates})):
            found = _routers_of(blend, {branch: _scores(branch, unknown) for branch in branches})
            yield from islice((router for router in found if router.is_damped or blend.role == "latent"), 1)


def _routers_of(blend: Variable, scores: dict[Factor, dict[Variable, Factor]]) -> Iterator[SplitRouter]:
    for first, second in combinations(scores, 2):
        if first.variables["tau"] is not second.variables["tau"]:
            shared = (weights for weights in scores[first] if weights in scores[second])
            yield from (SplitRouter(blend, (first, second), scores[first][weights], weights) for weights in shared)
    for branch, found in scores.items():
        sides = {*branch.variables["tau"].plates} - {*blend.plates}
        yield from (SplitRouter(blend, (branch,), score, v) for v, score in found.items() if sides - {*score.plates})


def collapse_problem(router: SplitRouter) -> Problem:
    fate = "will collapse to zero" if router.is_damped else "are pulled towards zero"
    message = (
        f"The router's weights {router.weights} {fate}. Its branches are multiplied on {router.blend}, "
        "which counts as evidence that they agree, and that is likeliest where the score is 0. "
        "Use a route, which chooses one branch and does learn, or clamp the weights."
    )
    nodes = tuple(factor.node.id for factor in (router.score, *router.branches))
    return Problem("router-collapse", message, nodes, router.weights.edges, severity="warning")
