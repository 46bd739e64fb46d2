"""What `panel serve workbench` runs once in each process."""

from threadpoolctl import threadpool_limits
from tornado.httputil import HTTPServerRequest
from tornado.web import HTTPError

import workbench.page  # noqa: F401  Imported now, so that the first visitor does not wait for it.
from workbench.opening import first_screen


def on_server_loaded(_: object) -> None:
    # Visitors run side by side; BLAS threads of their own would only fight over the cores.
    threadpool_limits(1)
    first_screen()


def process_request(request: HTTPServerRequest) -> dict[str, object]:
    """Bokeh lets a link choose the session, and so put whoever follows it into the session of whoever made it."""
    if any(name.startswith("bokeh-") for name in request.arguments):
        raise HTTPError(403, reason="Open the app without bokeh- parameters in the address")
    return {}
