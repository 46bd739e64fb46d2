"""One visitor's table and formula. The page keeps the file, and sends it again after a reload."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pydantic import Field

from core import Cancelled, Graph, GraphError, Result
from core.formulas.families import BERNOULLI, NORMAL, FamilyName
from core.formulas.fitting import draw_formula, fit, usable_columns
from core.formulas.formula import MAX_LENGTH, Formula, parse
from core.formulas.routed import LEAF
from core.tables import Table, TableError, read_table, variable_kinds
from core.tables.variables import VariableKind
from demos.examples import EXAMPLES
from workbench.modelling.choices import Choices, Leaves, choices_of, default_family, formula_of, guess
from workbench.modelling.layout import example_graph, laid_out
from workbench.plots import Fitted
from workbench.plots.kinds import tree
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress
from workbench.theme import COLOURS

JOB = "modelling"
CHECK_JOB = "modelling.check"
PREVIEW_ROWS = 6
PREVIEW_COLUMNS = 200
PREVIEW_CHARACTERS = 40


class Written(Action):
    formula: str = Field(max_length=10 * MAX_LENGTH)
    family: FamilyName
    leaves: Leaves = None


class Opening(Action):
    """What the page remembers of a table that it sends again."""

    sheet: str | None = None
    formula: str = Field("", max_length=MAX_LENGTH)
    family: FamilyName = NORMAL.name
    leaves: Leaves = None


class Chosen(Opening):
    example: str
    draw: bool = True


@dataclass(frozen=True)
class Opened:
    table: Table
    kinds: dict[str, VariableKind]
    guessed: Choices

    @classmethod
    def of(cls, table: Table) -> Opened:
        kinds = variable_kinds(table)
        shown = dict(list(kinds.items())[:PREVIEW_COLUMNS])
        return cls(table, kinds, guess(table, shown))

    def preview(self) -> dict[str, object]:
        table = self.table
        columns = [
            {
                "name": name,
                "kind": self.kinds[name],
                "numeric": table.kind(name) in ("number", "date"),
                "cells": [cell[:PREVIEW_CHARACTERS] for cell in table.cells(name)[:PREVIEW_ROWS].tolist()],
            }
            for name in self.guessed.columns
        ]
        about = {"name": table.name, "rows": table.rows, "sheet": table.sheet, "sheets": table.sheets}
        return about | {"columns": columns, "more": len(table.names) - len(columns), "notes": table.notes}

    def parse(self, formula: str) -> Formula:
        return parse(formula, self.table.find, usable_columns(self.kinds))


@dataclass(frozen=True, eq=False)
class Origin:
    """What a document was drawn from."""

    opened: Opened
    written: Written
    upload: int


class TableDialog:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._opened: Opened | None = None
        self._serial = 0
        self._upload_serial = 0
        """The serial under which the page sent the present table."""
        self._outcome = ""
        self._origin: Origin | None = None
        self._origins: dict[int, tuple[weakref.ref[Graph], Origin]] = {}
        """By the identity of each graph that a pin or the history can still bring back."""
        self._document = session.opened
        gallery = [
            {
                "id": name,
                "title": example.title,
                "formula": example.formula,
                "text": example.text,
                "credit": example.credit,
            }
            for name, example in EXAMPLES.items()
        ]
        session.publish("modelling.examples", gallery)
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
                self._present(origin.opened, Opening(**origin.written.model_dump()), upload=origin.upload)
                self._session.emit("modelling.drawn", origin.written.model_dump() | {"upload": origin.upload})
        elif self._origin:
            key = id(graph)
            origins[key] = weakref.ref(graph, lambda _: origins.pop(key, None)), self._origin

    @property
    def _current(self) -> Opened:
        if self._opened is None:
            raise TableError("There is no table yet. Drop one on the page first.")
        return self._opened

    def _upload(self, filename: str, content: bytes, opening: Opening) -> None:
        def work(_: object, progress: Progress) -> Opened:
            progress(None, "Reading the table…")
            return Opened.of(read_table(content, filename, opening.sheet))

        self._session.background(JOB, work, lambda opened: self._present(opened, opening))

    def _example(self, chosen: Chosen) -> None:
        if (example := EXAMPLES.get(chosen.example)) is None:
            raise GraphError(f"There is no such example. Choose from: {', '.join(EXAMPLES)}.")
        written = chosen if chosen.formula else Opening(formula=example.formula, family=example.family)

        def work(_: object, progress: Progress) -> tuple[Opened, Graph | None]:
            progress(None, "Opening the example…")
            return Opened.of(read_table(example.path)), example_graph(chosen.example) if chosen.draw else None

        def done(found: tuple[Opened, Graph | None]) -> None:
            self._present(found[0], written, check=not chosen.draw)
            if found[1]:
                self._show(
                    found[1],
                    f"Open the example “{example.title}”",
                    Written(formula=written.formula, family=written.family),
                )

        self._session.background(JOB, work, done)

    def _present(self, opened: Opened, opening: Opening, check: bool = True, upload: int = 0) -> None:
        self._opened, self._outcome = opened, ""
        self._session.table = opened.table
        self._serial += 1
        self._upload_serial = upload or self._serial
        if opening.formula:
            form = self._write(
                Written(formula=opening.formula, family=opening.family, leaves=opening.leaves),
                keep_family=True,
                check=check,
            )
        else:
            form = self._choose(opened.guessed)
        form = opened.guessed.model_dump(include={"columns", "routing"}) | form
        serials = {"serial": self._serial, "upload": self._upload_serial}
        self._session.publish("modelling.table", opened.preview() | serials | {"form": form})

    def _forget(self) -> None:
        if self._opened and self._session.table is self._opened.table:
            self._session.table = None
        for key, (_, origin) in list(self._origins.items()):
            if origin.opened is self._opened:
                self._origins.pop(key, None)
        self._opened = self._origin = None
        self._session.jobs.discard(CHECK_JOB)
        self._session.publish("modelling.table", None)

    def _family(self, outcome: str, family: FamilyName, keep: bool = False) -> FamilyName:
        """Another outcome brings its own default family."""
        changed, self._outcome = outcome != self._outcome, outcome
        opened = self._current
        return default_family(opened.table, outcome, opened.kinds[outcome]) if changed and not keep else family

    def _choose(self, choices: Choices) -> dict[str, object]:
        """The reply is the whole form: the choices, the family and the formula."""
        outcomes = [name for name, choice in choices.columns.items() if choice.role == "outcome"]
        if outcomes:
            family = self._family(self._current.table.find(outcomes[0]), choices.family)
            family = BERNOULLI.name if any(c.role == "trials" for c in choices.columns.values()) else family
            choices = choices.model_copy(update={"family": family})
        if choices.routing == "none":
            choices = choices.model_copy(update={"leaves": None})
        try:
            formula = formula_of(choices)
        except GraphError as error:
            self._refuse(error)
            return choices.model_dump() | {"formula": "", "exact": True}
        self._check(Written(formula=formula, family=choices.family, leaves=choices.leaves))
        return choices.model_dump() | {"formula": formula, "exact": True}

    def _write(self, written: Written, keep_family: bool = False, check: bool = True) -> dict[str, object]:
        """A formula that cannot be read leaves the choices as they are."""
        opened = self._current
        try:
            formula = opened.parse(written.formula)
        except GraphError as error:
            self._refuse(error)
            return written.model_dump()
        family = self._family(formula.outcome.column, written.family, keep_family)
        family = BERNOULLI.name if formula.trials else family
        choices = choices_of(formula, opened.table.names, family)
        choices = choices.model_copy(update={"leaves": written.leaves if formula.route else None})
        if check:
            self._check(Written(formula=written.formula, family=family, leaves=choices.leaves))
        else:
            self._session.publish("modelling.verdict", {"notes": []})
        try:
            exact = _unordered(opened.parse(formula_of(choices))) == _unordered(formula)
        except GraphError:
            exact = False
        return choices.model_dump() | {"formula": written.formula, "exact": exact}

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

        def work(cancelled: Callable[[], bool], progress: Progress) -> Graph:
            def grew(_: Graph, result: Result) -> None:
                count = "1 leaf" if (size := len(result.labels[LEAF])) == 1 else f"{size} leaves"
                text = f"{count}, with a free energy of {result.free_energy[-1]:.1f}. Trying more…".replace("-", "−")
                shown = {"text": text, "tree": tree.coloured(tree.outline(Fitted(result)), colours)}
                session.jobs.meanwhile(JOB, partial(growth, shown))
                progress(None, f"Growing: {count}")

            if opened.parse(written.formula).route is None:
                progress(None, "Drawing the graph…")
                drawing, _ = draw_formula(written.formula, opened.table, written.family, written.leaves)
                return laid_out(drawing.graph, drawing.notes, cancelled)
            fitted = fit(written.formula, opened.table, written.family, cancelled, leaves=written.leaves, progress=grew)
            notes = [note for note in fitted._drawing.notes if note not in opened.table.notes]
            return laid_out(fitted.graph, notes, cancelled)

        def failed(error: Exception) -> None:
            growth(None)
            self._refuse(error)

        session.jobs.discard(CHECK_JOB)
        growth(None)
        session.background(JOB, work, lambda graph: self._show(graph, "Draw from a table", written), failed)

    def _show(self, graph: Graph, label: str, written: Written) -> None:
        self._session.publish("modelling.growth", None)
        # This document is no return to an earlier one, even if it equals it.
        self._document = self._session.opened + 1
        self._origin = Origin(self._opened, written, self._upload_serial) if self._opened else None
        self._session.open(graph, label)
        self._session.tab = "graph"
        self._session.reveal("posteriors")
        self._session.emit("modelling.drawn", written.model_dump() | {"upload": self._upload_serial})


def _unordered(formula: Formula) -> object:
    sides = [
        side and (set(side.terms), {(frozenset(v.terms), v.by, v.correlated) for v in side.varying})
        for side in (formula.mean, formula.noise, formula.route)
    ]
    return formula.outcome, formula.standard_error, formula.trials, sides
