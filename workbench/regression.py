"""A released import path for `core.formulas`."""

from core.formulas import *  # noqa: F403  For editors and type checkers.
from core.moved import forward

forward(__name__, "core.formulas")
