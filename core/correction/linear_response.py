"""One run's linear response, on the run's own axes: each variable's corrected belief, draws and covariances."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import Any

import numpy as np
from scipy.special import log_softmax, softmax

from core.correction.category_draws import CategoryDraws, chosen
from core.correction.hessian import Hessian
from core.correction.mixtures import GaussianMixture, Moments, mixture
from core.correction.perturbation import MAX_JOINT_SIZE, Perturbation
from core.correction.predictive import Predictive
from core.correction.response import Response
from core.correction.routing import Shares, drawn_shares, router_of, tree_shares, uninformed
from core.correction.sharpness import Scale, features_of, weighted_mean, weights_of
from core.distributions.beliefs import Categorical, Gaussian, LogNormal, Mixture, Point
from core.distributions.gaussian import as_belief, moments
from core.engine.given_beliefs import by_label
from core.engine.readout import discrete_prediction, reported, without_gaps
from core.engine.readout import mixture as gated_mixture
from core.engine.schedule import Schedule
from core.engine.updates.single import LinkUpdate
from core.graph.data import Array
from core.linear.affine import Unknowns
from core.linear.pattern import Vectors
from core.problems import Cancelled
from core.structure.observed import is_vector
from core.structure.variables import Factor, Variable

_PAIRS = 500


class LinearResponse:
    def __init__(self, schedule: Schedule, responds: bool = True, cancel: Callable[[], bool] | None = None) -> None:
        """Unless it `responds`, it describes the variational beliefs, each on its own."""
        self.network = network = schedule.network
        self._schedule = schedule
        groups, perturbation = network.groups, Perturbation(schedule, responds)
        variables = [variable for variable in groups.structure.variables.values() if not variable.is_category]
        moves = responds and not all(variable.is_category for variable in groups.latent)
        forms = Hessian(schedule, perturbation).forms if moves else []
        self.sources = {variable: self._source(variable) for variable in variables if variable.role != "data"}
        """The variable whose change is each one's own, if any: itself, or the other side of a link that is read out."""
        outputs: dict[Any, Any] = {v: (perturbation.of(v), network.shape[v]) for v in self.sources.values() if v}
        predicted = [v for v in variables if v.has_missing or (v in groups.readouts and not self.sources[v])]
        predictions = {variable: Predictive(perturbation, variable) for variable in predicted}
        self.predictives = {
            variable: prediction for variable, prediction in predictions.items() if prediction.supported
        }
        observed = (v for v in variables if v.data and any(port == f.letter.output for f, port in v.factors))
        replicas = {v: Predictive(perturbation, v, replicated=True) for v in observed}
        self.replicas = {v: prediction for v, prediction in replicas.items() if prediction.supported}
        self.unreplicated = {v: prediction.obstacle for v, prediction in replicas.items() if prediction.obstacle}
        self.uncorrected = {v: prediction.obstacle for v, prediction in predictions.items() if not prediction.supported}
        drawn: dict[Any, Any] = {}
        for predictive in (*self.predictives.values(), *self.replicas.values()):
            found = predictive.outputs(perturbation.independent if predictive in self.predictives.values() else None)
            if local := found.pop((predictive, "local"), None):
                outputs[predictive, "local"] = local
            drawn |= found
        if cancel and cancel():
            raise Cancelled("The correction was cancelled.")
        self.response = Response(perturbation, forms, outputs, drawn)
        self._moments: dict[Variable, Moments] = {}
        self._shares: dict[Factor, Shares] = {}
        scores = (f.variables[f.letter.spanned] for f in groups.factors if f.letter.spanned)
        self._scales = {
            score: (weights, self._scale(weights))
            for score in scores
            if responds and score.is_gaussian and (weights := weights_of(score, network))
        }
        self._choices = {
            gamma: (factor, cluster.scores[0], weights)
            for factor in groups.factors
            if responds and factor.letter.spanned and not (gamma := factor.variables[factor.letter.spanned]).is_gaussian
            if not factor.output.data
            if (cluster := groups.cluster_of.get(gamma)) and (weights := weights_of(cluster.scores[0], network))
            if weights.plates == (factor.spans,) and prod(network.shape[weights]) * (weights.dim or 1) <= MAX_JOINT_SIZE
        }
        self._joint_scales: dict[Variable, Scale] = {}
        for predictive in self.predictives.values():
            if len(predictive.gates) == 1 and (routed := self._routed_weights(predictive.gates[0])) is not None:
                predictive.gate_weights = routed

    def uncorrected_by_cause(self) -> dict[str, list[Variable]]:
        causes = dict.fromkeys(filter(None, self.uncorrected.values()))
        return {cause: [v for v, found in self.uncorrected.items() if found == cause] for cause in causes}

    def belief(self, variable: Variable) -> Any:
        network = self.network
        if variable.is_category:
            return self._routed(variable) or reported(network, variable)
        if variable in self.uncorrected:
            return reported(network, variable)
        if source := variable.discrete_source:
            q = {
                port: belief if isinstance(belief, Point) else self._upstream(source.variables[port])
                for port, belief in network.at(source).items()
                if port != source.letter.output
            }
            predictive = self.predictives.get(variable)
            return discrete_prediction(network, variable, q, predictive.gate_weights if predictive else None)
        if variable not in self.predictives:
            belief, gates = without_gaps(self._upstream(variable), variable, network), network.groups.gates.of
            if (origin := self.sources[variable]) not in gates:
                return belief
            factor = next(f for f, _ in origin.factors if gates.get(f) == gates[origin])
            routed = self._routed_weights(gates[origin][0]) if len(gates[origin]) == 1 else None
            return gated_mixture(network, factor, belief, routed)
        weights, mean, noise, spread = self.moments(variable)
        states = variable.belief_family.corrected(Gaussian(mean, noise + spread, diagonal=is_vector(variable)), None)
        if self.predictives[variable].gates:
            return Mixture(weights, states)
        return states.reshaped(lambda array, _: array.squeeze(weights.ndim - 1))

    def shares(self, router: Factor) -> Shares:
        """The probabilities that a route or a choice gives, before anything beyond it is seen."""
        if router not in self._shares:
            source = router.variables[router.letter.spanned]
            if source.is_gaussian:
                score = self.belief(source) if source.role != "data" else self.network.belief(source)
                var = score.var
                if source in self._scales:
                    weights, scale = self._scales[source]
                    var = scale.narrowed(score.mean, var, features_of(source, weights, self.network))
                self._shares[router] = tree_shares(self.network, router, score.mean, var)
            else:
                self._shares[router] = drawn_shares(self._drawn_probabilities(router))
        return self._shares[router]

    def _scale(self, weights: Variable) -> Scale:
        mean, measure = self._centre(weights), self._weighted_mean(weights)
        distance = np.sqrt(np.maximum((measure * mean).sum(axis=-1), 0))
        return Scale.of(mean, self.response.covariance(weights), distance, measure)

    def _weighted_mean(self, weights: Variable) -> Array:
        """That of the variational belief, which for fixed weights is in the fit that they come from."""
        network, belief = self.network, self.network.belief(weights)
        origin = belief.origin if weights in network.groups.given else None
        if not (origin and origin.joint and origin.plates == weights.plates):
            return weighted_mean(*moments(belief))
        fit = origin.joint
        found = fit._weighted_mean(fit.network.groups.structure.variables[origin.name])
        found = by_label(fit.network.axes.extract(found, origin.plates), origin, weights, network.groups.structure)
        return network.axes.embed(found, weights.plates)

    def _joint_scale(self, choice: Factor, scores: Variable, weights: Variable) -> Scale:
        """The one scale of all the states' weights."""
        if weights not in self._joint_scales:
            root = self.response.apply(weights, self.response.square_root(self.response.unknowns_of(weights)))
            root, sure = root.reshape(-1, root.shape[-1]), self._evidence(choice, scores, weights)
            self._joint_scales[weights] = Scale.of(self._centre(weights).ravel(), root @ root.T, sure)
        return self._joint_scales[weights]

    def _evidence(self, choice: Factor, scores: Variable, weights: Variable) -> Array:
        """A choice's distance from equal probabilities, by the likelihood ratio: its own beliefs are far too narrow."""
        network = self.network
        if weights in network.groups.given:
            origin = network.belief(weights).origin
            fit = origin and origin.joint
            found = (found for found in fit._choices.values() if found[2].name == origin.name) if fit else ()
            return max((fit._evidence(*each) for each in found), default=np.zeros(()))
        logs = log_softmax(network.copies[choice].spanned_last(self._centre(scores)[..., 0]), axis=-1)
        gain = (network.belief(choice.output).probabilities * (logs + np.log(logs.shape[-1]))).sum(axis=-1)
        return np.sqrt(2 * np.maximum(np.nansum(gain * ~uninformed(choice.output, choice, network)), 0))

    def _routing_draws(self, vectors: Vectors, random: np.random.Generator, variable: Variable) -> Array:
        """Draws as the categories feel them."""
        cluster = self.network.groups.cluster_of.get(variable)
        choice = next((f for f, port in variable.factors if port == f.letter.spanned), None)
        if cluster and choice and not variable.is_gaussian and (scores := cluster.scores[0]).role != "data":
            logs, axis = self._per_state(vectors, random, scores), self.network.axes.plates.index(choice.spans)
            if variable in self._choices:
                weights = self._choices[variable][2]
                score, changes = self._centre(scores), self.response.apply(weights, vectors)
                scale, spread = self._joint_scale(choice, scores, weights), np.ptp(score[..., 0], axis, keepdims=True)
                logs = logs + scale.narrowing(changes.reshape(-1, changes.shape[-1]), spread) * score
            return softmax(logs, axis)  # Only the ratios matter, and γ itself may overflow.
        values = self._per_state(vectors, random, variable)
        if variable not in self._scales:
            return values
        weights, scale = self._scales[variable]
        score = self._centre(variable)
        shift = scale.narrowing(self.response.apply(weights, vectors), score[..., 0]) * score
        return values + shift.reshape(shift.shape + (1,) * (values.ndim - shift.ndim))

    def _drawn_probabilities(self, router: Factor) -> Iterator[Array]:
        """In opposite pairs, which cancel most of the draws' error."""
        random, widest = np.random.default_rng(0), prod(self.network.shape[router]) * len(router.output.states)
        for vectors in self.response.draws(_PAIRS, random, widest):
            for side in (vectors, {dim: -values for dim, values in vectors.items()}):
                yield self._categories(side, random).probabilities(router, router.output)

    def _routed(self, variable: Variable) -> Categorical | None:
        """A category's belief, with its router's mean probabilities where nothing else is known of it."""
        router = router_of(variable, self.network)
        if not router or not (unseen := uninformed(variable, router, self.network)).any():
            return None
        rest = reported(self.network, variable).mean
        if (present := self.network.gaps.presence(router, but=variable)) is not None:
            unseen = unseen & (present > 0)
        return Categorical(np.where(unseen[..., None], self.shares(router).mean, rest))

    def _routed_weights(self, gate: Variable) -> Array | None:
        if belief := self._routed(gate):
            return belief.probabilities.swapaxes(self.network.axes.plates.index(gate.state_plate), -1)[..., 0]
        return None

    def _categories(self, vectors: Vectors, random: np.random.Generator) -> CategoryDraws:
        columns = next(iter(vectors.values())).shape[-1]
        return CategoryDraws(self._schedule, columns, random, partial(self._routing_draws, vectors, random))

    def moments(self, variable: Variable) -> Moments:
        """The moments of a predicted variable's coordinates."""
        if variable not in self._moments:
            parts = [part.moments() for part in self._mixtures(variable) if isinstance(part, GaussianMixture)]
            centre, states = self._centre(variable), self.predictives[variable].states
            rest = (1 / states, centre[..., None, :] if is_vector(variable) else centre, 0.0, 0.0)
            placed = map(partial(self._placed, variable), map(list, zip(*parts, strict=True)), rest)
            self._moments[variable] = Moments(*placed)
        return self._moments[variable]

    def variance_parts(self, variable: Variable) -> dict[str, Array]:
        """Beyond a gate, routing is the variance of the states' means. Elsewhere it is all that is not noise."""
        weights, mean, noise, spread = self.moments(variable)
        means = Mixture(weights, Point(mean, is_vector(variable)))
        noise, within = means.average(noise), means.average(spread)
        if self.predictives[variable].gates:
            return {"noise": noise, "experts": within, "routing": means.var}
        return {"noise": noise, "experts": np.zeros_like(within), "routing": within}

    def quantiles(self, variable: Variable, probabilities: list[float]) -> list[Array]:
        parts = [part.quantiles(probabilities) for part in self._mixtures(variable)]
        return [
            self._placed(variable, list(quantile), self.network.q[variable].mean)
            for quantile in zip(*parts, strict=True)
        ]

    def log_density(self, variable: Variable, values: Array) -> Array:
        """NaN in the copies that are not predicted."""
        predictive, shape = self.predictives[variable], self.network.shape[variable]
        flat = values.reshape(-1, *values.shape[len(shape) :])
        parts = [
            mixture(predictive, batch).log_density(flat[batch.copies])
            for batch in predictive.batches(self.response, far=True)
        ]
        return self._placed(variable, parts, np.nan)

    def draws(
        self, variables: list[Variable], count: int, seed: int, replicated: bool = False
    ) -> dict[Variable, Array]:
        """Draws of the variables, with an axis for draws after the plates."""
        random, shape = np.random.default_rng(seed), self.network.shape
        widest = max((prod(shape[f]) * (v.length or 1) for v in variables for f, _ in v.factors), default=0)
        parts: dict[Variable, list[Array]] = {variable: [] for variable in variables}
        for vectors in self.response.draws(count, random, widest):
            states = self._categories(vectors, random)
            for variable, batches in parts.items():
                if variable.is_category:
                    batches.append(states.generated(variable) if replicated else states.of(variable))
                else:
                    predictive = (self.replicas if replicated else self.predictives).get(variable)
                    batches.append(self._draw(variable, vectors, states, predictive))
        return {variable: np.concatenate(batches, axis=len(shape[variable])) for variable, batches in parts.items()}

    def roots(self, names: list[str], most: int) -> dict[str, Array]:
        """A square root of the joint covariance of as many of these variables as `most` unknowns allow, the smallest
        first. Each has its own plate axes, then one for components and one for columns."""
        variables, chosen = self.network.groups.structure.variables, []
        unknowns: dict[Unknowns, None] = {}

        def size(found: Any) -> int:
            return sum(group.count * group.dim for group in found)

        candidates = {
            name: self.response.unknowns_of(variables[name])
            for name in names
            if self.sources.get(variables[name]) is variables[name]
        }
        for name in sorted(candidates, key=lambda name: size(candidates[name])):
            if size(wider := unknowns | dict.fromkeys(candidates[name])) <= most:
                unknowns = wider
                chosen.append(name)
        columns = self.response.square_root(list(unknowns))
        return {
            name: self.network.axes.extract(self.response.apply(variables[name], columns), variables[name].plates)
            for name in chosen
        }

    def _source(self, variable: Variable) -> Variable | None:
        if variable not in self.network.groups.readouts:
            return variable
        (factor, _), *others = variable.factors
        return (
            next(v for v in factor.variables.values() if v is not variable) if factor.is_link and not others else None
        )

    def _centre(self, variable: Variable) -> Array:
        return variable.belief_family.centre(self.network.belief(variable))

    def _upstream(self, variable: Variable) -> Any:
        """The corrected belief of a variable that the perturbation describes."""
        source = self.sources[variable]
        assert source is not None
        if isinstance(self.network.belief(source), Point):
            return self.network.belief(variable)
        cov = self.response.covariance(source)
        variances = np.einsum("...ii->...i", cov)
        np.maximum(variances, 0, out=variances)
        variational, centre = self.network.belief(source) if source is variable else None, self._centre(source)
        if isinstance(variational, LogNormal):
            # A factor that uses γ = eᶻ holds E[γ] in place, and more variance in z comes with a skew to the left.
            held = self._is_used(source) & np.isfinite(variational.var_log)
            centre = centre - np.where(held, 0.5 * (variances[..., 0] - variational.var_log), 0)[..., None]
        return variable.belief_family.corrected(as_belief(centre, cov), variational)

    def _is_used(self, linked: Variable) -> Array:
        """The copies of a linked precision or rate on which the free energy depends."""
        if picked := self.network.picked.get(linked):
            first = picked.first and Point(1.0 * self._is_used(picked.first[0]))
            return picked.gather(Point(1.0 * self._is_used(picked.source)), first).mean > 0
        cluster = self.network.groups.cluster_of.get(linked)
        return np.asarray(cluster is not None and LinkUpdate(self.network, cluster).link_message().b > 0)

    def _mixtures(self, variable: Variable) -> Iterator[Any]:
        predictive = self.predictives[variable]
        return (mixture(predictive, batch) for batch in predictive.batches(self.response))

    def _placed(
        self, variable: Variable, parts: list[Array], rest: Array | float, predictive: Predictive | None = None
    ) -> Array:
        """The values of the predicted copies, placed among all the copies."""
        values, shape = np.concatenate(parts), self.network.shape[variable]
        whole = np.array(np.broadcast_to(rest, shape + values.shape[1:]), order="C")
        whole.reshape(-1, *values.shape[1:])[(predictive or self.predictives[variable]).copies] = values
        return whole

    def _draw(
        self, variable: Variable, vectors: Vectors, states: CategoryDraws, predictive: Predictive | None
    ) -> Array:
        network, random, axis = self.network, states.random, len(self.network.shape[variable])
        if predictive is None:
            gates = network.groups.gates.of.get(self.sources.get(variable) or variable, ())
            return chosen(self._per_state(vectors, random, variable), gates, states)
        batch = predictive.at(self.response, vectors)
        values, state = mixture(predictive, batch).draw(states.count, random), np.zeros((1, 1, 1), np.intp)
        for gate in sorted(predictive.gates, key=lambda gate: network.axes.plates.index(gate.state_plate)):
            state = state * len(gate.states) + predictive.rows(states.of(gate), batch)
        values = np.take_along_axis(values, state[(..., *[None] * (values.ndim - 3))], 1)[:, 0]
        return self._placed(variable, [values], np.expand_dims(network.q[variable].mean, axis), predictive)

    def _per_state(self, vectors: Vectors, random: np.random.Generator, variable: Variable) -> Array:
        """Draws of a variable that is not predicted, for each state of any gates before it."""
        network, count, family = self.network, next(iter(vectors.values())).shape[-1], variable.belief_family
        source = self.sources.get(variable)
        shape = network.shape[source or variable]
        belief = network.belief(source) if source else self.belief(variable)
        each = belief.reshaped(lambda array, _: np.expand_dims(array, len(shape)))
        if source is variable and isinstance(belief, Point):
            values = np.broadcast_to(each.mean, (*shape, count, *belief.mean.shape[len(shape) :]))
        elif source is variable and family.supplies("drawn"):
            picked = network.picked.get(variable)
            if picked and not picked.first:
                return picked.gather(Point(self._per_state(vectors, random, picked.source))).mean
            values = family.drawn(belief, self.response.covariance(source), self.response.apply(source, vectors).mT)
        elif source is variable:
            values = family.displaced(each, self.response.apply(source, vectors).mT).mean
        elif source:
            values = family.point((self._centre(source)[..., None] + self.response.apply(source, vectors)).mT).mean
        elif isinstance(belief, Mixture) or family.supplies("displaced"):
            values = each.draw((*shape, count), random).mean
        else:
            centre, cov = moments(family.coordinates(belief))
            noise = random.standard_normal((*shape, centre.shape[-1], count))
            values = family.point(
                (centre[..., None] + np.sqrt(np.einsum("...ii->...i", cov))[..., None] * noise).mT
            ).mean
        if variable.role != "data" and (missing := network.gaps.missing(variable)) is not None:
            values = np.where(missing[(..., *[None] * (values.ndim - missing.ndim))], np.inf, values)
        return values
