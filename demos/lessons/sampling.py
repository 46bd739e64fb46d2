"""The variational belief over the sampler's histogram: one graph where they agree, and one where they do not."""

from __future__ import annotations

from functools import cache

import numpy as np

from core import Graph, Model
from demos.teaching import Choice, Lesson, Live, Plot, Step, Table, Task, Verdict
from demos.teaching.densities import MAX_R_HAT, MIN_WIDTH_RATIO, Comparison
from demos.teaching.live import values_of
from demos.teaching.plots import Array
from layouts import tidy

SIMPLE, GATED = "Simple", "A gate"
ROWS = 30
REPEATS = (2, 10, 100)


@cache
def simple() -> Graph:
    m = Model()
    mu, tau = m.gaussian("μ"), m.precision("τ")
    m.normal(y=mu, mu=0.0, tau=0.01)
    m.gamma(gamma=tau, alpha=1.0, beta=1.0)
    m.normal(y=m.data("y", np.random.default_rng(0).normal(3.0, 1.0, ROWS), "row"), mu=mu, tau=tau)
    return tidy(m.graph())


def errors(repeats: int) -> Array:
    """Errors (row, repeat) drawn from the gated model with w = 1 and τ = 2."""
    random = np.random.default_rng(0)
    scores = random.normal(1.0, 2**-0.5, (ROWS, 1))
    return np.asarray(random.standard_normal((ROWS, max(REPEATS)))[:, :repeats] * np.exp(-scores / 2))


@cache
def gated() -> Graph:
    m = Model()
    w, tau, z, gamma = m.gaussian("w"), m.precision("τ"), m.gaussian("z", "row"), m.precision("γ", "row")
    m.normal(y=w, mu=0.0, tau=0.1)
    m.gamma(gamma=tau, alpha=2.0, beta=1.0)
    m.softdot(z=z, w=w, phi=1.0, tau=tau)
    m.exp(z=z, gamma=gamma)
    m.normal(y=m.data("y", errors(REPEATS[0]), ("row", "repeat")), mu=0.0, tau=gamma)
    return tidy(m.graph())


def with_repeats(graph: Graph, repeats: str) -> Graph:
    if values_of(graph, "y").ndim != 2:
        raise LookupError("Only the gated graph has repeats.")
    return graph.with_values({"y": errors(int(repeats))})


def comparisons(live: Live) -> dict[str, Comparison]:
    # Draws of a score and of its precision follow each other closely, so that graph keeps every third.
    names, thin = (("μ", "τ"), 1) if GRAPH.value_in(live.graph) == SIMPLE else (("w", "τ"), 3)
    draws = live.draws(*names, thin=thin)
    return {name: Comparison(live.belief(name), draws[name], draws.r_hat[name].item()) for name in names}


def overlays(live: Live) -> list[Plot]:
    charts, rows = [], []
    for name, found in comparisons(live).items():
        corrected = live.shown(name) if live.posterior().applies else None
        charts.append(found.chart(f"Beliefs about {name}", name, corrected))
        widths = [
            "–" if belief is None else f"{belief.std / found.draws.std():.0%}" for belief in (found.belief, corrected)
        ]
        rows.append((name, f"{found.r_hat:.2f}", widths[0], found.verdict, widths[1]))
    header = ("", r"$\hat R$", "Width of $q$", "Verdict on $q$", "Corrected")
    return [*charts, Table(header, rows), *([] if live.posterior().applies else [live.caption()])]


def trustworthy(live: Live) -> Verdict:
    if GRAPH.value_in(live.graph) != GATED:
        return Verdict(False, "Choose the gate.")
    tau = comparisons(live)["τ"]
    if tau.width >= MIN_WIDTH_RATIO and tau.r_hat <= MAX_R_HAT:
        return Verdict(
            True, f"It is {tau.width:.0%} as wide. Once the data pin each score down, little coupling is left."
        )
    return Verdict(False, f"It is {tau.width:.0%} as wide.")


GRAPH = Choice.between("Graph", {SIMPLE: simple, GATED: gated})
REPEAT = Choice(
    "Repeats of each row", lambda g: str(values_of(g, "y").shape[1]), with_repeats, tuple(map(str, REPEATS))
)

LESSON = Lesson(
    slug="can-i-trust-it",
    order=9,
    title="Can I trust it?",
    summary="Set the belief beside a sampler: once they agree, and once mean field is too narrow.",
    formula=r"q(\tau) \;\overset{?}{\approx}\; p(\tau \mid y)",
    minutes=7,
    build=simple,
    steps=(
        Step(
            "A second opinion",
            r"""A converged run has found a good belief *of the allowed form*. To see the true posterior we **sample**
            the same graph, which is slower but assumes no form. Four chains start apart; $\hat R$ near 1 says that
            they ended up agreeing.

            With 30 points, knowing $\tau$ tells you little about $\mu$. Treating them as independent costs almost
            nothing: the curves lie on the histograms, and are about 100% as wide.""",
            overlays,
            highlights=("μ", "τ"),
            sets={GRAPH: SIMPLE},
        ),
        Step(
            "Where mean field is too sure",
            r"""In a gate, $\tau$ says how far the scores $z$ scatter. Two observations say little about each score, so
            a small $\tau$ with scattered scores fits about as well as a large $\tau$ with bunched ones.

            Separate beliefs $q(z)\,q(\tau)$ cannot express “either”. They settle on one, and $q(\tau)$ and $q(w)$
            come out **too narrow**. The **corrected** curves recover nearly all of the width; *Error bars* shows how.
            A **bias** remains: $\tau$ is a little low.""",
            overlays,
            highlights=("z", "τ"),
            controls=(GRAPH,),
            sets={GRAPH: GATED},
        ),
        Step(
            "Earn the agreement",
            """Mean field is too narrow, and biased, where unknowns are strongly coupled in the posterior. **Check by
            sampling**, in the top bar, makes this comparison for any graph that you draw.""",
            overlays,
            highlights=("y", "z"),
            controls=(GRAPH, REPEAT),
            sets={GRAPH: GATED},
            task=Task(r"On the gate, make $q(\tau)$ itself at least 80% as wide as the sampler's answer.", trustworthy),
        ),
    ),
)
