"""The same models in BayesPy and NumPyro, which come with the `peers` extra."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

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

    return _nuts(model, warmup, draws)


def _nuts(model: Callable[[], None], warmup: int, draws: int) -> dict[str, Array]:
    import jax
    import numpyro

    jax.clear_caches()
    chain = numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=warmup, num_samples=draws, progress_bar=False)
    chain.run(jax.random.PRNGKey(0))
    return {name: np.asarray(values) for name, values in chain.get_samples().items()}


def nuts_epilepsy(table: Any) -> dict[str, Array]:
    """200 + 200 draws, with the subjects' effects non-centred."""
    import jax.numpy as jnp
    import numpyro
    from numpyro.distributions import Gamma, Normal, Poisson

    features = np.column_stack([np.ones(len(table)), table.log_base, table.treatment == "progabide", table.log_age])
    subject, names = table.subject.factorize()

    def model() -> None:
        b, tau = numpyro.sample("b", Normal(0, 10).expand((4,))), numpyro.sample("tau_u", Gamma(1, 0.1))
        u = numpyro.sample("u", Normal(0, 1).expand((len(names),))) / jnp.sqrt(tau)
        numpyro.sample("y", Poisson(jnp.exp(features @ b + u[subject])), obs=table.seizures.to_numpy())

    return _nuts(model, 200, 200)


def nuts_volatility(table: Any) -> dict[str, Array]:
    """200 + 200 draws, with the steps non-centred."""
    import jax.numpy as jnp
    import numpyro
    from numpyro.distributions import Gamma, Normal

    def model() -> None:
        z0, tau = numpyro.sample("z0", Normal(0, 2)), numpyro.sample("tau_z", Gamma(2, 0.02))
        z = z0 + jnp.cumsum(numpyro.sample("steps", Normal(0, 1).expand((len(table),)))) / jnp.sqrt(tau)
        numpyro.sample("y", Normal(0, jnp.exp(-z / 2)), obs=table.change.to_numpy())

    return _nuts(model, 200, 200)
