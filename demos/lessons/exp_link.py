"""The two messages at each side of the exp link, their product and its projection, under both link rules."""

from __future__ import annotations

from typing import Any

import numpy as np

from core import Graph, Model, Port, Result
from demos.teaching import (
    LINK_RULE,
    Band,
    Caption,
    Chart,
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
from demos.teaching.densities import axis_for, density
from demos.teaching.plots import Array, Colour

PORTS = {"z": "z", "γ": "gamma"}
FAMILIES: dict[str, tuple[str, Colour]] = {
    "gaussian": ("Gaussian", "blue"),
    "gamma": ("Gamma", "orange"),
    "log-normal": ("log-normal", "green"),
    "log-gamma": ("log-gamma", "pink"),
}
UNCORRECTED = Caption("Both rules' beliefs are variational, because the paper rule has no correction.")


def build() -> Graph:
    m = Model()
    z, gamma = m.gaussian("z"), m.precision("γ")
    m.normal(y=z, mu=0.0, tau=m.clamp("p", 0.5))
    m.exp(z=z, gamma=gamma)
    m.normal(y=m.data("y", 1.5), mu=0.0, tau=gamma)
    return m.graph()


def messages(result: Result, name: str) -> list[Any]:
    """The two messages on one of the link's edges."""
    return list(result.messages_on(result.structure.flat.edge_at[Port("exp1", PORTS[name])].id).values())


def axis(result: Result, name: str) -> tuple[Array, slice]:
    """Points that hold all of the product's mass, and those of them that are worth drawing."""
    z = result["z"]
    scores = z.mean + z.std * np.linspace(-8, 8, 801)
    return (scores, slice(175, 626)) if name == "z" else (np.exp(scores), slice(0, 511))


def product(result: Result, name: str, label: str) -> Band:
    x, shown = axis(result, name)
    return Band(label, x[shown], 0 * x[shown], "grey", density(x, *messages(result, name))[shown])


def curve(result: Result, name: str, label: str, of: Any, colour: Colour, dashed: bool = False) -> Line:
    x, shown = axis(result, name)
    whole = np.union1d(x, axis_for(of)) if of.span() else x
    return Line(label, x[shown], np.interp(x[shown], whole, density(whole, of)), colour, dashed)


def edge_chart(live: Live, name: str) -> Chart:
    belief, result = live.belief(name), live.result
    sent = [curve(result, name, FAMILIES[m.family][0], m, FAMILIES[m.family][1]) for m in messages(result, name)]
    projection = curve(result, name, f"q({name})", belief, "ink", dashed=True)
    return Chart(f"On the edge {name}", name, [product(result, name, "product"), *sent, projection], y_label="density")


def moments(result: Result, name: str) -> tuple[float, float]:
    """The mean and standard deviation of the product of an edge's messages, by quadrature."""
    x, _ = axis(result, name)
    weights = density(x, *messages(result, name))
    mean = np.trapezoid(x * weights, x)
    return float(mean), float(np.sqrt(np.trapezoid((x - mean) ** 2 * weights, x)))


def on_edge(live: Live, name: str) -> list[Plot]:
    belief = live.belief(name)
    rows = [
        ("The true product", *map(number, moments(live.result, name))),
        (f"q({name}), a {FAMILIES[belief.family][0]}", number(belief.mean), number(belief.std)),
    ]
    caption = live.caption()
    if live.posterior().applies:
        rows.append(("Corrected", number(live.shown(name).mean), number(live.shown(name).std)))
        skew = " It misses the skew of z, and so overstates the std of γ." * (name == "γ")
        caption = Caption(f"The curves are variational. Linear response gives the last row.{skew}")
    return [edge_chart(live, name), Table(("", "Mean", "Std"), rows), caption]


def both_rules(live: Live) -> list[Plot]:
    live.belief("z"), live.belief("γ")
    joint, paper = live.run(link="joint"), live.run(link="paper")
    charts = [
        Chart(
            f"Beliefs about {name}",
            name,
            [
                product(joint, name, "exact"),
                curve(joint, name, "joint", joint[name], "blue"),
                curve(joint, name, "paper", paper[name], "orange", dashed=True),
            ],
            y_label="density",
        )
        for name in PORTS
    ]
    rows = [
        (
            rule,
            *map(number, (run["z"].mean, np.exp(run["z"].mean + run["z"].var / 2), run["γ"].mean, run.free_energy[-1])),
        )
        for rule, run in (("joint", joint), ("paper", paper))
    ]
    return [
        *charts,
        Table(("Rule", r"$\mathbb E[z]$", r"$\mathbb E[e^z]$", r"$\mathbb E[\gamma]$", "$F$"), rows),
        UNCORRECTED,
    ]


def gap(live: Live) -> float:
    live.belief("z")
    return float(live.run(link="paper")["z"].mean - live.run(link="joint")["z"].mean)


def gap_plots(live: Live) -> list[Plot]:
    note = rf"The rules differ by **{number(gap(live))}** in $\mathbb E[z]$, and $q(z)$ has variance **{{}}**."
    return [*both_rules(live)[:2], Note(note.replace("{}", number(live.belief("z").var))), UNCORRECTED]


def rules_agree(live: Live) -> Verdict:
    if abs(found := gap(live)) < 0.05:
        return Verdict(True, "Where the score is well known, the choice of rule hardly matters.")
    return Verdict(False, f"They differ by {number(found)}.")


OBSERVED = Knob.on("y", 0.2, 5.0, label="Observed y")
PRIOR = Knob.on("p", 0.3, 100.0, log=True, label="Prior precision p")

LESSON = Lesson(
    slug="exp-link",
    order=4,
    title="The exp link",
    summary="Two messages that do not match, their true product, and the nearest belief that has a formula.",
    formula=r"\mathcal N(z)\; e^{a z - b e^z} \;\to\; q(z)",
    minutes=7,
    build=build,
    steps=(
        Step(
            "On z: Gaussian times log-gamma",
            r"""The prior sends $z$ a Gaussian. The observation sends $\gamma$ the Gamma message
            $\gamma^{a} e^{-b\gamma}$, with $a = \tfrac12$ and $b = y^2/2$. Through the link it reaches $z$ as a
            **log-gamma**: $$\exp(a z - b e^z).$$
            Their product is lopsided and in no handy family. We keep the nearest Gaussian, its **projection**.""",
            lambda live: on_edge(live, "z"),
            highlights=("z",),
            controls=(OBSERVED, PRIOR),
        ),
        Step(
            "On γ: log-normal times Gamma",
            r"""Going the other way, the Gaussian becomes a **log-normal**, and meets the Gamma message. Under the rule
            *paper* their product is projected onto a Gamma. Under *joint*, $q(\gamma)$ is just $q(z)$ seen through
            the link. Neither needs sampling, because the one awkward average has a formula:
            $$\mathbb E[e^z] = e^{m + v/2} \quad \text{for } z \sim \mathcal N(m, v).$$""",
            lambda live: on_edge(live, "γ"),
            highlights=("γ",),
            controls=(OBSERVED, LINK_RULE),
        ),
        Step(
            "Two rules, side by side",
            r"""*joint* keeps one belief for both edges and minimises the free energy $F$ of the graph as drawn.

            *paper*, the published algorithm, projects each edge separately, and its message to $z$ has one more factor
            $e^z$. That moves $q(z)$ to the right of the exact posterior. It also makes $\mathbb E[e^z]$ and
            $\mathbb E[\gamma]$ disagree, although $\gamma = e^z$.""",
            both_rules,
            highlights=("exp1",),
            controls=(OBSERVED, PRIOR),
        ),
        Step(
            "When does it matter?",
            "The extra factor $e^z$ shifts the mean of $q(z)$ by about its variance.",
            gap_plots,
            highlights=("p",),
            controls=(OBSERVED, PRIOR),
            task=Task(r"Bring the two rules within 0.05 of each other in $\mathbb E[z]$.", rules_agree),
        ),
    ),
)
