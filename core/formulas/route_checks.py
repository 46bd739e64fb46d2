"""What a formula with `route ~` cannot have."""

from __future__ import annotations

import numpy as np

from core.formulas.design import Design
from core.formulas.families import BERNOULLI, NORMAL, POISSON, OutcomeFamily
from core.formulas.formula import Formula, FormulaError, Predictor

MAX_LEAVES = 32


def check_leaves(design: Design, leaves: int | None) -> None:
    if leaves is None:
        return
    if not design.route:
        raise FormulaError("Only a formula with a route has leaves. Add “, route ~ x”, or leave their number out.")
    most = min(MAX_LEAVES, int(np.isfinite(design.outcome.data.values).sum()))
    if isinstance(leaves, bool) or not isinstance(leaves, int | np.integer) or not 1 <= leaves <= most:
        raise FormulaError(f"The number of leaves is {leaves!r}. Give a whole number from 1 to {most}.")


def check_route(formula: Formula, family: OutcomeFamily) -> None:
    mean, noise, route = formula.mean, formula.noise or Predictor(()), formula.route
    experts = mean.atoms("expert")
    if mean.atoms("markov") or noise.atoms("markov"):
        raise FormulaError("markov(…) chooses among regimes. Put it after “route ~”, or use walk(…) for a drift.")
    if noise.atoms("expert") or (route and route.atoms("expert")):
        raise FormulaError("experts(…) predict the outcome. Put them first, as in “y ~ experts(A, B), route ~ x”.")
    if route is None:
        if experts:
            raise FormulaError("Something must choose among experts(…). Add “, route ~ x”, or “, route ~ 1”.")
        return
    if family not in (NORMAL, BERNOULLI, POISSON):
        raise FormulaError(
            f"With “route ~” the family is normal, bernoulli or poisson, not {family.name}. Choose one of those, or "
            "remove the route."
        )
    if formula.noise or formula.standard_error:
        raise FormulaError("With “route ~” each leaf learns its noise. Remove “noise ~” and se(…), or the route.")
    if any(side.varying or side.atoms("smooth") or side.atoms("walk") for side in (mean, route)):
        raise FormulaError("With “route ~” leaves and splits are linear. Remove group terms, s(…) and walk(…).")
    if () not in route.terms or route.atoms("offset"):
        raise FormulaError("A split learns its threshold. Remove “0 +”, “- 1” and offset(…) after “route ~”.")
    if route.atoms("markov") and len(route.terms) > 2:
        raise FormulaError("markov(…) must stand alone after “route ~”. Remove the other terms there.")
    if experts and (len(experts) < 2 or len(experts) < sum(map(bool, mean.terms)) or family is not NORMAL):
        raise FormulaError(
            "experts(…) takes two columns or more, no other term beside it, and the normal family. Write it as in "
            "“y ~ experts(A, B), route ~ x”."
        )
    if len(mean.terms) == len(mean.atoms("offset")):
        raise FormulaError("The leaves have nothing to learn. Write “~ 1” for a constant in each.")
