"""Several models on the same rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from core import GraphError
from core.forecast.ensemble import METHODS, Ensemble, fit, method_of
from core.forecast.method import MAX_SWEEPS, OnlineMethod
from core.forecast.prediction import Forecast, Scores, score
from core.forecast.progress import Cancel, Progress, Report
from core.forecast.rows import Rows
from core.forecast.series import Experts

FROZEN_MODELS = tuple(model for model, method in METHODS.items() if not isinstance(method, OnlineMethod))
"""`drifting` is compared only when it is named, because with too short a `delay` it would see the future."""


@dataclass(frozen=True)
class Outcome:
    """An outcome holds one model's ensemble, with its forecast of the test rows and its scores."""

    ensemble: Ensemble
    forecast: Forecast
    scores: Scores | None
    """The scores, or None if no row had a target."""

    @classmethod
    def of(cls, ensemble: Ensemble, rows: Rows, cancel: Cancel | None = None) -> Outcome:
        forecast = ensemble.predict(rows, cancel=cancel)
        scored = rows.complete & (forecast.top_share > 0)
        return cls(ensemble, forecast, score(forecast, rows.targets, rows.series) if scored.any() else None)


def compare(
    fitting: Rows,
    test: Rows,
    models: Iterable[str] = FROZEN_MODELS,
    *,
    paper: bool = False,
    max_sweeps: int = MAX_SWEEPS,
    delay: int | None = None,
    experts: Experts | None = None,
    series: str | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> dict[str, Outcome | GraphError]:
    """Fit and score several models, giving each an `Outcome`.

    They are scored on `test`. The default is all of `MODELS` but `drifting`.

    A model that fails, as an exploding gate can, gives its error.
    """
    titles = {model: method_of(model).title for model in models}
    outcomes: dict[str, Outcome | GraphError] = {}
    for index, (model, title) in enumerate(titles.items()):
        part = Progress(progress, cancel).part(index, len(titles), f"Fitting {title}")
        try:
            ensemble = fit(
                fitting,
                model,
                paper=paper,
                max_sweeps=max_sweeps,
                delay=delay,
                experts=experts,
                series=series,
                progress=part.relay,
                cancel=cancel,
            )
            outcomes[model] = Outcome.of(ensemble, test, cancel)
        except GraphError as error:
            outcomes[model] = error.with_traceback(None)
    return outcomes
