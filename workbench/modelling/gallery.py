"""The examples' cards. A card's thumbnail is the example's first plot, computed when a visitor first looks."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache, partial

from core import Cancelled, infer
from demos.examples import GALLERY
from workbench.modelling.layout import example_graph
from workbench.modelling.thumbnails import Path, thumbnail
from workbench.plots import Fitted, kinds_for, make_plot
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress
from workbench.session.scheduling import SCHEDULER
from workbench.theme import COLOURS

JOB = "modelling.thumbnails"
_COMPUTING = threading.Lock()
"""A class that opens the gallery together computes each thumbnail once."""


class Browse(Action):
    open: bool


@cache
def example_thumbnail(name: str) -> list[Path]:
    fitted = Fitted(infer(example_graph(name)))
    return thumbnail(make_plot(kinds_for(fitted.structure)[0], fitted))


class Gallery:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._theme = ""
        """The one in which the page has all the thumbnails."""
        fields = ("title", "formula", "text", "credit")
        cards = [{"id": name} | {field: getattr(card, field) for field in fields} for name, card in GALLERY.items()]
        session.publish("modelling.examples", cards)
        session.on("modelling.browse", Browse, self._browse)

    def _browse(self, browse: Browse) -> None:
        session, theme = self._session, self._session.theme

        def work(cancelled: Callable[[], bool], _: Progress) -> None:
            for name in GALLERY:
                if cancelled():
                    raise Cancelled
                if _COMPUTING.locked():
                    SCHEDULER.release_slot()
                with _COMPUTING:
                    paths = [path.coloured(COLOURS[theme]) for path in example_thumbnail(name)]
                session.jobs.meanwhile(JOB, partial(session.publish, f"modelling.thumbnail.{name}", paths))

        def done(_: None) -> None:
            self._theme = theme

        session.jobs.discard(JOB)
        if browse.open and theme != self._theme:
            self._theme = ""
            session.background(JOB, work, done)
