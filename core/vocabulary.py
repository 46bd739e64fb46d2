"""The words that ship with the workbench."""

from __future__ import annotations

from core.graph import Edge, Node, Port, Word, WordPort


def _port(place: str) -> Port:
    return Port(*place.split("."))


def _edge(first: str, second: str, name: str = "") -> Edge:
    return Edge(f"{first}-{second}", (_port(first), _port(second)), name)


PI = Word(
    name="pi",
    symbol="π",
    nodes=(Node("score", "softdot"), Node("link", "exp")),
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
    nodes = (
        Node(f"sign-{side}", "clamp", value=sign),
        Node(f"switch-{side}", "softdot"),
        Node(f"link-{side}", "exp"),
        Node(f"kappa-{side}", "equality"),
        Node(f"damper-{side}", "gamma"),
        Node(f"alpha-{side}", "clamp", value=1.0),
        Node(f"beta-{side}", "clamp", value=1.0),
        Node(f"leaf-{side}", "softdot"),
        Node(f"gate-{side}", "normal"),
        Node(f"tau-{side}", "equality"),
    )
    edges = (
        _edge(f"sign-{side}.x", f"switch-{side}.w"),
        _edge(f"h.{share}", f"switch-{side}.phi"),
        _edge(f"switch-{side}.z", f"link-{side}.z", f"s{mark}"),
        _edge(f"link-{side}.gamma", f"kappa-{side}.a", f"κ{mark}"),
        _edge(f"damper-{side}.gamma", f"kappa-{side}.b"),
        _edge(f"alpha-{side}.x", f"damper-{side}.alpha"),
        _edge(f"beta-{side}.x", f"damper-{side}.beta"),
        _edge(f"kappa-{side}.c", f"gate-{side}.tau"),
        _edge(f"phi.{share}", f"leaf-{side}.phi"),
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
    shared = (Node("score", "softdot"), *(Node(name, "equality") for name in ("h", "phi", "tau", "m")))
    spine = (_edge("score.z", "h.a", "h"), _edge("phi.c", "score.phi"), _edge("tau.c", "score.tau"))
    return Word(
        name="router",
        symbol="R",
        nodes=shared + left_nodes + right_nodes,
        edges=spine + left_edges + right_edges,
        ports=(
            WordPort("v", _port("score.w"), "west"),
            WordPort("phi", _port("phi.a"), "west"),
            WordPort("w_left", _port("leaf-left.w"), "north"),
            WordPort("w_right", _port("leaf-right.w"), "north"),
            WordPort("tau", _port("tau.a"), "south", "filled"),
            WordPort("m", _port("m.c"), "east"),
        ),
    )


ROUTER = _router()
"""The split-branch router: m follows w_leftᵀφ where vᵀφ > 0 and w_rightᵀφ elsewhere.

Each gate precision κ has a Gamma(1, 1) factor, which is what lets a small τ soften the choice.
"""
