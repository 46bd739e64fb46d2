"""The Panel component that is the whole page. It joins one session to one browser."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
from panel.custom import Child

from workbench.app.features import attach_all
from workbench.app.visitors import VISITORS
from workbench.files.first_screen import FirstScreen
from workbench.panel_internals import OrderedComponent, connection_count, event_loop, set_curdoc
from workbench.session import Session
from workbench.session.channel import encode
from workbench.session.scheduling import SCHEDULER

CONNECTION_CHECK_SECONDS = 1.0


class Page(OrderedComponent):
    """The editor. Its `session.graph` and `session.result` are what it shows."""

    # Panel wants children declared in advance, so named slots take these in turn.
    slot0, slot1, slot2, slot3, slot4, slot5 = Child(), Child(), Child(), Child(), Child(), Child()
    slot6, slot7, slot8, slot9, slot10, slot11 = Child(), Child(), Child(), Child(), Child(), Child()
    slot12, slot13, slot14, slot15, slot16, slot17 = Child(), Child(), Child(), Child(), Child(), Child()

    def __init__(self, first: FirstScreen, query: Mapping[str, str] | None = None, **params: Any) -> None:
        super().__init__(margin=0, **params)
        document = pn.state.curdoc
        self._document = document if document and document.session_context else None
        self._loop = event_loop(self._document)
        self._browser_ready = False
        self._deferred: list[Callable[[], None]] = []
        self._shown: dict[str, object] = {}
        self.session = Session(first.graph, self._post, query, embedded=self._document is None)
        self.session.result, self.session.served = first.result, first.digest
        self.session.watch(self._fill_slots, "slots")
        attach_all(self.session)
        if self._document:
            self._document.on_session_destroyed(lambda _: self.session.close())

    def _fill_slots(self) -> None:
        children = {name: f"slot{index}" for index, name in enumerate(self.session.slots)}
        for name, viewable in self.session.slots.items():
            if self._shown.get(name) is not viewable:
                self._shown[name] = viewable
                self.param.update({children[name]: None if viewable is None else pn.panel(viewable)})
        self.session.publish("shell.slots", children)

    def receive(self, data: object) -> None:
        if not self._browser_ready:
            if self._document and VISITORS.full:
                # Others took the last places while this page loaded. It reloads, and is told that the server is full.
                self.send(encode([{"event": "shell.full", "value": None}]), self._document)
                return
            self._browser_ready = True
            VISITORS.set_present(self, self._document is not None)
            self._loop.call_soon_threadsafe(self._run_deferred)
        with SCHEDULER.foreground():
            self.session.channel.receive(data)
            self._flush()

    def _run_deferred(self) -> None:
        while self._deferred:
            self._deferred.pop(0)()
        self._check_connection()

    def _check_connection(self) -> None:
        """Stop the work of a closed tab and free its place. Bokeh itself keeps the session for half a minute more."""
        connections = connection_count(self._document) if self._document else None
        VISITORS.set_present(self, bool(connections))
        if connections is None:
            return
        if connections == 0 and not self.session.jobs.idle:
            self._post(self.session.jobs.cancel_all)
        self._loop.call_later(CONNECTION_CHECK_SECONDS, self._check_connection)

    def _post(self, callback: Callable[[], None]) -> None:
        def run() -> None:
            with SCHEDULER.foreground(), set_curdoc(self._document):
                callback()
                self._flush()

        def schedule() -> None:
            if self._document is None:
                run()
            elif not self._browser_ready:
                # Panel loses a plot that arrives while the browser is still building the page.
                self._deferred.append(schedule)
            elif self._document.session_context:
                self._document.add_next_tick_callback(run)

        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(schedule)

    def _flush(self) -> None:
        if self._browser_ready and (text := self.session.channel.take()):
            self.send(text, self._document)
