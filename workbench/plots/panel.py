"""One visitor's plots. The page says which are in view, and only those are computed."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Annotated, Any, Literal

import numpy as np
import panel as pn
from pydantic import Field

from core import Cancelled, GraphError, Result
from core.formulas import time_plate
from core.tables import Table, read_table
from workbench.plots.catalogue import KINDS, PREDICT, kinds_for, make_plot
from workbench.plots.fitted import Fitted
from workbench.plots.following import Following
from workbench.plots.geometry import Limits, css_colour, limits
from workbench.plots.kinds import tree
from workbench.plots.kinds.predictions import DEFAULT_STEPS, STEPS, every_prediction
from workbench.plots.paper_router import branch_means, paper_router
from workbench.plots.pinning import Pinning
from workbench.plots.plot import BASES, Chosen, Option, Plot, thinned
from workbench.results.pictures import picture
from workbench.results.running import shared_result
from workbench.session import SHARED, Session
from workbench.session.channel import Action, explain
from workbench.session.jobs import Progress
from workbench.theme import COLOURS, Colours

PINNED = "plots.pinned"
MAX_STEPS = 10_000
MAX_FILENAME_LETTERS = 80
TEXT_SIZE, PRESENTING_TEXT_SIZE = 11, 14
Name = Annotated[str, Field(max_length=1000)]


class Watch(Action):
    kinds: list[Name] = Field(max_length=len(KINDS))


class Choose(Action):
    kind: Name
    option: Name
    value: Name


class Steps(Action):
    steps: int = Field(ge=1, le=MAX_STEPS)


class Download(Action):
    kind: Name
    format: Literal["png", "svg", "csv"]
    pinned: bool = False


@dataclass
class _Pane:
    """One place on the page, with the figure that it holds."""

    frame: Any
    plot: Plot | None = None
    form: Hashable = None
    ranges: tuple[Limits, Limits] | None = None
    frames: dict[Hashable, Result] = field(default_factory=dict)


@dataclass(frozen=True)
class _Drawn:
    plot: Plot
    """Thinned."""
    form: Hashable
    figure: Any
    """None if the pane's own can be refilled."""


@dataclass(frozen=True)
class _Shown:
    kind: str
    panes: list[dict[str, object]]
    options: Sequence[Option]


def _figures() -> Any:
    """Imported at the first plot, in its job, because HoloViews would add seconds to the server's start."""
    return import_module("workbench.plots.figures")


