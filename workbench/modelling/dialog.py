"""One visitor's table and formula. The page keeps the file, and sends it again after a reload."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial

from pydantic import Field

from core import Cancelled, Graph, GraphError, Result
from core.formulas.families import NORMAL, FamilyName
from core.formulas.fitting import draw_formula, fit
from core.formulas.formula import MAX_LENGTH
from core.formulas.routed import LEAF
from core.tables import TableError, read_table
from demos.examples import GALLERY, Network
from workbench.modelling.choices import Choices, Leaves
from workbench.modelling.forms import Form, Opened, Written
from workbench.modelling.layout import example_graph, laid_out
from workbench.plots import Fitted
from workbench.plots.kinds import tree
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress
from workbench.theme import COLOURS

JOB = "modelling"
CHECK_JOB = "modelling.check"
READ_JOB = "modelling.read"


class Opening(Action):
    """What the page remembers of a table that it sends again."""

    sheet: str | None = None
    formula: str = Field("", max_length=10 * MAX_LENGTH)
    family: FamilyName = NORMAL.name
    leaves: Leaves = None

    def form(self, opened: Opened) -> Form:
        if not self.formula:
            return opened.chosen(opened.guessed)
        return opened.read(Written(formula=self.formula, family=self.family, leaves=self.leaves))


class Chosen(Opening):
    example: str
    draw: bool = True


@dataclass(frozen=True, eq=False)
class Origin:
    """What a document was drawn from."""

    opened: Opened
    form: Form
    upload: int


class TableDialog:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._opened: Opened | None = None
        self._serial = 0
        self._upload_serial = 0
        """The serial under which the page sent the present table."""
        self._outcome = ""
        self._reply: Future[object] | None = None
        """To the formula that is being read."""
        self._origin: Origin | None = None
        self._origins: dict[int, tuple[weakref.ref[Graph], Origin]] = {}
        """By the identity of each graph that a pin or the history can still bring back."""
        self._document = session.opened
        session.on_upload_with("modelling.table", Opening, self._upload)
        session.on("modelling.example", Chosen, self._example)
        session.on("modelling.choose", Choices, self._choose)
        session.on("modelling.write", Written, self._write)
        session.on("modelling.draw", Written, self._draw)
        session.on_command("modelling.forget", self._forget)
        session.watch(self._follow, "graph", "opened")

    def _follow(self) -> None:
        """When an earlier document comes back, so do its table and its formula."""
        graph, origins = self._session.graph, self._origins
        if self._document != self._session.opened:
            self._document = self._session.opened
            self._origin = origin = origins[id(graph)][1] if id(graph) in origins else None
            if origin:
                self._recall(origin)
        elif self._origin:
            if (form := self._origin.form.titled(graph.title)) is not self._origin.form:
                self._origin = replace(self._origin, form=form)
                if self._origin.opened is self._opened:
                    self._recall(self._origin)
            key = id(graph)
            origins[key] = weakref.ref(graph, lambda _: origins.pop(key, None)), self._origin

    def _recall(self, origin: Origin) -> None:
        self._present(origin.opened, origin.form, upload=origin.upload)
        self._session.emit("modelling.drawn")

    @property
    def _current(self) -> Opened:
        if self._opened is None:
            raise TableError("There is no table yet. Drop one on the page first.")
        return self._opened

    def _upload(self, filename: str, content: bytes, opening: Opening) -> None:
        def work(_: object, progress: Progress) -> tuple[Opened, Form]:
            progress(None, "Reading the table…")
            opened = Opened.of(read_table(content, filename, opening.sheet))
            return opened, opening.form(opened)

        self._session.background(JOB, work, lambda found: self._present(*found))

    def _example(self, chosen: Chosen) -> None:
        if (example := GALLERY.get(chosen.example)) is None:
            raise GraphError(f"There is no such example. Choose from: {', '.join(GALLERY)}.")
        label = f"Open the example “{example.title}”"
        if isinstance(example, Network):
            self._session.background(
                JOB, lambda *_: example_graph(chosen.example), lambda graph: self._show(graph, None, label)
            )
            return
        written = chosen if chosen.formula else Opening(formula=example.formula, family=example.family)

        def work(_: object, progress: Progress) -> tuple[Opened, Form, Graph | None]:
            progress(None, "Opening the example…")
            opened = Opened.of(read_table(example.path))
            return opened, written.form(opened), example_graph(chosen.example) if chosen.draw else None

        def done(found: tuple[Opened, Form, Graph | None]) -> None:
            opened, form, graph = found
            self._present(opened, form, check=not chosen.draw)
            if graph:
                self._show(graph, form, label)

        self._session.background(JOB, work, done)

    def _present(self, opened: Opened, form: Form, check: bool = True, upload: int = 0) -> None:
        self._stop_reading()
        self._opened, self._outcome = opened, ""
        self._session.table = opened.table
        self._serial += 1
        self._upload_serial = upload or self._serial
        fields = opened.guessed.model_dump(include={"columns", "routing"}) | self._adopt(form, check)
        serials = {"serial": self._serial, "upload": self._upload_serial}
        self._session.publish("modelling.table", opened.preview() | serials | {"form": fields})

    def _forget(self) -> None:
        if self._opened and self._session.table is self._opened.table:
            self._session.table = None
        for key, (_, origin) in list(self._origins.items()):
            if origin.opened is self._opened:
                self._origins.pop(key, None)
        self._opened = self._origin = None
        self._stop_reading()
        self._session.jobs.discard(CHECK_JOB)
        self._session.publish("modelling.table", None)

    def _choose(self, choices: Choices) -> dict[str, object]:
        self._stop_reading()
        return self._adopt(self._current.chosen(choices, self._outcome))

    def _write(self, written: Written) -> Future[object]:
        opened, outcome = self._current, self._outcome
        self._stop_reading()
        self._reply = reply = Future[object]()

        def failed(error: Exception) -> None:
            self._stop_reading()
            self._refuse(error)

        self._session.background(
            READ_JOB,
            lambda *_: opened.read(written, outcome),
            lambda form: reply.set_result(self._adopt(form)),
            failed,
            frame=True,  # Typing must not wait behind long runs.
        )
        return reply

    def _stop_reading(self) -> None:
        self._session.jobs.discard(READ_JOB)
        if self._reply and not self._reply.done():
            self._reply.set_result({})

    def _adopt(self, form: Form, check: bool = True) -> dict[str, object]:
        """Give the verdict on a form, and return it as the page holds it."""
        self._outcome = form.outcome or self._outcome
        if form.error:
            self._refuse(form.error)
        elif check:
            self._check(form.written)
        else:
            self._session.publish("modelling.verdict", {"notes": []})
        return form.fields()

    def _refuse(self, error: Exception) -> None:
        if isinstance(error, Cancelled):
            return
        if not isinstance(error, GraphError):
            raise error
        self._session.jobs.discard(CHECK_JOB)
        self._session.publish("modelling.verdict", {"error": str(error), "notes": []})

    def _check(self, written: Written) -> None:
        table = self._current.table
        self._session.publish("modelling.verdict", {"notes": []})
        self._session.background(
            CHECK_JOB,
            lambda *_: draw_formula(written.formula, table, written.family, written.leaves)[0].notes,
            lambda notes: self._session.publish("modelling.verdict", {"notes": notes}),
            self._refuse,
        )

    def _draw(self, written: Written) -> None:
        session, opened = self._session, self._current
        colours, growth = COLOURS[session.theme], partial(session.publish, "modelling.growth")

        def work(cancelled: Callable[[], bool], progress: Progress) -> tuple[Graph, Form]:
            def grew(_: Graph, result: Result) -> None:
                count = "1 leaf" if (size := len(result.labels[LEAF])) == 1 else f"{size} leaves"
                text = f"{count}, with a free energy of {result.free_energy[-1]:.1f}. Trying more…".replace("-", "−")
                shown = {"text": text, "tree": tree.coloured(tree.outline(Fitted(result)), colours)}
                session.jobs.meanwhile(JOB, partial(growth, shown))
                progress(None, f"Growing: {count}")

            form = opened.read(written)
            if not form.choices or form.choices.routing == "none":
                progress(None, "Drawing the graph…")
                drawing, _ = draw_formula(written.formula, opened.table, written.family, written.leaves)
                return laid_out(drawing.graph, drawing.notes, cancelled), form
            fitted = fit(written.formula, opened.table, written.family, cancelled, leaves=written.leaves, progress=grew)
            notes = [note for note in fitted._drawing.notes if note not in opened.table.notes]
            return laid_out(fitted.graph, notes, cancelled), form

        def failed(error: Exception) -> None:
            growth(None)
            self._refuse(error)

        session.jobs.discard(CHECK_JOB)
        growth(None)
        session.background(JOB, work, lambda found: self._show(*found, "Draw from a table", made=True), failed)

    def _show(self, graph: Graph, form: Form | None, label: str, made: bool = False) -> None:
        self._session.publish("modelling.growth", None)
        # This document is no return to an earlier one, even if it equals it.
        self._document = self._session.opened + 1
        self._origin = Origin(self._opened, form, self._upload_serial) if self._opened and form else None
        self._session.open(graph, label, made)
        self._session.tab = "graph"
        self._session.reveal("posteriors")
        self._session.emit("modelling.drawn")
