"""Running the chains. They are the copies of one more plate, so they cost few more numpy calls than one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from math import prod
from typing import Any

import numpy as np

from core import limits
from core.caching import cached
from core.checking.blocks import block_problems
from core.checking.shapes import run_size
from core.distributions.beliefs import Point
from core.engine.known import settled_network
from core.engine.overflow import MAX_RELATIVE_ERROR, verify
from core.graph import Graph
from core.graph.axes import Axes
from core.graph.data import Array
from core.inference.result import Result, chosen_copy, network_of
from core.inference.run import count, held, infer
from core.problems import Cancelled, GraphError
from core.sampling.diagnostics import effective_sample_size, r_hat
from core.sampling.gibbs import Gibbs
from core.sampling.outputs import draw_output
from core.structure.dimensions import Dimensions, dimensions_of, to_arviz
from core.structure.groups import Groups
from core.structure.variables import Variable

_CHAIN = "\0chain"
_OVERDISPERSION = 4.0
"""The chains start from the variational beliefs with this many times their variance."""
_STARTING_SWEEPS = 200
_AGREEMENT = 1.05


class Samples(Mapping[str, Array]):
    """Samples map names to arrays (chain, draw, plates…).

    A vector or a matrix has more axes. `r_hat` and `ess` give each number's R-hat and effective sample size.

    A category's draws are the positions of its states.
    """

    def __init__(self, draws: dict[str, Array], dimensions: Mapping[str, Dimensions] | None = None) -> None:
        self._draws, self._dimensions = draws, dimensions or {}

    def __getitem__(self, name: str) -> Array:
        return self._draws[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._draws)

    def __len__(self) -> int:
        return len(self._draws)

    @cached
    def r_hat(self) -> dict[str, Array]:
        """R-hat for each copy and component: near 1 where the chains agree."""
        return {name: r_hat(draws) for name, draws in self.items()}

    @cached
    def ess(self) -> dict[str, Array]:
        """How many independent draws would tell as much about the centre of each copy and component."""
        return {name: effective_sample_size(draws) for name, draws in self.items()}

    def to_arviz(self) -> Any:
        """The draws as ArviZ's inference data, with plates as named dimensions. It needs the `arviz` extra."""
        return to_arviz(self, self._dimensions)

    @property
    def converged(self) -> bool:
        """Whether no R-hat is above 1.05. If one is, take more draws or thin them."""
        return not any((values > _AGREEMENT).any() for values in self.r_hat.values())


