"""Problems with dimensions, plates and size."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

from core import limits
from core.letters import LinearMap, Link
from core.problems import Problem
from core.structure import Structure, broadcasts, declared_dimensions, declared_plates
from core.structure.variables import Factor, Variable, describe_port


def _length(dim: int | None) -> str:
    return f"a vector of length {dim}" if dim else "a scalar"


def _plates(plates: tuple[str, ...]) -> str:
    return f"({', '.join(plates)})" if plates else "no plate"


def dimension_problems(structure: Structure) -> Iterator[Problem]:
    for variable in structure.variables.values():
        declared = list(dict.fromkeys(declared_dimensions(variable)))
        if len(declared) > 1:
            message = f"{variable} is both {_length(declared[0])} and {_length(declared[1])}. Make them agree."
            yield variable.problem("dimension", message)
        if variable.dim and not 0 < variable.dim <= limits.DIMENSION:
            message = f"{variable} has length {variable.dim:,}. A vector has 1 to {limits.DIMENSION:,} components"
            yield variable.problem("limit", f"{message}; put anything longer on a plate.")
    for factor in structure.factors:
        for port, variable in factor.variables.items():
            spec = factor.letter.port[port]
            if spec.scalar and (variable.dim or 1) > 1 and port not in factor.matrix_ports:
                remedy = "Reduce it with a softdot" if factor.is_link else "Give it one number"
                message = (
                    f"{describe_port(factor.node, spec)} takes a scalar, but {variable} is {_length(variable.dim)}."
                )
                yield factor.problem("dimension", f"{message} {remedy}, or put its components on a plate.", port)
        yield from _matrix_problems(factor)
        ports = () if isinstance(factor.letter, LinearMap) else factor.letter.same_dimension
        pair = [factor.variables[port] for port in ports if port in factor.variables]
        if len(pair) == 2 and not any(variable.role == "data" and not variable.data for variable in pair):
            first, second = pair
            if (first.dim or 1) != (second.dim or 1) and not broadcasts(factor):
                message = f"At {factor}, {first} is {_length(first.dim)} but {second} is {_length(second.dim)}."
                yield factor.problem("dimension", f"{message} Give both the same dimension.", *ports)


def _matrix_problems(factor: Factor) -> Iterator[Problem]:
    for port, variable in factor.variables.items():
        if variable.matrix and not variable.data and not factor.letter.port[port].matrix:
            spec = describe_port(factor.node, factor.letter.port[port])
            yield factor.problem("dimension", f"{variable} is a matrix, and {spec} takes none. Pick a vector.", port)
    output = factor.variables.get(factor.letter.output)
    for port in factor.matrix_ports if output and not factor.letter.deterministic else ():
        matrix = factor.variables[port]
        if matrix.role != "data" and not matrix.dim:
            message = f"{matrix} is a precision matrix of no known size. Give it a dimension, or a matrix as its rate."
            yield matrix.problem("dimension", message)
        elif output and matrix.dim and port not in factor.letter.same_dimension and matrix.dim != (output.dim or 1):
            message = f"At {factor}, {matrix} has {matrix.dim} rows but {output} is {_length(output.dim)}."
            yield factor.problem("dimension", f"{message} Give both the same dimension.", port)


def plate_problems(structure: Structure) -> list[Problem]:
    problems = [problem for variable in structure.variables.values() for problem in _of_variable(variable, structure)]
    members: dict[str, list[str]] = {}
    for node, plates in structure.node_plates.items():
        for plate in plates:
            members.setdefault(plate, []).append(node)
    for plate, nodes in members.items():
        size = structure.sizes.get(plate, structure.graph.plates.get(plate))
        if size is None:
            if any(plate in factor.plates for factor in structure.factors):
                message = f"The plate “{plate}” has no size. Give it one, or bind data that lies on it."
                problems.append(Problem("plates", message, tuple(nodes)))
        elif not 1 <= size <= limits.PLATE_SIZE:
            message = f"The plate “{plate}” has {size:,} copies. A plate has 1 to {limits.PLATE_SIZE:,}."
            problems.append(Problem("limit", message, tuple(nodes)))
    if len(members) > limits.PLATES:
        problems.append(Problem("limit", f"The graph has over {limits.PLATES} plates. Merge some of them."))
    for factor in structure.factors:
        if isinstance(factor.letter, Link) and factor.wired:
            ports = factor.letter.score, factor.letter.precision
            z, gamma = (factor.variables[port] for port in ports)
            if not set(z.plates) == set(gamma.plates) == set(factor.plates):
                message = (
                    f"{factor} is on {_plates(factor.plates)}, with {z} on {_plates(z.plates)} and {gamma} on "
                    f"{_plates(gamma.plates)}. A link pairs copies one to one: put all three on the same plates."
                )
                problems.append(factor.problem("plates", message, *ports))
    return problems


def _of_variable(variable: Variable, structure: Structure) -> Iterator[Problem]:
    declared = declared_plates(variable)
    if others := [plates for plates in declared if set(plates) != set(declared[0])]:
        message = f"{variable} is put both on {_plates(declared[0])} and on {_plates(others[0])}. Make them agree."
        yield variable.problem("plates", message)
    if len(set(variable.plates)) < len(variable.plates):
        yield variable.problem("plates", f"{variable} names a plate twice. Give each axis a plate of its own.")
    for plate, length in zip(variable.plates, variable.data.values.shape if variable.data else (), strict=False):
        for size in {structure.sizes[plate], structure.graph.plates.get(plate, length)} - {length}:
            message = f"{variable} has {length:,} copies along the plate “{plate}”, which elsewhere has {size:,}."
            yield variable.problem("plates", f"{message} Make the sizes agree, or use another plate.")


def run_size(structure: Structure) -> dict[tuple[str, ...], int]:
    """How many numbers each belief and each factor's messages take, by the ids that they belong to."""

    def copies(plates: tuple[str, ...]) -> int:
        return prod(structure.sizes.get(plate, 1) for plate in plates)

    def numbers(variable: Variable) -> int:
        dim = variable.length or 1
        correlated = any(factor.letter.multiplied or factor.matrix_ports for factor, _ in variable.factors)
        return copies(variable.plates) * (dim + (dim * dim if correlated else 1))

    needs = {v.nodes + v.edges: numbers(v) for v in structure.variables.values() if v.role != "data"}
    for factor in structure.factors:
        y = factor.variables.get(factor.letter.output)
        needs[factor.node.id,] = copies(factor.plates) * (y.dim or 1 if y else 1)
    return needs


def memory_problems(structure: Structure) -> list[Problem]:
    needs = run_size(structure)
    if (total := sum(needs.values())) <= limits.NUMBERS:
        return []
    largest = max(needs, key=needs.__getitem__)
    return [
        Problem(
            "limit",
            f"A run would hold {total:,} numbers, and the limit is {limits.NUMBERS:,}. Use smaller plates or vectors.",
            tuple(name for name in largest if name in structure.flat.node),
            tuple(name for name in largest if name in structure.flat.edge),
        )
    ]
