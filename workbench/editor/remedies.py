"""The remedies that are obvious enough to offer beside a problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from core.checking.alike import Alike, alike_copies
from core.checking.routers import collapse_problem, split_routers
from core.checking.wiring import open_ports
from core.distributions import GAMMA, GAUSSIAN
from core.graph import Graph, Port
from core.letters import EXP, KINDS, Letter
from core.problems import GraphError, Problem
from core.structure import Structure, declared_plates
from core.structure.variables import Factor, Variable
from workbench.editor import placement, properties, routes, states, tables
from workbench.editor.closing import Closer, Closing, Ending, close
from workbench.editor.draft import Draft
from workbench.editor.levels import holder_of, with_fields
from workbench.editor.priors import add_prior, reaches_data, shape_new_clamps, with_weak_priors
from workbench.editor.splicing import splice
from workbench.editor.swaps import RouterSwap
from workbench.editor.values import row_plate
from workbench.editor.wiring import connect, delete, insert_link, move_port

_OFFERS: dict[Ending, str] = {
    "clamp": "Clamp it",
    "observation": "Add an observation",
    "prior": "Add a prior",
    "readout": "Read it out",
    "unity": "End with unity",
}
_NOISE = KINDS["normal"]
_TIME_PLATE = "time"


@dataclass(frozen=True)
class Fix:
    label: str
    apply: Callable[[], Graph]
    needs_table: str = ""
    """The node, if any, for which the user goes on to choose columns."""
    redraws: bool = False
    tidies: bool = False
    """Whether its nodes go into the middle of the drawing, where there is seldom room."""


class Remedies:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._graph = structure, structure.graph
        self._factors = {factor.node.id: factor for factor in structure.factors if factor.node.id in self._graph.node}
        self.closer = Closer(structure)
        self._by_code: dict[str, Callable[[Problem], Fix | None]] = {
            "open-port": self._close,
            "type-mismatch": self._link,
            "mixed-types": self._link,
            "alpha-not-clamped": self._clamp,
            "undetermined": self._prior,
            "no-value": lambda problem: self._columns(problem) or self._reset_table(problem),
            "not-a-number": self._columns,
            "no-plate": self._step_along,
            "discrete-latent": partial(self._exchange_end, "unity", "readout"),
            "read-out-feeds": partial(self._exchange_end, "readout", "unity"),
            "two-clamps": self._noise,
            "linear-loop": self._noise,
            "not-linear": self._soften,
            "joint-too-large": lambda _: Fix("Use mean field", partial(replace, self._graph, structured=False)),
            "no-states": self._two_states,
            "states": self._same_states,
            "unknown-state": self._add_states,
            "unknown-evidence": self._release,
            "impossible": lambda problem: self._release(problem) if problem.edges else self._reset_table(problem),
            "state-order": self._keep_order,
            "gate": self._joint_rule,
            "paths": self._balance,
            "router-collapse": self._learning_router,
            "alike-copies": self._separate,
            "cut-off": self._let_through,
            "table-shape": self._reset_table,
            "row-sum": lambda p: Fix("Scale rows to 1", partial(tables.normalised, self._structure, p.nodes[0])),
        }

    def fix(self, problem: Problem) -> Fix | None:
        return self._by_code[problem.code](problem) if problem.code in self._by_code else None

    def _variable(self, problem: Problem) -> Variable | None:
        return self._structure.variable_of.get(problem.edges[0]) if problem.edges else None

    def _close(self, problem: Problem) -> Fix | None:
        if closing := self.closer.closing(problem):
            return Fix(_OFFERS[closing.ending], partial(self._closed, closing))
        node = self._graph.node.get(problem.nodes[0])
        return Fix("Delete it", partial(delete, self._graph, [node.id])) if node and node.kind != "word" else None

    def _closed(self, closing: Closing) -> Graph:
        """A prior's constants are scaled to the data as a pair, so they are clamped together."""
        factor = self._factors.get(closing.port.node)
        if not (factor and closing.ending == "clamp" and reaches_data(factor.variables.get(factor.letter.output))):
            return close(self._graph, [closing])
        problems = (problem for problem in open_ports(self._structure) if problem.nodes[0] == factor.node.id)
        return close(
            self._graph, [other for other in map(self.closer.closing, problems) if other and other.ending == "clamp"]
        )

    def _link(self, problem: Problem) -> Fix | None:
        """Where one port differs from all the others, the link goes on its edge."""
        ports = self.closer.compatibility.connection(problem.edges[0]).ports if problem.edges else []
        if not {GAMMA.name, GAUSSIAN.name} <= {spec.family for _, spec in ports}:
            return None
        for family in (GAMMA.name, GAUSSIAN.name):
            of_family = [Port(node.id, spec.name) for node, spec in ports if spec.family == family]
            flat = self._structure.flat.edge_at[of_family[0]] if len(of_family) == 1 else None
            if flat and (edge := self._graph.edge.get(flat.id)):
                end = edge.ends[(flat.ends[0] == of_family[0]) == (family == GAMMA.name)]
                return Fix(f"Insert an {EXP.title}", partial(insert_link, self._graph, edge.id, end))
        return None

    def _clamp(self, problem: Problem) -> Fix | None:
        graph, port = self._graph, Port(problem.nodes[0], problem.port or "")
        if port not in graph.edge_at:
            return None
        spec = self._factors[port.node].letter.port[port.name]
        closing = Closing(port, "observation", spec=spec) if spec.text else Closing(port, "clamp", spec.default)
        return Fix(_OFFERS[closing.ending], lambda: close(delete(graph, [graph.edge_at[port].id]), [closing]))

    def _prior(self, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        if not (variable and variable.family and variable.role == "latent" and problem.edges == variable.edges):
            return None
        if not variable.belief_family.prior:
            return None
        on_top = next((edge for edge in variable.edges if edge in self._graph.edge), None)
        computed = any(f.letter.deterministic and not f.is_link and p == f.letter.output for f, p in variable.factors)
        return (
            Fix("Add a prior", partial(_with_prior, self._graph, on_top, variable)) if on_top and not computed else None
        )

    def _columns(self, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        if variable is None or variable.role != "data" or (variable.data and problem.code == "no-value"):
            return None
        node = variable.nets[0].values[0]
        offered = node.kind == "observation" and node.id in self._graph.node
        return Fix("Choose columns…", lambda: self._graph, needs_table=node.id) if offered else None

    def _reset_table(self, problem: Problem) -> Fix | None:
        factor = self._factor(problem)
        if factor is None or not factor.letter.has_table:
            return None
        return Fix("Make it uniform", lambda: tables.with_tables(self._graph, {factor.node.id: tables.uniform(factor)}))

    def _factor(self, problem: Problem) -> Factor | None:
        return next((f for f in self._structure.factors if problem.nodes[:1] == (f.node.id,)), None)

    def _keep_order(self, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        return self._with_states("Keep this order", variable, variable.states) if variable else None

    def _joint_rule(self, problem: Problem) -> Fix | None:
        factor = self._factor(problem)
        applies = factor and factor.is_link and self._graph.link == "paper"
        return Fix("Use the joint rule", partial(replace, self._graph, link="joint")) if applies else None

    def _balance(self, problem: Problem) -> Fix | None:
        route = self._factor(problem)
        if route is None or not 1 < (leaves := len(routes.leaves_of(route))) <= routes.MAX_LEAVES:
            return None
        return Fix(
            "Use a balanced tree",
            lambda: routes.with_paths(self._structure, self._graph, route, routes.balanced(leaves)),
        )

    def _learning_router(self, problem: Problem) -> Fix | None:
        variables = self._structure.variables.values()
        routers = split_routers(variables, {variable for variable in variables if variable.role == "latent"})
        router = next((found for found in routers if collapse_problem(found) == problem), None)
        swap = RouterSwap(self._structure, router) if router else None
        return Fix("Use a router that learns", swap.apply, redraws=True) if swap and swap.is_possible else None

    def _separate(self, problem: Problem) -> Fix | None:
        alike = next((found for found in alike_copies(self._structure) if found.problem == problem), None)
        if alike is None or not (changes := separated(alike)):
            return None
        return Fix(f"One for each {alike.plate}", partial(with_fields, self._graph, changes))

    def _let_through(self, problem: Problem) -> Fix:
        ends = (node for node in problem.nodes if self._structure.flat.node[node].kind == "readout")
        return Fix(_OFFERS["unity"], partial(with_fields, self._graph, {end: {"kind": "unity"} for end in ends}))

    def _with_states(self, label: str, variable: Variable, names: tuple[str, ...]) -> Fix:
        return Fix(label, partial(states.with_states, self._structure, variable, names))

    def _two_states(self, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        return self._with_states("Give it two", variable, tables.NEW_STATES) if variable else None

    def _same_states(self, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        if variable is None or len(set(variable.states)) < len(variable.states):
            return None
        return self._with_states("Use its states", variable, variable.states)

    def _add_states(self, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        if variable is None or variable.data is None or variable.name in self._graph.evidence:
            return self._release(problem)
        names = tuple(dict.fromkeys((*variable.states, *variable.data.categories[1])))
        return self._with_states("Add the states", variable, names) if len(names) <= states.MAX_STATES else None

    def _release(self, problem: Problem) -> Fix | None:
        """The latest evidence that the problem concerns."""
        for name in reversed(list(self._graph.evidence)):
            variable = self._structure.variables.get(name)
            stray = variable is None or not variable.is_category
            if variable.edges[0] in problem.edges if variable and problem.edges else stray and not problem.edges:
                label = f"Release {variable.label}" if variable and variable.label else "Release it"
                return Fix(label, partial(self._graph.with_evidence, {name: None}))
        return None

    def _step_along(self, problem: Problem) -> Fix | None:
        plate = row_plate(self._structure) or _TIME_PLATE
        # Inside a word, the plate goes on this use and not into the definition that all uses share.
        use = self._graph.node.get(holder_of(problem.nodes[0]))
        if use and not use.plates:
            return Fix(f"Step along {plate}", partial(properties.set_plates, self._graph, [use.id], (plate,)))
        return Fix(f"Step along {plate}", partial(properties.set_along, self._graph, problem.nodes[0], plate))

    def _exchange_end(self, old: str, new: Ending, problem: Problem) -> Fix | None:
        variable = self._variable(problem)
        if variable is None or (new == "readout" and len(variable.factors) > 1):
            return None
        ends = [node for node in variable.nodes if self._structure.flat.node[node].kind == old]
        return Fix(_OFFERS[new], partial(properties.set_end, self._graph, ends[0], new)) if len(ends) == 1 else None

    def _noise(self, problem: Problem) -> Fix | None:
        """An exact result that is also fixed, or that feeds itself, needs noise after it."""
        factor = self._factors.get(problem.nodes[0]) if problem.port else None
        edge = factor and self._graph.edge_at.get(Port(factor.node.id, factor.letter.output))
        if not (factor and edge and factor.letter.deterministic) or not factor.output.is_gaussian:
            return None
        return Fix(f"Insert a {_NOISE.title}", partial(_with_noise, self._graph, factor.node.id, edge.id))

    def _soften(self, problem: Problem) -> Fix | None:
        """A product of two unknowns needs the letter that multiplies the same ports and adds noise."""
        factor = self._factors.get(problem.nodes[0])
        letters = (kind for kind in KINDS.values() if isinstance(kind, Letter) and not kind.deterministic)
        soft = next((kind for kind in letters if factor and kind.multiplied == factor.letter.multiplied), None)
        if factor is None or soft is None:
            return None

        def exchanged() -> Graph:
            draft = Draft(self._graph)
            draft.change(factor.node.id, kind=soft.name)
            move_port(draft, Port(factor.node.id, factor.letter.output), Port(factor.node.id, soft.output))
            return draft.finish()

        return Fix(f"Use a {soft.title}", exchanged)


def separated(alike: Alike) -> dict[str, dict[str, object]]:
    """The changes that give each copy its unknowns. What lies between follows, unless its plates are stated."""
    stated = (variable for variable in alike.between if declared_plates(variable))
    return {node: new for v in (*alike.shared, *stated) for node, new in routes.onto_plate(v, alike.plate).items()}


def _with_prior(graph: Graph, edge_id: str, variable: Variable) -> Graph:
    draft = Draft(graph)
    output = add_prior(draft, variable.belief_family)
    draft.change(output.node, plates=variable.plates or None)
    joined = Draft(connect(draft.finish(), output, edge_id))
    shape_new_clamps(joined, graph)
    return with_weak_priors(joined.finish(), graph)


def _with_noise(graph: Graph, node_id: str, edge_id: str) -> Graph:
    near = placement.centre(Draft(graph).node(node_id))
    graph, new = placement.add(graph, _NOISE.name, near, exactly=False)
    if spliced := splice(graph, new, edge_id, near, upstream=node_id):
        return spliced
    raise GraphError(f"A {_NOISE.title} does not fit on that edge. Fix the other problems first.")
