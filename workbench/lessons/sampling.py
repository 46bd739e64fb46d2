"""“Check by sampling”: any graph's beliefs beside draws from its true posterior, for the followed copy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from core import Cancelled, Data, Discrete, Gamma, Gaussian, Graph, Point, Result, sample
from core.digits import plus_minus
from core.distributions import family_of
from core.distributions.beliefs import Beta, Mixture
from core.graph.data import Array
from core.sampling.diagnostics import effective_sample_size, r_hat
from core.structure import Structure, index_of
from core.structure.variables import Variable
from demos.teaching.densities import MAX_R_HAT, Comparison, axis_for, density
from demos.teaching.plots import Bars, Chart, Colour, Layer, Line
from workbench.lessons.charts import ChartSlot, drawable
from workbench.results.correction import shared_result
from workbench.results.figures import Figures, caveat
from workbench.results.names import CopyNames, component_labels, shown_unknowns
from workbench.results.posteriors import one_copy
from workbench.session import SHARED, Session
from workbench.session.channel import Action, explain
from workbench.session.jobs import Progress

JOB = "sampling"
MAX_ROWS = 200
MAX_THINNING = 64
BINS = 32
SMALL_PROBABILITY = 0.01
MAX_PEAK = 2.0
"""The variational curve is cut off at this multiple of the others' height, or a narrow one would flatten them."""


class Start(Action):
    thin: int = Field(1, ge=1, le=MAX_THINNING)


class Choose(Action):
    row: int = Field(ge=0)


def _on_log_scale(belief: Any) -> bool:
    family = family_of(belief)
    return family is not None and family.log_scale


def _judged(belief: Any) -> Any:
    """A precision is judged by its logarithm, because a few draws in its long tail decide its own variance."""
    family = family_of(belief)
    return family.coordinates(belief) if family and family.log_scale else belief


@dataclass(frozen=True)
class Finding:
    """One unknown number: its beliefs, and the draws (chain, draw) of it or, for a precision, of its logarithm."""

    variational: Any
    corrected: Any
    """None where the correction does not apply."""
    draws: Array
    r_hat: float
    ess: float
    state: bool = False
    """Whether it is the indicator of a state, whose mean is that state's probability."""

    @property
    def log(self) -> bool:
        return _on_log_scale(self.variational)

    @property
    def verdict(self) -> str:
        return self.verdict_on(self.corrected or self.variational)

    def verdict_on(self, belief: Any) -> str:
        if self.state:
            # A rare state may be drawn too seldom for its width to be compared.
            error = np.sqrt(max(belief.var, self.draws.var()) / self.ess)
            agrees = abs(belief.mean - self.draws.mean()) <= max(SMALL_PROBABILITY, 4 * error)
            return "chains disagree" if not self.r_hat <= MAX_R_HAT else "agrees" if agrees else "off centre"
        if not self.draws.std():
            return "draws all alike"
        return Comparison(_judged(belief), self.draws, self.r_hat).verdict

    def chart(self, title: str) -> Chart:
        if self.state:
            return self._state_chart(title)
        bars = self._histogram()
        curves: list[Layer] = []
        height = float(np.max(bars.y))
        beliefs: list[tuple[str, Any, Colour]] = [("variational", self.variational, "orange")]
        beliefs += [("corrected", self.corrected, "blue")] * (self.corrected is not None)
        for label, belief, colour in beliefs:
            if isinstance(belief, Discrete):
                label, x, y = f"{label} mean", np.full(2, belief.mean), np.array([0, height])
            else:
                x = np.union1d(axis_for(_judged(belief)), np.asarray(bars.x))
                y = _log_gamma_density(belief, x) if isinstance(belief, Gamma) else density(x, _judged(belief))
            curves.append(Line(label, x, y, colour, dashed=belief is self.variational))
        peaks = [float(np.max(curve.y)) for curve in curves]
        top = min(max(height, *peaks), MAX_PEAK * max([height, *peaks[1:]]))
        # The dashed curve goes last, so that both show where they coincide.
        return Chart(f"log {title}" if self.log else title, "", [bars, *reversed(curves)], (0, 1.05 * top))

    def _state_chart(self, title: str) -> Chart:
        shares = {"variational": float(self.variational.mean), "sampler": float(self.draws.mean())}
        sides: list[tuple[float, Colour]] = [(-0.15, "orange"), (0.15, "grey")]
        layers: list[Layer] = [
            Bars(label, np.array([0, 1]) + side, np.array([1 - share, share]), colour, 0.3)
            for (label, share), (side, colour) in zip(shares.items(), sides, strict=True)
        ]
        return Chart(f"{title}: 1 in this state, 0 in any other", "probability", layers, (0, 1))

    def _histogram(self) -> Bars:
        low, high = np.quantile(self.draws, [0.001, 0.999])
        if isinstance(self.variational, Discrete):
            step = 1 + (high - low) // BINS
            edges = np.arange(np.floor(low) - 0.5, high + step + 0.5, step)
        else:
            edges = np.histogram_bin_edges(self.draws, BINS, (low, high))
        step = edges[1] - edges[0]
        heights = np.histogram(self.draws, edges)[0] / (self.draws.size * step)
        return Bars("sampler", edges[:-1] + step / 2, heights, "grey", step)


