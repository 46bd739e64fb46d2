"""One visitor's session: the graph, the channel to the browser and the background jobs."""

from workbench.session.shared_cache import SHARED
from workbench.session.visitor import Session

__all__ = ["SHARED", "Session"]
