"""The density of a probability, beside its prior's."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.special import betaln, xlog1py, xlogy

from core import Beta
from core.digits import plus_minus
from core.graph.data import Array
from core.structure.names import display_names
from core.structure.variables import Variable
from workbench.plots.categories import betas
from workbench.plots.fitted import Fitted, aligned
from workbench.plots.plot import LEVEL, Axis, Chosen, Layer, Option, Plot
from workbench.plots.shape import numbers, part_names, producers

POINTS = 200
MAX_CURVES = 7
TOGETHER = "all"
TAIL = 1e-4


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    structure = fitted.structure
    every, names = betas(structure), display_names(structure)
    which = Option.of("probability", "Probability", (names[variable.name] for variable in every), chosen)
    variable = every[which.position]
    copies = [", ".join(parts) or "posterior" for parts in product(*part_names(structure, variable))]
    part = Option.of("copy", "Copy", [TOGETHER] * (1 < len(copies) <= MAX_CURVES) + copies, chosen)
    shown = range(len(copies)) if part.value not in copies else [copies.index(part.value)]
    belief = fitted.belief(variable)
    # A corrected belief need not be a Beta, so the curve is the Beta of its mean and variance.
    mean, var = np.ravel(belief.mean), np.ravel(belief.var)
    count = np.maximum(mean * (1 - mean) / var - 1, TAIL)
    layers, notes = [], []
    for colour, at in enumerate(shown):
        beta = Beta(count[at] * mean[at], count[at] * (1 - mean[at]))
        if len(shown) == 1:
            low, high = (float(np.ravel(end)[at]) for end in fitted.interval(variable))
            x = np.unique(np.clip(np.r_[low, _grid(beta), high], max(low, _grid(beta)[0]), min(high, _grid(beta)[-1])))
            layers.append(Layer("band", f"{LEVEL:.0%}", x, _density(beta, x), np.zeros(len(x)), _density(beta, x)))
            notes.append(f"{plus_minus(mean[at], np.sqrt(var[at]))}; {LEVEL:.0%} lies from {low:.3g} to {high:.3g}.")
        layers.append(Layer("line", copies[at], _grid(beta), _density(beta, _grid(beta)), colour=colour))
    if len(priors := {_prior(variable, np.shape(belief.mean), at) for at in shown}) == 1 and (found := priors.pop()):
        x, label = _grid(prior := Beta(*found)), "prior, Beta({:.4g}, {:.4g})".format(*found)
        layers.append(Layer("rule", label, x, _density(prior, x), colour="muted"))
    title = f"Density of {which.value}"
    return Plot(title, Axis(which.value), Axis("density"), layers, notes, [which, part])


def _prior(variable: Variable, shape: tuple[int, ...], copy: int) -> tuple[float, ...] | None:
    """The counts of one copy's prior, if it has one alone."""
    factors = producers(variable)
    if len(factors) != 1 or factors[0].plates != variable.plates:
        return None
    counts = (factors[0].variables[port] for port in ("a", "b"))
    return tuple(np.broadcast_to(aligned(numbers(v), v, variable.plates)[..., 0], shape).flat[copy] for v in counts)


def _grid(beta: Beta) -> Array:
    """All of 0 to 1, and finely where the mass is. It stops short of an end at which the density is infinite."""
    whole = np.linspace(0, 1, POINTS + 1)
    x = np.union1d(whole, np.linspace(beta.quantile(TAIL), beta.quantile(1 - TAIL), POINTS))
    first = min(whole[1], beta.mean) if beta.a < 1 - TAIL else 0
    last = max(whole[-2], beta.mean) if beta.b < 1 - TAIL else 1
    return np.unique(np.clip(x, first, last))


def _density(beta: Beta, x: Array) -> Array:
    a, b = np.round([beta.a - 1, beta.b - 1], 9)
    return np.exp(xlogy(a, x) + xlog1py(b, -x) - betaln(beta.a, beta.b))
