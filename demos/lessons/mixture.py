"""A Gaussian mixture that finds its clusters sweep by sweep, from a good start and from a bad one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import Data, Graph, Model, Result
from core.engine.kept_start import PREFIX
from demos.teaching import Caption, Chart, Choice, Dots, Lesson, Line, Live, Note, Plot, Step, Task, Verdict
from demos.teaching.plots import Array, Colour, Layer
from layouts import pinned

CENTRES = np.array([(-4.0, -1.0), (-0.5, 1.5), (3.0, -1.2), (4.6, 0.2)])
SOURCE = np.repeat(np.arange(len(CENTRES)), 25)
POINTS = (CENTRES[SOURCE] + 0.5 * np.random.default_rng(1).standard_normal((len(SOURCE), 2))).round(2)
STARTS = {
    "Left": [[-5.5, 2.0], [-3.0, 2.5], [-2.0, -2.5]],
    "Right": [[1.0, 2.5], [4.0, -2.5], [5.5, 2.0]],
}
"""Where the three centres begin."""
COLOURS: tuple[Colour, ...] = ("blue", "orange", "green", "pink", "ink")
PLACES = {
    "dirichlet1": (120, 0, 0, False),
    "categorical1": (270, 0, 0, False),
    "normal1": (120, 130, 0, False),
    "pick1": (350, 130, 0, False),
    "normal2": (490, 130, 1, True),
    "gamma1": (620, 0, 2, True),
}
SIZES = (2, 3, 4, 5)
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 61))
KEY = Caption("Colours show the likeliest cluster. Rings lie two standard deviations of noise from the centres.")


def with_start(graph: Graph, side: str) -> Graph:
    return replace(graph, data={**graph.data, PREFIX + "μ": Data(STARTS[side], ("cluster",))})


def build() -> Graph:
    m = Model()
    m.plate("cluster", 3)
    z, shares = m.category("z", "cluster", "point"), m.probabilities("π", "cluster")
    mu, tau = m.gaussian("μ", "cluster", dim=2), m.precision("τ")
    m.dirichlet(p=shares, alpha=1.0)
    m.categorical(y=z, p=shares)
    m.normal(y=mu, mu=(0.0, 0.0), tau=0.05)
    m.gamma(gamma=tau, alpha=1.0, beta=1.0)
    m.normal(y=m.data("y", POINTS, "point"), mu=m.pick(mu, z), tau=tau)
    return with_start(pinned(m.graph(), PLACES), "Left")


def first_centres(graph: Graph) -> Array:
    return graph.data[PREFIX + "μ"].values


def plane(title: str, layers: list[Layer]) -> Chart:
    """Its axes hold still as the clusters move."""
    return Chart(title, "y₁", layers, (-4.5, 4.5), y_label="y₂", x_range=(-7.0, 7.0))


def ring(centre: Array, radius: float, colour: Colour) -> Line:
    return Line("", centre[0] + radius * CIRCLE.real, centre[1] + radius * CIRCLE.imag, colour)


def unlabelled(live: Live) -> list[Plot]:
    x, y = live.values("y").T
    return [plane("The points", [Dots("", x, y, "grey")]), Note(f"There are {len(x)} points, and no labels.")]


def members(run: Result) -> Array:
    """How many points are likeliest in each cluster."""
    chances = run["z"].probabilities
    return np.bincount(chances.argmax(axis=-1), minlength=chances.shape[-1])


def clusters(live: Live, run: Result, title: str) -> list[Plot]:
    points, labels, sizes = live.values("y"), run["z"].probabilities.argmax(axis=-1), members(run)
    layers: list[Layer] = []
    for index in np.flatnonzero(sizes):
        (x, y), colour = points[labels == index].T, COLOURS[index % len(COLOURS)]
        layers += [Dots("", x, y, colour), ring(run["μ"].mean[index], 2 * run["τ"].mean ** -0.5, colour)]
    note = f"Points in each cluster: {', '.join(map(str, sizes))}. The free energy is **{run.free_energy[-1]:.1f}**."
    return [plane(title, layers), Note(note), KEY]


def at_the_end(live: Live) -> list[Plot]:
    live.belief("z")
    return clusters(live, live.result, "At the end")


def so_far(live: Live) -> list[Plot]:
    if live.played is None:
        return at_the_end(live)
    if sweeps := live.played.sweeps:
        # The player keeps one point's beliefs. The same sweeps from the same start give those of all.
        return clusters(live, live.run(iterations=sweeps), f"After {sweeps} sweep{'s' * (sweeps > 1)}")
    x, y = live.values("y").T
    centres = [ring(centre, 0.2, colour) for centre, colour in zip(first_centres(live.graph), COLOURS, strict=False)]
    return [plane("At the start", [Dots("", x, y, "grey"), *centres]), Note("The small rings are the first centres.")]


def with_size(graph: Graph, size: int | str) -> Graph:
    return replace(graph, plates={**graph.plates, "cluster": int(size)})


def best_size(live: Live) -> Verdict:
    size, energy = len(live.belief("μ").mean), live.result.free_energy[-1]
    others = (live.run(with_size(live.graph, other)) for other in SIZES if other != size)
    if any(run.free_energy[-1] < energy for run in others):
        return Verdict(False, f"Another number does better than {energy:.1f}.")
    return Verdict(True, "One fewer fits worse, and one more is not worth its cost.")


START = Choice(
    "The centres start at the",
    lambda graph: next((side for side, centres in STARTS.items() if centres == first_centres(graph).tolist()), "Other"),
    with_start,
    tuple(STARTS),
)
SIZE = Choice("Clusters", lambda graph: str(graph.plates["cluster"]), with_size, tuple(map(str, SIZES)))

LESSON = Lesson(
    slug="mixture",
    order=23,
    title="A mixture finds its clusters",
    summary="Points choose their clusters and clusters move to their points, sweep by sweep.",
    formula=r"\textstyle\sum_k \pi_k\, \mathcal N(\mu_k, 1/\tau)",
    minutes=7,
    build=build,
    steps=(
        Step(
            "Points without labels",
            r"""Suppose that there are three clusters. We are not told a point's cluster, so that is an unknown
            **category** $z$. It is drawn with the shares $\pi$, and **picks** the point's centre:
            $$z_j \sim \mathrm{Cat}(\pi), \qquad y_j \sim \mathcal N(\mu_{z_j},\ 1/\tau).$$
            Given the centres, the labels would be easy to find. Given the labels, so would the centres. We have
            neither.""",
            unlabelled,
            highlights=("z", "pick1"),
        ),
        Step(
            "Sweep by sweep",
            r"""So guess the centres, and take turns. Press **Next sweep** under the canvas, several times.

            First each point shares itself among the clusters, giving most to those that are near and large. Then each
            centre moves towards the mean of its share of the points, and $\tau$ and $\pi$ follow. Every sweep lowers
            the **free energy**, until nothing moves.""",
            so_far,
            highlights=("z", "μ"),
            follows_player=True,
            played=0,
        ),
        Step(
            "The start matters",
            r"""Sweeps only go downhill, so they stop in the nearest valley. Start the centres at the **Right**: one
            cluster takes both clouds on the left, and another ends with no points at all.

            That run has converged too, but its free energy is higher. This is a **local optimum**. The remedy is to
            try several starts, and keep the one whose free energy is lowest.""",
            at_the_end,
            highlights=("μ",),
            controls=(START,),
        ),
        Step(
            "How many clusters?",
            r"""The free energy rewards a close fit, but it also charges for each cluster. So it can compare models as
            well as starts. Was three the right number of clusters?""",
            at_the_end,
            highlights=("π",),
            controls=(SIZE,),
            task=Task("Find the number with the lowest free energy.", best_size),
        ),
    ),
)
