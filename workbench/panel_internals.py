"""Every use of Panel's and Bokeh's private or undocumented names. Its test says which one an upgrade has changed."""

from __future__ import annotations

import asyncio
from pathlib import Path
from typing import Any

from bokeh.document import Document
from bokeh.events import Event
from panel.custom import ReactComponent
from panel.io.server import DocHandler, RootHandler
from panel.io.state import set_curdoc
from panel.models.esm import ESMEvent
from tornado.web import HTTPError, RequestHandler

__all__ = ["OrderedComponent", "Unavailable", "connection_count", "event_loop", "patch_handlers", "set_curdoc"]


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


class Unavailable(HTTPError):
    """Raised in `process_request`, it answers 503 with a page of our own."""

    def __init__(self, html: str, retry_seconds: int) -> None:
        super().__init__(503)
        self.html, self.retry_seconds = html, retry_seconds


def _write_error(handler: RequestHandler, status_code: int, **details: Any) -> None:
    error = details["exc_info"][1] if "exc_info" in details else None
    if isinstance(error, Unavailable):
        handler.set_header("Retry-After", error.retry_seconds)
        handler.set_header("Cache-Control", "no-store")
        handler.finish(error.html)
    else:
        RequestHandler.write_error(handler, status_code, **details)


def _redirect_from_root(handler: RequestHandler, url: str, *args: Any, **options: Any) -> None:
    """Panel redirects to "./workbench", which drops the query, and the prefix too unless the path ends in a slash."""
    request = handler.request
    if url.startswith("./"):
        url = f"./{request.path.rpartition('/')[2]}/{url[2:]}".replace("//", "/")
        url += f"?{request.query}" if request.query and "?" not in url else ""
    RequestHandler.redirect(handler, url, *args, **options)


def patch_handlers() -> None:
    """`panel serve` gives an app no way to bring request handlers of its own."""
    DocHandler.write_error = _write_error  # type: ignore[method-assign, assignment]
    RootHandler.redirect = _redirect_from_root  # type: ignore[method-assign, assignment]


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
