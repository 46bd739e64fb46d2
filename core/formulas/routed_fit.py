"""What a fit with `route ~` reports, in the table's units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from core import Posterior, Result
from core.formulas.design import EXPERT, INTERCEPT
from core.formulas.routed import LEAF, LEAF_WEIGHTS, NOISE_PRECISION, TRANSITIONS, TRUST, RoutedModel
from core.formulas.routing import routing_of

if TYPE_CHECKING:
    import pandas as pd


def leaf_coefficients(model: RoutedModel, posterior: Posterior, level: float) -> pd.DataFrame:
    """By leaf and feature or, among given predictions, each expert's share of each leaf."""
    import pandas as pd

    if experts := model.design.mean.experts:
        assert experts.columns
        names, (low, high) = experts.columns.names, posterior.interval(TRUST, level)
        mean, std = posterior[TRUST].mean, posterior[TRUST].std
    else:
        assert model.design.mean.features
        names, weights, matrix = model.design.mean.features.components or (), posterior[LEAF_WEIGHTS], model.leaf_matrix
        cov = weights.cov if len(names) > 1 else weights.var[:, None, None]
        mean = weights.mean.reshape(-1, len(names)) @ matrix.T
        mean[:, 0] += model.centre
        std = np.sqrt(np.einsum("fi,lij,fj->lf", matrix, cov, matrix))
        low, high = (mean + side * ndtri((1 + level) / 2) * std for side in (-1, 1))
    index = pd.MultiIndex.from_product([range(1, len(mean) + 1), names], names=[LEAF, None])
    return pd.DataFrame({"mean": mean.ravel(), "std": std.ravel(), "low": low.ravel(), "high": high.ravel()}, index)


def leaf_noise(result: Result, posterior: Posterior, level: float) -> pd.DataFrame:
    """The median and interval of each leaf's standard deviation, or of each expert's."""
    import pandas as pd

    if NOISE_PRECISION not in result:
        return pd.DataFrame(columns=["median", "low", "high"], dtype=float)
    (plate,), (low, high) = result.plates[NOISE_PRECISION], posterior.interval(NOISE_PRECISION, level)
    index = [f"noise of {'' if plate == EXPERT else 'leaf '}{label}" for label in result.labels[plate]]
    median = posterior[NOISE_PRECISION].quantile(0.5) ** -0.5
    return pd.DataFrame({"median": median, "low": high**-0.5, "high": low**-0.5}, index)


def shrinkage_notes(model: RoutedModel, result: Result, posterior: Posterior) -> list[str]:
    """Leaves with one level shrink to the table's mean, which their prior takes as known."""
    features = model.design.mean.features
    if NOISE_PRECISION not in result or not features or (features.components or ("",))[0] != INTERCEPT:
        return []
    noise = result[NOISE_PRECISION].mean ** -0.5
    levels = model.leaf_matrix[0, 0] * posterior[LEAF_WEIGHTS].std.reshape(len(noise), -1)[:, 0]
    if (levels > 0.5 * noise / np.sqrt(len(model.observed))).all():
        return []
    return [
        "The leaves share one level and are held at the outcome's mean, so the intervals of their intercepts and of "
        "expected values are too narrow. For those, fit without the route."
    ]


def outline(result: Result) -> str:
    """How the rows are shared among the leaves."""
    shares = result[LEAF].probabilities.mean(axis=0)
    leaves = [f"leaf {at + 1} ({share:.0%} of the rows)" for at, share in enumerate(shares)]
    if TRANSITIONS in result:
        stays = np.diag(result[TRANSITIONS].mean)
        leaves = [f"{leaf} stays with probability {stay:.3f}" for leaf, stay in zip(leaves, stays, strict=True)]
    return routing.outline(leaves) if (routing := routing_of(result)) else "\n".join(leaves)
