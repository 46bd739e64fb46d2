"""`auto`: the gated graph between guarded inputs and a calibrated variance.

It is the paper's Dynamic model with safeguards. It makes every choice on the fitting rows, and needs at least five. Its
result does not depend on any column's units.

1. Units (`inputs`). Each target is divided by the best expert's typical error. Among 50 rows or more, a row is left out
   if even its nearest expert misses by 20 times the 99th percentile of such misses.
2. Features (`inputs`). The candidates are the user's features and each expert's distance from the other experts. Each
   candidate's distance from its own mean is a candidate too. Those that predict the size of the errors better than
   chance are kept, up to 24 and at most one for every eight rows. The weaker a feature's evidence, the more the prior
   on w shrinks it.
3. Graphs (`gate`). It fits the Static graph, and the Dynamic graph with τ held at 1. The second is the one that opens
   on the canvas. Exact copies of an expert share one weight. In new rows, the features and the gate's scores are kept
   within the ranges that they had in fitting, so the gate cannot explode.
4. Validation (`validation`). The last two thirds of the fitting rows are forecast in four stretches, each from the rows
   before it. That settles the three choices below.
5. Variance (`variance`). It is a weighted sum of a constant, the gate's variance, the experts' disagreement and the
   features' `novelty`. The weights are fitted to the validation errors, which are too large, and to the final gate's
   errors on its own rows, which are too small. Their geometric mean is used. The variance widens when there are few
   independent rows, when experts are absent, and when they disagree more than they did in fitting.

Validation chooses:

- Whether to subtract each expert's steady bias. By default it does not.
- Whether to use the gate in place of Static's weights not at all, by half or fully. The default is half.
- Whether to sharpen and rescale the precisions for errors that the experts share (`correlation`) not at all, mildly or
  freely. The default is mildly.

Another combination replaces the default only if its gain is 95% certain. The sample size for that test is the number of
independent rows in the errors of the most autocorrelated expert whose weight matters. If that is 12 or fewer, as in a
random walk, the default becomes Static's weights and only the gate is considered.

The doubt about w is multiplied by the errors' autocorrelation time. No other model widens its shares' bands in that
way.

The constants were chosen on synthetic tables, on the earlier parts of the paper's two series, and on the `choosing`
series of benchmarks/public_series.py. The paper's test rows also helped to shape the rules for few independent rows.
"""

from __future__ import annotations

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, get_type_hints

import numpy as np

from core import Gaussian, Graph
from core.forecast.auto.gate import Gate
from core.forecast.auto.inputs import MAX_FEATURES, Units, without_outliers
from core.forecast.auto.novelty import MAX_AXES, Novelty
from core.forecast.auto.validation import RANDOM_WALK_ROWS, Choice, choose_plan
from core.forecast.auto.variance import COMPONENTS, Calibration
from core.forecast.method import Blend, Fitted, Method, Options, State
from core.forecast.named import CORRECTED, corrected_score_std, score_variance
from core.forecast.progress import Progress
from core.forecast.rows import Array, Rows, Shapes

T = TypeVar("T")


