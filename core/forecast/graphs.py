"""The paper's ensembles as graphs. `forecasts` is (expert, row), with one more axis for a vector target.

Without `targets` each gives its prediction graph; run that with the fitted beliefs `fixed`.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from core import Graph, Handle, Model

EACH = ("expert", "obs")
WEIGHT_PRECISION = 0.01
MIN_VARIANCE = 1e-6
"""The least variance, for errors of about 1. It keeps the precision of an expert that is never wrong finite."""


def _dimension(forecasts: ArrayLike) -> int | None:
    return np.shape(forecasts)[2] if np.ndim(forecasts) == 3 else None


def _target(m: Model, forecasts: ArrayLike, targets: ArrayLike | None, readout: bool = True) -> Handle:
    if targets is None:
        return m.gaussian("y", "obs", dim=_dimension(forecasts), readout=readout)
    return m.data("y", targets, "obs")


def static_graph(forecasts: ArrayLike, targets: ArrayLike | None = None) -> Graph:
    """Depth 0: one precision γ for each expert."""
    m = Model("Static ensemble")
    gamma = m.precision("γ", "expert")
    m.gamma(gamma=gamma, alpha=1.0, beta=1.0)
    m.normal(y=_target(m, forecasts, targets), mu=m.data("ŷ", forecasts, EACH), tau=gamma)
    return m.graph()


def gated_graph(
    forecasts: ArrayLike,
    features: ArrayLike,
    targets: ArrayLike | None = None,
    *,
    noisy: bool = False,
    diagonal: bool = False,
    link: Literal["joint", "paper"] = "joint",
    least_variance: float = 0.0,
) -> Graph:
    """Depth 1: the word π makes each expert's precision a function of `features` (row, feature).

    Under `joint` an expert that is never wrong has no finite precision, unless `least_variance` is given.
    """
    m = Model(f"{'Noisy' if noisy else 'Dynamic'}{' Diagonal' * diagonal} ensemble", link)
    forecast = m.data("ŷ", forecasts, EACH)
    w = m.gaussian("w", "expert", dim=np.shape(features)[1], diagonal=diagonal)
    tau, gamma = m.precision("τ", "expert"), m.precision("γ", EACH)
    m.normal(y=w, mu=0.0, tau=WEIGHT_PRECISION)
    m.gamma(gamma=tau, alpha=1.0, beta=1e-3)
    m.pi(w=w, phi=m.data("φ", features, "obs"), tau=tau, gamma=gamma, name="π")
    if link == "paper":
        # Under `joint` this factor would reward ever smaller precisions, so only the paper's listings have it.
        beta = m.precision("β", "expert")
        m.gamma(gamma=beta, alpha=1.0, beta=1e3)
        m.gamma(gamma=gamma, alpha=1.0, beta=beta)
    elif least_variance:
        m.gamma(gamma=gamma, alpha=1.0, beta=least_variance / 2)
    if noisy:
        kappa, pred = m.precision("κ", "expert"), m.gaussian("pred", EACH, dim=_dimension(forecasts))
        m.gamma(gamma=kappa, alpha=1.0, beta=1.0)
        m.normal(y=pred, mu=forecast, tau=kappa)
        forecast = pred
    m.normal(y=_target(m, forecasts, targets, readout=not noisy), mu=forecast, tau=gamma, structured=noisy)
    return m.graph()


def guarded_graph(forecasts: ArrayLike, features: ArrayLike, targets: ArrayLike | None = None) -> Graph:
    """The Dynamic graph as `auto` uses it, for errors of about 1.

    τ is held at 1, which gives the errors heavy tails, so that an outlier cannot throw the gate. A weak Gamma factor
    keeps the precision of an expert that is never wrong finite.
    """
    m = Model("Auto ensemble")
    w, gamma = m.gaussian("w", "expert", dim=np.shape(features)[1]), m.precision("γ", EACH)
    m.normal(y=w, mu=0.0, tau=WEIGHT_PRECISION)
    m.pi(w=w, phi=m.data("φ", features, "obs"), tau=1.0, gamma=gamma, name="π")
    if targets is not None:
        m.gamma(gamma=gamma, alpha=1.0, beta=1e-3)
    m.normal(y=_target(m, forecasts, targets), mu=m.data("ŷ", forecasts, EACH), tau=gamma)
    return m.graph()


def drifting_graph(
    forecasts: ArrayLike,
    targets: ArrayLike,
    start: ArrayLike,
    start_precision: float,
    step_precision: float,
    plates: tuple[str, ...] = ("time",),
) -> Graph:
    """Each expert's log precision z is a random walk along the plate “time”, from about its `start`."""
    m = Model("Drifting ensemble")
    each = ("expert", *plates)
    first, z, gamma = m.gaussian("z₀", each[:-1]), m.gaussian("z", each), m.precision("γ", each)
    m.normal(y=first, mu=m.clamp("start", start, "expert"), tau=start_precision)
    m.normal(y=z, mu=m.previous(z, "time", first=first), tau=m.clamp("τ", step_precision))
    m.exp(z=z, gamma=gamma)
    m.gamma(gamma=gamma, alpha=1.0, beta=MIN_VARIANCE / 2)
    m.normal(y=m.data("y", targets, plates), mu=m.data("ŷ", forecasts, each), tau=gamma)
    return m.graph()


def drift_step_graph(mean: ArrayLike, precision: ArrayLike, errors: ArrayLike) -> Graph:
    """One time slice of `drifting_graph`, for many walks at once. `errors` is (walk, row, dimension).

    The normal on z stands for all the earlier slices, and the rows of one walk share its precision.
    """
    m = Model("One step of drifting trust")
    z, gamma = m.gaussian("z", "walk"), m.precision("γ", "walk")
    m.normal(y=z, mu=m.clamp("mean", mean, "walk"), tau=m.clamp("precision", precision, "walk"))
    m.exp(z=z, gamma=gamma)
    m.gamma(gamma=gamma, alpha=1.0, beta=MIN_VARIANCE / 2 * np.shape(errors)[1])
    m.normal(y=m.data("error", errors, ("walk", "row")), mu=0.0, tau=gamma)
    return m.graph()


def many_series_graph(forecasts: ArrayLike, targets: ArrayLike, series: ArrayLike) -> Graph:
    """An expert's log precision z in each series scatters about its usual one μ, so the series share what they learn.

    `series` names each row's series, and the errors are of about 1 in all of them.
    """
    m = Model("Trust across series")
    series_of_row = m.index("series", series, plates="obs")
    each = ("expert", "series")
    usual, tau = m.gaussian("μ", "expert"), m.precision("τ")
    z, gamma = m.gaussian("z", each), m.precision("γ", each)
    m.normal(y=usual, mu=0.0, tau=0.1)
    m.gamma(gamma=tau, alpha=1.0, beta=0.05)
    m.normal(y=z, mu=usual, tau=tau)
    m.exp(z=z, gamma=gamma)
    m.gamma(gamma=gamma, alpha=1.0, beta=1e-3)
    m.normal(y=m.data("y", targets, "obs"), mu=m.data("ŷ", forecasts, EACH), tau=m.pick(gamma, series_of_row))
    return m.graph()
