"""A regression as numbers: what a formula and a table come to, and what a graph is drawn from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from core.graph.data import Data

if TYPE_CHECKING:
    from core.formulas.families import OutcomeFamily

ROWS = "obs"
EXPERT = "expert"
INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Named:
    name: str
    data: Data


@dataclass(frozen=True)
class Group:
    index: Named
    intercept: bool
    slopes: tuple[Named, ...] = ()
    correlated: bool = True


@dataclass(frozen=True)
class Terms:
    """The parts of one sum."""

    features: Data | None = None
    """(row, feature), with the features' names as its components."""
    curves: tuple[Named, ...] = ()
    groups: tuple[Group, ...] = ()
    time: Named | None = None
    offsets: tuple[Named, ...] = ()
    experts: Data | None = None
    """(expert, row): predictions to choose among, in place of a sum."""

    @property
    def varies(self) -> bool:
        """Whether the sum differs from row to row."""
        predictors = self.features is not None and self.features.components != (INTERCEPT,)
        return bool(predictors or self.time or self.curves or self.groups or self.offsets)


@dataclass(frozen=True)
class Design:
    title: str
    family: OutcomeFamily
    outcome: Named
    mean: Terms
    noise: Terms | None = None
    precision: Named | None = None
    """Each row's known precision."""
    trials: Named | None = None
    columns: dict[str, Data] = field(default_factory=dict)
    """The columns as they were read, where no other values hold them so. Plots are drawn against them."""
    row_numbers: tuple[int, ...] = ()
    """Where each row stands in its file."""
    route: Terms | None = None
    """What chooses each row's leaf: features for a tree, an intercept alone for a mixture, or a time for a chain."""
