"""The belief on one edge and the message from each of its ends, at the play head or when the run is over.

At convergence the belief is the product of the two messages. Beside an exp link it is that product's projection, and
for a `diagonal` vector it drops the correlations. In mid-run, the belief or one message may be newer than the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from core import Discrete, Gaussian, GaussianMessage, Point, Result
from core.distributions import BETA, CATEGORICAL
from core.distributions.beliefs import Distribution, Mixture
from core.structure import Structure
from workbench.session import Session
from workbench.session.channel import Action
from workbench.watch.captions import Names, is_flat
from workbench.watch.curves import curves
from workbench.watch.followed_copy import known_value
from workbench.watch.recording import Playhead

JOB = "watch.edge"
MAX_SIDE = 8
"""How many rows and columns of a matrix are shown."""


class Upcoming(NamedTuple):
    """The first message along an edge, while the play head has not reached it."""

    step: int
    message: Distribution


Entry = Distribution | Upcoming | str
"""A distribution, or why there is none."""


class Inspect(Action):
    edge: str | None
    component: int = Field(default=0, ge=0)


def after_run(result: Result, edge: str, copy: Mapping[str, int]) -> list[Entry]:
    """The belief, then the message from each end."""
    structure = result.structure
    variable, ends = structure.variable_of[edge], structure.flat.edge[edge].ends
    known, messages = known_value(variable, copy), result.messages_on(edge, copy)
    entries: list[Entry] = [messages.get(end.node, "sends nothing") for end in ends]
    if variable.data and known is None:
        entries = ["the value is missing" if isinstance(entry, Point) else entry for entry in entries]
    return [known if known and not variable.is_category else result.belief_on(edge, copy), *entries]


def at_playhead(head: Playhead, edge: str) -> list[Entry]:
    structure = head.recording.structure
    variable, ends = structure.variable_of[edge], structure.flat.edge[edge].ends
    if variable.data and not variable.is_inferred:
        value = known_value(variable, head.recording.trace.copy)
        factors = {factor.node.id for factor, _ in variable.factors}
        sent: list[Entry] = [
            "sends nothing" if end.node in factors else value or "the value is missing" for end in ends
        ]
        return [value or "read out after the last sweep", *sent]

    def sent_by(node: str) -> Entry:
        upcoming = head.upcoming(edge, node)
        return head.message(edge, node) or (Upcoming(*upcoming) if upcoming else "sends nothing")

    unknown = "not read out yet" if variable.role == "readout" else "not computed yet"
    return [head.beliefs.get(variable.name, unknown), *(sent_by(end.node) for end in ends)]


def _component(whole: Distribution, index: int) -> Distribution:
    if isinstance(whole, Point) and whole.mean.ndim:
        return Point(whole.mean[index])
    if isinstance(whole, Mixture) and isinstance(whole.components, Point) and whole.vector:
        return Mixture(whole.weights, Point(whole.components.mean[:, index]))
    return whole.component(index) if isinstance(whole, Gaussian | GaussianMessage | Mixture) else whole


def _whole_row(whole: Distribution | str) -> dict[str, object]:
    """For a category, a vector of probabilities or a matrix, which have no curve."""
    if isinstance(whole, str):
        return _row(whole, None)
    row = {"family": whole.family, "numbers": [], "note": "flat: it says nothing" * is_flat(whole)}
    if whole.family == CATEGORICAL.name:
        return row | {"bars": whole.parameters()["probabilities"]}
    parameters = {} if is_flat(whole) else {label: np.asarray(value) for label, value in whole.parameters().items()}
    return row | {
        "numbers": [(label, float(value)) for label, value in parameters.items() if not value.ndim],
        "arrays": [
            (label, np.atleast_2d(value)[:MAX_SIDE, :MAX_SIDE]) for label, value in parameters.items() if value.ndim
        ],
    }


def _row(whole: Distribution | str, scalar: Distribution | None) -> dict[str, object]:
    if isinstance(whole, str) or scalar is None:
        return {"family": None, "numbers": [], "note": whole}
    if is_flat(whole):
        return {"family": whole.family, "numbers": [], "note": "flat: it says nothing"}
    if is_flat(scalar):
        return {"family": whole.family, "numbers": [], "note": "improper: it fixes only a combination of components"}
    numbers = [(label, float(value)) for label, value in scalar.parameters().items()]
    improper = not isinstance(scalar, Point | Gaussian | Discrete | Mixture) and scalar.span() is None
    return {"family": whole.family, "numbers": numbers, "note": "improper" if improper else ""}


def view(structure: Structure, edge: str, entries: list[Entry], component: int) -> dict[str, object]:
    variable, names = structure.variable_of[edge], Names(structure)
    component = min(component, (variable.dim or 1) - 1)
    titles = [f"q({names.variable(variable)})" if not isinstance(entries[0], Point) else "value"]
    ends = [end.node for end in structure.flat.edge[edge].ends]
    titles += [f"from the {names.node(a)}{names.product(a, b, variable)}" for a, b in (ends, ends[::-1])]
    if isinstance(entries[0], Mixture) and variable.role == "latent":
        titles[1:] = [f"{title}, in the followed state" for title in titles[1:]]
    sides = variable.matrix or variable.mean_shape
    as_whole = bool(variable.states) or len(sides) == 2
    with np.errstate(all="ignore"):
        wholes = [entry.message if isinstance(entry, Upcoming) else entry for entry in entries]
        scalars = [None if as_whole or isinstance(whole, str) else _component(whole, component) for whole in wholes]
        described = map(_whole_row, wholes) if as_whole else map(_row, wholes, scalars)
        rows = [
            {"title": title, "due": entry.step if isinstance(entry, Upcoming) else None} | row
            for title, entry, row in zip(titles, entries, described, strict=True)
        ]
    if variable.data and variable.data.labels and isinstance(known := entries[0], Point):
        # The number behind a label is only its position in a list.
        label = variable.data.labels[int(known.mean)]
        rows = [
            row | {"numbers": [], "arrays": [], "note": label} if row["family"] == known.family else row for row in rows
        ]
        scalars = []
    plot = curves(
        scalars,
        positive=variable.family is None or not variable.signed,
        most=1.0 if variable.family == BETA.name else np.inf,
    )
    return {
        "edge": edge,
        "dim": 0 if as_whole else variable.dim or 0,
        "cut": as_whole and not variable.is_category and max(sides) > MAX_SIDE,
        "component": component,
        "components": structure.components(variable),
        "rows": rows,
        "plot": plot,
    }


class EdgeInspector:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._asked = Inspect(edge=None)
        session.on("watch.inspect", Inspect, self._inspect)
        session.watch(self._refresh, "revision", "result", "copy", "playhead")

    def _inspect(self, asked: Inspect) -> None:
        self._asked = asked
        self._refresh()

    def _refresh(self) -> None:
        session = self._session
        edge, component = self._asked.edge or "", self._asked.component
        head, result, copy = session.playhead, session.result, session.copy
        if head and edge in head.recording.structure.variable_of:
            structure, entries = head.recording.structure, partial(at_playhead, head, edge)
        elif result is not None and edge in result.structure.variable_of:
            structure, entries = result.structure, partial(after_run, result, edge, copy)
        else:
            session.cancel(JOB)
            session.publish("watch.edge", None)
            return

        # A message that is summed over a large plate takes as long as a sweep.
        def work(*_: object) -> dict[str, object]:
            return view(structure, edge, entries(), component) | {"step": head and head.step}

        session.background(JOB, work, partial(session.publish, "watch.edge"), interrupt=False)
