"""The pinned model, as the plots compare with it and the browser keeps it."""

from __future__ import annotations

from dataclasses import dataclass

from pydantic import Field

from core.graph import Graph
from workbench.session.channel import Action


class PinnedRun(Action):
    """Enough to repeat a run, and to tell whether it ended where it did before."""

    restarts: int = Field(ge=1, le=100)
    free_energy: float | None


@dataclass(frozen=True, eq=False)
class Pin:
    graph: Graph
    run: PinnedRun
