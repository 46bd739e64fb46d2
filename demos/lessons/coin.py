"""A coin's chance of heads: the Beta prior, the tosses' message and their product."""

from __future__ import annotations

import numpy as np

from core import Graph, Model, Port
from demos.teaching import Caption, Chart, Choice, Knob, Lesson, Line, Live, Note, Plot, Step, Task, Verdict, number
from demos.teaching.densities import density
from demos.teaching.edits import across
from demos.teaching.live import values_of
from demos.teaching.plots import Array, Layer
from layouts import tidy

TRUE_CHANCE = 0.7
FLIPS = 1.0 * (np.random.default_rng(24).random(300) < TRUE_CHANCE)
CHANCES = np.linspace(0, 1, 401)[1:-1]
"""A count below 1 makes the density infinite at an end."""
GOAL = 0.6
EXACT = Caption("This belief is exact. The plate also holds the next toss, which is not yet seen.")


def tosses(count: int) -> Array:
    """The last is the next toss, which is not yet seen."""
    return np.append(FLIPS[:count], np.nan)


def build() -> Graph:
    m = Model()
    p = m.probability("p")
    m.beta(p=p, a=m.clamp("a", 2.0), b=m.clamp("b", 2.0))
    m.binomial(y=m.data("y", tosses(0), "toss"), p=p)
    return tidy(m.graph())


def counts(graph: Graph) -> tuple[int, int]:
    """Heads and tails."""
    y = values_of(graph, "y")
    return int((y == 1).sum()), int((y == 0).sum())


def next_toss(live: Live) -> float:
    return float(live.belief("y").mean[-1])


def belief_line(live: Live) -> Line:
    return Line("belief", CHANCES, density(CHANCES, live.belief("p")), "blue")


def chance_chart(layers: list[Layer]) -> Chart:
    top = 1.05 * max(np.asarray(layer.y).max() for layer in layers)
    return Chart("The chance of heads", "p", layers, (0, top), y_label="density")


def describe(live: Live) -> str:
    p, (heads, tails) = live.belief("p"), counts(live.graph)
    seen = f"After {heads} head{'s' * (heads != 1)} and {tails} tail{'s' * (tails != 1)}"
    return f"{seen if heads + tails else 'Before any toss'} the belief is **Beta({number(p.a, 4)}, {number(p.b, 4)})**."


def prior(live: Live) -> list[Plot]:
    p = live.belief("p")
    spread = (
        f"Its mean is **{p.mean:.2f}**, and 95% of it lies from {p.quantile(0.025):.2f} to {p.quantile(0.975):.2f}."
    )
    return [chance_chart([belief_line(live)]), Note(f"{describe(live)} {spread}"), EXACT]


def product_chart(live: Live) -> Chart:
    messages = live.result.messages_on(live.graph.edge_at[Port("beta1", "p")].id)
    back = messages[across(live.graph, "beta1", "p").id]
    return chance_chart(
        [
            Line("prior", CHANCES, density(CHANCES, messages["beta1"].normalised()), "grey", dashed=True),
            Line("tosses", CHANCES, density(CHANCES, back.normalised()), "orange"),
            belief_line(live),
        ]
    )


def product(live: Live) -> list[Plot]:
    return [product_chart(live), Note(f"{describe(live)} Its std is **{number(live.belief('p').std, 2)}**."), EXACT]


def prediction(live: Live) -> list[Plot]:
    note = Note(f"{describe(live)} The next toss is heads with chance **{next_toss(live):.3f}**.")
    return [product_chart(live), note, EXACT]


def sceptical(live: Live) -> Verdict:
    if counts(live.graph) != (3, 0) or live.values("a") != live.values("b"):
        return Verdict(False, "This needs three heads, no tails and $a = b$.")
    if abs(next_toss(live) - GOAL) <= 0.01:
        return Verdict(True, "At 6 there are 9 heads in 15, real and imagined.")
    return Verdict(False, f"The chance is {next_toss(live):.3f}.")


HEADS = Knob.on("a", 1.0, 30.0, log=True, label="Imagined heads a")
TAILS = Knob.on("b", 1.0, 30.0, log=True, label="Imagined tails b")
STRENGTH = Knob(
    "Prior counts a = b",
    lambda graph: values_of(graph, "a").item(),
    lambda graph, count: graph.with_values({"a": count, "b": count}),
    1.0,
    30.0,
    log=True,
)
TOSSES = Choice(
    "Tosses",
    lambda graph: str(sum(counts(graph))),
    lambda graph, count: graph.with_values({"y": tosses(int(count))}),
    ("0", "1", "3", "10", "300"),
)

LESSON = Lesson(
    slug="coin",
    order=20,
    title="A coin and its Beta",
    summary="Bayes's rule as a product of two messages, in which learning is counting.",
    formula=r"\mathrm{Beta}(a + h,\ b + t)",
    minutes=5,
    heading="A first course",
    build=build,
    steps=(
        Step(
            "A belief about a chance",
            r"""A bent coin lands heads with an unknown chance $p$. Before any toss, our belief is the **prior**, which
            the box Be sends along the edge $p$:
            $$\mathrm{Beta}(p;\ a, b) \propto p^{a-1} (1-p)^{b-1}.$$
            Think of $a$ and $b$ as imagined heads and tails. Raise one, and the belief moves to its side. Double
            both, and it narrows.""",
            prior,
            highlights=("beta1",),
            controls=(HEADS, TAILS),
        ),
        Step(
            "Learning is counting",
            r"""Each toss sends a **message** back: $p$ for a head, and $1 - p$ for a tail. The belief is the product
            of all the messages on the edge, which is Bayes's rule. With $h$ heads and $t$ tails the powers add:
            $$q(p) = \mathrm{Beta}(p;\ a + h,\ b + t).$$
            Change the prior after 3 tosses, and again after 300. When does it matter?""",
            product,
            highlights=("binomial1", "p"),
            controls=(TOSSES, STRENGTH),
            sets={TOSSES: "10"},
        ),
        Step(
            "Bet on the next toss",
            r"""The last copy of $y$ is missing, so the graph predicts it. The chance of heads is the belief's mean,
            $(a + h)/(a + b + h + t)$. After three heads and no tails it is still below 1, because of the prior.""",
            prediction,
            highlights=("y",),
            controls=(STRENGTH,),
            sets={TOSSES: "3"},
            task=Task(f"Work out which $a = b$ makes it {GOAL} (±0.01).", sceptical),
        ),
    ),
)
