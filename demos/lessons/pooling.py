"""Partial pooling: each group's estimate moves towards the common mean, and a small group's moves furthest."""

from __future__ import annotations

from functools import cache

import numpy as np

from core import Graph, Model
from demos.teaching import (
    Chart,
    Choice,
    Dots,
    Intervals,
    Knob,
    Lesson,
    Line,
    Live,
    Note,
    Plot,
    Step,
    Table,
    Task,
    Verdict,
    number,
)
from demos.teaching.densities import band
from demos.teaching.plots import Array
from layouts import tidy

GIVEN, LEARNED = "Given", "Learned"
SIZES = np.array([1, 1, 1, 2, 2, 3, 4, 4, 6, 9, 16, 30])
GROUP = np.repeat(np.arange(len(SIZES)), SIZES)
TRUE_PRECISION = 2.0
RANDOM = np.random.default_rng(5)
TRUTH = RANDOM.normal(5.0, TRUE_PRECISION**-0.5, len(SIZES))
ROWS = RANDOM.normal(TRUTH[GROUP], 1.0).round(2)
TASK_SIZE = 4


@cache
def hierarchy(learned: bool) -> Graph:
    m = Model()
    group = m.index("group", GROUP + 1, "row")
    mu, a = m.gaussian("μ"), m.gaussian("a", "group")
    tau = m.precision("τ") if learned else m.clamp("τ", 1.0)
    m.normal(y=mu, mu=0.0, tau=0.01)
    if learned:
        m.gamma(gamma=tau, alpha=1.0, beta=0.5)
    m.normal(y=a, mu=mu, tau=tau)
    m.normal(y=m.data("y", ROWS, "row"), mu=m.pick(a, group), tau=1.0)
    return tidy(m.graph())


def averages(live: Live) -> Array:
    return np.asarray(np.bincount(GROUP, live.values("y")) / SIZES)


def pulled(live: Live) -> Array:
    """How far each estimate has moved from its group's average to μ, as a fraction."""
    return np.asarray((averages(live) - live.belief("a").mean) / (averages(live) - live.belief("μ").mean))


def groups(live: Live) -> Chart:
    a, x = live.shown("a"), np.arange(1, len(SIZES) + 1)
    layers = [
        Line("μ", [0.5, len(x) + 0.5], np.full(2, live.belief("μ").mean), "grey", dashed=True),
        Dots("average", x - 0.15, averages(live), "orange"),
        band("a, 95%", x + 0.15, a.mean, a.std, "blue", Intervals),
        Dots("", x + 0.15, a.mean, "blue"),
    ]
    return Chart("Groups", "group, smallest first", layers, ticks=tuple(x.tolist()), y_label="y")


def shrinkage(live: Live) -> list[Plot]:
    shown = [list(SIZES).index(size) for size in (1, TASK_SIZE, 9, 30)]
    row = ["Moved towards μ", *(f"{share:.0%}" for share in pulled(live)[shown])]
    return [groups(live), Table(("Rows in the group", *map(str, SIZES[shown])), [row]), live.caption()]


def errors(live: Live) -> list[float]:
    """The RMS errors against the true group means of no pooling, of complete pooling and of this graph."""
    estimates = (averages(live), live.values("y").mean(), live.belief("a").mean)
    return [float(np.sqrt(np.mean((estimate - TRUTH) ** 2))) for estimate in estimates]


def scored(live: Live) -> list[Plot]:
    table = Table(("Pooling", "None", "Complete", "This graph"), [["RMS error", *(f"{e:.2f}" for e in errors(live))]])
    return [groups(live), table, live.caption()]


def learning(live: Live) -> list[Plot]:
    live.belief("τ")
    low, high = (number(end, 2) for end in live.posterior().interval("τ"))
    chart, table, caption = scored(live)
    note = Note(
        rf"The 95% interval of $\tau$ is **{low}** to **{high}**. The groups were drawn with {TRUE_PRECISION:g}."
    )
    return [chart, table, note, caption]


def halfway(live: Live) -> Verdict:
    share = pulled(live)[list(SIZES).index(TASK_SIZE)]
    if 0.45 <= share <= 0.55:
        return Verdict(True, r"The other groups together count as $\tau$ more rows, placed at $\mu$.")
    return Verdict(False, f"It moves {share:.0%} of the way.")


GRAPH = Choice.between("τ is", {GIVEN: lambda: hierarchy(False), LEARNED: lambda: hierarchy(True)})
PRECISION = Knob.on("τ", 0.01, 1000.0, log=True, label="Precision τ of the groups")

LESSON = Lesson(
    slug="partial-pooling",
    order=31,
    title="Partial pooling",
    summary="Small groups borrow strength from the others, and the data say how much.",
    formula=r"\frac{n_k\, \bar y_k + \tau \mu}{n_k + \tau}",
    minutes=6,
    build=lambda: hierarchy(False),
    steps=(
        Step(
            "Groups that resemble each other",
            r"""Twelve groups have from 1 to 30 rows. Each has its own mean $a_k$, and those scatter about one $\mu$:
            $$a_k \sim \mathcal N(\mu,\ 1/\tau), \qquad y_j \sim \mathcal N(a_{\text{group}(j)},\ 1).$$
            The **pick** box hands each row its own group's $a$, and adds up the rows' messages on the way back.
            Each estimate lies between its group's average and $\mu$. A group with few rows moves a larger part of
            the way.""",
            shrinkage,
            highlights=("pick1", "a"),
            sets={GRAPH: GIVEN},
        ),
        Step(
            "From no pooling to complete pooling",
            r"""Move $\tau$. Near 0 the groups have nothing in common, and each keeps its own average, noise and all.
            When $\tau$ is large they all get the same estimate.

            We made these data, so we know the true means. The error is least between the two extremes. That is
            **partial pooling**.""",
            scored,
            highlights=("τ", "μ"),
            controls=(PRECISION,),
            sets={GRAPH: GIVEN},
        ),
        Step(
            "Let the data choose",
            r"""Now $\tau$ has a Gamma prior in place of its clamp. The graph learns it from how far the groups
            scatter, and beats both extremes without seeing the truth.

            Twelve groups say little about $\tau$. Its **corrected** interval is wider than its **variational** one,
            which ignores that $\tau$ and the $a_k$ move together.""",
            learning,
            highlights=("gamma1", "τ"),
            sets={GRAPH: LEARNED},
        ),
        Step(
            "Weigh a group against the rest",
            r"""A group's $n$ rows send $a$ a message of precision $n$, and the population sends one of precision
            $\tau$. So its estimate is $(n \bar y + \tau \mu) / (n + \tau)$.""",
            shrinkage,
            highlights=("a",),
            controls=(PRECISION,),
            sets={GRAPH: GIVEN},
            task=Task(
                rf"Work out the $\tau$ that moves a group of {TASK_SIZE} rows halfway (45% to 55%), then set it.",
                halfway,
            ),
        ),
    ),
)
