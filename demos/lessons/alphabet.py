"""Five letters, three line styles, and a broken graph to mend."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cache

from core import Edge, Graph, Model, Port, check
from demos.teaching import Chart, Choice, Knob, Lesson, Line, Live, Note, Plot, Step, Table, Task, Verdict, number
from demos.teaching.densities import axis_for, density
from demos.teaching.edits import across, without
from layouts import routed, tidy

LETTERS = {
    "softdot": (r"$\ast$ softdot", r"$\mathcal N(z \mid w^\top\phi,\ 1/\tau)$"),
    "exp": ("exp link", r"$\delta(\gamma - e^z)$"),
    "gamma": (r"$\mathcal G$ gamma", r"$\mathcal G(\gamma \mid \alpha, \beta)$"),
    "normal": (r"$\mathcal N$ normal", r"$\mathcal N(y \mid \mu,\ 1/\tau)$"),
    "equality": ("$=$ equality", r"$\delta(x_1 - x_2)\,\delta(x_1 - x_3)$"),
}


@cache
def whole() -> Graph:
    m = Model(structured=True)
    w, z, tau, gamma = m.gaussian("w"), m.gaussian("z"), m.precision("τ"), m.precision("γ")
    m.normal(y=w, mu=0.0, tau=1.0)
    m.gamma(gamma=tau, alpha=8.0, beta=2.0)
    m.softdot(z=z, w=w, phi=m.clamp("φ", 1.0), tau=tau)
    m.exp(z=z, gamma=gamma)
    m.normal(y=m.data("y₁", 0.5), mu=0.0, tau=gamma)
    m.normal(y=m.data("y₂", -0.3), mu=0.0, tau=gamma)
    return tidy(m.graph())


@cache
def broken() -> Graph:
    """The score is wired straight to the precisions, and the gamma letter has lost its rate."""
    graph = whole()
    precision = next(end for end in graph.edge_at[Port("exp1", "gamma")].ends if end.node != "exp1")
    graph = without(graph, {"exp1", across(graph, "gamma1", "beta").id})
    short = Edge("short", (Port("softdot1", "z"), precision), "z")
    return routed(replace(graph, edges=(*graph.edges, short)), {short.id})


def letters(live: Live) -> list[Plot]:
    counts = Counter(node.kind for node in live.graph.nodes)
    rows = [(*LETTERS[kind], str(counts[kind])) for kind in LETTERS]
    return [Table(("Letter", "Its factor", "Drawn"), rows, typeset=True)]


def families(live: Live) -> list[Plot]:
    w, z, tau = (live.shown(name) for name in ("w", "z", "τ"))
    line, positive = axis_for(w, z), axis_for(tau)
    gaussians = [Line("w", line, density(line, w), "blue"), Line("z", line, density(line, z), "blue", True)]
    return [
        Chart("Solid and dash-dot: any real number", "w, z", gaussians, y_label="density"),
        Chart("Dashed: positive", "τ", [Line("τ", positive, density(positive, tau), "orange")], y_label="density"),
        live.caption(),
    ]


def bridge(live: Live) -> list[Plot]:
    z, gamma = live.shown("z"), live.shown("γ")
    line, positive = axis_for(z), axis_for(gamma)
    return [
        Chart("The score", "z", [Line("", line, density(line, z), "blue")], y_label="density"),
        Chart("The precision", "γ", [Line("", positive, density(positive, gamma), "green")], y_label="density"),
        Note(f"The score has mean **{number(z.mean)}** and the precision has mean **{number(gamma.mean)}**."),
        live.caption(),
    ]


def errors_in(graph: Graph) -> int:
    return sum(problem.severity == "error" for problem in check(graph))


def mending(live: Live) -> list[Plot]:
    errors = errors_in(live.graph)
    state = f"**{errors}** problem{'s' * (errors != 1)} left." if errors else "The graph is **proper**."
    return [*letters(live), Note(state)]


def mended(live: Live) -> Verdict:
    if GRAPH.value_in(live.graph) != "Broken":
        return Verdict(False, "Choose the broken graph first.")
    if errors := errors_in(live.graph):
        return Verdict(False, f"{errors} to go. Each is marked on the canvas.")
    counts = Counter(node.kind for node in live.result.structure.flat.nodes)
    if not all(counts[kind] for kind in LETTERS) or counts["observation"] < 2:
        return Verdict(False, "It is proper, but the model needs all five letters and both observations.")
    return Verdict(True, "Proper, and it ran by itself. You wrote no update rule.")


GRAPH = Choice.between("Graph", {"Whole": whole, "Broken": broken})
OBSERVED = Knob.on("y₁", 0.0, 6.0, label="Observed y₁")

LESSON = Lesson(
    slug="alphabet",
    order=1,
    heading="The paper in an hour",
    title="The alphabet",
    summary="Five letters, three line styles, and a broken graph to mend.",
    formula=r"\ast \quad \exp \quad \mathcal G \quad \mathcal N \quad =",
    minutes=5,
    build=whole,
    steps=(
        Step(
            "Boxes are factors, lines are variables",
            """A model is a product of small functions, called factors. Each box is one factor and each line is a
            variable that two boxes share. A small filled square fixes a value.

            Five kinds of box, the **letters**, spell every model of the paper. The softdot is a dot product with
            noise. The equality node is a junction: it lets a third box use the same variable.""",
            letters,
            highlights=("softdot1", "exp1", "gamma1", "normal1", "normal2", "normal3", "equality1"),
            sets={GRAPH: "Whole"},
        ),
        Step(
            "A line's style is its type",
            r"""**Solid** lines carry weights, inputs and observations. **Dash-dot** lines carry a softdot's score $z$.
            Both are Gaussian, so they may be joined. **Dashed** lines carry precisions, that is $1/\text{variance}$,
            which are positive and of Gamma type.

            A graph is **proper** when every line joins ports of one type. Then every message has a formula, and the
            graph runs as soon as it is drawn.""",
            families,
            highlights=("w", "z", "τ"),
            sets={GRAPH: "Whole"},
        ),
        Step(
            "One bridge between the types",
            r"""Only the exp link turns a Gaussian score into a precision: $$\gamma = e^z .$$
            Evidence crosses it in both directions. Move $y_1$ away from its mean, 0. A stray observation calls for
            more noise, so $\gamma$ falls and pulls $z$ down with it.""",
            bridge,
            highlights=("exp1", "z", "γ"),
            controls=(OBSERVED,),
            sets={GRAPH: "Whole"},
        ),
        Step(
            "Mend a broken graph",
            """This copy has two faults. The score is wired straight to the precisions, and one port is open.
            Outside presentation mode, the problem list names each fault and its remedy.""",
            mending,
            controls=(GRAPH,),
            sets={GRAPH: "Broken"},
            task=Task("Make the graph proper: drop an exp link on the bad wire, and clamp the open port.", mended),
        ),
    ),
)
