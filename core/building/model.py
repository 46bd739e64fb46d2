"""Building a graph in Python: name the variables, then say which factors join them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from core.building.alignment import in_order_of_groups
from core.building.wiring import Declaration, wire
from core.distributions import FAMILIES
from core.graph import Graph, LinkRule, Node, Port, Word
from core.graph.cells import holds_text, label_of, ranks_of, row_labels
from core.graph.data import Data, Grid, Slider, nested
from core.letters import KINDS, Letter, LinearMap, PortSpec
from core.problems import GraphError
from core.words import BUILT_IN, ports_of
from core.words.vocabulary import PI, ROUTER

Plates: TypeAlias = tuple[str, ...] | list[str] | str
States: TypeAlias = str | int | Iterable[object]


@dataclass(frozen=True, eq=False)
class Handle:
    """A variable of a `Model`, to pass to its factors.

    The linear maps give handles too. `u + v`, `u - v`, `2 * u`, `u / 2` and `A @ u` are short for `add` and
    `dot`.
    """

    name: str
    model: Model = field(repr=False)

    # So that numpy and pandas leave `array * handle` to the methods below.
    __array_ufunc__, __pandas_priority__ = None, 10_000

    def __add__(self, other: Argument) -> Handle:
        return self.model.add(self, other)

    def __mul__(self, other: Argument) -> Handle:
        return self.model.dot(self, other)

    __radd__, __rmul__, __rmatmul__ = __add__, __mul__, __mul__

    def __matmul__(self, other: Argument) -> Handle:
        return self * (other if isinstance(other, Handle) else Data(other).values.T)

    def __truediv__(self, other: ArrayLike) -> Handle:
        if isinstance(other, Handle) or (divisor := Data(other).values).ndim or not divisor:
            raise GraphError("A variable can only be divided by one number that is not 0. Multiply by the inverse.")
        return self * (1 / divisor)

    def __neg__(self) -> Handle:
        return self * -1.0

    def __sub__(self, other: Argument) -> Handle:
        return self + (-other if isinstance(other, Handle) else -Data(other).values)

    def __rsub__(self, other: Argument) -> Handle:
        return -self + other


Argument: TypeAlias = Handle | ArrayLike


class Model:
    """Collects variables and factors; `graph()` draws them. A number or a list in place of a variable is a clamp.

    A factor is on the plates of its variables, and on any more that its `plates` names.

    Nothing here judges the model: `check` does, so that every problem is reported at once.

    By default the graph is `structured` if it has a letter beyond the paper's five. If it is `loopy`, tied categories
    pass sum-product messages in place of sharing one exact belief.

    Declaring a variable gives a `Handle`. An array's plate axes come first, in the order given, and one more axis
    makes it a vector. An array with a row for each group is read in the plate's order.

    In a structured graph, the Gaussians that linear factors tie share one exact belief, and so do tied
    categories. With the paper's five letters alone the default is mean field, as in the paper, so pass
    `structured=True` for a hierarchy of plain normals.
    """

    def __init__(
        self, title: str = "", link: LinkRule = "joint", structured: bool | None = None, loopy: bool = False
    ) -> None:
        self._structured = structured
        self._labels: dict[str, tuple[str, ...]] = {}
        self._frame = Graph(title=title, link=link, loopy=bool(loopy))
        self._plates: dict[str, int] = {}
        self._data: dict[str, Data] = {}
        self._row_labels: dict[str, tuple[str, ...]] = {}
        self._words: dict[str, Word] = {}
        self._variables: dict[str, Declaration] = {}
        self._factors: list[Node] = []
        self._counts: Counter[str] = Counter()
        self._constants: list[tuple[Port, float | tuple[float, ...]]] = []

    def plate(self, name: str, size: int | Iterable[object]) -> str:
        """Set a plate's size, or name its copies with a list.

        A plate that data lies on needs no size.
        """
        if isinstance(size, Iterable) and not isinstance(size, str):
            self._labels[name] = tuple(map(label_of, size))
            return name
        self._plates[name] = _whole_number(size, f"The size of the plate “{name}”")
        return name

    def data(self, name: str, values: ArrayLike | Data, plates: Plates = ()) -> Handle:
        """Add an observation.

        The values have one axis for each plate, and one more for a vector. NaN, None, a masked value and `pd.NA`
        are missing. A pandas object that is indexed by a plate's groups, as `groupby` gives it, is matched by
        label.

        Text is for categories and yes/no outcomes. A yes/no outcome is 0 and 1, or two labels. Words such as yes,
        true and no are recognised. Of any other two, the later in the alphabet counts as yes, and `check` says so
        in a warning. Of an ordered pandas categorical, the higher level counts as yes.
        """
        data = values if isinstance(values, Data) else _observed(values, _plates(plates))
        return self._fix(name, "observation", data, values)

    def index(self, name: str, labels: ArrayLike, plates: Plates = (), into: str = "") -> Handle:
        """Add each row's group, as text or numbers.

        It makes the plate `name`, or `into` where that is given, with a copy for each group in order of first
        appearance. Call `plate` first to choose another order. With a plate of states as `into`, it observes a
        category on a plate, and its gaps are inferred.
        """
        return self._fix(name, "observation", Data.of_labels(labels, _plates(plates), indexes=into), labels)

    def clamp(self, name: str, value: ArrayLike, plates: Plates = (), slider: Slider | None = None) -> Handle:
        """Add a named constant.

        With a `slider` the app lets users scrub it.
        """
        return self._fix(name, "clamp", Data(value, _plates(plates), slider=slider), value)

    def grid(self, name: str, grid: Grid, plate: str = "grid") -> Handle:
        """Add an input on a square lattice.

        The app draws heatmaps of whatever lies on its plate.
        """
        return self._fix(name, "clamp", Data.on_grid(grid, plate))

    def gaussian(
        self, name: str, plates: Plates = (), dim: int | None = None, diagonal: bool = False, readout: bool = False
    ) -> Handle:
        """Declare a latent scalar or vector.

        A vector has the length `dim`.

        A `diagonal` vector has independent components.
        """
        length = 0 if dim is None else _whole_number(dim, f"The dimension of “{name}”")
        return self._declare(
            Declaration(name, "readout" if readout else "unity", _plates(plates), "gaussian", length, diagonal)
        )

    def precision(self, name: str, plates: Plates = (), readout: bool = False, *, dim: int | None = None) -> Handle:
        """Declare a latent precision.

        It is a positive scalar, or a matrix of `dim` rows.
        """
        if dim is None:
            return self.variable(name, "gamma", plates, readout)
        rows = _whole_number(dim, f"The dimension of “{name}”")
        return self._declare(Declaration(name, "readout" if readout else "unity", _plates(plates), "wishart", rows))

    def probability(self, name: str, plates: Plates = (), readout: bool = False) -> Handle:
        """Declare a latent number between 0 and 1."""
        return self.variable(name, "beta", plates, readout)

    def category(self, name: str, states: States, plates: Plates = (), readout: bool = False) -> Handle:
        """Declare a latent index into the plate `states`.

        A number or a list of names in place of `states` makes the plate `name`. A category is an index that is
        not observed, so `pick` makes a mixture of any letter, and `previous` makes a Markov chain.
        """
        return self._over_states(name, "categorical", states, plates, readout)

    def probabilities(self, name: str, states: States, plates: Plates = (), readout: bool = False) -> Handle:
        """Declare a latent probability for each state.

        `states` is as in `category`. On the plate of states itself this is a transition matrix, whose `mean[i,
        j]` is the probability of going from i to j.
        """
        return self._over_states(name, "dirichlet", states, plates, readout)

    def variable(self, name: str, family: str, plates: Plates = (), readout: bool = False) -> Handle:
        """Declare a latent scalar of any named family."""
        if family not in FAMILIES:
            raise GraphError(f"There is no family named {family!r}. Choose from: {', '.join(FAMILIES)}.")
        return self._declare(Declaration(name, "readout" if readout else "unity", _plates(plates), family))

    def outcome(self, name: str, plates: Plates = ()) -> Handle:
        """Read out a count or a yes/no outcome."""
        return self._declare(Declaration(name, "readout", _plates(plates)))

    def softdot(
        self, z: Argument, w: Argument, phi: Argument, tau: Argument, *, name: str = "", plates: Plates = ()
    ) -> None:
        """N(z; wᵀφ, 1/τ)"""
        self._add(Node("", "softdot", name, _plates(plates)), {"z": z, "w": w, "phi": phi, "tau": tau})

    def exp(self, z: Argument, gamma: Argument, *, name: str = "", plates: Plates = ()) -> None:
        """δ(γ − eᶻ)"""
        self._add(Node("", "exp", name, _plates(plates)), {"z": z, "gamma": gamma})

    def gamma(self, gamma: Argument, alpha: Argument, beta: Argument, *, name: str = "", plates: Plates = ()) -> None:
        """Gamma(γ; α, β), with shape α and rate β."""
        self._add(Node("", "gamma", name, _plates(plates)), {"gamma": gamma, "alpha": alpha, "beta": beta})

    def normal(
        self, y: Argument, mu: Argument, tau: Argument, structured: bool = False, *, name: str = "", plates: Plates = ()
    ) -> None:
        """N(y; μ, I/τ)

        With a matrix τ the density is N(y; μ, τ⁻¹). A `structured` normal keeps y and μ in one joint belief.
        """
        self._add(
            Node("", "normal", name, _plates(plates), structured=bool(structured)), {"y": y, "mu": mu, "tau": tau}
        )

    def poisson(
        self, y: Argument, gamma: Argument, exposure: Argument | None = None, *, name: str = "", plates: Plates = ()
    ) -> None:
        """Poisson(y; exposure·γ)"""
        self._add(Node("", "poisson", name, _plates(plates)), {"gamma": gamma, "y": y} | _given(exposure=exposure))

    def bernoulli(
        self, y: Argument, z: Argument, trials: Argument | None = None, *, name: str = "", plates: Plates = ()
    ) -> None:
        """P(y = 1) = 1/(1 + exp(−z)). With `trials`, y counts the successes."""
        self._add(Node("", "bernoulli", name, _plates(plates)), {"z": z, "y": y} | _given(trials=trials))

    def beta(self, p: Argument, a: Argument, b: Argument, *, name: str = "", plates: Plates = ()) -> None:
        """Beta(p; a, b)"""
        self._add(Node("", "beta", name, _plates(plates)), {"p": p, "a": a, "b": b})

    def binomial(
        self, y: Argument, p: Argument, trials: Argument | None = None, *, name: str = "", plates: Plates = ()
    ) -> None:
        """P(y = 1) = p. With `trials`, y counts the successes."""
        self._add(Node("", "binomial", name, _plates(plates)), {"p": p, "y": y} | _given(trials=trials))

    def dirichlet(self, p: Argument, alpha: Argument, *, name: str = "", plates: Plates = ()) -> None:
        """Dirichlet(p; α)

        Give one α for all the states, or one for each.
        """
        self._add(Node("", "dirichlet", name, _plates(plates)), {"p": p, "alpha": alpha})

    def wishart(
        self, precision: Argument, df: Argument, rate: Argument, *, name: str = "", plates: Plates = ()
    ) -> None:
        """A Wishart of mean df·rate⁻¹. One number as the rate multiplies the identity."""
        self._add(Node("", "wishart", name, _plates(plates)), {"precision": precision, "df": df, "rate": rate})

    def categorical(self, y: Argument, p: Argument, *, name: str = "", plates: Plates = ()) -> None:
        """P(y = k) = pₖ"""
        self._add(Node("", "categorical", name, _plates(plates)), {"y": y, "p": p})

    def table(
        self,
        y: Argument,
        given: Handle | Iterable[Argument] = (),
        p: ArrayLike = (),
        *,
        name: str = "",
        plates: Plates = (),
    ) -> None:
        """Add known probabilities of y, given its parents.

        The axes of `p` are up to ten parents in order, and then y.
        """
        parents = _in_order("table", [given] if isinstance(given, Handle) else list(given))
        self._add(Node("", "table", name, _plates(plates), table=nested(p)), parents | {"y": y})

    def potential(self, *categories: Argument, values: ArrayLike, name: str = "", plates: Plates = ()) -> None:
        """Weigh each combination of states.

        No weight may be negative.

        `values` has an axis for each category.
        """
        self._add(
            Node("", "potential", name, _plates(plates), table=nested(values)), _in_order("potential", categories)
        )

    def choice(self, y: Argument, gamma: Argument, *, name: str = "", plates: Plates = ()) -> None:
        """P(y = k) = γₖ/Σγ

        γ lies on y's plate of states.
        """
        self._add(Node("", "choice", name, _plates(plates)), {"gamma": gamma, "y": y})

    def route(self, y: Handle, z: Handle, paths: ArrayLike, *, name: str = "", plates: Plates = ()) -> None:
        """Choose a tree's leaf by its routers' scores.

        `paths` is (leaf, router): +1 or −1 for the side of a router on which a leaf lies, and 0 if it is not
        below it. The scores z lie on the routers' plate, which is the one that y is not on.
        """
        if not all(isinstance(handle, Handle) and handle.model is self for handle in (y, z)):
            raise GraphError("A route needs a declared category and declared scores. Pass what their methods return.")
        rows = {*self._variables[y.name].plates, *_plates(plates)}
        routers = [plate for plate in self._variables[z.name].plates if plate not in rows]
        if len(routers) > 1:
            raise GraphError(f"The scores are on {' and '.join(routers)}, and y is on neither. Put y on all but one.")
        node = Node("", "route", name, _plates(plates), along="".join(routers), table=nested(paths))
        self._add(node, {"z": z, "y": y})

    def add(self, *terms: Argument, name: str = "", plates: Plates = (), out: Argument | None = None) -> Handle:
        """Give the exact sum.

        Here and in the other linear maps, `name` lists the result among the beliefs. With `out`, the map computes
        a variable that you have declared.
        """
        if len(terms) < 2:
            raise GraphError(f"A sum needs two terms or more, and has {len(terms)}. Use the term itself.")
        while len(terms) > 3:
            terms = (self.add(*terms[:3]), *terms[3:])
        return self._map(Node("", "add", name, _plates(plates)), dict(zip("abc", terms, strict=False)), out)

    def dot(
        self, w: Argument, phi: Argument, *, name: str = "", plates: Plates = (), out: Argument | None = None
    ) -> Handle:
        """Give the exact product, with one side known.

        It is wᵀφ, a matrix times a vector, or a number times anything.
        """
        return self._map(Node("", "dot", name, _plates(plates)), {"w": w, "phi": phi}, out)

    def pick(
        self, x: Handle, index: Handle, *, name: str = "", plates: Plates = (), out: Argument | None = None
    ) -> Handle:
        """Give each row its group's copy of x.

        x may be of any family.

        A category as index makes a mixture.
        """
        if not isinstance(index, Handle):
            raise GraphError(
                "A pick needs a declared index. Pass what index(name, labels, plates) returns, or a category."
            )
        return self._map(Node("", "pick", name, _plates(plates)), {"x": x, "index": index}, out)

    def previous(
        self,
        x: Handle,
        along: str,
        first: Argument | None = None,
        *,
        name: str = "",
        plates: Plates = (),
        out: Argument | None = None,
    ) -> Handle:
        """Give x one step earlier along a plate.

        The first step gets `first`.

        A chain steps through its plate's copies in order. If an index makes that plate, sort the rows by time or
        name the steps in order with `plate`. Numbers, dates or periods that are out of order are refused, and
        `check` warns of whole numbers that skip a step.

        Missing rows at the end of a latent chain are its forecast. Of observed data, `previous` reaches only one
        step past a value that is present, and `check` warns of the gaps.
        """
        (along,) = _plates((along,))
        return self._map(Node("", "previous", name, _plates(plates), along=along), {"x": x} | _given(first=first), out)

    def factor(self, letter: str, /, *, name: str = "", plates: Plates = (), **ports: Argument) -> None:
        """Add any letter by name.

        Each of its ports is a keyword.
        """
        kind = KINDS.get(letter)
        if not isinstance(kind, Letter):
            letters = ", ".join(known.name for known in KINDS.values() if isinstance(known, Letter))
            raise GraphError(f"There is no letter named {letter!r}. Choose from: {letters}.")
        if unknown := set(ports) - set(kind.port):
            raise GraphError(f"The {kind.title} has no port {min(unknown)}. Choose from: {', '.join(kind.port)}.")
        self._add(Node("", letter, name, _plates(plates)), ports)

    def pi(
        self, w: Argument, phi: Argument, tau: Argument, gamma: Argument, *, name: str = "", plates: Plates = ()
    ) -> None:
        """Add the precision word, `PI`.

        It says that γ = exp(z), with z ~ softdot(w, φ, τ).

        Its score is `name.z` in results.
        """
        self.word(PI, name, plates, w=w, phi=phi, tau=tau, gamma=gamma)

    def router(
        self,
        v: Argument,
        phi: Argument,
        w_left: Argument,
        w_right: Argument,
        tau: Argument,
        m: Argument,
        *,
        name: str = "",
        plates: Plates = (),
    ) -> None:
        """Add the split-branch router, `ROUTER`.

        m follows w_leftᵀφ where vᵀφ > 0, and w_rightᵀφ elsewhere.
        """
        self.word(ROUTER, name, plates, v=v, phi=phi, w_left=w_left, w_right=w_right, tau=tau, m=m)

    def define(self, word: Word) -> None:
        """Make a word available to other words."""
        if self._words.setdefault(word.name, word) != word:
            raise GraphError(f"Two different words are named “{word.name}”. Rename one of them.")
        for inner in word.nodes:
            if inner.word in BUILT_IN and inner.word not in self._words:
                self.define(BUILT_IN[inner.word])

    def word(self, word: Word, name: str = "", plates: Plates = (), /, **ports: Argument) -> None:
        """Use a word. The variables inside it are `name.variable` in results."""
        expected = [port.name for port in word.ports]
        if set(ports) != set(expected):
            raise GraphError(f"The word “{word.name}” has the ports {', '.join(expected)}. Give each exactly once.")
        self.define(word)
        self._add(Node("", "word", name, _plates(plates), word=word.name), ports)

    def graph(self) -> Graph:
        """Give the `Graph`.

        It has equality nodes where variables are shared, and a termination on each open one.
        """
        frame = replace(
            self._frame,
            nodes=tuple(self._factors),
            data=dict(self._data),
            plates=dict(self._plates),
            words=dict(self._words),
            labels=dict(self._labels),
            structured=self._uses_further_letters() if self._structured is None else bool(self._structured),
        )
        graph = wire(frame, list(self._variables.values()), self._constants)
        return in_order_of_groups(graph, self._row_labels)

    def _uses_further_letters(self) -> bool:
        nodes = [*self._factors, *(node for word in self._words.values() for node in word.nodes)]
        return any(isinstance(kind := KINDS.get(node.kind), Letter) and not kind.in_paper for node in nodes)

    def _map(self, node: Node, arguments: dict[str, Argument], out: Argument | None) -> Handle:
        """Add a linear map. Its result's dimension, family and plates follow from the inputs."""
        letter = KINDS[node.kind]
        assert isinstance(letter, LinearMap)
        if out is not None:
            self._add(node, arguments | {letter.output: out})
            return out  # type: ignore[return-value]
        inputs = {port: self._read(argument, letter.port[port], node.kind, ()) for port, argument in arguments.items()}
        declared = {port: value for port, value in inputs.items() if isinstance(value, Declaration)}
        index = declared.get(letter.index)
        groups = index and (index.states or self._indexed_plate(index))
        source = declared.get(letter.source)
        plates = [
            p
            for port, declaration in declared.items()
            for p in declaration.plates
            if (port, p) != (letter.source, groups)
        ]
        result = Declaration(node.name, "unity", tuple(dict.fromkeys((*plates, *(node.plates or ())))), inferred=True)
        result.states = (source.states or self._indexed_plate(source)) if source else ""
        handle = self._declare(result, node.name or f"\0{len(self._variables)}")
        self._add(replace(node, name=""), arguments | {letter.output: handle})
        return handle

    def _indexed_plate(self, declaration: Declaration) -> str:
        data = self._data.get(declaration.name)
        return (data.indexes or declaration.name) if data else ""

    def _over_states(self, name: str, family: str, states: States, plates: Plates, readout: bool) -> Handle:
        declaration = Declaration(name, "readout" if readout else "unity", _plates(plates), family)
        handle = self._declare(declaration)
        declaration.states = states if isinstance(states, str) else self.plate(name, states)
        return handle

    def _fix(self, name: str, kind: str, data: Data, source: object = None) -> Handle:
        handle = self._declare(Declaration(name, kind, data.plates))
        self._data[name] = data
        if data.plates and data.values.ndim and (labels := row_labels(source)):
            self._row_labels[name] = labels
        return handle

    def _declare(self, declaration: Declaration, key: str = "") -> Handle:
        """An unnamed variable needs a `key` for its handle."""
        name = key or declaration.name
        if not isinstance(name, str) or not name:
            raise GraphError(f"A variable's name must be text that is not empty, not {name!r}.")
        if name in self._variables:
            raise GraphError(f"Two variables are named “{name}”. Rename one, or reuse the first.")
        self._variables[name] = declaration
        return Handle(name, self)

    def _add(self, node: Node, arguments: dict[str, Argument]) -> None:
        stem = node.word if node.word in BUILT_IN else node.kind
        node = replace(node, id=f"{stem}{self._counts[stem] + 1}")
        specs = {spec.name: spec for spec in ports_of(node, self._words)}
        # Every argument is read before anything is kept, so a refused call leaves the model as it was.
        handles = (
            argument for argument in arguments.values() if isinstance(argument, Handle) and argument.model is self
        )
        plates = tuple(dict.fromkeys(plate for handle in handles for plate in self._variables[handle.name].plates))
        plates = tuple(dict.fromkeys((*plates, *(node.plates or ()))))
        read = {port: self._read(argument, specs[port], stem, plates) for port, argument in arguments.items()}
        self._factors.append(node)
        self._counts[stem] += 1
        for port, value in read.items():
            if isinstance(value, Data):
                kind = "observation" if specs[port].output else "clamp"
                names = (specs[port].symbol + str(number or "") for number in count())
                name = next(candidate for candidate in names if candidate not in self._variables)
                value = self._variables[self._fix(name, kind, value, arguments[port]).name]
            if isinstance(value, Declaration):
                value.uses.append((Port(node.id, port), specs[port].output))
            else:
                self._constants.append((Port(node.id, port), value))

    def _read(
        self, argument: Argument, spec: PortSpec, factor: str, plates: tuple[str, ...]
    ) -> Declaration | Data | float | tuple[float, ...]:
        """A matrix, or a column of outcomes, exposures or trials on the factor's `plates`, becomes data."""
        if isinstance(argument, Handle):
            if argument.model is not self:
                raise GraphError(f"“{argument.name}” belongs to another model. Declare it in this one.")
            return self._variables[argument.name]
        if isinstance(argument, str) and "categorical" in spec.families:
            return Data.of_labels(argument)
        if spec.family in ("discrete", "shape", "categorical") and plates and spec.scalar:
            cells = np.array(argument, object)
            if cells.ndim == len(plates) and (spec.output or cells.size > 1):
                return _observed(argument, plates)
        values = None if argument is None or isinstance(argument, str) else Data(argument).values
        if values is not None and spec.matrix and values.ndim == 2:
            return Data(values)
        if values is None or values.ndim > 1:
            raise GraphError(
                f"Port {spec.name} of {factor} takes a variable, a number or one vector. "
                "Declare anything else with data(name, values, plates) and pass what that returns."
            )
        return tuple(values.tolist()) if values.ndim else float(values)


