"""The words that ship with the workbench."""

from __future__ import annotations

from dataclasses import replace

from core.graph import Edge, Node, Point, Port, Word, WordPort


def _port(place: str) -> Port:
    return Port(*place.split("."))


def _edge(first: str, second: str, name: str = "", route: tuple[Point, ...] = ()) -> Edge:
    return Edge(f"{first}-{second}", (_port(first), _port(second)), name, route=route)


PI = Word(
    name="pi",
    symbol="π",
    nodes=(Node("score", "softdot", position=(0.0, 0.0)), Node("link", "exp", position=(80.0, 0.0))),
    edges=(_edge("score.z", "link.z", "z"),),
    ports=(
        WordPort("w", _port("score.w"), "west"),
        WordPort("phi", _port("score.phi"), "north"),
        WordPort("tau", _port("score.tau"), "south", "filled"),
        WordPort("gamma", _port("link.gamma"), "east"),
    ),
)
"""The precision word: γ = exp(z), z ~ softdot(w, φ, τ)."""


def _branch(side: str, mark: str, sign: float, share: str) -> tuple[tuple[Node, ...], tuple[Edge, ...]]:
    """A switch that turns ±h into κ, and the leaf score that κ gates. `share` is its port on the shared equalities."""
    above = sign < 0

    def node(
        name: str, kind: str, x: float, y: float, turn: int = 0, flip: bool = False, value: float | None = None
    ) -> Node:
        """Placed for the lower branch. The upper one is its mirror image."""
        rotation = -turn % 4 if above else turn
        return Node(
            f"{name}-{side}", kind, value=value, position=(x, sign * y), rotation=rotation, mirrored=flip != above
        )

    nodes = (
        node("sign", "clamp", 40.0, 140.0, value=sign),
        node("switch", "softdot", 90.0, 140.0),
        node("link", "exp", 180.0, 140.0),
        node("kappa", "equality", 260.0, 140.0),
        node("damper", "gamma", 260.0, 80.0, turn=1, flip=True),
        node("alpha", "clamp", 260.0, 30.0, turn=1, value=1.0),
        node("beta", "clamp", 210.0, 80.0, value=1.0),
        node("leaf", "softdot", 340.0, 220.0, turn=3, flip=True),
        node("gate", "normal", 340.0, 140.0, flip=True),
        node("tau", "equality", 90.0, 220.0),
    )
    round_the_outside = ((-100.0, sign * 270), (390.0, sign * 270), (390.0, sign * 220))
    edges = (
        _edge(f"sign-{side}.x", f"switch-{side}.w"),
        _edge(f"h.{share}", f"switch-{side}.phi"),
        _edge(f"switch-{side}.z", f"link-{side}.z", f"s{mark}"),
        _edge(f"link-{side}.gamma", f"kappa-{side}.a", f"κ{mark}"),
        _edge(f"damper-{side}.gamma", f"kappa-{side}.b"),
        _edge(f"alpha-{side}.x", f"damper-{side}.alpha"),
        _edge(f"beta-{side}.x", f"damper-{side}.beta"),
        _edge(f"kappa-{side}.c", f"gate-{side}.tau"),
        _edge(f"phi.{share}", f"leaf-{side}.phi", route=round_the_outside),
        _edge(f"leaf-{side}.z", f"gate-{side}.mu", f"z{mark}"),
        _edge(f"gate-{side}.y", f"m.{share}", "m"),
        _edge(f"tau.{share}", f"tau-{side}.a"),
        _edge(f"tau-{side}.b", f"switch-{side}.tau"),
        _edge(f"tau-{side}.c", f"leaf-{side}.tau"),
    )
    return nodes, edges


