"""The paper's five models, run on the table's own numbers as the paper defines them.

Static gives each expert one precision γ. In Dynamic, γ = exp(z) with z ~ softdot(w, φ, τ). Noisy adds a noise κ for
each expert. The diagonal forms of those two have a diagonal q(w). The priors suit standardised data.

Run to convergence, these models are overconfident, and their gates explode on features outside the fitted range. Noisy
needs hundreds of sweeps where Dynamic needs tens, because κ and γ trade off.

With K experts and d features, the constant included, the paper counts 2K parameters for Static and K(d + d(d+1)/2 + 4)
for Dynamic. Noisy has 2K more, and a diagonal form has d in place of d(d+1)/2. The counts include q(β), which only the
`paper` graphs have.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import Gamma, Gaussian, Graph, GraphError, Result, infer
from core.forecast.graphs import WEIGHT_PRECISION, gated_graph, static_graph
from core.forecast.method import Blend, Fitted, Method, Options, State
from core.forecast.progress import Progress
from core.forecast.rows import Array, ForecastError, Rows, Shapes
from core.forecast.statistics import centre_and_spread, mean_present, softmax, with_one

FITTING_ITERATIONS = 5
PREDICTION_ITERATIONS = 3
MIN_TAU = 0.01
"""Below this E[γ], which has the factor exp(1/2τ), soon overflows in prediction."""
CORRECTED = "w corrected cov"
"""A state has this only if the correction applied to its fit."""
STANDARD_SIZES = (0.03, 5.0)
"""Standardised columns have a spread above the first of these, and a root mean square below the second."""


def run(graph: Graph, progress: Progress, **options: Any) -> Result:
    return infer(graph, progress=progress.sweep, cancel=progress.cancel, **options)


def graph_values(rows: Rows) -> tuple[Array, Array]:
    """The predictions and targets, without the axis of a target that is not a vector."""
    return (
        (rows.predictions, rows.targets)
        if rows.targets.shape[1] > 1
        else (rows.predictions[..., 0], rows.targets[:, 0])
    )


def score_variance(cov: Array, phi: Array) -> Array:
    """φᵀSφ as (expert, row), for full covariances or their diagonals."""
    return np.array(
        [((phi @ expert_cov if expert_cov.ndim == 2 else phi * expert_cov) * phi).sum(axis=1) for expert_cov in cov]
    ).clip(0.0)


def corrected_cov(result: Result, progress: Progress) -> Array | None:
    """The covariance of each expert's w after linear response, or None where that does not apply."""
    posterior = result.corrected(cancel=progress.cancel)
    return posterior["w"].cov if posterior.applies else None


def corrected_score_std(state: State, phi: Array) -> Array | None:
    return np.sqrt(score_variance(state[CORRECTED], phi)) if CORRECTED in state else None


def standardisation_notes(rows: Rows) -> tuple[str, ...]:
    """The paper's priors and starting beliefs are for numbers of about 1, and five iterations do not forget them."""
    values = np.hstack([rows.targets, rows.features])
    centre, spread = centre_and_spread(values)
    too_small = (spread > 0) & (spread < STANDARD_SIZES[0]) & (np.arange(len(spread)) < rows.targets.shape[1])
    odd = np.flatnonzero(too_small | (np.hypot(centre, spread) > STANDARD_SIZES[1]))
    if not len(odd):
        return ()
    name = (*rows.target_names, *rows.feature_names)[odd[0]]
    return (
        f"The paper's settings assume standardised data, and “{name}” has a mean of {centre[odd[0]]:.3g} and a "
        f"standard deviation of {spread[odd[0]]:.3g}. Standardise the columns, or use auto, before judging its models.",
    )


def _gamma_parameters(result: Result, names: list[str]) -> dict[str, Array]:
    """The shape and rate of each expert's Gamma beliefs."""
    return {name: np.array(np.broadcast_arrays(result[name].shape, result[name].rate)) for name in names}


def _blend(result: Result, rows: Rows, precisions: Array, score_variances: Array) -> Blend:
    y = result["y"]
    shares = softmax(np.log(np.maximum(precisions, 1e-300)), rows.present)
    return Blend(y.mean.reshape(len(rows), -1), y.var.reshape(len(rows), -1), shares, np.sqrt(score_variances))


class Static(Method):
    title = "Static"

    def graph(self, state: State, rows: Rows) -> Graph:
        return static_graph(*graph_values(rows))

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        result = run(self.graph({}, rows), progress)  # Its first sweep is exact, whatever the settings.
        return Fitted(_gamma_parameters(result, ["γ"]), result.converged)

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        gamma = Gamma(*state["γ"])
        result = run(static_graph(graph_values(rows)[0]), progress, fixed={"γ": gamma})
        blend = _blend(result, rows, gamma.mean[:, None], 1 / gamma.shape[:, None])
        return blend._replace(corrected_score_std=np.asarray(blend.score_std))  # These beliefs are exact.

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        return 2 * experts

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        return {"γ": (2, experts)}


