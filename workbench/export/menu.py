"""What the Export menu and the Formula panel ask of the server."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from core import GraphError
from workbench.export.factorisation import factorisation
from workbench.export.formats import FORMATS
from workbench.export.html import to_html
from workbench.export.names import file_stem
from workbench.export.posteriors import row_count, to_csv
from workbench.export.rxinfer import OTHER_LINK_RULE, changes_link_rule
from workbench.export.sweep import Sweep, sweep_frames
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress

MAX_CSV_ROWS = 1_000_000
MAX_NUMBERS_IN_CODE = 5_000_000
_USE_THE_COMMAND = "That is too much to send to a browser. Save the graph and use `factor-workbench export`."


class Save(Action):
    format: Literal["svg", "png", "tikz", "python", "rxinfer", "bif", "csv", "html"]


class Point(Action):
    node: str | None


class Exports:
    def __init__(self, session: Session) -> None:
        self._session = session
        session.on("export.save", Save, lambda save: self._save(save.format))
        session.on("export.sweep", Sweep, self._sweep)
        session.on("export.point", Point, self._point)
        session.on_command("export.latex", lambda: factorisation(session.structure).latex)
        session.watch(self._publish_formula, "revision", "gesture")
        session.watch(self._publish_state, "revision", "result")

    def _publish_formula(self) -> None:
        if self._session.gesture and self._session.result is not None:
            return  # Writing it for every frame of a drag would slow the drag; it is written on release.
        self._session.publish("export.formula", factorisation(self._session.structure))

    def _publish_state(self) -> None:
        session = self._session
        ready = {"drawn": bool(session.graph.nodes), "inferred": session.result is not None}
        tables = any(factor.letter.has_table for factor in session.structure.factors)
        offers = {"tables": tables, "otherLinkRule": changes_link_rule(session.structure)}
        session.publish("export.ready", ready | {name: True for name, applies in offers.items() if applies})

    def _point(self, point: Point) -> None:
        """Shows on the canvas the factor that the pointer is on in the formula."""
        known = point.node is not None and point.node in self._session.structure.flat.node
        self._session.highlights = (str(point.node),) if known else ()

    def _save(self, kind: str) -> None:
        session = self._session
        graph, result, copy = session.graph, session.result, session.copy
        suffix, write = FORMATS["svg" if kind == "png" else kind]
        stem, other_rule = file_stem(graph.title), kind == "rxinfer" and changes_link_rule(session.structure)
        if not graph.nodes:
            raise GraphError("There is nothing to export. Draw a graph first.")
        if kind == "csv" and result is None:
            raise GraphError("There are no posteriors yet. Make the graph proper and let it run.")
        if kind == "csv" and result is not None and row_count(result) > MAX_CSV_ROWS:
            raise GraphError(f"The posteriors fill {row_count(result):,} rows. {_USE_THE_COMMAND}")
        numbers = sum(data.values.size for data in graph.data.values())
        if kind in ("python", "rxinfer") and numbers > MAX_NUMBERS_IN_CODE:
            raise GraphError(f"The graph's data holds {numbers:,} numbers. {_USE_THE_COMMAND}")

        def work(cancelled: Callable[[], bool], progress: Progress) -> str:
            if kind == "html":
                return to_html(graph, result, copy, cancelled, progress)
            return to_csv(result, cancelled) if kind == "csv" and result is not None else write(graph)

        def done(text: str) -> None:
            if kind == "png":
                session.emit("export.png", {"filename": f"{stem}.png", "svg": text})
            else:
                session.download(stem + suffix, text.encode("utf-8-sig" if kind == "csv" else "utf-8"))
            if kind == "csv" and result is not None and not result.converged:
                session.notify("These posteriors are from a run that had not converged.", "warning")
            if other_rule:
                session.notify(OTHER_LINK_RULE.replace("`", ""), "warning")

        session.background(f"export.{kind}", work, done)

    def _sweep(self, sweep: Sweep) -> None:
        session = self._session
        if not session.proper:
            raise GraphError("Only a proper graph can be swept. Mend its problems first.")
        structure, copy, corrected = session.structure, session.copy, session.corrected
        filename = f"{file_stem(session.graph.title)}-{file_stem(sweep.name)}-sweep.gif"
        session.background(
            "export.sweep",
            lambda cancelled, progress: sweep_frames(structure, sweep, copy, corrected, cancelled, progress),
            lambda frames: session.emit("export.frames", {"filename": filename, "frames": frames}),
        )
