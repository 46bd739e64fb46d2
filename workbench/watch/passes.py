"""The forward and the backward pass along a chain, as the recorded steps show them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from core import Step


@dataclass(frozen=True)
class Pass:
    plate: str
    forward: bool
    copies: tuple[int, ...]
    """The few copies of the plate that were recorded, earliest first."""


def chain_passes(steps: Iterable[Step]) -> dict[tuple[str, str], Pass]:
    """The pass that the messages of each (edge, sender) belong to. The order of their copies gives its direction."""
    visited: dict[tuple[str, str], list[Mapping[str, int]]] = {}
    for step in steps:
        if step.copy is not None and step.copy not in (copies := visited.setdefault((step.edge, step.sender), [])):
            copies.append(step.copy)
    return {
        hop: Pass(plate, copies[0][plate] < copies[-1][plate], tuple(sorted(copy[plate] for copy in copies)))
        for hop, copies in visited.items()
        for plate in copies[0]
        if copies[0][plate] != copies[-1][plate]
    }