class PlotPanel:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._kinds: list[str] = []
        self._watched: list[str] = []
        self._chosen: dict[str, dict[str, str]] = {}
        self._table: Table | None = None
        self._panes: dict[str, _Pane] = {}
        self._shown: dict[int, _Shown] = {}
        self._made: dict[Result, dict[str, tuple[Hashable, Plot]]] = {}
        self._pinning = Pinning(session, self._refresh)
        self._following = Following(session)
        session.on("plots.watch", Watch, self._watch)
        session.on("plots.choose", Choose, self._choose)
        session.on("plots.steps", Steps, lambda steps: self._set(PREDICT, STEPS, str(steps.steps)))
        session.on("plots.download", Download, self._download)
        session.on_upload("plots.table", self._upload)
        session.on_command("plots.paper", self._open_paper_router)
        session.on_command("plots.prepare", self._prepare)
        session.on_command("plots.forget", lambda: self._predict_from(None))
        session.watch(self._start_afresh, "opened")
        session.watch(self._offer, "revision")
        session.watch(self._refresh, "result", "corrected", "theme", "presenting")

    def _prepare(self) -> None:
        """Import HoloViews while the visitor is still choosing a model, so that the first plot need not wait for it."""
        self._session.background("plots.prepare", lambda *_: _figures(), lambda _: None, interrupt=False)

    def _open_paper_router(self) -> None:
        session, result = self._session, self._session.result
        if result is None:
            raise GraphError("The graph has no result yet. Let it run, and try again.")
        session.background(
            "plots.paper", lambda *_: paper_router(result), lambda graph: session.open(graph, "Open the paper's router")
        )

    def _start_afresh(self) -> None:
        self._kinds, self._shown = [], {}
        # A formula that is changed opens as a new document. With a model pinned, it is still the same study.
        if self._pinning.result is None:
            self._chosen, self._table, self._made = {}, None, {}
            self._session.jobs.discard("plots.table")
        self._session.publish("plots.shown", self._shown)
        self._offer()

    def _offer(self) -> None:
        """While the graph is improper, the plots of the last proper one stay, faded."""
        session = self._session
        if session.proper and not (session.scrubbing and self._kinds):
            self._kinds = kinds_for(session.structure)
        elif not session.graph.nodes:
            self._kinds = []
        offer = {
            "opened": session.opened,
            "kinds": [{"value": kind, "label": KINDS[kind].label} for kind in self._kinds],
            "chain": PREDICT in self._kinds and session.proper and time_plate(session.structure) is not None,
            "paper": "tree" in self._kinds and session.proper and branch_means(session.structure) is not None,
            "steps": int(self._chosen.get(PREDICT, {}).get(STEPS, DEFAULT_STEPS)),
            "table": self._table.name if self._table is not None else None,
        }
        session.publish("plots.offer", offer)

    def _watch(self, watch: Watch) -> None:
        before, self._watched = self._watched, [kind for kind in dict.fromkeys(watch.kinds) if kind in KINDS]
        for place in range(len(self._watched), len(before)):
            self._session.jobs.discard(f"plots.{place}")
            self._shown.pop(place, None)
        self._refresh()

    def _options(self, kind: str) -> Sequence[Option]:
        return next((shown.options for shown in self._shown.values() if shown.kind == kind), ())

    def _choose(self, choice: Choose) -> None:
        if not any(
            option.name == choice.option and choice.value in option.choices for option in self._options(choice.kind)
        ):
            raise GraphError("The plot no longer has that choice. Choose another.")
        self._set(choice.kind, choice.option, choice.value)

    def _set(self, kind: str, option: str, value: str) -> None:
        self._chosen[kind] = {**self._chosen.get(kind, {}), option: value}
        self._offer()
        self._refresh(kind)

    def _upload(self, filename: str, content: bytes) -> None:
        self._session.background("plots.table", lambda *_: read_table(content, filename), self._predict_from)

    def _predict_from(self, table: Table | None) -> None:
        self._table, self._made = table, {}
        # If the table is refused, the choices for other rows must not stay.
        self._shown |= {at: replace(shown, options=()) for at, shown in self._shown.items() if shown.kind == PREDICT}
        for note in table.notes if table is not None else ():
            self._session.notify(note)
        self._offer()
        self._refresh(PREDICT)

    def _maker(self, kind: str, result: Result, pane: _Pane | None = None) -> Callable[..., Plot]:
        """What a job calls, with its `cancelled`, to get the plot. `pane` is given for a frame of a drag."""
        corrected, table = self._session.corrected and pane is None, self._table if kind == PREDICT else None
        selected, made = self._chosen.get(kind, {}), self._made.setdefault(result, {})
        graph = self._session.graph if shared_result(self._session.graph) is result else None

        def make(cancelled: Callable[[], bool], chosen: Chosen = selected) -> Plot:
            fitted = Fitted(result, corrected, cancelled, pane.frames if pane else None)
            compute = partial(make_plot, kind, fitted, chosen, table)
            if graph is not None and not chosen and table is None:
                return SHARED.get(graph, ("plot", kind, corrected), compute, cancelled)
            key = (corrected, *sorted(chosen.items()))
            known = made.get(kind)
            if known is None or known[0] != key:
                known = made[kind] = (key, compute())
            return known[1]

        return make

    def _pane(self, slot: str) -> _Pane:
        if slot not in self._panes:
            # A figure handed to the page on its own fails if the window is resized before its slot is drawn.
            self._panes[slot] = _Pane(pn.Column(sizing_mode="stretch_both", margin=0))
            self._session.show(slot, self._panes[slot].frame)
        return self._panes[slot]

    def _refresh(self, only: str | None = None) -> None:
        session, result, pinned = self._session, self._session.result, self._pinning.result
        self._made = {run: made for run, made in self._made.items() if run in (result, pinned)}
        for place, kind in enumerate(self._watched):
            if result is None:
                if not session.scrubbing:
                    session.jobs.discard(f"plots.{place}")
            elif only in (None, kind):
                self._draw(place, kind, result, pinned if len(self._watched) == 1 else None)

    def _draw(self, place: int, kind: str, result: Result, pinned: Result | None) -> None:
        session, dragging = self._session, self._session.scrubbing
        slots = [f"plots.{place}", *[PINNED] * (pinned is not None)]
        panes = [self._pane(slot) for slot in slots]
        if not dragging:
            panes[0].frames = {}
        makers = [self._maker(kind, result, panes[0] if dragging else None)]
        makers += [self._maker(kind, pinned)] if pinned is not None else []
        look = COLOURS[session.theme], PRESENTING_TEXT_SIZE if session.presenting else TEXT_SIZE
        steps = {key: value for key, value in self._chosen.get(kind, {}).items() if key == STEPS}
        opened = session.opened

        def work(cancelled: Callable[[], bool], _: Progress) -> list[_Drawn | str]:
            found: list[_Drawn | str] = []
            for make, pane in zip(makers, panes, strict=True):
                # The pinned plot takes the current one's options, so that the two show the same thing.
                first = found[0] if found and isinstance(found[0], _Drawn) else None
                same = [{option.name: option.value for option in first.plot.options} | steps] if first else []
                try:
                    plot = thinned(make(cancelled, *same))
                except Cancelled:
                    raise
                except Exception as error:
                    found.append(explain(error))
                    continue
                if not plot.charted:
                    found.append(_Drawn(plot, None, None))
                    continue
                form = (_figures().form(plot), look)
                found.append(_Drawn(plot, form, None if form == pane.form else _figures().figure(plot, *look)))
            return found

        def done(found: list[_Drawn | str]) -> None:
            if opened == session.opened:
                self._show(place, kind, dict(zip(slots, found, strict=True)), dragging)

        session.background(f"plots.{place}", work, done, interrupt=not dragging, frame=dragging)

    def _show(self, place: int, kind: str, found: dict[str, _Drawn | str], dragging: bool) -> None:
        plots = [drawing.plot for drawing in found.values() if isinstance(drawing, _Drawn)]
        alike = len({(plot.x, plot.y.label, plot.sideways) for plot in plots}) == 1
        captions: list[dict[str, object]] = []
        for slot, drawn in found.items():
            pane = self._panes[slot]
            if isinstance(drawn, str):
                captions.append({"slot": slot, "trouble": drawn})
                continue
            pane.plot = drawn.plot
            if not drawn.plot.charted:
                captions.append(
                    {"slot": slot} | self._caption(drawn.plot) | _painted(drawn.plot, COLOURS[self._session.theme])
                )
                continue
            ranges = limits(*plots) if alike else limits(drawn.plot)
            if dragging and drawn.figure is None and pane.ranges:
                ranges = _widest(ranges[0], pane.ranges[0]), _widest(ranges[1], pane.ranges[1])
            _figures().refill(drawn.figure or pane.frame[0].object, drawn.plot, ranges)
            if drawn.figure is not None:
                if slot != PINNED:
                    drawn.figure.on_event("tap", partial(self._tapped, pane))
                pane.frame[:] = [pn.pane.Bokeh(drawn.figure, sizing_mode="stretch_both")]
            pane.form, pane.ranges = drawn.form, ranges
            captions.append({"slot": slot} | self._caption(drawn.plot))
        first = next(iter(found.values()))
        # After a choice that gave no plot, the options stay so that another can be made.
        options = first.plot.options if isinstance(first, _Drawn) else self._options(kind)
        self._shown[place] = _Shown(kind, captions, options)
        self._session.publish("plots.shown", self._shown)

    def _tapped(self, pane: _Pane, event: Any) -> None:
        if pane.plot and pane.ranges:
            self._session.jobs.soon(partial(self._following.follow_nearest, pane.plot, (event.x, event.y), pane.ranges))

    def _caption(self, plot: Plot) -> dict[str, object]:
        colours = COLOURS[self._session.theme]
        key = [
            {"label": layer.label, "mark": layer.mark, "colour": css_colour(layer.colour, colours), "opacity": opacity}
            for layer, opacity in plot.key
        ]
        return {"title": plot.title, "key": key, "notes": plot.notes, "basis": [plot.basis, BASES[plot.basis]]}

    def _download(self, wanted: Download) -> None:
        session, kind, table = self._session, wanted.kind, self._table
        result = self._pinning.result if wanted.pinned else session.result
        if result is None:
            raise GraphError("The graph has no result yet. Make it proper and let it run, then download.")
        if kind not in kinds_for(result.structure):
            raise GraphError("This model has no plot of that kind. Choose another.")
        make, corrected, chosen = self._maker(kind, result), session.corrected, self._chosen.get(kind, {})
        if wanted.pinned:
            chosen = chosen | {option.name: option.value for option in self._options(kind)}

        def work(cancelled: Callable[[], bool], progress: Progress) -> tuple[str, bytes]:
            files = import_module("workbench.plots.files")
            if (kind, wanted.format) == (PREDICT, "csv"):
                with np.errstate(all="ignore"):
                    columns = every_prediction(Fitted(result, corrected, cancelled), chosen, table, progress)
                return "predictions", files.table_csv(columns)
            plot = make(cancelled, chosen)
            return plot.title, files.csv(plot) if wanted.format == "csv" else files.image(plot, wanted.format)

        def done(file: tuple[str, bytes]) -> None:
            name = re.sub(r"\W+", "-", "pinned " * wanted.pinned + file[0].lower()).strip("-")[:MAX_FILENAME_LETTERS]
            session.download(f"{name}.{wanted.format}", file[1])

        session.background(f"plots.download.{wanted.format}", work, done)


def _painted(plot: Plot, colours: Colours) -> dict[str, object]:
    """The maps, their points and the tree, which the page draws itself."""
    axes = plot.x.label, plot.y.label
    maps = [picture(m.title, m.grid, m.values, m.scale, m.colours, axes) | {"remark": m.remark} for m in plot.maps]
    points = [{"x": at.x, "y": at.y, "values": at.low, "rows": at.rows} for at in plot.layers]
    return {"maps": maps, "points": points[0] if points else None, "tree": tree.coloured(plot.tree, colours)}


def _widest(first: Limits, second: Limits) -> Limits:
    """During a drag the frame only grows, or the change would be lost in its rescaling."""
    low, high = min(*first, *second), max(*first, *second)
    return (low, high) if first[0] < first[1] else (high, low)
