"""How many iterations a script asks for. RxInfer does not extrapolate, so our plain sweeps are the guide."""

from __future__ import annotations

from math import ceil, prod
from typing import NamedTuple

from core import GraphError, infer
from core.structure import Structure

_LEAST, _MOST = 20, 2000
_MAX_COPIES_SWEPT = 50_000_000
"""Bounds the time that counting takes, to some seconds."""
_TOLERANCE = 1e-5
_MARGIN = 1.5
"""RxInfer starts elsewhere, and updates in another order."""


class Iterations(NamedTuple):
    number: int
    note: str


def iterations_for(structure: Structure) -> Iterations:
    copies = sum(prod(structure.sizes[plate] for plate in factor.plates) for factor in structure.factors)
    most = min(max(_MAX_COPIES_SWEPT // max(copies, 1), _LEAST), _MOST)
    advice = "Raise `iterations` until the beliefs stop changing."
    try:
        result = infer(structure.graph, "paper", accelerate=False, tolerance=_TOLERANCE, max_sweeps=most)
    except GraphError:
        return Iterations(
            most, f"The workbench cannot run this graph as RxInfer does, and RxInfer may fail too. {advice}"
        )
    if not result.converged:
        return Iterations(most, f"The workbench's plain sweeps had NOT converged after {most:,}. {advice}")
    sweeps = len(result.free_energy)
    note = f"`iterations` is set above the number of plain sweeps that the workbench needs, which is {sweeps:,}."
    return Iterations(max(_LEAST, 10 * ceil(_MARGIN * sweeps / 10)), note)
