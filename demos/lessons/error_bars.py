"""A gate's band against τ, as variational inference, linear response and the sampler give it; noise beside routing."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from core import Result, sample
from demos.lessons import depth1
from demos.teaching import Band, Chart, Choice, Dots, Lesson, Line, Live, Note, Plot, Step, Task, Verdict, number
from demos.teaching.live import values_of
from demos.teaching.plots import Array, Layer

TAUS = (1, 10, 100, 1000)
ROW_COUNTS = (30, 100, 400)
DISAGREEMENT = np.outer([-1.0, 1.0], np.ones_like(depth1.X))
"""What the two experts say on the new rows."""
CENTRE = len(depth1.X) // 2
MAX_ROUTING = 0.02


def bands(live: Live) -> Chart:
    depth1.inputs(live)
    layers: list[Layer] = []
    if live.posterior().applies:
        low, _, high = depth1.share(live.shown("w"), depth1.LINE)
        layers.append(Band("corrected", depth1.X, low, "blue", high))
    low, middle, high = depth1.share(live.belief("w"), depth1.LINE)
    layers += [Band("variational", depth1.X, low, "orange", high), Line("", depth1.X, middle, "orange")]
    return Chart("Share of expert 2, 95%", "x", layers, y_range=(0, 1), y_label="share")


def vanishing(live: Live) -> list[Plot]:
    text = f"At $x = 0$ the variational band is **{number(depth1.band_width(live.belief('w')), 2)}** wide"
    if live.posterior().applies:
        text += f", and the corrected one **{number(depth1.band_width(live.shown('w')), 2)}**"
    return [bands(live), Note(text + "."), live.caption()]


def widths_at(live: Live, tau: float) -> tuple[float, float, float]:
    """The band's width at x = 0: variational, corrected and sampled."""
    graph = live.graph.with_values({"τ": float(tau)})
    run = live.run(graph)
    scores = sample(graph, draws=400, warmup=100, keep=["w"], cancel=live.cancel)["w"] @ depth1.MIDDLE[0]
    low, high = np.quantile(expit(scores[..., 1] - scores[..., 0]), [0.025, 0.975])
    return depth1.band_width(run["w"]), depth1.band_width(live.correction(run)["w"]), float(high - low)


def against_tau(live: Live) -> list[Plot]:
    chart, x = bands(live), np.log10(TAUS)
    variational, corrected, sampled = np.transpose([widths_at(live, tau) for tau in TAUS])
    layers = [
        Line("corrected", x, corrected, "blue"),
        Line("variational", x, variational, "orange"),
        Dots("sampled", x, sampled, "ink"),
    ]
    widths = Chart("Band at x = 0", "log₁₀ τ", layers, (0, 0.7), ticks=tuple(x.tolist()), y_label="width")
    return [widths, chart, live.caption()]


def new_rows(live: Live, w: object) -> Result:
    depth1.inputs(live)
    return live.predict({"φ": depth1.LINE, "ŷ": DISAGREEMENT}, "y", {"w": w})


def split(live: Live) -> list[Plot]:
    posterior = live.posterior(new_rows(live, live.shown("w")))
    noise: Array = posterior.noise("y")
    routing: Array = posterior.routing("y")
    layers = [Line("noise", depth1.X, noise, "green"), Line("routing", depth1.X, routing, "pink")]
    note = f"At $x = 0$ the noise is **{number(noise[CENTRE], 2)}** and the routing **{number(routing[CENTRE], 2)}**."
    top = 1.1 * max(MAX_ROUTING, noise.max(), routing.max())
    return [Chart("Variance of the blend", "x", layers, (0, top), y_label="variance"), Note(note), live.caption()]


def settled(live: Live) -> Verdict:
    routing = live.correction(new_rows(live, live.correction()["w"])).routing("y")[CENTRE]
    if routing < MAX_ROUTING:
        return Verdict(True, r"It takes both: rows pin $w$ down, and a large $\tau$ ties each score to $w$.")
    return Verdict(False, f"It is {number(routing, 2)}.")


TAU = Choice(
    "τ",
    lambda graph: f"{values_of(graph, 'τ').item():g}",
    lambda graph, tau: graph.with_values({"τ": float(tau)}),
    tuple(map(str, TAUS)),
)
ROWS = Choice(
    "Rows",
    lambda graph: str(len(values_of(graph, "y"))),
    lambda graph, rows: graph.with_values(depth1.regions(int(rows))),
    tuple(map(str, ROW_COUNTS)),
)

LESSON = Lesson(
    slug="error-bars",
    order=30,
    heading="Your own data",
    title="Error bars",
    summary="A gate's variational band shrinks to nothing. Linear response brings the true one back.",
    formula=r"\mathrm{Cov}(\eta, \theta) \approx \frac{d\,\mathbb E_q[\eta]}{dt}",
    minutes=7,
    build=depth1.build,
    steps=(
        Step(
            "A band that vanishes",
            r"""This is the gate of Depth 1, with 30 rows. Mean field updates $q(w)$ as if the scores $z$ were known, so
            the rows give it the precision
            $$\tau \textstyle\sum_j \phi_j \phi_j^\top$$
            whatever was observed. Raise $\tau$. The variational band shrinks to a line, though no row was added.""",
            vanishing,
            highlights=("w", "τ"),
            controls=(TAU,),
            sets={TAU: "10"},
        ),
        Step(
            "Push, and see what gives",
            r"""Add a small tilt $t\,\theta$ to the log density and let *all* the beliefs settle again. What is
            uncertain moves far, and what is certain hardly moves:
            $$\mathrm{Var}(\theta) \approx d\,\mathbb E_q[\theta] \,/\, dt.$$
            This is **linear response**, and it gives the **corrected** figures. They follow the sampler at every
            $\tau$. It needs a converged run under the *joint* rule, and cannot see a second optimum.""",
            against_tau,
            highlights=("w",),
            sets={TAU: "10"},
        ),
        Step(
            "Noise beside routing",
            r"""On new rows, let expert 1 say $-1$ and expert 2 say $+1$. The variance of their blend has two parts:
            $$\mathrm{Var}[y] = \mathbb E\big[1 / \textstyle\sum_i \gamma_i\big]
            + \mathrm{Var}\big[\sum_i \gamma_i \hat y_i \,/ \sum_i \gamma_i\big].$$
            The first is **noise**, which would remain if we knew whom to trust. The second is **routing
            uncertainty**. It peaks at the handover, where either expert might lead.""",
            split,
            highlights=("y", "γ"),
            controls=(TAU,),
            sets={TAU: "1"},
        ),
        Step(
            "What more rows can buy",
            r"""Routing uncertainty has two sources: the doubt about $w$, and the scatter $1/\tau$ of each row's score.
            The noise stays, however many rows there are.""",
            split,
            highlights=("w", "τ"),
            controls=(TAU, ROWS),
            sets={TAU: "1"},
            task=Task(f"Bring the corrected routing variance at $x = 0$ below {MAX_ROUTING}.", settled),
        ),
    ),
)