class Auto(Method):
    title = "Auto"
    min_rows = 5

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        given, rows = len(rows), without_outliers(rows)
        last = progress.rest(0.85)
        units = Units.of(rows, debias=False)
        choice = choose_plan(rows, units, replace(progress, end=last.start))
        plan, held_out = choice.plan, choice.held_out
        gate, result = Gate.fit(rows, plan.debias, last)
        w = gate.belief(rows, plan)
        seen = gate.predict_directly(w, rows)
        # The held-out errors are those of gates with fewer rows, so too large; the in-sample errors are too small.
        in_sample = Calibration.of(seen.mean - rows.targets, seen.components, units.scale)
        calibration = Calibration.of(*held_out, units.scale).geometric_mean(in_sample)
        state = _arrays("gate", gate) | _arrays("width", calibration) | {"w": w.mean, "w cov": w.cov}
        if corrected := gate.corrected(result, last):
            state[CORRECTED] = corrected.belief(rows, plan).cov
        return Fitted(state, result.converged, _notes(gate, choice, given - len(rows)))

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        gate = _restored("gate", Gate, state)
        blend = gate.predict(Gaussian(state["w"], state["w cov"]), rows, progress)
        phi = gate.prepared(rows)[1]
        score_std = np.sqrt(score_variance(state["w cov"], phi))
        variance = _restored("width", Calibration, state).variance(blend.components)
        # The calibration may never have met a row in which only poor experts were present.
        variance = np.maximum(variance, blend.min_variance)
        return Blend(blend.mean, variance, blend.shares, score_std, corrected_score_std(state, phi))

    def graph(self, state: State, rows: Rows) -> Graph:
        return _restored("gate", Gate, state).graph(without_outliers(rows))

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        """The belief about w, counted as the paper counts Dynamic's, the biases in use and the variance's mix.

        Under fixed weights the gate's slopes serve the variance alone, and their covariance serves nothing.
        """
        used = 1 + int(state["w"][:, 1:].any(axis=0).sum())
        biases = int(np.count_nonzero(state["gate.units.bias"]))
        return state["w"].size + experts * used * (used + 1) // 2 + biases + int(np.count_nonzero(state["width.mix"]))

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        used = min(state["gate.features.chosen"].size, MAX_FEATURES)
        axes = min(state["gate.novelty.weights"].size - 1, MAX_AXES)
        names = {
            ("w", "gate.w"): (experts, used + 1),
            ("w cov", "gate.w_cov", *[CORRECTED] * (CORRECTED in state)): (experts, used + 1, used + 1),
            ("gate.static", "gate.static_var", "gate.reach", "gate.discount"): (experts,),
            ("gate.units.centre", "gate.units.scale", "width.usual"): (dimensions,),
            ("gate.units.bias",): (experts, dimensions),
            ("gate.features.chosen", "gate.features.gain"): (used,),
            tuple(f"gate.features.{part}" for part in ("low", "high", "middle", "spread")): (features + experts,),
            ("gate.novelty.middle", "gate.novelty.spread"): (features,),
            ("gate.novelty.axes",): (axes, features),
            ("gate.novelty.weights",): (axes + 1,),
            ("width.mix",): (len(COMPONENTS), dimensions),
        }
        return {name: shape for group, shape in names.items() for name in group}


def without_novelty(state: State) -> State:
    """A state that was saved before novelty was part of the variance, with that component added at weight 0."""
    features = np.zeros(state["gate.features.low"].size - state["gate.static"].size)
    nothing = Novelty(features, features, np.zeros((0, len(features))), np.zeros(1))
    return {**state, **_arrays("gate.novelty", nothing), "width.mix": np.insert(state["width.mix"], 1, 0.0, axis=0)}


def _notes(gate: Gate, choice: Choice, outliers: int) -> tuple[str, ...]:
    plan, _, sample_size, gate_won = choice
    if not (plan.gating and len(gate.features.chosen)):
        notes = ["The weights are fixed: on held-out fitting rows no gate did clearly better."]
    elif gate_won:
        notes = ["On held-out fitting rows a gate did better than fixed weights."]
    else:
        notes = ["The weights follow a gate, but on held-out fitting rows it did not clearly beat fixed weights."]
    if gate.units.bias.any():
        notes.append("Steady biases were taken out of the predictions.")
    if plan.adjustment_std:
        notes.append("The weights allow for errors that the experts share.")
    if sample_size <= RANDOM_WALK_ROWS:
        notes.append(
            f"The fitting rows are worth only about {sample_size:.0f} independent ones, so the intervals are rough."
        )
    if outliers:
        notes.append(
            f"The target is wildly far from every expert in {outliers} of the fitting rows, which were left out."
        )
    return tuple(notes)


def _arrays(name: str, part: Any) -> dict[str, Array]:
    """The arrays in nested dataclasses, under dotted names."""
    if not is_dataclass(part):
        return {name: part}
    inner = (_arrays(f"{name}.{field.name}", getattr(part, field.name)) for field in fields(part))
    return {key: array for arrays in inner for key, array in arrays.items()}


def _restored(name: str, kind: type[T], state: State) -> T:
    parts = {
        field: _restored(f"{name}.{field}", hint, state)
        if isinstance(hint, type) and is_dataclass(hint)
        else state[f"{name}.{field}"]
        for field, hint in get_type_hints(kind).items()
    }
    return kind(**parts)
