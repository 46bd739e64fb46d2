"""Every use of Panel's and Bokeh's private or undocumented names. Its test says which one an upgrade has changed."""

from __future__ import annotations

import asyncio
from pathlib import Path
from typing import Any

from bokeh.document import Document
from bokeh.events import Event
from panel.custom import ReactComponent
from panel.io.state import set_curdoc
from panel.models.esm import ESMEvent

__all__ = ["OrderedComponent", "connection_count", "event_loop", "set_curdoc"]


class OrderedComponent(ReactComponent):
    """A component of the canvas bundle, whose messages to and from the browser stay in order."""

    # Panel makes the URL of this path relative to this module, and a browser would collapse a ".." in it.
    _bundle = Path(__file__).parent / "canvas" / "bundle" / "workbench.js"

    def receive(self, data: object) -> None:
        """Called with what the browser gave to `model.send_msg`."""
        raise NotImplementedError

    def send(self, text: str, document: Document | None) -> None:
        """Send to the browser. `document` is None in a notebook."""
        if document is None:
            self._send_msg(text)
            return
        # `_send_msg` defers some messages and not others, which would let an old topic overtake a new one.
        for model, _ in self._models.values():
            document.callbacks.send_event(ESMEvent(model=model, data=text))

    def _handle_msg(self, data: object) -> None:
        self.receive(data)

    def _server_event(self, doc: Document, event: Event) -> None:
        # Panel would defer early events, out of order and outside the document's lock, or give them to a thread.
        with set_curdoc(doc):
            self._process_event(event)


def event_loop(document: Any) -> asyncio.AbstractEventLoop:
    """The server's loop, or the notebook's if `document` is None."""
    if document is None:
        return asyncio.get_running_loop()
    # Bokeh 3.10 may run the app, and its callbacks one at a time, in threads that have no loop of their own.
    loop = document.session_context.server_context.application_context.io_loop
    return getattr(loop, "asyncio_loop", loop)


def connection_count(document: Any) -> int | None:
    """How many websockets are open to a server's document. None once its session is destroyed."""
    session = getattr(document.session_context, "session", None)
    return None if session is None or session.destroyed else session.connection_count
