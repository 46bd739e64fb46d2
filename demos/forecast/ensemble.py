"""Fitting an ensemble of any model, and applying it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from core import Graph
from demos.forecast.auto import Auto
from demos.forecast.baselines import FixedWeights, Mixture, best_takes_all, equal_shares
from demos.forecast.method import MAX_SWEEPS, Effort, Method, State
from demos.forecast.named import Gated, Static
from demos.forecast.prediction import Forecast
from demos.forecast.progress import Cancel, Progress, Report
from demos.forecast.rows import Array, ForecastError, Rows
from demos.forecast.series import Experts

METHODS: Mapping[str, Method] = {
    "auto": Auto(),
    "static": Static(),
    "dynamic": Gated("Dynamic"),
    "dynamic-diagonal": Gated("Dynamic Diagonal", diagonal=True),
    "noisy": Gated("Noisy", noisy=True),
    "noisy-diagonal": Gated("Noisy Diagonal", noisy=True, diagonal=True),
    "moe": Mixture("MoE"),
    "moe-big": Mixture("MoE Big", hidden=(192,)),
    "equal": FixedWeights("Equal weights", equal_shares),
    "best": FixedWeights("Best expert", best_takes_all),
}
MODELS: Mapping[str, str] = MappingProxyType({name: method.title for name, method in METHODS.items()})
"""Each model's name, and its title."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What `fit` learned."""

    model: str
    paper: bool
    expert_names: tuple[str, ...]
    target_names: tuple[str, ...]
    feature_names: tuple[str, ...]
    state: State = field(repr=False)
    converged: bool = True
    notes: tuple[str, ...] = ()
    """What a user should know about the fit, in sentences."""
    experts: Experts | None = None
    """The forecasters behind the predictions, if they were trained from a raw series."""

    @property
    def parameters(self) -> int:
        return METHODS[self.model].parameters(self.state, len(self._heard), len(self.feature_names) + 1)

    @property
    def _heard(self) -> Array:
        """The experts that made a prediction in some fitting row. The model knows of no others."""
        return np.flatnonzero(self.state["heard"])

    @property
    def has_graph(self) -> bool:
        """The baselines have none."""
        return not isinstance(METHODS[self.model], Mixture | FixedWeights)

    def predict(self, rows: Rows, *, progress: Report | None = None, cancel: Cancel | None = None) -> Forecast:
        """Forecast every row in which some expert made a prediction. The rows' targets are not read."""
        experts, rows = self._aligned(rows)
        answered = rows.present.any(axis=0)
        mean, variance = np.full((2, *rows.targets.shape), np.nan)
        shares, score_std = np.zeros((2, len(self.expert_names), len(rows)))
        if answered.any():
            blind = Rows(rows.predictions[:, answered], None, rows.features[answered])
            blend = METHODS[self.model].predict(self.state, blind, Progress(progress, cancel, "Predicting"))
            places = np.ix_(experts, answered)
            mean[answered], variance[answered], shares[places], score_std[places] = blend
        if len(self.target_names) == 1:
            mean, variance = mean[:, 0], variance[:, 0]
        return Forecast(mean, np.sqrt(variance), shares, score_std)

    def graph(self, rows: Rows) -> Graph:
        """The graph that fits this model to `rows`. `auto`'s holds them as it prepared them."""
        _, rows = self._aligned(rows)
        return METHODS[self.model].graph(self.state, rows[rows.complete])

    def _aligned(self, rows: Rows) -> tuple[Array, Rows]:
        experts = _positions(self.expert_names, rows.expert_names, "experts")[self._heard]
        targets = _positions(self.target_names, rows.target_names, "targets")
        features = _positions(self.feature_names, rows.feature_names, "features")
        return experts, Rows(
            rows.predictions[experts][..., targets], rows.targets[:, targets], rows.features[:, features]
        )


def fit(
    rows: Rows,
    model: str = "auto",
    *,
    paper: bool = False,
    max_sweeps: int = MAX_SWEEPS,
    experts: Experts | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Ensemble:
    """Fit one of `MODELS` to the rows that have a target, which must be in time order.

    `paper` runs the paper's five models with its link rule, 5 iterations and 3 to predict. Otherwise they run
    under `joint` until they converge or reach `max_sweeps`.
    `experts`, from `from_series`, are kept with the ensemble so that it can be applied to a raw series later.
    """
    method = method_of(model)
    if not 1 <= max_sweeps <= 100_000:
        raise ForecastError(f"The most sweeps allowed is {max_sweeps}. Choose 1 to 100,000.")
    known = rows[rows.complete]
    if len(known) < method.fewest_rows:
        raise ForecastError(
            f"{method.title} needs {method.fewest_rows} fitting rows with a target and a prediction, "
            f"and has {len(known)}. Give it more rows."
        )
    heard = known.present.any(axis=1)
    known = Rows(known.predictions[heard], known.targets, known.features)
    state, converged, notes = method.fit(
        known, Effort(paper, max_sweeps), Progress(progress, cancel, f"Fitting {method.title}")
    )
    for name in np.array(rows.expert_names)[~heard]:
        notes = (*notes, f"“{name}” made no prediction in the fitting rows and is left out.")
    if not converged:
        notes = (*notes, f"{method.title} had not converged after {max_sweeps} sweeps.")
    return Ensemble(model, paper, *rows.names, {"heard": heard.astype(float), **state}, converged, notes, experts)


def parameter_count(model: str, experts: int, features: int) -> int:
    """As the paper counts them, where `features` includes the constant."""
    if model in ("auto", "equal", "best"):
        raise ForecastError(f"The paper has no count for “{model}”. Fit it and read the ensemble's `parameters`.")
    return method_of(model).parameters({}, experts, features)


def method_of(model: str) -> Method:
    if model not in METHODS:
        raise ForecastError(f"There is no model “{model}”. Choose from {', '.join(METHODS)}.")
    return METHODS[model]


def _positions(fitted: tuple[str, ...], given: tuple[str, ...], what: str) -> Array:
    """Where each fitted column stands among those given: by name if the names are the same, else in order."""
    if len(fitted) != len(given):
        raise ForecastError(
            f"The ensemble was fitted with {len(fitted)} {what} and these rows have {len(given)}. Give it the same."
        )
    return np.array([given.index(name) for name in fitted], int) if set(fitted) == set(given) else np.arange(len(given))