def sample(
    graph: Graph,
    draws: int = 500,
    warmup: int = 500,
    chains: int = 4,
    seed: int = 0,
    *,
    thin: int = 1,
    keep: Iterable[str] | None = None,
    copy: Mapping[str, int] | None = None,
    fixed: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], object] | None = None,
    cancel: Callable[[], bool] | None = None,
) -> Samples:
    """Run a Gibbs sampler, and give `Samples`.

    It samples the graph as drawn.

    `diagonal`, `structured` and the link rule shape only the approximation.

    thin      sweeps for each draw that is kept
    keep      the names to keep draws of; all by default
    copy      {plate: index}: keep only that copy, and drop the plate's axis
    fixed     as in `infer`: the factors are averaged over these beliefs, which are not drawn
    progress  called after each sweep with the number done and the total

    All fixed beliefs are taken as independent. `cancel` is as in `infer`.
    """
    draws, warmup, thin = count(draws, "draws", 4), count(warmup, "warmup", 0), count(thin, "thin")
    total, chains = count(warmup + draws * thin, "warmup + draws × thin"), count(chains, "chains", most=64)
    fixed = held(fixed)
    beliefs = infer(graph, "joint", fixed=fixed, tolerance=1e-3, max_sweeps=_STARTING_SWEEPS, seed=seed, cancel=cancel)
    structure, copy = beliefs.structure, copy or {}
    chosen = {plate: index for plate, index in chosen_copy(copy, structure).items() if plate in copy}
    kept = _kept(beliefs, keep, fixed)
    shapes = {
        v: (*(structure.sizes[p] for p in v.plates if p not in chosen), *(() if v.is_category else v.mean_shape))
        for v in kept
    }
    if chains * (draws * sum(map(prod, shapes.values())) + sum(run_size(structure).values())) > limits.NUMBERS:
        raise GraphError(
            f"The draws would take over {limits.NUMBERS:,} numbers. Keep fewer variables, copies or draws."
        )

    axes = Axes(structure.sizes | {_CHAIN: chains})
    stored = {
        variable: np.empty((chains, draws, *shape), int if variable.is_category else float)
        for variable, shape in shapes.items()
    }
    with np.errstate(all="ignore"):
        gibbs = _started(beliefs, fixed, axes, np.random.default_rng(seed))
        for done in range(1, total + 1):
            if cancel and cancel():
                raise Cancelled("Sampling was cancelled.")
            gibbs.sweep(adapt=done <= warmup)
            if done > warmup and (done - warmup) % thin == 0:
                for variable, into in stored.items():
                    into[:, (done - warmup) // thin - 1] = _value(gibbs, variable, chosen).reshape(into[:, 0].shape)
            if progress:
                progress(done, total)
        verify(gibbs.network, gibbs.network.groups.latent)
    return Samples(
        {variable.name: values for variable, values in stored.items()},
        {v.name: dict(islice(dimensions_of(v, structure, without=chosen).items(), len(shapes[v]))) for v in kept},
    )


def _kept(beliefs: Result, keep: Iterable[str] | None, fixed: Mapping[str, Any]) -> list[Variable]:
    free = [name for name in beliefs if name not in fixed]
    names = free if keep is None else [keep] if isinstance(keep, str) else list(keep)
    for name in set(names).difference(free):
        raise GraphError(f"There are no draws of “{name}” to keep. Choose from: {', '.join(free)}.")
    return [beliefs.structure.variables[name] for name in names]


def _started(beliefs: Result, fixed: Mapping[str, Any], axes: Axes, random: np.random.Generator) -> Gibbs:
    """Gaussians are drawn in the blocks of a structured graph, whatever the graph's own setting, if memory and
    floating point allow that."""
    graph_groups = network_of(beliefs).groups
    if not graph_groups.structured:
        groups = Groups(beliefs.structure, fixed.keys(), structured=True)
        if not any(problem.code == "joint-too-large" for problem in block_problems(groups)):
            gibbs = _scattered(groups, beliefs, fixed, axes, random)
            if all(block.relative_error <= MAX_RELATIVE_ERROR for block in gibbs.blocks):
                return gibbs
    return _scattered(graph_groups, beliefs, fixed, axes, random)


def _scattered(
    groups: Groups, beliefs: Result, fixed: Mapping[str, Any], axes: Axes, random: np.random.Generator
) -> Gibbs:
    source = network_of(beliefs)
    network = settled_network(groups, "joint", fixed, axes)

    def moved(variable: Variable) -> Any:
        plates = groups.gates.plates(variable)
        return source.q[variable].reshaped(lambda array, _: axes.embed(source.axes.extract(array, plates), plates))

    fitted = {variable: moved(variable) for variable in groups.latent + groups.derived}
    for variable, belief in fitted.items():
        # A block is drawn before anything reads it, except by another block, for which its means will do.
        network.q[variable] = (
            Point(belief.mean, belief.vector)
            if variable in groups.block_of
            else belief.widened(_OVERDISPERSION).draw(network.shape[variable], random)
        )
    gibbs = Gibbs(network, fitted, random)
    for link in gibbs.links:
        gibbs.set_score(link.cluster, network.q[link.cluster.scores[0]].mean)
    for categories in gibbs.categories:
        categories()
    for block in gibbs.blocks:
        block(adapt=False)
    return gibbs


def _value(gibbs: Gibbs, variable: Variable, chosen: Mapping[str, int]) -> Array:
    """This sweep's draw. A read-out or a missing observation is drawn given the rest, and changes nothing."""
    network = gibbs.network
    values = network.axes.extract(draw_output(network, variable, gibbs.random), (_CHAIN, *variable.plates))
    index: list[int | slice] = [slice(None), *(chosen.get(plate, slice(None)) for plate in variable.plates)]
    return values[tuple(index)].argmax(axis=-1) if variable.is_category else values[tuple(index)]