def _router() -> Word:
    left_nodes, left_edges = _branch("left", "ᴸ", 1.0, "d")
    right_nodes, right_edges = _branch("right", "ᴿ", -1.0, "b")
    joints = {"h": (90.0, 0.0), "phi": (-100.0, -60.0), "tau": (-50.0, 60.0), "m": (400.0, 0.0)}
    score = Node("score", "softdot", position=(0.0, 0.0))
    shared = (score, *(Node(name, "equality", position=place) for name, place in joints.items()))
    spine = (_edge("score.z", "h.a", "h"), _edge("phi.c", "score.phi"), _edge("tau.c", "score.tau"))
    return Word(
        name="router",
        symbol="R",
        uniform=True,
        nodes=shared + left_nodes + right_nodes,
        edges=spine + left_edges + right_edges,
        ports=(
            WordPort("phi", _port("phi.a"), "west"),
            WordPort("v", _port("score.w"), "west"),
            WordPort("tau", _port("tau.a"), "west", "filled"),
            WordPort("w_left", _port("leaf-left.w"), "south"),
            WordPort("w_right", _port("leaf-right.w"), "north"),
            WordPort("m", _port("m.c"), "east"),
        ),
    )


ROUTER = _router()
"""The split-branch router: m follows w_leftᵀφ where vᵀφ > 0 and w_rightᵀφ elsewhere.

Each gate precision κ has a Gamma(1, 1) factor, which is what lets a small τ soften the choice.
"""

STUDENT_DEGREES = 4.0

STUDENT = Word(
    name="Student-t",
    symbol="t",
    uniform=True,
    nodes=(
        Node("shape", "clamp", value=STUDENT_DEGREES / 2, position=(-60.0, 0.0)),
        Node("mixing", "gamma", position=(0.0, 0.0), mirrored=True),
        Node("noise", "normal", position=(140.0, 0.0)),
    ),
    edges=(_edge("shape.x", "mixing.alpha"), _edge("mixing.gamma", "noise.tau", "precision")),
    ports=(
        WordPort("mu", _port("noise.mu"), "west", "open"),
        WordPort("beta", _port("mixing.beta"), "south"),
        WordPort("y", _port("noise.y"), "east"),
    ),
)
"""Student's t with 4 degrees of freedom and a squared scale of β/2: a normal with a Gamma precision for each copy."""

RANDOM_WALK = Word(
    name="random walk",
    symbol="W",
    nodes=(
        Node("step", "normal", position=(0.0, 0.0)),
        Node("state", "equality", position=(160.0, 0.0)),
        Node("delay", "previous", position=(80.0, -80.0), rotation=2, mirrored=True),
    ),
    edges=(
        _edge("step.y", "state.a"),
        _edge("state.b", "delay.x", route=((160.0, -80.0),)),
        _edge("delay.out", "step.mu", route=((0.0, -80.0),)),
    ),
    ports=(
        WordPort("first", _port("delay.first"), "north", "open"),
        WordPort("tau", _port("step.tau"), "west"),
        WordPort("x", _port("state.c"), "east"),
    ),
)
"""xₜ ~ N(xₜ₋₁, 1/τ) from `first`, along the plate that the word is put on, or else the only plate that has data."""

GROUP_EFFECT = Word(
    name="group effect",
    symbol="u",
    nodes=(
        Node("zero", "clamp", value=0.0, position=(0.0, -60.0), rotation=1),
        Node("population", "normal", position=(0.0, 0.0)),
        Node("choice", "pick", position=(100.0, 0.0)),
    ),
    edges=(_edge("zero.x", "population.mu"), _edge("population.y", "choice.x", "effect")),
    ports=(
        WordPort("index", _port("choice.index"), "north", "open"),
        WordPort("tau", _port("population.tau"), "west"),
        WordPort("out", _port("choice.out"), "east"),
    ),
)
"""Each group has an effect ~ N(0, 1/τ), and each row gets its own group's."""

_COMPONENT_NODES = (
    Node("draw", "categorical", position=(0.0, 0.0)),
    Node("state", "equality", position=(100.0, 0.0)),
    Node("branch", "equality", position=(200.0, 0.0)),
    Node("precision", "pick", position=(100.0, 160.0)),
    Node("mean", "pick", position=(200.0, 80.0)),
    Node("noise", "normal", position=(300.0, 160.0)),
)
_COMPONENT_PORTS = (
    WordPort("mu", _port("mean.x"), "north", "open"),
    WordPort("tau", _port("precision.x"), "south"),
    WordPort("y", _port("noise.y"), "east"),
)


def _component_edges(name: str) -> tuple[Edge, ...]:
    """A category, whose states are on a plate of its name, chooses the mean and the precision of a normal."""
    return (
        Edge("drawn", (_port("draw.y"), _port("state.a")), name, states=name),
        _edge("state.c", "branch.a"),
        _edge("state.d", "precision.index"),
        _edge("branch.d", "mean.index"),
        _edge("mean.out", "noise.mu", route=((300.0, 80.0),)),
        _edge("precision.out", "noise.tau"),
    )