def _log_gamma_density(belief: Gamma, x: Array) -> Array:
    return np.asarray(density(np.exp(x), belief) * np.exp(x))


def single_copy_graph(structure: Structure, copy: Mapping[str, int]) -> tuple[Graph, dict[str, int]]:
    """The graph cut down to one copy of each plate whose copies are independent, and that copy's place in it.

    The posterior of that copy is unchanged, and a 50×50 grid is sampled 2,500 times faster.
    """
    unknowns = [v for v in structure.variables.values() if v.role != "data" or v.has_missing]
    tied = {factor.along for factor in structure.factors}
    tied |= {plate for factor in structure.factors if (index := index_of(factor)) for plate in index.plates}
    tied |= {variable.state_plate for variable in structure.variables.values()}
    apart = {plate for plate in structure.sizes.keys() - tied if all(plate in v.plates for v in unknowns)}

    def cut(data: Data) -> Data:
        if apart.isdisjoint(data.plates):
            return data
        index = tuple(slice(at := copy.get(p, 0), at + 1) if p in apart else slice(None) for p in data.plates)
        return replace(data, values=data.values[index], columns=None, grid=None)

    graph = structure.graph
    plates = {plate: 1 if plate in apart else size for plate, size in graph.plates.items()}
    labels = {plate: names for plate, names in graph.labels.items() if plate not in apart}
    place = {plate: 0 if plate in apart else copy.get(plate, 0) for plate in structure.sizes}
    data = {name: cut(data) for name, data in graph.data.items()}
    return replace(graph, data=data, plates=plates, labels=labels), place


def compare(
    result: Result,
    copy: Mapping[str, int],
    thin: int = 1,
    progress: Callable[[int, int], object] | None = None,
    cancel: Callable[[], bool] | None = None,
    figures: Figures | None = None,
) -> list[tuple[str, Finding]]:
    """A labelled finding for each number that is unknown in one copy, up to `MAX_ROWS`. Pass the result's corrected
    `figures` if you have them."""
    structure, listed = result.structure, set(result)
    posterior = Figures(result, cancel) if figures is None else figures
    wanted = []
    for variable in (v for v in shown_unknowns(structure) if v.name in listed):
        belief = one_copy(result[variable.name], variable, copy)
        if belief.family == "point" or not np.isfinite(belief.std).all() or not belief.std.any():
            continue
        if variable.has_missing and not np.isnan(_value(variable.data, copy)).any():
            continue
        beliefs = belief, one_copy(posterior[variable.name], variable, copy) if posterior.applies else None
        for index, label in enumerate(component_labels(structure, variable)):
            place_in_mean = np.unravel_index(index, variable.mean_shape or (1,))
            if place_in_mean[0] <= place_in_mean[-1]:  # A precision matrix is symmetric.
                wanted.append((label, variable.name, index, [b and _scalar(b, variable, index) for b in beliefs]))
    if not (wanted := wanted[:MAX_ROWS]):
        raise ValueError("Nothing is unknown in this copy of the graph, so there is nothing to sample.")
    graph, place = single_copy_graph(structure, copy)
    names = list(dict.fromkeys(name for _, name, *_ in wanted))
    draws = sample(graph, warmup=500 * thin, thin=thin, keep=names, copy=place, progress=progress, cancel=cancel)

    def finding(name: str, index: int, variational: Any, corrected: Any) -> Finding:
        if structure.variables[name].is_category:
            values = 1.0 * (draws[name] == index)
            return Finding(variational, None, values, float(r_hat(values)), float(effective_sample_size(values)), True)
        values = draws[name].reshape(*draws[name].shape[:2], -1)[..., index]
        values = np.log(values) if _on_log_scale(variational) else values
        agreement, ess = (float(found[name].flat[index]) for found in (draws.r_hat, draws.ess))
        return Finding(variational, corrected, values, agreement, ess)

    return [(label, finding(name, index, *parts)) for label, name, index, parts in wanted]


