"""What a graph resolves to: variables, factors, plates and the groups that share a belief."""

from core.structure.resolution import (
    Structure,
    broadcasts,
    declared_dimensions,
    declared_plates,
    implied_dimensions,
    index_of,
    is_delay,
    produces,
    resolve,
)

__all__ = [
    "Structure",
    "broadcasts",
    "declared_dimensions",
    "declared_plates",
    "implied_dimensions",
    "index_of",
    "is_delay",
    "produces",
    "resolve",
]