MIXTURE = Word(
    name="mixture",
    symbol="Mix",
    uniform=True,
    nodes=_COMPONENT_NODES,
    edges=_component_edges("cluster"),
    ports=(WordPort("p", _port("draw.p"), "west"), *_COMPONENT_PORTS),
)
"""Each row has a cluster z ~ Cat(p), and y ~ N(μ[z], 1/τ[z])."""

HIDDEN_MARKOV = Word(
    name="hidden Markov",
    symbol="HMM",
    uniform=True,
    nodes=(
        *_COMPONENT_NODES,
        Node("delay", "previous", position=(0.0, -80.0), rotation=2, mirrored=True),
        Node("transition", "pick", position=(-100.0, 0.0)),
    ),
    edges=(
        *_component_edges("regime"),
        _edge("state.b", "delay.x", route=((100.0, -80.0),)),
        _edge("delay.out", "transition.index", route=((-100.0, -80.0),)),
        _edge("transition.out", "draw.p"),
    ),
    ports=(
        WordPort("first", _port("delay.first"), "west", "open"),
        WordPort("A", _port("transition.x"), "west"),
        *_COMPONENT_PORTS,
    ),
)
"""sₜ ~ Cat(A[sₜ₋₁]) from `first`, and yₜ ~ N(μ[sₜ], 1/τ[sₜ]), along the only plate that has data."""


def _routed_line(plate: str, routers: str) -> tuple[tuple[Node, ...], tuple[Edge, ...]]:
    """vᵀφ routes each row to one of two leaves, whose weights give the row's mean."""
    nodes = (
        Node("phi", "equality", position=(0.0, -80.0)),
        Node("score", "dot", position=(0.0, 0.0)),
        Node("route", "route", position=(120.0, 0.0), along=routers, table=((1.0,), (-1.0,))),
        Node("weights", "pick", position=(220.0, 80.0)),
        Node("mean", "dot", position=(320.0, 80.0)),
    )
    edges = (
        _edge("phi.d", "score.phi"),
        _edge("phi.c", "mean.phi", route=((320.0, -80.0),)),
        _edge("score.out", "route.z", "score"),
        _edge("weights.out", "mean.w"),
    )
    return nodes, (*edges, Edge("routed", (_port("route.y"), _port("weights.index")), "leaf", states=plate))


_ROUTED_PORTS = (
    WordPort("phi", _port("phi.a"), "west"),
    WordPort("v", _port("score.w"), "north"),
    WordPort("w", _port("weights.x"), "south"),
)


def learning_router(name: str, plate: str) -> Word:
    """What takes the split-branch router's place: m is exactly wᵀφ, for the leaf on `plate` that vᵀφ chooses."""
    nodes, edges = _routed_line(plate, "")
    return Word(name, nodes, edges, (*_ROUTED_PORTS, WordPort("m", _port("mean.out"), "east")), symbol="Rt")


def _routing_tree() -> Word:
    nodes, (*edges, routed) = _routed_line("leaf", "router")
    return Word(
        name="routing tree",
        symbol="T",
        nodes=(
            *nodes,
            Node("leaf", "equality", position=(220.0, 0.0)),
            Node("precision", "pick", position=(420.0, 160.0)),
            Node("noise", "normal", position=(520.0, 160.0)),
        ),
        edges=(
            *edges,
            replace(routed, ends=(_port("route.y"), _port("leaf.a"))),
            _edge("leaf.d", "weights.index"),
            _edge("leaf.c", "precision.index", route=((420.0, 0.0),)),
            _edge("mean.out", "noise.mu", route=((520.0, 80.0),)),
            _edge("precision.out", "noise.tau"),
        ),
        ports=(
            *_ROUTED_PORTS,
            WordPort("tau", _port("precision.x"), "south"),
            WordPort("y", _port("noise.y"), "east"),
        ),
    )


ROUTING_TREE = _routing_tree()
"""A tree of linear experts: the scores vᵀφ route each row to a leaf, and y ~ N(w[leaf]ᵀφ, 1/τ[leaf])."""