def _observed(values: ArrayLike, plates: tuple[str, ...]) -> Data:
    if not holds_text(values):
        return Data(values, plates)
    ranks = ranks_of(values)
    return Data.of_labels(values, plates) if ranks is None else Data(ranks, plates)


def _in_order(letter: str, categories: Sequence[Argument]) -> dict[str, Argument]:
    ports = [spec.name for spec in KINDS[letter].ports if not spec.output]
    if len(categories) > len(ports):
        raise GraphError(
            f"A {letter} takes at most {len(ports)} such categories, not {len(categories)}. Split it in two."
        )
    return dict(zip(ports, categories, strict=False))


def _given(**arguments: Argument | None) -> dict[str, Argument]:
    return {port: argument for port, argument in arguments.items() if argument is not None}


def _plates(plates: Plates) -> tuple[str, ...]:
    if isinstance(plates, str):
        return (plates,)
    if not isinstance(plates, tuple | list) or not all(isinstance(plate, str) and plate for plate in plates):
        raise GraphError(f"Plates are given by name, as in plates=('expert', 'obs'), not as {plates!r}.")
    return tuple(plates)


def _whole_number(value: object, what: str) -> int:
    if not isinstance(value, int | np.integer) or value < 1:
        raise GraphError(f"{what} must be a whole number from 1 up, not {value!r}.")
    return int(value)
