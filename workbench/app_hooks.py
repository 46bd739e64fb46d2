"""What `panel serve workbench` runs once in each process."""

import gc
from importlib import import_module

from threadpoolctl import threadpool_limits
from tornado.httputil import HTTPServerRequest
from tornado.web import HTTPError

from demos.lessons import gallery
from workbench.app.memory import release_soon
from workbench.files.first_screen import first_screen


def on_server_loaded(_: object) -> None:
    # Visitors run side by side; BLAS threads of their own would only fight over the cores.
    threadpool_limits(1)
    # Done on the first visit, each of these would hold up everyone for as much as a second.
    for module in ("workbench.app.page", "bokeh.plotting", "pandas"):
        import_module(module)
    first_screen()
    gallery()
    # What is loaded by now stays for good. Left in, it would make each full collection stall every visitor.
    gc.collect()
    gc.freeze()


def on_session_destroyed(_: object) -> None:
    release_soon()


def process_request(request: HTTPServerRequest) -> dict[str, object]:
    """Bokeh lets a link choose the session, and so put whoever follows it into the session of whoever made it."""
    if any(name.startswith("bokeh-") for name in request.arguments):
        raise HTTPError(403, reason="Open the app without bokeh- parameters in the address")
    return {}
