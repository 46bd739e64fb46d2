"""What the letters that are known linear maps declare."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from core.graph.data import Array
from core.letters.kind import Letter
from core.linear.affine import Affine


@dataclass(frozen=True)
class Operands:
    """What one use of a linear map acts on."""

    at: Mapping[str, Affine]
    """Each wired input that is a number or a vector."""
    matrices: Mapping[str, Array]
    """Each input that is a known matrix."""
    axis: int = 0
    """The axis of the plate along which the map reads other copies."""
    length: int = 1
    """That plate's size."""
    index: Array | None = None
    """The copy of that plate that its index port names, for each copy of the map."""


class LinearMap(Letter):
    """A delta function whose output is affine in its inputs. It has no belief, energy or entropy of its own.

    Its `formula` and `rxinfer` give its value alone, such as “a + b”. They get a matrix first, and the source already
    at the copy that is read.
    """

    deterministic = True
    source: ClassVar[str] = ""
    """The input, if any, that is read in other copies of one plate. With an index port the index names that plate and
    the output leaves it. Without one, `Node.along` names it and the output stays on it."""
    initial: ClassVar[str] = ""
    """The input, if any, that stands in where there is no earlier copy to read."""
    invertible: ClassVar[tuple[str, ...]] = ()
    """The inputs that are added to the output as they are, and so follow from it and the rest."""
    constant_sides: ClassVar[tuple[str, ...]] = ()
    """The inputs of which one must be a known value for the map to be linear."""

    def __init__(self) -> None:
        super().__init__()
        self.index = next((spec.name for spec in self.ports if spec.family == "index"), "")

    def apply(self, operands: Operands) -> Affine:
        raise self.lacks("apply")

    def lengths(self, known: Mapping[str, int], matrices: Mapping[str, tuple[int, ...]]) -> dict[str, int]:
        """The lengths, 0 for a scalar, that ports must have given those that are known and any matrix's shape."""
        vector = next((known[port] for port in self.same_dimension if known.get(port)), None)
        return dict.fromkeys(self.same_dimension, vector) if vector else {}
