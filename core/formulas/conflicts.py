"""Prior-data conflicts: which priors, by how much, and the graph with those priors made weak.

A prior that is too narrow hides the conflict, because the noise grows to cover the misfit. So every informative prior
is widened for one trial run, and is then compared with that run's estimate.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammainc, ndtr, polygamma

from core import Edge, Gamma, Graph, GraphError, LogNormal, Node, Port, Posterior, Problem, Result, infer
from core.formulas.dispersion import overdispersed, with_row_effect
from core.formulas.pilot import MIN_NOISE, spread
from core.formulas.priors import (
    NOISE_SHAPE,
    auxiliary,
    is_prior,
    unused_id,
    weak_gamma,
    weak_normal,
    weak_values,
    with_clamps,
)
from core.formulas.scales import is_noisy, known, residual_variance, role_port, scale_of
from core.graph.data import Array
from core.structure import Structure
from core.structure.names import display_names
from core.structure.variables import Factor, Variable
from core.words import expand
from core.words.inside import definition_of, edited_around, in_plated_word, level_around

MAX_TAIL_PROBABILITY = 0.003
"""A prior is in conflict if it gives the estimate a smaller tail probability: about three standard deviations."""
MIN_SHIFT = 0.5
"""It is reported only if the prior moves the estimate by this many of its standard deviations."""
MIN_SHARE = 0.05
"""A normal prior is tested if it gives this share of the posterior's precision, or by the distance below."""
MIN_DISTANCE = 2.0
"""The posterior mean's distance from a normal prior's in its standard deviations, or a Gamma's pull on log τ."""
MIN_NOISE_RATIO = 1.5
"""A clamped noise is reported only if the residuals' standard deviation differs from it by this factor."""
TRIAL_SWEEPS = 200

Edit = Callable[[Graph], Graph]


@dataclass(frozen=True)
class Conflict:
    """A conflict is a prior that fights the data, with the edit that widens it."""

    problem: Problem
    """A warning that says which prior conflicts with the data, and by how much."""
    remedy: str
    """A few words for a button."""
    widen: Edit
    """Gives the graph with that prior made weak. Nodes that it adds have no position."""


@dataclass(frozen=True)
class _Candidate:
    factor: Factor
    widen: Edit
    clamped_noise: bool = False


def prior_conflicts(result: Result, cancel: Callable[[], bool] | None = None) -> list[Conflict]:
    """List each prior that fights the data, as a `Conflict`.

    Counts that are overdispersed come last.

    It may run the graph once more.
    """
    return [*_narrow_priors(result, cancel), *(_overdispersion(*found, result) for found in overdispersed(result))]


def _overdispersion(likelihood: Factor, ratio: float, result: Result) -> Conflict:
    structure = result.structure
    message = (
        f"“{display_names(structure)[likelihood.output.name]}” is overdispersed: its variance is {_times(ratio)} times "
        f"what the model allows, so the error bars may be {_times(ratio**0.5)} times too narrow. Add an effect for "
        "each row, which in a formula is “, noise ~ 1”."
    )
    problem = Problem("overdispersion", message, (likelihood.node.id,), severity="warning")
    return Conflict(problem, "Add a row effect", lambda graph: with_row_effect(graph, likelihood, structure))


def _narrow_priors(result: Result, cancel: Callable[[], bool] | None) -> list[Conflict]:
    structure = result.structure
    if not any(variable.plates and _observed(variable) for variable in structure.variables.values()):
        return []
    candidates = [found for factor in structure.factors if (found := _candidate(factor, result))]
    if not candidates:
        return []
    widened = structure.graph
    for candidate in candidates:
        widened = candidate.widen(widened)
    try:
        rerun = infer(widened, result.link, max_sweeps=TRIAL_SWEEPS, cancel=cancel)
        trial = _Trial(rerun, rerun.corrected())
    except GraphError:
        return []  # The priors are all that keeps some belief finite, so the data have no other answer.
    conflicts = []
    for candidate in candidates:
        judge = (
            _judge_noise if candidate.clamped_noise else _judge_normal if is_noisy(candidate.factor) else _judge_gamma
        )
        if message := judge(candidate.factor, structure, trial):
            problem = Problem("prior-conflict", message, (candidate.factor.node.id,), severity="warning")
            conflicts.append(Conflict(problem, "Learn it" if candidate.clamped_noise else "Widen it", candidate.widen))
    return conflicts


