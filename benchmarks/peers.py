"""The same models in BayesPy and NumPyro, which come with the `peers` extra."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array


def bayespy_regression(targets: Array, features: Array, sweeps: int) -> tuple[Array, Array, Array, float]:
    """The mean and covariance of w, E[τ] and the lower bound."""
    from bayespy import nodes
    from bayespy.inference import VB

    w = nodes.GaussianARD(0, 0.01, shape=features.shape[1:], plates=(len(targets), 1))
    tau = nodes.Gamma(1, 1, plates=(len(targets), 1))
    z = nodes.GaussianARD(nodes.SumMultiply("i,i", w, features), tau)
    z.observe(targets)
    inference = VB(z, w, tau)
    inference.update(repeat=sweeps, tol=-np.inf, verbose=False)
    mean, second = (moment[:, 0] for moment in w.get_moments())
    return mean, second - mean[:, :, None] * mean[:, None, :], tau.get_moments()[0][:, 0], inference.L[sweeps - 1]


def nuts_gated(
    y: Array, forecasts: Array, features: Array, warmup: int, draws: int, tau_prior: tuple[float, float] = (1.0, 1e-3)
) -> dict[str, Array]:
    """One chain on the Dynamic model, with z non-centred, which is the form that suits NUTS."""
    import jax
    import numpyro
    from numpyro.distributions import Gamma, Normal

    def model() -> None:
        w = numpyro.sample("w", Normal(0, 10).expand((len(forecasts), features.shape[1])))
        tau = numpyro.sample("tau", Gamma(*tau_prior).expand((len(forecasts),)))
        noise = numpyro.sample("noise", Normal(0, 1).expand(forecasts.shape))
        z = w @ features.T + noise / jax.numpy.sqrt(tau)[:, None]
        numpyro.sample("errors", Normal(0, jax.numpy.exp(-z / 2)), obs=forecasts - y)

    chain = numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=warmup, num_samples=draws, progress_bar=False)
    chain.run(jax.random.PRNGKey(0))
    return {name: np.asarray(values) for name, values in chain.get_samples().items()}
