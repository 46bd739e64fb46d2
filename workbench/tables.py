"""A released import path for `core.tables`."""

from core.moved import forward
from core.tables import *  # noqa: F403  For editors and type checkers.

forward(__name__, "core.tables")
