"""A released import path for `core.forecast.graphs`."""

from core.forecast.graphs import *  # noqa: F403  For editors and type checkers.
from core.moved import forward

forward(__name__, "core.forecast.graphs")