def _scalar(belief: Any, variable: Variable, index: int) -> Any:
    """The belief about one number. A state stands for its indicator, and a matrix's entry is shown as a Gaussian."""
    mean, var = (np.ravel(moment)[index] for moment in (belief.mean, belief.var))
    if variable.is_category:
        return Discrete(mean, var)
    if variable.states:
        count = mean * (1 - mean) / var - 1
        return Beta(mean * count, (1 - mean) * count)
    if len(variable.mean_shape) == 2 or (isinstance(belief, Mixture) and isinstance(belief.components, Point)):
        return Gaussian(mean, var)
    return belief.component(index) if variable.dim else belief


def _value(data: Data | None, copy: Mapping[str, int]) -> np.ndarray:
    assert data is not None
    return np.asarray(data.values[tuple(copy.get(plate, 0) for plate in data.plates)])


class SamplingCheck:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._rows: list[tuple[str, Finding]] = []
        self._chart = ChartSlot(session, "sampling")
        session.on("sampling.start", Start, lambda start: self._start(start.thin))
        session.on("sampling.choose", Choose, lambda choice: self._choose(choice.row))
        session.on_command("sampling.close", self._close)
        session.watch(self._close, "revision")

    def _close(self) -> None:
        self._session.cancel(JOB)
        self._rows = []
        self._session.publish("sampling", None)

    def _start(self, thin: int) -> None:
        session, result, copy = self._session, self._session.result, self._session.copy
        if result is None:
            raise ValueError("There are no beliefs to check yet. Make the graph proper and let it run.")
        graph, ready, names = session.graph, session.posterior, CopyNames(result.structure)
        shareable = not copy and result is shared_result(graph)
        header = {
            "copy": ", ".join(names.among(plate, copy.get(plate, 0)) for plate in result.structure.sizes),
            "thin": thin,
            "longer": thin * 4 if thin * 4 <= MAX_THINNING else None,
        }

        def work(cancelled: Callable[[], bool], progress: Progress) -> tuple[list[tuple[str, Finding]], str]:
            def report(done: int, total: int) -> None:
                progress(done / total, f"Sweep {done:,} of {total:,}")

            figures = Figures(result, cancelled) if ready is None else ready
            compute = partial(compare, result, copy, thin, report, cancelled, figures)
            rows = SHARED.get(graph, ("sampling", thin), compute, cancelled) if shareable else compute()
            return rows, caveat(figures)

        def done(found: tuple[list[tuple[str, Finding]], str]) -> None:
            self._rows, note = found
            session.publish("sampling", header | {"rows": [_row(*row) for row in self._rows], "note": note})
            self._choose(next((at for at, (_, row) in enumerate(self._rows) if row.verdict != "agrees"), 0))

        def failed(error: Exception) -> None:
            session.publish("sampling", None if isinstance(error, Cancelled) else header | {"error": explain(error)})

        session.publish("sampling", header)
        session.background(JOB, work, done, failed)

    def _choose(self, row: int) -> None:
        if row >= len(self._rows):
            raise ValueError("There are no such draws. Press Check by sampling again.")
        label, found = self._rows[row]
        chart = self._chart.draw(drawable(found.chart(label)))
        self._session.publish("sampling.chart", {"row": row, "chart": chart})


def _row(label: str, found: Finding) -> dict[str, object]:
    """`belief` and `verdict` are about the corrected figures where there are any."""
    judged, variational = _judged(found.corrected or found.variational), _judged(found.variational)
    moments = {
        "belief": (judged.mean, judged.std),
        "variational": (variational.mean, variational.std),
        "draws": (found.draws.mean(), found.draws.std()),
    }
    return moments | {
        "label": label,
        "log": found.log,
        "corrected": found.corrected is not None,
        "text": {
            key: f"{mean:.3f}" if found.state else plus_minus(mean, std, figures=2)
            for key, (mean, std) in moments.items()
        },
        "rHat": found.r_hat,
        "ess": found.ess,
        "verdict": found.verdict,
        "variationalVerdict": found.verdict_on(found.variational),
    }
