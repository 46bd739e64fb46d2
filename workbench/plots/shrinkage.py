"""How a group effect reaches the rows, and what each group's own rows would say without the population."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from core.distributions.beliefs import Gamma, LogNormal
from core.graph.data import Array
from core.letters import LinearMap
from core.structure import Structure, index_of
from core.structure.variables import Factor, Variable
from workbench.plots.expectation import expectation, size_of_rows
from workbench.plots.fitted import Fitted
from workbench.plots.shape import at_role, groups, numbers, populations

NEWTON_STEPS, MAX_STEP = 20, 2.0
LOG_PRECISION_INFORMATION = 0.5
"""The Fisher information of one Gaussian observation about the log of its precision."""


@dataclass(frozen=True)
class Path:
    """Row i takes `weight[i]` times copy `copy[i]` of an effect, as a term of one input of its outcome's factor."""

    copy: Array
    weight: Array | float = 1.0
    logged: bool = False
    """Whether the sum passes through a link on the way."""
    alone: bool = True
    """Whether the sum has no other term."""
    factor: Factor | None = None
    role: str = ""

    @property
    def outcome(self) -> Variable | None:
        return self.factor.output if self.factor else None


def picked_copies(structure: Structure, index: Variable, plate: str) -> Array:
    """The copy that each row names, or −1 in a gap."""
    assert index.data
    codes, labels = index.data.categories
    position = {label: at for at, label in enumerate(structure.labels[plate])}
    return np.array([*(position.get(label, -1) for label in labels), -1])[np.nan_to_num(codes, nan=-1).astype(int)]


def paths(structure: Structure, effect: Variable, component: int = 0) -> list[Path]:
    """Through picks, sums, known factors and links, to an observation. One that goes any other way has no outcome."""

    def onward(variable: Variable, path: Path) -> Iterator[Path]:
        for factor, port in variable.factors:
            letter, partner, index = factor.letter, factor.partner(port), index_of(factor)
            if port == letter.output or (isinstance(letter, LinearMap) and letter.initial):
                continue
            if (
                len(factor.plates) != 1
                or (variable.dim and not index and (not partner or factor.output.dim))
                or (partner and not partner.data)
                or (index and index.is_category)
            ):
                yield path
            elif index:
                copies = picked_copies(structure, index, factor.along)
                weight = np.broadcast_to(path.weight, path.copy.shape)[copies]
                yield from onward(
                    factor.output, replace(path, copy=np.where(copies < 0, -1, path.copy[copies]), weight=weight)
                )
            elif not letter.deterministic:
                seen = factor.output.data is not None and not factor.output.dim and not partner
                yield replace(path, factor=factor, role=letter.port[port].role) if seen else path
            elif factor.output.data:
                yield path
            else:
                known = numbers(partner) if partner else np.ones(())
                scaled = path.weight * (known[..., component] if variable.dim else known)
                logged = path.logged or factor.is_link
                yield from onward(factor.output, replace(path, weight=scaled, logged=logged, alone=False))

    return list(onward(effect, Path(np.arange(structure.sizes[effect.plates[-1]]))))


def _totals(path: Path, values: Array | float, size: int) -> Array:
    """Each group's sum of `values`, over its rows that have an outcome."""
    assert path.outcome
    each = np.broadcast_to(values, path.copy.shape)
    there = (path.copy >= 0) & np.isfinite(each + numbers(path.outcome))
    return np.bincount(path.copy[there], each[there], size)


def row_counts(structure: Structure, effect: Variable) -> Array | None:
    found = [path for path in paths(structure, effect) if path.outcome]
    return _totals(found[0], 1.0, structure.sizes[effect.plates[-1]]) if found else None


def unpooled(fitted: Fitted, effect: Variable, component: int = 0) -> tuple[Array, bool] | None:
    """Each group's estimate from its own rows, with all but its effects as fitted, and whether it is exact.

    At the fit, the rows pull an effect as hard as the population pulls it back. Dividing that pull by the rows'
    information gives the Newton step to where the rows alone would put it.
    """
    (population,), belief = populations(effect), fitted.result[effect.name]

    def mean_at(role: str, factor: Factor = population) -> Array:
        variable = at_role(factor, role)
        assert variable
        return numbers(variable) if variable.data else np.asarray(fitted.result[variable.name].mean)

    if len(effect.plates) != 1:
        return None
    if len(terms := _terms_beside(fitted.structure, effect, component)) > 1:
        return _separate_lines(fitted, terms, (effect, component))
    if effect.dim:
        return None
    if isinstance(belief, Gamma):
        rate = belief.rate - mean_at("rate")
        return np.where(rate > 1e-9 * belief.rate, (belief.shape - mean_at("shape")) / rate, np.nan), True
    if not (effect.is_gaussian or isinstance(belief, LogNormal)):
        return None
    found = paths(fitted.structure, effect)
    if len(found) != 1 or not (path := found[0]).factor or not at_role(population, "mean"):
        return None
    size = len(belief.mean)
    if path.logged and np.ptp(path.weight) == 0:
        # The likelihood is then exp(a·z − b·exp(±z)), whose peak has a closed form.
        step = _logged_step(fitted, path, size) / np.mean(path.weight) * (-1 if path.role == "precision" else 1)
        return np.where(np.isfinite(step), belief.mean + step, np.nan), True
    each: Array | float = LOG_PRECISION_INFORMATION
    if path.role == "mean":
        each = mean_at("precision", path.factor)
    elif path.role != "precision":
        return _separate_lines(fitted, {(effect, component): path}, (effect, component))
    information = _totals(path, each * path.weight**2, size)
    pull = mean_at("precision") * (belief.mean - mean_at("mean"))
    return np.where(information > 0, belief.mean + pull / information, np.nan), path.role == "mean"