def _observed(variable: Variable) -> bool:
    return known(variable) is not None and any(port == factor.letter.output for factor, port in variable.factors)


def _clamps(prior: Factor, *ports: str) -> list[Array]:
    return [np.asarray(known(prior.variables[port])) for port in ports]


def _candidate(factor: Factor, result: Result) -> _Candidate | None:
    node, structure = factor.node.id, result.structure
    if is_noisy(factor) and factor.output.plates and _observed(factor.output):
        noise = role_port(factor, "precision")
        # A named precision is a setting, and one for each row is a known standard error.
        if noise is None or noise.data is None or noise.label or factor.matrix_ports:
            return None
        if in_plated_word(structure.graph, noise.nodes):
            return None  # A prior there would be on the word's plates, and so could not be shared by the rows.
        clamps = weak_gamma(residual_variance(factor, factor.output), NOISE_SHAPE)
        return _Candidate(factor, lambda graph: _with_learned_noise(graph, node, clamps), clamped_noise=True)
    if factor.matrix_ports or not is_prior(factor):
        return None
    if any(other.is_link for other, _ in factor.output.factors if not is_noisy(factor)):
        return None
    belief = result[factor.output.name]
    if is_noisy(factor):
        mu, tau = _clamps(factor, "mu", "tau")
        distance = float(np.abs(belief.mean - mu).max())
        distant = distance * np.sqrt(tau) > MIN_DISTANCE
        if not (distant or (tau * belief.var).max() > MIN_SHARE) or not (values := weak_values(factor, structure)):
            return None
        if distant and values["tau"] * distance**2 > 0.01:
            values = weak_normal(values["mu"], 10 * max(distance, float(np.abs(belief.mean - values["mu"]).max())))
        if values["tau"] > tau / 4:
            return None
    else:
        alpha, beta = _clamps(factor, "alpha", "beta")
        if np.abs(alpha - beta * belief.mean).max() < MIN_DISTANCE or not (values := weak_values(factor, structure)):
            return None
        spreads = [spread(v.data.values) for v in structure.variables.values() if v.data and v.plates and _observed(v)]
        if belief.mean.min() ** -0.5 < MIN_NOISE * min(spreads):
            return None  # The fit is exact, and any prior is all that keeps the precision finite.
        values["beta"] = min(values["beta"], weak_gamma(1 / belief.mean.max(), values["alpha"] / 100)["beta"])
    chosen = values
    return _Candidate(factor, lambda graph: with_clamps(graph, node, chosen))


def _with_learned_noise(graph: Graph, node: str, clamps: dict[str, float]) -> Graph:
    port = Port(node, "tau")
    graph = with_clamps(graph, node, {port.name: 1.0})  # The port now has a clamp to itself, for the prior to replace.
    (source,) = (end.node for end in expand(graph).edge_at[port].ends if end != port)
    old = Port(definition_of(graph, source)[1], "x")
    new = Port(unused_id("gamma", level_around(graph, source)), "gamma")

    def edit(level: Graph) -> Graph:
        edges = (Edge(e.id, (new, e.ends[e.ends[0] == old])) if old in e.ends else e for e in level.edges)
        nodes = (*(other for other in level.nodes if other.id != old.node), Node(new.node, "gamma"))
        level = replace(level, nodes=nodes, edges=tuple(edges))
        for name, value in clamps.items():
            clamp = Node(unused_id("clamp", level), "clamp", value=value)
            wire = Edge(unused_id("e", level), (Port(clamp.id, "x"), Port(new.node, name)))
            level = replace(level, nodes=(*level.nodes, clamp), edges=(*level.edges, wire))
        return level

    return edited_around(graph, source, edit, {old: new})


@dataclass(frozen=True)
class _Trial:
    result: Result
    posterior: Posterior

    def beliefs(self, factor: Factor, port: str = "") -> tuple[Any, Any]:
        """The variational and the corrected belief at a factor's port, by default its output."""
        name = self.result.structure.variable_at[Port(factor.node.id, port or factor.letter.output)].name
        return self.result[name], self.posterior[name]


def _worst(chance: Array, shift: Array) -> tuple[int, ...] | None:
    """The entry with the largest conflict. The threshold has a Bonferroni correction for their number."""
    conflicting = (chance * chance.size < MAX_TAIL_PROBABILITY) & (shift > MIN_SHIFT)
    return (
        tuple(map(int, np.unravel_index(np.where(conflicting, shift, 0).argmax(), conflicting.shape)))
        if conflicting.any()
        else None
    )


