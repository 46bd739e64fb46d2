"""“Check by sampling”: any graph's beliefs beside draws from its true posterior, for the followed copy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from core import Cancelled, Data, Graph, Result, sample
from core.graph import INSIDE
from core.structure import Structure
from demos.teaching.densities import Comparison
from workbench.lessons.charts import ChartSlot, drawable
from workbench.results.running import shared_result
from workbench.session import SHARED, Session
from workbench.session.channel import Action, explain
from workbench.session.jobs import Progress

JOB = "sampling"
MAX_ROWS = 200
MAX_THINNING = 64


class Start(Action):
    thin: int = Field(1, ge=1, le=MAX_THINNING)


class Choose(Action):
    row: int = Field(ge=0)


def single_copy_graph(structure: Structure, copy: Mapping[str, int]) -> tuple[Graph, dict[str, int]]:
    """The graph cut down to one copy of each plate whose copies share no unknown, and that copy's place in it.

    The posterior of that copy is unchanged, and a 50×50 grid is sampled 2,500 times faster.
    """
    unknowns = [v for v in structure.variables.values() if v.role != "data" or v.gappy]
    apart = {plate for plate in structure.sizes if all(plate in unknown.plates for unknown in unknowns)}

    def cut(data: Data) -> Data:
        if apart.isdisjoint(data.plates):
            return data
        index = tuple(slice(at := copy.get(p, 0), at + 1) if p in apart else slice(None) for p in data.plates)
        return Data(data.values[index], data.plates)

    graph = structure.graph
    plates = {plate: 1 if plate in apart else size for plate, size in graph.plates.items()}
    place = {plate: 0 if plate in apart else copy.get(plate, 0) for plate in structure.sizes}
    return replace(graph, data={name: cut(data) for name, data in graph.data.items()}, plates=plates), place


def compare(
    result: Result,
    copy: Mapping[str, int],
    thin: int = 1,
    progress: Callable[[int, int], object] | None = None,
    cancel: Callable[[], bool] | None = None,
) -> list[tuple[str, Comparison]]:
    """A labelled comparison for each number that is unknown in one copy, named variables first, up to `MAX_ROWS`."""
    wanted = []
    variables = [result.structure.variables[name] for name in result]
    for variable in sorted(variables, key=lambda v: (v.role != "readout", not v.label, INSIDE in v.name)):
        belief = result.belief_on(variable.edges[0], copy)
        if belief.family == "point" or not np.isfinite(belief.std).all():
            continue
        if variable.gappy and not np.isnan(_value(variable.data, copy)).any():
            continue
        for index in range(variable.dim or 1):
            label = f"{variable.name}[{index + 1}]" if variable.dim else variable.name
            wanted.append((label, variable.name, index, belief.component(index) if variable.dim else belief))
    if not (wanted := wanted[:MAX_ROWS]):
        raise ValueError("Nothing is unknown in this copy of the graph, so there is nothing to sample.")
    graph, place = single_copy_graph(result.structure, copy)
    names = list(dict.fromkeys(name for _, name, *_ in wanted))
    draws = sample(graph, warmup=500 * thin, thin=thin, keep=names, copy=place, progress=progress, cancel=cancel)
    return [
        (label, Comparison(belief, np.atleast_3d(draws[name])[..., index], float(draws.r_hat[name].flat[index])))
        for label, name, index, belief in wanted
    ]


def _value(data: Data | None, copy: Mapping[str, int]) -> np.ndarray:
    assert data is not None
    return np.asarray(data.values[tuple(copy.get(plate, 0) for plate in data.plates)])


class SamplingCheck:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._rows: list[tuple[str, Comparison]] = []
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
        graph, sizes = session.graph, result.structure.sizes
        shareable = not copy and result is shared_result(graph)
        header = {
            "copy": ", ".join(f"{plate} {copy.get(plate, 0) + 1:,} of {size:,}" for plate, size in sizes.items()),
            "thin": thin,
            "longer": thin * 4 if thin * 4 <= MAX_THINNING else None,
            "readouts": any(v.role == "readout" or v.gappy for v in result.structure.variables.values()),
        }

        def work(cancelled: Callable[[], bool], progress: Progress) -> list[tuple[str, Comparison]]:
            def report(done: int, total: int) -> None:
                progress(done / total, f"Sweep {done:,} of {total:,}")

            compute = partial(compare, result, copy, thin, report, cancelled)
            return SHARED.get(graph, ("sampling", thin), compute, cancelled) if shareable else compute()

        def done(rows: list[tuple[str, Comparison]]) -> None:
            self._rows = rows
            session.publish("sampling", header | {"rows": [_row(*row) for row in rows]})
            self._choose(next((index for index, (_, found) in enumerate(rows) if found.verdict != "agrees"), 0))

        def failed(error: Exception) -> None:
            session.publish("sampling", None if isinstance(error, Cancelled) else header | {"error": explain(error)})

        session.publish("sampling", header)
        session.background(JOB, work, done, failed)

    def _choose(self, row: int) -> None:
        if row >= len(self._rows):
            raise ValueError("There are no such draws. Press Check by sampling again.")
        label, found = self._rows[row]
        chart = self._chart.draw(drawable(found.chart(label, "")))
        self._session.publish("sampling.chart", {"row": row, "chart": chart})


def _row(label: str, found: Comparison) -> dict[str, object]:
    return {
        "label": label,
        "belief": (found.belief.mean, found.belief.std),
        "draws": (found.draws.mean(), found.draws.std()),
        "rHat": found.r_hat,
        "verdict": found.verdict,
    }
