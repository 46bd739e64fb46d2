"""The four ways to end an edge."""

from __future__ import annotations

from core.letters.kind import Kind
from core.letters.ports import PortSpec


class Termination(Kind):
    ports = (PortSpec("x", "", None, None, "east", scalar=False),)


class Clamp(Termination):
    name = "clamp"
    title = "clamp"
    symbol = ""
    summary = "Fixes the variable at a constant."


class Observation(Termination):
    name = "observation"
    title = "observation"
    symbol = ""
    summary = "Fixes the variable at your data. A missing value is read out."


class Unity(Termination):
    name = "unity"
    title = "unity"
    symbol = "1"
    summary = "Leaves the variable latent; its factors keep informing their other edges."


class Readout(Termination):
    name = "readout"
    title = "read-out"
    symbol = "?"
    summary = "Takes the product of the incoming messages, and sends nothing back."
