"""A result as rows that a person can read."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping

from core import Gamma, Graph, Result
from core.graph import INSIDE
from core.structure.variables import Variable
from workbench import limits
from workbench.session import Session

MAX_COPIES_LISTED = 12
"""A variable with more copies than this shows the followed one alone."""


def _listed(variable: Variable, sizes: Mapping[str, int]) -> list[str]:
    """The plates whose copies all get rows."""
    listed: list[str] = []
    for plate in variable.plates:
        if math.prod(sizes[other] for other in [*listed, plate]) <= MAX_COPIES_LISTED:
            listed.append(plate)
    return listed


def _copy_name(graph: Graph, plate: str, index: int) -> str:
    """The table column that this copy was read from, if the plate runs along one set of columns."""
    bound = {d.columns.names for d in graph.data.values() if d.columns and len(d.plates) == 2 and d.plates[0] == plate}
    names = bound.pop() if len(bound) == 1 else ()
    return names[index] if index < len(names) else f"{plate} {index + 1}"


def _rows(result: Result, variable: Variable, followed: Mapping[str, int]) -> Iterator[dict[str, object]]:
    sizes = result.structure.sizes
    listed = _listed(variable, sizes)
    for indices in itertools.product(*(range(sizes[plate]) for plate in listed)):
        copy = dict(zip(listed, indices, strict=True))
        belief = result.belief_on(variable.edges[0], {**followed, **copy})
        extra = {"shape": belief.shape, "rate": belief.rate} if isinstance(belief, Gamma) else {}
        for component, (mean, std) in enumerate(zip(belief.mean.flat, belief.std.flat, strict=True)):
            yield {
                "name": variable.name,
                "label": variable.name + (f"[{component + 1}]" if variable.dim else ""),
                "copy": ", ".join(_copy_name(result.structure.graph, *along) for along in copy.items()),
                "family": belief.family,
                "mean": mean,
                "std": std,
            } | extra


def table(result: Result, followed: Mapping[str, int]) -> tuple[list[dict[str, object]], str]:
    """Rows for the unknowns, read-outs and named ones first, and a note of what the rows leave out."""
    unknowns = [v for v in result.structure.variables.values() if v.role != "data" or v.gappy]
    unknowns.sort(key=lambda v: (v.role != "readout", not v.label, INSIDE in v.name))
    every_row = itertools.chain.from_iterable(_rows(result, variable, followed) for variable in unknowns)
    rows = list(itertools.islice(every_row, limits.POSTERIOR_ROWS + 1))
    sizes = result.structure.sizes
    plates = dict.fromkeys(p for v in unknowns for p in v.plates if p not in _listed(v, sizes))
    notes = [f"{plate} {followed.get(plate, 0) + 1:,} of {sizes[plate]:,}" for plate in plates]
    note = f"Showing {', '.join(notes)}." if notes else ""
    if len(rows) > limits.POSTERIOR_ROWS:
        note += f" Only the first {limits.POSTERIOR_ROWS} rows are listed."
    return rows[: limits.POSTERIOR_ROWS], note.strip()


def attach_table(session: Session) -> None:
    def publish() -> None:
        if session.result is not None:
            rows, note = table(session.result, session.copy)
            session.publish("results.posteriors", {"rows": rows, "note": note})
        elif not session.proper:
            session.publish("results.posteriors", None)

    session.watch(lambda: session.publish("results.posteriors", None), "opened")
    session.watch(publish, "revision", "result", "copy")
