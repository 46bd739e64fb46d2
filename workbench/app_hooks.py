"""What `panel serve workbench` runs: this module before any fork, and `on_server_loaded` in each process."""

import gc
import logging
from importlib import import_module

from threadpoolctl import threadpool_limits
from tornado.httputil import HTTPServerRequest
from tornado.web import HTTPError
from tornado.websocket import WebSocketClosedError

from demos.lessons import gallery
from workbench.app.memory import release_soon, share_one_heap
from workbench.app.visitors import FULL_PAGE, RETRY_SECONDS, VISITORS, visitor_limit
from workbench.app.workers import start_worker
from workbench.files.first_screen import first_screen
from workbench.panel_internals import Unavailable, patch_handlers


def _is_news(record: logging.LogRecord) -> bool:
    """A job may end just as its page is closed. That its message was not delivered is no fault."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_news)
# Visitors run side by side; BLAS threads of their own would only fight over the cores.
threadpool_limits(1)
share_one_heap()
visitor_limit()  # A bad setting stops the server here, and does not fail each visit.
patch_handlers()
# Done on the first visit, each of these would hold up everyone for as much as a second.
for module in ("workbench.app.page", "pandas"):
    import_module(module)
first_screen()
gallery()
# What is loaded by now stays for good. Left in, it would make each full collection stall every visitor.
gc.collect()
gc.freeze()


def on_server_loaded(_: object) -> None:
    VISITORS.write_count()
    start_worker()


def on_session_destroyed(_: object) -> None:
    release_soon()


def process_request(request: HTTPServerRequest) -> dict[str, object]:
    # Bokeh lets a link choose the session, and so put whoever follows it into the session of whoever made it.
    if any(name.startswith("bokeh-") for name in request.arguments):
        raise HTTPError(403, reason="Open the app without bokeh- parameters in the address")
    if VISITORS.full:
        raise Unavailable(FULL_PAGE, RETRY_SECONDS)
    return {}
