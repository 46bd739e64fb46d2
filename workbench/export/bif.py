"""A graph of tables as a Bayesian network in BIF."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NoReturn

import networkx as nx
import numpy as np

from core import GraphError
from core.document.bif import WORD
from core.structure import Structure
from core.structure.variables import Factor, Variable
from layouts.notation.style import visible


def to_bif(structure: Structure) -> str:
    """The graph must be proper. BIF has no place for evidence, so a comment records it."""
    tables = _tables(structure)
    graph = structure.graph
    lines = [f"// Observed: {visible(name)} = {visible(state)}" for name, state in graph.evidence.items()]
    lines += [f"network {_names([visible(graph.title).replace(chr(34), '').strip() or 'unknown'])} {{", "}"]
    for variable in tables:
        states = f"  type discrete [ {len(variable.states)} ] {{ {_names(variable.states)} }};"
        lines += [f"variable {_names([variable.name])} {{", states, "}"]
    return "\n".join([*lines, *(line for factor in tables.values() for line in _block(factor))]) + "\n"


def _refuse(reason: str) -> NoReturn:
    raise GraphError(f"BIF holds only a Bayesian network of tables, and {reason}. Save the graph as a file instead.")


def _parents(factor: Factor) -> list[Variable]:
    return [factor.variables[port] for port in factor.category_ports[:-1]]


def _tables(structure: Structure) -> dict[Variable, Factor]:
    tables: dict[Variable, Factor] = {}
    for factor in structure.factors:
        if factor.plates:
            _refuse(f"{factor} is repeated on the plate “{factor.plates[0]}”")
        if not (factor.letter.has_table and factor.letter.output):
            _refuse(f"{factor} is not a table")
        if tables.setdefault(factor.output, factor) is not factor:
            _refuse(f"{factor.output} is the output of two tables")
    for variable in structure.variables.values():
        if variable.role == "data":
            _refuse(f"{variable} is fixed by data")
        if variable not in tables:
            _refuse(f"{variable} has no table")
    if not tables:
        _refuse("this graph has none")
    arcs = nx.DiGraph([(parent, child) for child, factor in tables.items() for parent in _parents(factor)])
    if not nx.is_directed_acyclic_graph(arcs):
        _refuse(f"{nx.find_cycle(arcs)[0][0]} is its own ancestor")
    return tables


def _block(factor: Factor) -> Iterator[str]:
    parents, table = _parents(factor), factor.table
    assert table is not None
    given = f" | {_names(parent.name for parent in parents)}" * bool(parents)
    yield f"probability ( {_names([factor.output.name])}{given} ) {{"
    for row in np.ndindex(table.shape[:-1]):
        key = f"({_names(parent.states[at] for parent, at in zip(parents, row, strict=True))})" if row else "table"
        yield f"  {key} {', '.join(map(repr, table[row].tolist()))};"
    yield "}"


def _names(names: Iterable[str]) -> str:
    written = []
    for name in names:
        if '"' in name or not name or name != visible(name).strip():
            raise GraphError(
                f"BIF cannot hold the name {name!r}. Remove its quotation marks, line breaks and outer spaces."
            )
        written.append(name if WORD.fullmatch(name) else f'"{name}"')
    return ", ".join(written)