def _terms_beside(structure: Structure, effect: Variable, component: int) -> dict[tuple[Variable, int], Path]:
    """The intercept and the slopes of the same groups that add up in the same sum as this one, itself included."""
    found = {
        (other, at): ways[0]
        for other, _ in groups(structure)
        if other.plates == effect.plates and other.is_gaussian
        for at in range(other.dim or 1)
        if len(ways := paths(structure, other, at)) == 1 and ways[0].factor and ways[0].role != "precision"
    }
    if not (path := found.get((effect, component))):
        return {}
    return {term: way for term, way in found.items() if (way.factor, way.role) == (path.factor, path.role)}


def _separate_lines(
    fitted: Fitted, terms: dict[tuple[Variable, int], Path], wanted: tuple[Variable, int]
) -> tuple[Array, bool]:
    """One term of each group's line, by reweighted least squares on its rows. NaN where they do not determine it."""
    path, at = terms[wanted], list(terms).index(wanted)
    assert path.factor
    outcome, size = path.factor.output, fitted.structure.sizes[wanted[0].plates[-1]]
    expected, values = expectation(fitted, outcome), numbers(outcome)
    features = np.column_stack([np.broadcast_to(way.weight, path.copy.shape) for way in terms.values()])
    units = np.sqrt(np.nanmean(features**2, axis=0)).clip(1e-150)
    features, linear = features / units, path.role == "mean"
    trials, step = size_of_rows(outcome)[1], np.zeros((size, len(terms)))
    for _ in range(1 if linear else NEWTON_STEPS):
        moved = (features * step[path.copy]).sum(axis=1)
        if linear:
            precision = at_role(path.factor, "precision")
            assert precision
            mean, weight = expected.mean, fitted.belief(precision).mean
        elif path.logged:
            # The line starts from the fitted score. A mean rate would add half of each row's variance to it.
            rate = at_role(path.factor, path.role)
            assert rate
            score_at_fit = fitted.result[rate.name].mean_log
            mean = weight = expected.mean / fitted.belief(rate).mean * np.exp(score_at_fit + moved)
        else:
            log_odds = at_role(path.factor, path.role)
            assert log_odds
            mean = trials * expit(fitted.belief(log_odds).mean + moved)
            weight = mean * (1 - mean / trials)
        residuals = (values - mean) * (weight if linear else 1)
        score = np.column_stack([_totals(path, residuals * a, size) for a in features.T])
        information = np.array([[_totals(path, weight * a * b, size) for a in features.T] for b in features.T]).T
        inverse = np.linalg.pinv(information, rcond=1e-12, hermitian=True)
        last = (inverse @ score[..., None])[..., 0]
        step += last if linear else last / np.abs(last).max(axis=1, keepdims=True).clip(MAX_STEP) * MAX_STEP
    found = (np.abs((inverse @ information)[:, at, at] - 1) < 1e-4) & (linear | (np.abs(last).max(axis=1) < 1e-6))
    pooled = np.reshape(fitted.belief(wanted[0]).mean, (size, -1))[:, wanted[1]]
    return np.where(found, pooled + step[:, at] / units[at], np.nan), True


def _logged_step(fitted: Fitted, path: Path, size: int) -> Array:
    """The log of what a group's rows show over what was fitted: their counts, or their squared residuals."""
    assert path.outcome
    expected, values = expectation(fitted, path.outcome), numbers(path.outcome)
    if path.role == "precision":
        return np.log(_totals(path, (values - expected.mean) ** 2 / expected.noise, size) / _totals(path, 1.0, size))
    return np.log(_totals(path, values, size) / _totals(path, expected.mean, size))


def group_terms(fitted: Fitted, effects: list[Variable], outcome: Variable) -> Array | float:
    """What each row's groups add to its mean, beyond what their populations would."""
    total: Array | float = 0.0
    for effect, at in ((v, at) for v in effects for at in range(v.dim or 1)):
        centre = at_role(populations(effect)[0], "mean")
        for path in paths(fitted.structure, effect, at) if centre and len(effect.plates) == 1 else ():
            if centre and path.outcome is outcome and path.role == "mean":
                apart = fitted.belief(effect).mean - fitted.belief(centre).mean
                total = total + path.weight * (apart[:, at] if effect.dim else apart)[path.copy]
    return total
