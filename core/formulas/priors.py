"""Priors that are weak on the data's own scale, for any graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from core.formulas.scales import is_noisy, known, output_of, role_port, scale_of, variance_for
from core.graph import Edge, Graph, Node, Port
from core.graph.data import Data
from core.letters import VALUE_KINDS
from core.structure import Structure, resolve
from core.structure.variables import Factor
from core.words import expand
from core.words.inside import definition_of, drawn_edge, edited_around, with_node

NOISE_SHAPE = 0.01
"""A Gamma prior of shape α weighs as much as 2α observations."""
EFFECT_SHAPE = 0.1
"""The prior shape of latent effects' precision. A smaller one lets it run off to infinity if they are slight."""
HALF_CAUCHY_SHAPE = 0.5
"""With τ ~ Gamma(½, β) and β ~ Gamma(½, 1/A²), the standard deviation is half-Cauchy of scale A."""
MATRIX_SHARE = 0.1
"""A Wishart prior adds this share of one row's scatter, in the column that varies least."""
_PRIOR_PORTS = ({"mu", "tau"}, {"alpha", "beta"}, {"df", "rate"})


def rounded(value: float, digits: int = 2) -> float:
    """A number that is short enough to read on the canvas."""
    return float(f"{value:.{digits}g}")


def weak_normal(centre: float, width: float) -> dict[str, float]:
    """The clamps of a normal, with as many digits of its mean as its width makes worth showing."""
    shortest = next(m for digits in count(1) if abs((m := rounded(centre, digits)) - centre) <= width / 100)
    return {"mu": shortest if abs(centre) > width / 100 else 0.0, "tau": rounded(width**-2.0)}


def weak_gamma(variance: float, shape: float) -> dict[str, float]:
    """The clamps of a Gamma whose mean is 1/variance."""
    return {"alpha": shape, "beta": rounded(shape * variance)}


def is_prior(factor: Factor) -> bool:
    """Whether it is a normal, a gamma or a wishart on a latent variable, with a constant at each of its other ports."""
    output = output_of(factor)
    others = [variable for variable in factor.variables.values() if variable is not output]
    return (
        factor.wired
        and not (is_noisy(factor) and factor.matrix_ports)
        and {spec.name for spec in factor.letter.ports if not spec.output} in _PRIOR_PORTS
        and output is not None
        and output.role == "latent"
        and all(variable.data is not None and not variable.plates for variable in others)
    )


def weak_values(prior: Factor, structure: Structure) -> dict[str, float] | None:
    """What a prior's clamps should be. None if no data lie downstream of it."""
    if is_noisy(prior):
        scale = scale_of(prior.output)
        return weak_normal(scale.centre, scale.width) if scale and 1e-150 < scale.width < 1e150 else None
    found = variance_for(prior.output, structure)
    if not (found and 0 < found[0] < 1e300):
        return None
    if prior.matrix_ports:
        df = float(prior.output.dim or 1) + 1
        return {"df": df, "rate": rounded(found[0] * (MATRIX_SHARE if found[1] else df))}
    return weak_gamma(found[0], NOISE_SHAPE if found[1] else EFFECT_SHAPE)


def scale_priors(graph: Graph, nodes: Iterable[str]) -> Graph:
    """Make these priors weak on the data's scale.

    It gives a graph with other clamps.

    It need not be proper.

    A prior with no data downstream of it stays as it is.
    """
    structure, wanted = resolve(graph), set(nodes)
    for factor in structure.factors:
        if factor.node.id in wanted and is_prior(factor) and (values := weak_values(factor, structure)):
            graph = with_clamps(graph, factor.node.id, values)
    return graph


def with_clamps(graph: Graph, node: str, values: Mapping[str, float]) -> Graph:
    """Other constants at some ports of a node, which may be inside words. Whatever shared the old ones keeps them."""
    for name, value in values.items():
        graph = _with_clamp(graph, Port(node, name), value)
    return graph


def _with_clamp(graph: Graph, port: Port, value: float) -> Graph:
    flat = expand(graph)
    old = flat.node[next(end.node for end in flat.edge_at[port].ends if end != port)]
    if old.kind not in VALUE_KINDS:
        return _with_new_clamp(graph, port, value)
    if old.name and sum(other.kind in VALUE_KINDS and other.name == old.name for other in flat.nodes) == 1:
        slider = graph.data[old.name].slider
        slider = slider and replace(slider, low=min(slider.low, value), high=max(slider.high, value))
        slider = None if slider and slider.log and value <= 0 else slider
        return replace(graph, data={**graph.data, old.name: Data(value, slider=slider)})
    _, clamp = definition_of(graph, old.id)
    return edited_around(
        graph, old.id, lambda level: with_node(level, replace(level.node[clamp], kind="clamp", name="", value=value))
    )


def _with_new_clamp(graph: Graph, port: Port, value: float) -> Graph:
    """A clamp of its own for a port that shares a value through an equality node."""
    flat_edge, edge, end = drawn_edge(graph, port)

    def edit(level: Graph) -> Graph:
        clamp = Node(unused_id("clamp", level), "clamp", value=value)
        edges = tuple(Edge(e.id, (Port(clamp.id, "x"), end)) if e.id == edge.id else e for e in level.edges)
        return replace(level, nodes=(*level.nodes, clamp), edges=edges)

    return edited_around(graph, flat_edge, edit)


def unused_id(stem: str, graph: Graph) -> str:
    return next(name for number in count(1) if (name := f"{stem}{number}") not in graph.node and name not in graph.edge)


def auxiliary(structure: Structure) -> set[str]:
    """The variables that serve only to give others their prior: all that uses them is a known, square matrix, or
    they are the rate inside a half-Cauchy."""

    def halved(factor: Factor) -> bool:
        shape = known(role_port(factor, "shape"))
        return shape is not None and bool((shape == HALF_CAUCHY_SHAPE).all())

    def only_mapped(factor: Factor, port: str) -> bool:
        partner = factor.partner(port)
        square = partner is not None and partner.matrix is not None and len(set(partner.matrix)) == 1
        return is_prior(factor) or halved(factor) or (square and bool(factor.wired and factor.output.label))

    return {
        name
        for name, variable in structure.variables.items()
        if variable.role == "latent"
        and len(variable.factors) == 2
        and not all(is_prior(f) for f, _ in variable.factors)
        if all(only_mapped(factor, port) for factor, port in variable.factors)
    }
