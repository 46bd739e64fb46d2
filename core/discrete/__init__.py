"""Inference on a ground discrete factor graph: exact elimination, mean field and loopy sum-product."""

from core.discrete.elimination import Elimination
from core.discrete.feasibility import Infeasible
from core.discrete.loopy import Loopy
from core.discrete.mean_field import MeanField
from core.discrete.scopes import Impossible, Scopes, Solution, Tables

__all__ = ["Elimination", "Impossible", "Infeasible", "Loopy", "MeanField", "Scopes", "Solution", "Tables"]
