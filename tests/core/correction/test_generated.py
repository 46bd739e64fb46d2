"""The corrected covariance of generated graphs, against the exact one and against reruns with a small tilt."""

from copy import deepcopy

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from core import infer
from core.structure.groups import Groups
from tests.core.correction.switches import without_integration
from tests.core.generated import SIZES, recipes


def tilted(recipe, name, place, tilt, scale):
    """The model times exp(tilt·θ), where θ is one number of a Gaussian or the logarithm of one of a precision."""
    recipe, unknown = deepcopy(recipe), recipe.unknowns[name]
    values = np.zeros([SIZES[plate] for plate in unknown.plates] + [unknown.dim] * bool(unknown.dim))
    values[np.unravel_index(place % values.size, values.shape)] = tilt
    if unknown.family == "gaussian":
        precision = 1e-10 / scale**2
        recipe.data |= {"centre": (np.array(values / precision), unknown.plates), "faint": (np.array(precision), ())}
        recipe.factors.append(("normal", {"y": name, "mu": "centre", "tau": "faint"}, {}))
    else:
        recipe.data |= {"shape": (np.array(1 + values), unknown.plates), "faint": (np.array(1e-30), ())}
        recipe.factors.append(("gamma", {"gamma": name, "alpha": "shape", "beta": "faint"}, {}))
    return recipe.build(spelled=True), place % values.size


def centres(result, names):
    return np.concatenate([np.ravel(getattr(result[name], "mean_log", result[name].mean)) for name in names])


@given(recipes(decades=1), st.data())
def test_the_covariance_is_the_response_to_a_small_tilt(recipe, data):
    result = infer(recipe.build(spelled=True), tolerance=1e-10, max_sweeps=200)
    with without_integration():
        posterior, groups = result.corrected(), Groups(result.structure)
    names = [v.name for v in groups.latent + groups.derived if v.name in recipe.unknowns]
    assume(posterior.applies and names)
    name = data.draw(st.sampled_from([v.name for v in groups.latent if v.name in names]))
    names = [name, *(other for other in names if other != name and np.isfinite(result[other].var).all())]
    cov = posterior.covariance(names).to_numpy()
    std, place = np.sqrt(np.diag(cov)), data.draw(st.integers(0, result[name].mean.size - 1))
    step = 1e-3 / std[place] * min(1, 1 / std[place] if recipe.unknowns[name].family == "gamma" else 1)
    ends = [
        infer(tilted(recipe, name, place, sign * step, std[place])[0], start=result, tolerance=1e-10, max_sweeps=300)
        for sign in (1, -1)
    ]
    assume(all(end.converged for end in ends))
    response = (centres(ends[0], names) - centres(ends[1], names)) / (2 * step)
    scale = np.maximum(std, 1e-9) * std[place]
    assert_allclose(cov[place] / scale, response / scale, atol=2e-3)
    variances = [getattr(posterior[unknown], "var_log", posterior[unknown].var) for unknown in names]
    assert_allclose(np.concatenate([variance.ravel() for variance in variances]), np.diag(cov), rtol=1e-5, atol=1e-12)


@given(recipes(), st.sampled_from(["joint", "paper"]))
def test_no_figure_is_ever_nan_or_a_negative_variance(recipe, link):
    result = infer(recipe.build(), recipe.rule(link), max_sweeps=60)
    posterior = result.corrected()
    draws = posterior.draws(3)
    for name, belief in posterior.items():
        assert belief.mean.shape == belief.var.shape == result[name].mean.shape == draws[name].shape[1:]
        low, high = posterior.interval(name)
        assert not np.isnan(belief.mean).any() and (belief.var >= 0).all() and (low <= high).all(), name
        assert not np.isnan(draws[name]).any(), name
    assert posterior.applies != ("variational figures" in posterior.note)
