"""Regression from a formula, and priors on the data's own scale for any graph. docs/fitting.md is the reference."""

from demos.regression.conflicts import Conflict, prior_conflicts
from demos.regression.priors import auxiliary, scale_priors

__all__ = ["Conflict", "auxiliary", "prior_conflicts", "scale_priors"]