@dataclass(frozen=True)
class Gated(Method):
    title: str
    noisy: bool = False
    diagonal: bool = False

    def graph(self, state: State, rows: Rows) -> Graph:
        return self._graph(state, rows, "β" in state, graph_values(rows)[1])

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        state = {"fill": mean_present(rows.features, 0)}
        graph = self._graph(state, rows, options.paper, graph_values(rows)[1])
        if options.paper:
            result = self._as_in_the_paper(graph, rows, progress)
        else:
            start = self._from_dynamic(state, rows, progress.part(0, 10)) if self.noisy else None
            result = self._run(graph, progress.rest(0.1), start=start, max_sweeps=options.max_sweeps)
            if result["τ"].mean.min() < MIN_TAU:
                note = (
                    f"{self.title} converges to infinite precisions, from too many features or an expert that is often "
                    "exactly right; it got the paper's settings."
                )
                return self.fit(rows, Options(paper=True), progress.rest(1.0))._replace(notes=(note,))
        w = result["w"]
        state |= {"w": w.mean, "w spread": w.var if self.diagonal else w.cov}
        if not options.paper and (cov := corrected_cov(result, progress)) is not None:
            state[CORRECTED] = cov
        return Fitted(
            state | _gamma_parameters(result, self._precisions(options.paper)), options.paper or result.converged
        )

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        paper = "β" in state
        fixed: dict[str, Gaussian | Gamma] = {name: Gamma(*state[name]) for name in self._precisions(paper)}
        fixed["w"] = Gaussian(state["w"], state["w spread"], diagonal=self.diagonal)
        iterations = PREDICTION_ITERATIONS if paper else None
        result = self._run(self._graph(state, rows, paper), progress, iterations=iterations, fixed=fixed)
        precisions = result["γ"].mean
        if self.noisy:
            kappa = fixed["κ"].mean[:, None]
            precisions = kappa * (precisions / (kappa + precisions))
        phi = _phi(state, rows)
        blend = _blend(result, rows, precisions, score_variance(state["w spread"], phi))
        return blend._replace(corrected_score_std=corrected_score_std(state, phi))

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        spread = inputs if self.diagonal else inputs * (inputs + 1) // 2
        return experts * (inputs + spread + 2 * len(self._precisions(paper=True)))

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        w = (experts, features + 1)
        precisions = dict.fromkeys(self._precisions("β" in state), (2, experts))
        cov = (*w, features + 1)
        shapes = {"fill": (features,), "w": w, "w spread": w if self.diagonal else cov, **precisions}
        return shapes | ({CORRECTED: cov} if CORRECTED in state else {})

    def _precisions(self, paper: bool) -> list[str]:
        return ["τ"] + ["β"] * paper + ["κ"] * self.noisy

    def _graph(self, state: State, rows: Rows, paper: bool, targets: Array | None = None) -> Graph:
        return gated_graph(
            graph_values(rows)[0],
            _phi(state, rows),
            targets,
            noisy=self.noisy,
            diagonal=self.diagonal,
            link="paper" if paper else "joint",
            least_variance=0.0 if targets is None or self.noisy else _min_variance(rows),
        )

    def _as_in_the_paper(self, graph: Graph, rows: Rows, progress: Progress) -> Result:
        """Run the paper's few iterations, which depend on their start.

        The first updates τ, β and κ from the paper's initial beliefs.
        """

        def centred(size: int, variance: float) -> Gaussian:
            return Gaussian(np.zeros(size), np.full(size, variance), diagonal=True)

        initial = {"π.z": Gaussian(0.0, 1.0), "w": centred(rows.features.shape[1] + 1, 1 / WEIGHT_PRECISION)}
        if self.noisy:
            dimensions = rows.targets.shape[1]
            initial["pred"] = centred(dimensions, 1.0) if dimensions > 1 else Gaussian(0.0, 1.0)
        first = self._run(graph, progress, iterations=1, fixed=initial)
        start = {name: first[name] for name in self._precisions(paper=True)}
        return self._run(graph, progress, iterations=FITTING_ITERATIONS - 1, start=start)

    def _from_dynamic(self, state: State, rows: Rows, progress: Progress) -> dict[str, Gaussian | Gamma]:
        """Noisy's starting beliefs, from a fit of Dynamic.

        From its priors Noisy can let κ explain every error, and then takes thousands of sweeps to find the gate.
        """
        dynamic = self._run(replace(self, noisy=False).graph(state, rows), progress, max_sweeps=100, tolerance=1e-3)
        noise = mean_present((rows.predictions - rows.targets) ** 2, (1, 2)) / 10
        return {"w": dynamic["w"], "τ": dynamic["τ"], "κ": Gamma(np.ones(len(noise)), noise + 1 / len(rows))}

    def _run(self, graph: Graph, progress: Progress, **options: Any) -> Result:
        try:
            return run(graph, progress, **options)
        except GraphError as error:
            cause = str(error).splitlines()[0].split(". ")[0].rstrip(".")
            raise ForecastError(
                f"{self.title} cannot run on these rows ({cause}); auto guards against this."
            ) from error


def _phi(state: State, rows: Rows) -> Array:
    """φ holds 1, then the features; a missing one takes its mean over the fitting rows."""
    return with_one(np.where(np.isnan(rows.features), state["fill"], rows.features))


def _min_variance(rows: Rows) -> float:
    """The least variance is 0, as in the paper's model, unless some prediction is exact."""
    squared = ((rows.predictions - rows.targets) ** 2).mean(axis=2)
    return 1e-12 * (float(np.nanmean(squared)) or 1.0) if (squared == 0).any() else 0.0
