"""Running a graph: sweeps until the beliefs stop moving."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from core import limits
from core.checking import examine
from core.engine.acceleration.extrapolation import accelerated
from core.engine.given_beliefs import read_beliefs
from core.engine.inspection.trace import Recorder
from core.engine.kept_start import kept_means, kept_start
from core.engine.known import settled_network
from core.engine.labelling import Labelling
from core.engine.network import Network
from core.engine.overflow import refuse_out_of_range, verify, verify_conditioning
from core.engine.schedule import Schedule
from core.engine.start import start_beliefs
from core.engine.sweeper import Sweeper
from core.graph import Graph, LinkRule
from core.inference.posterior import Posterior
from core.inference.result import Result, chosen_copy, network_of, schedule_of
from core.problems import GraphError
from core.structure import resolve
from core.structure.variables import Variable

_MAX_RESTARTS = 1000
_SAME_OPTIMUM, _RELATIVE_ROUNDING = 1e-3, 1e-9
"""Two runs whose free energies differ by less than this many nats, plus this share, found the same optimum."""


def infer(
    graph: Graph,
    link: LinkRule | None = None,
    iterations: int | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | None = None,
    tolerance: float = 1e-7,
    max_sweeps: int = 2000,
    accelerate: bool | None = None,
    seed: int = 0,
    record: bool | Mapping[str, int] = False,
    progress: Callable[[int, float], object] | None = None,
    cancel: Callable[[], bool] | None = None,
    restarts: int = 1,
) -> Result:
    """Pass messages, and give a `Result`.

    The run ends when no belief moves by more than `tolerance`, or after exactly `iterations` plain sweeps.

    link        "joint" or "paper"; the graph's own rule by default
    fixed       beliefs or values to hold, by name: prediction with a fitted model
    start       beliefs to start from, by name; from an earlier `Result`, those that still fit are taken
    max_sweeps  where to give up; the result then has `converged` false
    accelerate  extrapolate between sweeps; by default, unless `iterations` or `record` is given
    seed        for the random start of a mixture, or of a softdot whose w and φ are both latent
    record      keep the messages in `Result.trace`, for the first copy of each plate or for {plate: index}
    progress    called after each sweep with the number done and the free energy
    cancel      asked before each update; if it returns true, `Cancelled` is raised
    restarts    keep the best of this many starts: the usual one, and then random ones

    Raises `GraphError` if `check` finds an error, or if a belief leaves the range of floating point.

    `fixed` matches groups by their labels. Of a whole result or posterior it holds the unknowns, but not the
    predictions, categories and linear maps.

    There are two ways to predict new rows. Append them with a missing outcome, and run again. Or run a graph of
    the new rows with `fixed={name: posterior[name], …}`, and call `corrected()` on that. Corrected beliefs keep
    their covariance with each other, for up to 600 numbers, whereas variational ones are taken as independent. A
    group that the fit has not seen gets its prior, so fix that prior's variables too.
    """
    most = count(max_sweeps, "max_sweeps") if iterations is None else count(iterations, "iterations")
    if not (isinstance(tolerance, int | float) and tolerance >= 0):
        raise GraphError(f"The tolerance is {tolerance!r}. Give a number that is 0 or more.")
    fixed = held(fixed)
    restarts = count(restarts, "restarts", most=_MAX_RESTARTS)
    searching = iterations is None and not (record or isinstance(record, Mapping))

    @np.errstate(all="ignore")
    def run(attempt: int, labels: Mapping[str, Any] | None = None) -> Result:
        network = prepare(graph, link, fixed)
        structure = network.groups.structure
        schedule = Schedule(network)
        earlier = {name: start[name] for name in start.plates} if isinstance(start, Result) else start or {}
        if start is None:
            given = read_beliefs(kept_start(structure), structure, network.axes, "start", skip_misfits=True)
        else:
            given = read_beliefs(earlier, structure, network.axes, "start", skip_misfits=isinstance(start, Result))
        given = (
            {structure.variables[name]: belief for name, belief in labels.items()}
            if labels
            else {}
            if attempt
            else given
        )
        start_beliefs(network, schedule, given, seed + attempt, scatter=attempt > 0)
        if schedule.categories:
            Labelling(schedule, cancel).start(
                given, np.random.default_rng(seed + attempt), trials=searching and not attempt
            )
        copy = chosen_copy(record if isinstance(record, Mapping) else None, structure)
        recorder = Recorder(schedule, copy) if record or isinstance(record, Mapping) else None
        sweeper = Sweeper(network, schedule, recorder, cancel)
        if accelerate and recorder:
            raise GraphError(
                "An extrapolation is not a message, so an accelerated run cannot be recorded. Choose one of them."
            )
        fast = iterations is None and recorder is None if accelerate is None else accelerate
        steps = accelerated(sweeper, tolerance) if fast and schedule.carried else sweeper.__iter__()
        free_energy: list[float] = []
        converged = False
        while len(free_energy) < most and not (converged and iterations is None):
            before = network.state.snapshot()
            energies, plain = next(steps)
            free_energy.append(network.free_energy(energies))
            if not np.isfinite(free_energy[-1]):
                refuse_out_of_range(network, schedule, before)
            if iterations is None or len(free_energy) == most:
                converged = plain and sweeper.settled(before, tolerance)
            if progress:
                progress(len(free_energy), free_energy[-1])
        steps.close()
        verify_conditioning(network)
        schedule.finish()
        verify(network, (variable for variable in structure.variables.values() if variable.role != "data"))
        return Result(schedule, np.array(free_energy), converged, recorder.trace if recorder else None)

    best = run(0)
    optima = list(best.optima)
    for attempt in range(1, restarts):
        with suppress(GraphError):  # A random start may overflow where the usual one did not.
            other = run(attempt)
            optima += other.optima
            gain = best.free_energy[-1] - other.free_energy[-1]
            if gain > _SAME_OPTIMUM or (other.converged > best.converged and gain > -_SAME_OPTIMUM):
                best = other
    # A kept start has the order of its components, which other runs of the same graph must not change.
    unordered = (not start or isinstance(start, Result)) and not kept_means(best.structure)
    if searching and unordered and (ordered := _reordered(best)):
        other = run(0, ordered)
        best = (
            other
            if other.converged >= best.converged and other.free_energy[-1] < best.free_energy[-1] + _SAME_OPTIMUM
            else best
        )
    best.restarts, best.optima = restarts, _distinct(optima)
    return best


def _reordered(result: Result) -> dict[str, Any]:
    """Labels from which to run again, if the components have left their order on the way to the optimum."""
    schedule = schedule_of(result)
    labels = Labelling(schedule, None).reordered() if schedule.categories else None
    return {variable.name: belief for variable, belief in (labels or {}).items()}


def held(fixed: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """The beliefs to hold. A whole result or posterior gives only its unknowns: the rest is found anew from them."""
    if not isinstance(fixed, Result | Posterior):
        return {} if fixed is None else fixed
    groups = network_of(fixed).groups
    computed: set[Variable] = set(groups.derivations.source)
    computed.update(*(cluster.members for cluster in groups.clusters if not computed.isdisjoint(cluster.members)))
    variables = (groups.structure.variables[name] for name in fixed)
    return {v.name: fixed[v.name] for v in variables if v.role == "latent" and v not in computed and not v.is_category}


def _distinct(free_energies: list[float]) -> tuple[float, ...]:
    found: list[float] = []
    for value in sorted(free_energies):
        if not found or value - found[-1] > _SAME_OPTIMUM + _RELATIVE_ROUNDING * abs(value):
            found.append(value)
    return tuple(found)


def count(value: int, name: str, least: int = 1, most: int = limits.SWEEPS) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise GraphError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
    return int(value)


def prepare(graph: Graph, link: LinkRule | None, fixed: Mapping[str, Any]) -> Network:
    """The network of a proper graph, with only what is known filled in."""
    if not isinstance(graph, Graph):
        raise GraphError(f"A Graph is needed, not a {type(graph).__name__}. For a Model, pass its graph().")
    if link not in (None, "joint", "paper"):
        raise GraphError(f"There is no link rule {link!r}. Choose “joint” or “paper”.")
    structure = resolve(graph)
    problems, groups = examine(structure, fixed.keys(), link)
    if (errors := [problem for problem in problems if problem.severity == "error"]) or groups is None:
        raise GraphError.of(errors)
    return settled_network(groups, link or graph.link, fixed)
