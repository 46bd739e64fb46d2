"""Counts that vary more than their model allows, and the graph with an effect for each row, which allows it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from core import Edge, Graph, Node, Port, Result, limits
from core.distributions.beliefs import Point
from core.formulas.priors import HALF_CAUCHY_SHAPE, unused_id
from core.formulas.scales import known, output_of
from core.structure import Structure
from core.structure.variables import Factor
from core.words.inside import definition_of, drawn_edge, edited_around, in_plated_word, with_node

MIN_DISPERSION = 1.5
"""The least ratio of the residuals' variance to the model's that is reported."""
MAX_CHANCE = 0.001
"""And the probability of so large a ratio under the model must be below this."""
ROW_EFFECT = ", noise ~ 1"
"""What a formula ends with to have an effect for each row."""


def overdispersed(result: Result) -> Iterator[tuple[Factor, float]]:
    """Each likelihood of counts with a linear score whose Pearson residuals are too large, with their mean square."""
    structure = result.structure
    if any(variable.is_category and variable.data is None for variable in structure.variables.values()):
        return  # A mixture's counts vary by design.
    for factor in structure.factors:
        output = output_of(factor)
        counted = output and factor.letter.port[factor.letter.output].family == "discrete"
        if not (output and counted and len(output.plates) == 1 and _score(factor, structure)):
            continue
        inputs = {port: variable for port, variable in factor.variables.items() if variable is not output}
        counts = known(output)
        if counts is None or np.nanmax(counts) < 2 or any(v.plates not in ((), output.plates) for v in inputs.values()):
            continue
        q = {spec.name: Point(np.ones(())) for spec in factor.letter.ports if spec.optional}
        q |= {port: Point(v.data.values) if v.data else result[v.name] for port, v in inputs.items()}
        with np.errstate(all="ignore"):
            expected = factor.letter.predict(q)
            squares = (counts - expected.mean) ** 2 / expected.var
            there = np.isfinite(squares)
            # A squared Pearson residual has a variance of about 2 + 1/variance, which is large for rare events.
            doubt = np.sqrt(np.sum(2 + 1 / np.broadcast_to(expected.var, there.shape)[there]))
        if (
            there.any()
            and squares[there].mean() > MIN_DISPERSION
            and ndtr((1 - squares[there]).sum() / doubt) < MAX_CHANCE
        ):
            yield factor, float(squares[there].mean())


def _score(likelihood: Factor, structure: Structure) -> Port | None:
    """Where a Gaussian enters: at the likelihood itself, or at the link that gives its rate."""
    links = [f for variable in likelihood.variables.values() for f, _ in variable.factors if f.is_link]
    for factor in (likelihood, *links):
        for port, variable in factor.variables.items():
            # On a word's plates, the effect's precision could not be shared by the rows.
            plated = in_plated_word(structure.graph, variable.edges)
            if variable.is_gaussian and not plated and not factor.letter.spanned:
                return Port(factor.node.id, port)
    return None


def with_row_effect(graph: Graph, likelihood: Factor, structure: Structure) -> Graph:
    """A normal about the score in each row, with a half-Cauchy standard deviation. New nodes have no position."""
    score, rows = _score(likelihood, structure), likelihood.output.plates
    assert score
    # A rate that all the rows shared now differs between them.
    shared = {v.label for v in likelihood.variables.values() if v.label and not (v.data or v.is_gaussian or v.plates)}
    for anchor in (node.id for node in structure.flat.nodes if node.name in shared):
        graph = edited_around(graph, anchor, partial(_on_plates, definition_of(graph, anchor)[1], rows))
    flat_edge, edge, end = drawn_edge(graph, score)
    graph = edited_around(graph, flat_edge, lambda level: _with_effect(level, edge, end, rows, structure))
    is_formula = " ~ " in graph.title and len(graph.title + ROW_EFFECT) <= limits.NAME_LENGTH
    return replace(graph, title=graph.title + ROW_EFFECT * is_formula)


def _on_plates(node: str, plates: tuple[str, ...], level: Graph) -> Graph:
    return with_node(level, replace(level.node[node], plates=plates))


def _with_effect(graph: Graph, edge: Edge, score: Port, rows: tuple[str, ...], structure: Structure) -> Graph:
    def node(kind: str, plates: tuple[str, ...] = (), value: float | None = None) -> str:
        nonlocal graph
        added = Node(unused_id(kind, graph), kind, plates=plates, value=value)
        graph = replace(graph, nodes=(*graph.nodes, added))
        return added.id

    def wire(one: Port, other: Port, name: str = "") -> None:
        nonlocal graph
        free = name not in structure.variables
        graph = replace(graph, edges=(*graph.edges, Edge(unused_id("e", graph), (one, other), name=name * free)))

    normal, precision, rate = node("normal", rows), node("gamma"), node("gamma")
    (source,) = (end for end in edge.ends if end != score)
    edges = (Edge(e.id, (source, Port(normal, "mu")), e.name) if e.id == edge.id else e for e in graph.edges)
    graph = replace(graph, edges=tuple(edges))
    wire(Port(normal, "y"), score, "score with row effect")
    wire(Port(precision, "gamma"), Port(normal, "tau"), "row effect precision")
    wire(Port(rate, "gamma"), Port(precision, "beta"), "row effect prior rate")
    for prior, port, value in (
        (precision, "alpha", HALF_CAUCHY_SHAPE),
        (rate, "alpha", HALF_CAUCHY_SHAPE),
        (rate, "beta", 1.0),
    ):
        wire(Port(node("clamp", value=value), "x"), Port(prior, port))
    return graph
