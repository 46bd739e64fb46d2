"""How values came from a table's columns, so that another table can take their place or add to their rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

ColumnKind = Literal["number", "label", "date", "period"]
"""How a column is read. A date is a number of days since 1970. A period is a label on the column's regular grid."""
NOTATIONS = (".", ",", "day first", "month first", "year first")
Function = Literal["add", "multiply", "power", "log", "asinh", "wave", "above", "missing"]


@dataclass(frozen=True)
class Operation:
    """One function of a number x: x + by, x·by, x to the power `by`, log x, asinh x, or a wave. "above" is 1 where
    x > by and 0 elsewhere, and "missing" is x, with NaN for the code `by`.

    Wave j is sin(jπx)/j² between 0 and 1, and goes straight on outside. Equal Gaussian priors on the weights of waves
    1, 2, 3… penalise the integral of a curve's squared second derivative, as a cubic smoothing spline does.
    """

    function: Function
    by: float = 0.0

    def apply(self, x: NDArray[Any]) -> NDArray[Any]:
        if self.function == "wave":
            inside, frequency = np.clip(x, 0, 1), np.pi * self.by
            return (np.sin(frequency * inside) + frequency * np.cos(frequency * inside) * (x - inside)) / self.by**2
        if self.function == "log":
            return np.log(x)
        if self.function == "asinh":
            return np.arcsinh(x)
        if self.function == "above":
            return np.where(np.isnan(x), np.nan, x > self.by)
        if self.function == "missing":
            return np.where(x == self.by, np.nan, x)
        return {"add": np.add, "multiply": np.multiply, "power": np.power}[self.function](x, self.by)

    def undo(self, y: NDArray[Any]) -> NDArray[Any]:
        """The x that gives y; NaN for a wave or a comparison, and the positive root for a power."""
        if self.function == "log":
            return np.exp(y)
        if self.function == "asinh":
            return np.sinh(y)
        if self.function in ("wave", "above", "missing") or not self.by:
            return y if self.function in ("add", "missing") else np.full_like(y, np.nan)
        if self.function == "power":
            return np.maximum(y, 0) ** (1 / self.by)
        return Operation(self.function, -self.by if self.function == "add" else 1 / self.by).apply(y)


@dataclass(frozen=True)
class Transform:
    """A column as a number, after some operations. With a `level` it is 1 where that is its label, and 0 elsewhere."""

    column: str
    operations: tuple[Operation, ...] = ()
    level: str | None = None

    @property
    def codes(self) -> tuple[float, ...]:
        """The numbers that it reads as missing."""
        return tuple(operation.by for operation in self.operations if operation.function == "missing")

    @property
    def rescales(self) -> bool:
        """Whether it changes the numbers that it keeps."""
        return len(self.operations) > len(self.codes)

    def then(self, function: Function, by: float = 0.0) -> Transform:
        return Transform(self.column, (*self.operations, Operation(function, float(by))), self.level)

    def apply(self, x: NDArray[Any]) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            for operation in self.operations:
                x = operation.apply(x)
        return x

    def undo(self, y: NDArray[Any]) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            for operation in reversed(self.operations):
                y = operation.undo(y)
        return y


Feature = tuple[Transform, ...]
"""A product. The empty one is the constant 1."""


@dataclass(frozen=True)
class Columns:
    """The table columns that values were read from.

    Rows run along the last of the data's plates. With two plates the columns run along the first; with one plate,
    several columns make a vector, which starts with 1 if `constant`. `where` keeps the rows whose cell in the
    column `where[0]` is `where[1]`.

    With `features`, those take the place of the columns. Without them, columns of labels or periods make one label.
    """

    names: tuple[str, ...]
    constant: bool = False
    where: tuple[str, str] | None = None
    kinds: tuple[ColumnKind, ...] = ()
    """One for each name. Empty if all are numbers."""
    features: tuple[Feature, ...] = ()
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each column that the features treat as a category, with all the labels that it may have."""
    notations: tuple[tuple[str, str], ...] = ()
    """The decimal sign or the order of dates of each column that a few further rows could leave in doubt."""

    def kind(self, name: str) -> ColumnKind:
        return self.kinds[self.names.index(name)] if self.kinds else "number"

    @property
    def labelled(self) -> bool:
        return not self.features and bool(self.kinds) and self.kinds[0] in ("label", "period")