def _judge_normal(prior: Factor, structure: Structure, trial: _Trial) -> str | None:
    (_, free), (mu, tau) = trial.beliefs(prior), _clamps(prior, "mu", "tau")
    mean, var = np.asarray(free.mean), np.asarray(free.var)
    distance = np.abs(mean - mu) / np.sqrt(1 / tau + var)
    if (scale := scale_of(prior.output)) and not scale.observed:
        # Under separation the data have no estimate: the trial runs on, or only the widened prior stops it.
        widened = trial.result.structure.variable_at[Port(prior.node.id, "tau")]
        distance = distance * (trial.result.converged & (known(widened) * var < MIN_SHARE))
    at = _worst(2 * ndtr(-distance), np.abs(mean - mu) * tau * np.sqrt(var) / (1 + tau * var))
    if at is None:
        return None
    centre = np.broadcast_to(mu, mean.shape)[at]
    return (
        f"The prior on {_entry(prior.output, at, structure)} fights the data. It says {centre:.3g} ± {tau**-0.5:.2g} "
        f"and the data alone say {mean[at]:.4g} ± {np.sqrt(var[at]):.2g}, which is {distance[at]:,.0f} standard "
        "deviations apart. Widen it, unless you mean it."
    )


def _judge_gamma(prior: Factor, structure: Structure, trial: _Trial) -> str | None:
    (free, corrected), (alpha, beta) = trial.beliefs(prior), _clamps(prior, "alpha", "beta")
    if not isinstance(free, Gamma):
        return None
    sd, mean = np.sqrt(polygamma(1, free.shape)), np.asarray(free.mean)
    # Where the data show no effect at all, any large precision suits them, and only the corrected spread says so.
    doubt = 2 * np.sqrt(corrected.var_log) if isinstance(corrected, LogNormal) else 2 * sd
    nearest = mean * np.exp(np.clip(np.log(alpha / beta / mean), -doubt, doubt))
    below = gammainc(alpha, beta * nearest)
    held = np.asarray((free.shape + alpha) / (free.rate + beta))
    at = _worst(np.asarray(2 * np.minimum(below, 1 - below)), np.asarray(np.abs(np.log(held / mean)) / sd))
    if at is None:
        return None
    ratio = max(held[at] / mean[at], mean[at] / held[at])
    return (
        f"The prior on {_entry(prior.output, at, structure)} fights the data. It expects about {alpha / beta:.3g} and "
        f"the data alone say {mean[at]:.3g}, so it holds the estimate {_times(ratio)} times too "
        f"{'high' if held[at] > mean[at] else 'low'}. Widen it, unless you mean it."
    )


def _judge_noise(factor: Factor, structure: Structure, trial: _Trial) -> str | None:
    (free, _), (tau,) = trial.beliefs(factor, "tau"), _clamps(factor, "tau")
    gap, sd = abs(float(free.mean_log - np.log(tau))), float(np.sqrt(polygamma(1, free.shape)))
    if gap < 2 * np.log(MIN_NOISE_RATIO) or 2 * ndtr(-gap / sd) > MAX_TAIL_PROBABILITY:
        return None
    return (
        f"The noise of “{display_names(structure)[factor.output.name]}” is clamped at a standard deviation of "
        f"{tau**-0.5:.3g}, and the data say {free.mean**-0.5:.3g}, which is {_times(np.exp(gap / 2))} times "
        f"{'more' if free.mean < tau else 'less'}. Learn its precision, or the error bars will be wrong."
    )


def _times(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio < 10 or ratio >= 1e6 else f"{ratio:,.0f}"


def _entry(variable: Variable, at: tuple[int, ...], structure: Structure) -> str:
    # Standardised weights have the names of the weights that they are mapped to.
    named = variable.name in auxiliary(structure) and next(f.output for f, _ in variable.factors if not is_prior(f))
    names = [structure.labels.get(plate) for plate in variable.plates] + [structure.components(named or variable)]
    parts = ", ".join(labels[index] if labels else str(index + 1) for labels, index in zip(names, at, strict=False))
    return f"“{display_names(structure)[variable.name]}”" + (f" ({parts})" if parts else "")
