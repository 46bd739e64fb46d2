"""The paper's router collapses when its weights are unknown. With a route in its place, it learns XOR from clicks."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from core import Graph, Grid, Model, Port, Posterior
from core.distributions.beliefs import Point
from core.engine.kept_start import with_start
from core.words.vocabulary import learning_router
from demos.teaching import Choice, Click, Lesson, Live, Map, Note, Plot, Step, Task, Unavailable, Verdict, number
from demos.teaching.edits import without
from demos.teaching.live import values_of
from demos.teaching.plots import Array
from layouts import pinned

SQUARE = Grid((-1.0, 1.0), (-1.0, 1.0), resolution=40)
PIXELS = SQUARE.points()[:, :2]
MARKED = 35 * SQUARE.resolution + 23
"""The last task's pixel, near the top of the router's line."""
PRIOR_PRECISION, SHARPNESS = 0.01, 10.0
START = np.array([[0.0, -1.0, 0.0], [0.0, 1.0, 0.0]])
"""The planes from which each run starts. XOR splits as well along either input, so the engine's search for a start
would turn the router from one click to the next, and it takes several times as long."""
MAX_POINTS, MAX_SCORE, MAX_STD = 200, 20.0, 0.5
TARGET_SHARE, TARGET_STD = 0.9, 0.2
PAPERS, ROUTE = "the paper's", "route"


def xor(points: Array) -> Array:
    return np.asarray(points[:, 0] * points[:, 1] < 0)


def spread_points(side: int, seed: int) -> Array:
    """One random point in each cell of a lattice over the square."""
    cells = np.indices((side, side)).reshape(2, -1).T
    return np.asarray((cells + np.random.default_rng([seed, 0]).random(cells.shape)) * 2 / side - 1)


def rows(points: Array, labels: Array) -> dict[str, Array]:
    return {"φ": np.column_stack([points, np.ones(len(points))]), "y": 1.0 * labels}


POINT_SETS = {
    "two": np.array([(-0.5, -0.5), (-0.5, 0.5)]),
    "eight": np.array(
        [(x1 * side, x2) for x1, x2 in ((0.7, 0.6), (0.5, 0.3), (0.5, -0.3), (0.7, -0.6)) for side in (-1, 1)]
    ),
    "many": spread_points(6, 0).round(3),
}


def wired_directly(graph: Graph) -> Graph:
    """The builder cannot see that the word picks one leaf, and puts an equality node on m to keep it off that plate."""
    edge = replace(graph.edge_at[Port("word1", "m")], ends=(Port("word1", "m"), Port("bernoulli1", "z")))
    rest = without(graph, ["equality1"])
    return replace(rest, edges=(*rest.edges, edge))


@cache
def router_graph(router: str) -> Graph:
    """Yes/no labels whose log odds m come from a router with unknown weights."""
    m, points = Model(), POINT_SETS["many"]
    phi, y = (m.data(name, values, "point") for name, values in rows(points, xor(points)).items())

    def weights(name: str, plates: tuple[str, ...] = ()) -> Any:
        m.normal(y=(unknown := m.gaussian(name, plates, dim=3)), mu=0.0, tau=PRIOR_PRECISION)
        return unknown

    v, log_odds = weights("v"), m.gaussian("m", "point")
    m.bernoulli(y=y, z=log_odds)
    if router == PAPERS:
        m.router(v, phi, weights("wᴸ"), weights("wᴿ"), SHARPNESS, log_odds, name="router")
        graph = m.graph()
        places = {"normal1": (-260, 0, 0, False), "normal2": (0, 130, 3, False), "normal3": (0, -130, 1, True)}
    else:
        w = weights("w", (m.plate("leaf", ("wᴸ", "wᴿ")),))
        m.word(learning_router("learning router", "leaf"), "router", phi=phi, v=v, w=w, m=log_odds)
        graph = with_start(wired_directly(m.graph()), {"w": Point(START)}, {"w": ("leaf",)})
        places = {"normal1": (0, -130, 1, True), "normal2": (0, 130, 3, False)}
    word = next(node.id for node in graph.nodes if node.kind == "word")
    return pinned(replace(graph, structured=True), {**places, word: (0, 0, 0, False), "bernoulli1": (160, 0, 0, False)})


def router_in(graph: Graph) -> str:
    word = next(node.word for node in graph.nodes if node.name == "router")
    return PAPERS if word == "router" else ROUTE


def with_router(graph: Graph, router: str) -> Graph:
    points = {name: values_of(graph, name) for name in ("φ", "y")}
    return replace(router_graph(router).with_values(points), title=graph.title)


def points_in(graph: Graph) -> str:
    inputs = values_of(graph, "φ")[:, :2]
    return next((name for name, points in POINT_SETS.items() if np.array_equal(inputs, points)), "")


def with_points(graph: Graph, name: str) -> Graph:
    return graph.with_values(rows(POINT_SETS[name], xor(POINT_SETS[name])))


def with_click(graph: Graph, click: tuple[float, float, float]) -> Graph:
    """Options 0 and 1 add a point with that label, and option 2 removes the nearest."""
    *place, option = click
    points, labels = values_of(graph, "φ")[:, :2], values_of(graph, "y")
    if option == 2:
        if len(labels) == 1:
            raise Unavailable("The graph needs one point. Add another before you remove this one.")
        nearest = np.argmin(np.hypot(*(points - place).T))
        return graph.with_values(rows(np.delete(points, nearest, axis=0), np.delete(labels, nearest)))
    if len(labels) >= MAX_POINTS:
        raise Unavailable(f"The map holds {MAX_POINTS} points. Remove one before you add another.")
    return graph.with_values(rows(np.vstack([points, np.round(place, 3)]), np.append(labels, option)))


def predicted(live: Live, beliefs: Any) -> Posterior:
    """The live graph at each pixel, averaged over these beliefs about its weights."""
    if not any(node.name == "router" for node in live.graph.nodes):
        raise Unavailable("This step needs a word named router. Undo, or restart the lesson.")
    weights = {name: beliefs[name] for name in ("v", "w", "wᴸ", "wᴿ") if name in beliefs}
    return live.predict({"φ": SQUARE.points()}, "y", weights).corrected(linear_response=False)


def share_right(prediction: Posterior, labels: Array) -> float:
    """The share of the pixels that get these labels. A chance of exactly one half counts as half right."""
    sides = np.sign(np.round(prediction["y"].mean - 0.5, 6))
    return float(np.mean(1 + sides * np.where(labels, 1, -1)) / 2)


def routing_std(prediction: Posterior) -> Array:
    return np.asarray(prediction.probability_std("router.leaf")[:, 0])


def points_of(live: Live) -> Array:
    return np.column_stack([live.values("φ")[:, :2], live.values("y")])


def score_and_chance(live: Live) -> list[Plot]:
    prediction, points = predicted(live, live.posterior()), points_of(live)
    score = prediction["router.h" if "router.h" in prediction else "router.score"].mean
    return [
        Map("Router's score", SQUARE, score, (-MAX_SCORE, MAX_SCORE)),
        Map("Chance of 1", SQUARE, prediction["y"].mean, (0, 1), points=points),
        Note(f"It agrees with XOR on **{share_right(prediction, xor(PIXELS)):.0%}** of the square."),
        live.caption(),
    ]


def chance_and_std(live: Live, grid: Grid) -> tuple[Map, Map]:
    prediction, points = predicted(live, live.posterior()), points_of(live)
    return (
        Map("Chance of 1", grid, prediction["y"].mean, (0, 1), points=points),
        Map("Routing std", grid, routing_std(prediction), (0, MAX_STD), colours="sequential", points=points),
    )


def teaching(live: Live) -> list[Plot]:
    return [*chance_and_std(live, SQUARE), live.caption()]


def taught(live: Live) -> Verdict:
    share, count = share_right(predicted(live, live.correction()), xor(PIXELS)), len(live.values("y"))
    if round(share, 2) >= TARGET_SHARE:
        return Verdict(True, f"It has learned {share:.0%} from {count} points.")
    return Verdict(False, f"It is {share:.0%}. Add a point where the map has the wrong colour.")


def near_the_mark(live: Live) -> list[Plot]:
    x1, x2 = PIXELS[MARKED].tolist()
    chance, std = chance_and_std(live, replace(SQUARE, marks=((x1, x2, "?"),)))
    return [
        std,
        chance,
        Note(f"The routing uncertainty at the mark is **{number(std.values[MARKED], 2)}**."),
        live.caption(),
    ]


def settled(live: Live) -> Verdict:
    std = routing_std(predicted(live, live.correction()))[MARKED]
    if std < TARGET_STD:
        return Verdict(True, f"It is {number(std, 2)}. Your points hold the line in place.")
    return Verdict(False, f"It is {number(std, 2)}.")


ROUTER = Choice("Router", router_in, with_router, (PAPERS, ROUTE), redraws=True)
POINTS = Choice("Points", points_in, with_points, tuple(POINT_SETS))
LABELLING = Click(
    "A click on a map", lambda graph: len(values_of(graph, "y")), with_click, ("Adds 0", "Adds 1", "Removes")
)

LESSON = Lesson(
    slug="learn-a-router",
    order=9.5,
    title="Learn a router",
    summary="Watch the paper's router collapse, change one node, and teach it XOR by clicking.",
    formula=r"P(\text{branch } L) = \sigma(v^\top\phi)",
    minutes=6,
    build=lambda: router_graph(PAPERS),
    steps=(
        Step(
            "The paper's router collapses",
            r"""For XOR we set the router's weights by hand. Here they are unknowns, to be learned from 36 points: blue
            is 0 and red is 1.

            It fails, as the warning says. The router multiplies its two branches, which counts as evidence that they
            agree. That is likeliest where the score $v^\top\phi$ is 0, so $v$ collapses to zero.""",
            score_and_chance,
            highlights=("v", "router1"),
        ),
        Step(
            "Change one node",
            r"""A **route** chooses one branch instead of multiplying both. Each point goes to the plane $w^L$ with
            probability $\sigma(v^\top\phi)$, and otherwise to $w^R$. The branches no longer have to agree.

            With the same points and priors, it now learns. From a faint tilt at the start, the planes come to split top
            from bottom, and the router left from right.""",
            score_and_chance,
            highlights=("v", "word1"),
            controls=(ROUTER,),
            sets={ROUTER: ROUTE},
        ),
        Step(
            "Teach it yourself",
            r"""Click a map to add points. XOR is 1 (red) at the top left and the bottom right.

            The weights $v$ are uncertain, and so is the probability of each branch. Its std is the **routing
            uncertainty**. With two points it is widespread. With more, it retreats to the router's line.""",
            teaching,
            highlights=("y", "φ"),
            controls=(LABELLING,),
            sets={ROUTER: ROUTE, POINTS: "two"},
            task=Task(f"Teach it XOR on {TARGET_SHARE:.0%} of the square.", taught),
        ),
        Step(
            "Add points where it is unsure",
            r"""These eight points leave a wide gap down the middle. The router's line could lie anywhere in it, so the
            routing uncertainty is high there.

            A point in a corner changes little. Points in the bright band pin the line down, most of all where you put
            them. At the mark, XOR is 0.""",
            near_the_mark,
            highlights=("v",),
            controls=(LABELLING,),
            sets={ROUTER: ROUTE, POINTS: "eight"},
            task=Task(f"Bring the corrected std at the mark below {TARGET_STD}.", settled),
        ),
    ),
)
