"""The unknown mean and precision of a few points, one message at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from core import Graph, Model
from demos.teaching import (
    Caption,
    Chart,
    Dots,
    Knob,
    Lesson,
    Line,
    Live,
    Note,
    Played,
    Plot,
    Step,
    Task,
    Verdict,
    number,
)
from demos.teaching.densities import axis_for, density
from demos.teaching.plots import Colour

POINTS = (3.1, 4.6, 3.8, 5.2, 4.3)
SWEEPS = 10
UNCORRECTED = Caption("Variational beliefs, as the messages leave them. Only a finished run can be corrected.")


def build() -> Graph:
    m = Model()
    mu, tau = m.gaussian("μ"), m.precision("τ")
    m.normal(y=mu, mu=0.0, tau=m.clamp("λ", 0.4))
    m.gamma(gamma=tau, alpha=0.05, beta=1.0)
    m.normal(y=m.data("y", POINTS, "point"), mu=mu, tau=tau)
    return m.graph()


def played(live: Live) -> Played:
    """Where the player is; at the start, if it is not in use."""
    if live.played:
        return live.played
    trace = live.run(iterations=1, record=True).trace
    return Played(0, 0, trace.start if trace else {})


def belief_chart(live: Live, name: str, now: Any) -> Chart:
    final, points = live.belief(name), live.values("y")
    x = np.union1d(axis_for(now), axis_for(final))
    if name == "τ":
        x = x[x > final.mean / 50]  # The vague prior is infinite at 0.
    colour: Colour = "blue" if name == "μ" else "orange"
    layers = [Line("now", x, density(x, now), colour), Line("at the end", x, density(x, final), "grey", True)]
    data = [Dots("y", points, np.zeros_like(points), "ink")] if name == "μ" else []
    return Chart(f"q({name})", name, [*layers, *data], y_label="density")


def beliefs(live: Live) -> list[Plot]:
    messages, sweeps, now = played(live)
    means = rf"$\mathbb E[\mu]$ = **{number(now['μ'].mean)}**, $\mathbb E[\tau]$ = **{number(now['τ'].mean)}**"
    return [
        belief_chart(live, "μ", now["μ"]),
        belief_chart(live, "τ", now["τ"]),
        Note(
            f"After {messages} message{'s' * (messages != 1)} and {sweeps} whole sweep{'s' * (sweeps != 1)}: {means}."
        ),
        UNCORRECTED,
    ]


def descent(live: Live) -> list[Plot]:
    (_, sweeps, now), run = played(live), live.run(iterations=SWEEPS)
    energy = run.free_energy
    count = np.arange(1, len(energy) + 1)
    layers = [Line("all sweeps", count, energy, "blue"), Dots("played", count[:sweeps], energy[:sweeps], "orange")]
    return [
        Chart("Free energy", "sweep", layers, ticks=tuple(count.tolist()), y_label="nats"),
        belief_chart(live, "μ", now["μ"]),
        Note(f"It falls from **{number(energy[0], 4)}** to **{number(run.free_energy[-1], 4)}** nats."),
        UNCORRECTED,
    ]


def pull(live: Live) -> list[Plot]:
    mu, points = live.shown("μ"), live.values("y")
    x = np.union1d(np.linspace(-1, 7, 100), axis_for(mu))
    layers = [Line("μ", x, density(x, mu), "blue"), Dots("y", points, np.zeros_like(points), "ink")]
    note = rf"The points average **{number(float(np.nanmean(points)))}**; $\mathbb E[\mu]$ is **{number(mu.mean)}**."
    return [Chart("The belief at the end", "μ", layers, y_label="density"), Note(note), live.caption()]


def overruled(live: Live) -> Verdict:
    mean, noise = float(live.belief("μ").mean), float(live.belief("τ").mean) ** -0.5
    if abs(mean) < 1 and np.nanmean(live.values("y")) > 3:
        return Verdict(True, f"The model now explains the points as noise, of standard deviation {number(noise, 2)}.")
    return Verdict(False, rf"$\mathbb E[\mu]$ is {number(mean)}.")


LESSON = Lesson(
    slug="messages",
    order=2,
    title="Messages",
    summary="Find the mean and precision of five points by hand, and see the free energy fall.",
    formula=r"q(\mu) \propto \overrightarrow{m}(\mu)\,\overleftarrow{m}(\mu)",
    minutes=7,
    build=build,
    steps=(
        Step(
            "Two unknowns that need each other",
            r"""Five points come from a Gaussian with unknown mean $\mu$ and precision $\tau$. The box around them is a
            **plate**: what is drawn once inside it stands for five copies.

            We look for one belief about each unknown, $q(\mu)\,q(\tau)$. This is **mean field**. Both start at their
            priors, far from where they will end.""",
            beliefs,
            highlights=("μ", "τ"),
            follows_player=True,
        ),
        Step(
            "Send them by hand",
            r"""Press **Next message** under the canvas, several times. Each point tells $\mu$ “you are near me”,
            as firmly as $\tau$ now allows, and tells $\tau$ how far it lies from $\mu$:
            $$m_j(\mu) = \mathcal N\big(\mu \mid y_j,\ 1/\mathbb E[\tau]\big), \qquad
            m_j(\tau) \propto \tau^{1/2} e^{-\tau\, \mathbb E[(y_j-\mu)^2]/2}.$$
            The plate sends the **product of all five** as one message. Times the prior, that is the belief.""",
            beliefs,
            highlights=("normal2",),
            follows_player=True,
        ),
        Step(
            "Every sweep goes downhill",
            r"""A **sweep** updates each belief once. Each update is the best one, given the others, for one score,
            the **free energy**:
            $$F = \mathrm{KL}\big[\,q \,\|\, \text{posterior}\,\big] - \log p(y).$$
            The last term is fixed, so as $F$ falls $q$ nears the posterior. Press **Next sweep** to follow it.""",
            descent,
            follows_player=True,
        ),
        Step(
            "The prior is a message too",
            r"""The prior says that $\mu$ is near 0, with precision $\lambda$. The points answer with
            $5\,\mathbb E[\tau]$ between them. The further $\mu$ is pulled from them, the smaller $\tau$ gets,
            and the weaker their answer.""",
            pull,
            highlights=("normal1", "λ"),
            controls=(Knob.on("λ", 0.01, 10.0, log=True, label="Prior precision λ"),),
            task=Task(r"Let the prior overrule the points: bring $\mathbb E[\mu]$ below 1.", overruled),
        ),
    ),
)
