"""Random proper models, as recipes that can be built with plates or unrolled, with words or with their letters."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from core import Model, check

SIZES = {"a": 2, "b": 3}
GROUPS = [0, 1, 0]
"""The copy of plate a that each copy of plate b picks."""


@dataclass
class Unknown:
    family: str
    plates: tuple
    dim: int | None = None
    tame: bool = False
    """Near 1 in size, so that it may feed a link."""
    options: dict = field(default_factory=dict)


@dataclass
class Recipe:
    unknowns: dict = field(default_factory=dict)
    data: dict = field(default_factory=dict)
    factors: list = field(default_factory=list)
    steady: bool = True
    """Whether every score has a Gaussian prior of known width. Without one the `paper` rule may have no fixed point."""

    structured: bool = False
    undeclared: set = field(default_factory=set)
    """The results of picks of matrices, which cannot be declared beforehand."""

    def rule(self, wanted):
        return wanted if self.steady else "joint"

    def plates(self, name):
        return self.data[name][1] if name in self.data else self.unknowns[name].plates

    @property
    def copied(self):
        """The results of `pick` and `previous`. Unrolled, they are other names for copies of their inputs."""
        return {ports["out"] for letter, ports, _ in self.factors if letter in ("pick", "previous")}

    def alias(self, ports, handles):
        plates = self.plates(ports["out"])
        for index in np.ndindex(*(SIZES[p] for p in plates)):
            at, source = dict(zip(plates, index, strict=True)), ports["x"]
            if "index" in ports:
                at["a"] = GROUPS[at["b"]]
            elif at["b"]:
                at["b"] -= 1
            else:
                source = ports["first"]
            handles[copy_name(ports["out"], index)] = handles[
                copy_name(source, tuple(at[p] for p in self.plates(source)))
            ]

    def build(self, unrolled=False, spelled=False):
        m = Model(structured=self.structured)
        handles = {}
        for name in (*self.data, *self.unknowns):
            plates = self.plates(name)
            for index in np.ndindex(*(SIZES[p] for p in plates)) if unrolled else [()]:
                declared_plates, label = () if unrolled else plates, copy_name(name, index)
                if name in self.undeclared or (unrolled and (name in self.copied or name == "group")):
                    continue
                if name == "group":
                    handles[label] = m.index(name, self.data[name][0], declared_plates, into="a")
                elif name in self.data:
                    handles[label] = m.data(label, self.data[name][0][index], declared_plates)
                elif (unknown := self.unknowns[name]).family == "gaussian":
                    handles[label] = m.gaussian(label, declared_plates, unknown.dim, **unknown.options)
                elif unknown.family in ("category", "probabilities"):
                    handles[label] = getattr(m, unknown.family)(label, "a", declared_plates, **unknown.options)
                elif unknown.family == "probability":
                    handles[label] = m.probability(label, declared_plates)
                else:
                    handles[label] = m.precision(label, declared_plates, dim=unknown.dim, **unknown.options)
        for plate, size in SIZES.items():
            m.plate(plate, size)
        for number, (letter, ports, options) in enumerate(self.factors):
            plates = sorted({plate for name in ports.values() for plate in self.plates(name)})
            if ports.get("out") in self.undeclared:
                handles[ports["out"]] = m.pick(handles[ports["x"]], handles[ports["index"]])
                continue
            if unrolled and ports.get("out") in self.copied:
                self.alias(ports, handles)
                continue
            for index in itertools.product(*(range(SIZES[p]) for p in plates)) if unrolled else [()]:
                at = dict(zip(plates, index, strict=False))
                wired = {
                    port: handles[copy_name(name, tuple(at[p] for p in self.plates(name) if p in at))]
                    for port, name in ports.items()
                }
                if letter == "add":
                    m.factor(letter, **wired)
                elif letter == "table":
                    m.table(wired.pop("y"), list(wired.values()), **options)
                elif letter == "potential":
                    m.potential(*wired.values(), **options)
                elif letter != "pi":
                    getattr(m, letter)(**wired, **options)
                elif spelled:
                    z = m.gaussian(f"word{number}.z", plates)
                    m.softdot(z=z, w=wired["w"], phi=wired["phi"], tau=wired["tau"])
                    m.exp(z=z, gamma=wired["gamma"])
                else:
                    m.pi(**wired, name=copy_name(f"word{number}", index))
        return m.graph()


def copy_name(name, index):
    return name + "".join(f"[{i}]" for i in index)


class Cook:
    """Writes a recipe from the top down: each variable is a constant, an earlier one, or the output of a new factor."""

    def __init__(self, draw, decades, reckless):
        self.draw, self.decades, self.reckless, self.recipe = draw, decades, reckless, Recipe()
        self.random = np.random.default_rng(draw(st.integers(0, 2**16)))

    def pick(self, *options):
        return self.draw(st.sampled_from(options))

    def some_of(self, plates):
        return tuple(plate for plate in plates if self.pick(True, False))

    def constant(self, plates, dim=None, positive=False, tame=False, with_missing=False):
        shape = [SIZES[plate] for plate in plates]
        values = self.random.uniform(0.6, 2, shape) if positive else self.random.normal(size=shape + [dim] * bool(dim))
        values = np.array(values * 10.0 ** (0 if tame else self.draw(st.integers(-self.decades, self.decades))))
        if with_missing and plates:
            values[(0,) * len(plates)] = np.nan
        self.recipe.data[name := f"d{len(self.recipe.data)}"] = (values, plates)
        return name

    def unknown(self, *arguments, **options):
        self.recipe.unknowns[name := f"x{len(self.recipe.unknowns)}"] = Unknown(*arguments, options=options)
        return name

    def factor(self, letter, structured=None, **ports):
        self.recipe.factors.append((letter, ports, {} if structured is None else {"structured": structured}))

    def earlier(self, family, plates, dim, tame):
        fitting = [
            name
            for name, unknown in self.recipe.unknowns.items()
            if (unknown.family, unknown.dim) == (family, dim)
            and set(unknown.plates) <= set(plates)
            and unknown.tame >= tame
            and not unknown.options.get("readout")
        ]
        return self.pick(*fitting) if fitting else None

    def gaussian(self, plates, dim, depth, tame):
        way = self.pick("new", "constant", "earlier", "new") if depth else "constant"
        if way != "new":
            earlier = way == "earlier" and self.earlier("gaussian", plates, dim, tame)
            return earlier or self.constant(self.some_of(plates), dim, tame=tame)
        subset = self.some_of(plates)
        diagonal = bool(dim) and self.pick(False, False, True)
        return self.produce(
            lambda: self.unknown("gaussian", subset, dim, tame, diagonal=diagonal), subset, dim, depth - 1, tame
        )

    def produce(self, output, plates, dim, depth, tame):
        tau = self.precision(plates, depth, tame)
        if dim is None and self.pick(True, False):
            inputs = self.dot_inputs(plates, depth, tame)
            self.factor("softdot", z=(name := output()), tau=tau, **inputs)
        else:
            mu = self.gaussian(plates, dim, depth, tame)
            self.factor("normal", self.pick(False, True), y=(name := output()), mu=mu, tau=tau)
        return name

    def dot_inputs(self, plates, depth, tame):
        dim = self.pick(None, 2, 1, 3)
        inputs = {port: self.gaussian(plates, dim, depth, tame) for port in ("w", "phi")}
        self.recipe.steady &= not (tame and self.recipe.unknowns.keys() >= set(inputs.values()))
        return inputs

    def precision(self, plates, depth, tame):
        way = self.pick("gamma", "exp", "pi", "constant", "earlier") if depth else "constant"
        subset, safe = self.some_of(plates), not self.reckless
        self.recipe.steady &= not tame or way == "constant"
        if way == "gamma":
            beta, alpha = self.precision(subset, depth - 1, tame), self.constant(self.some_of(subset), None, True, True)
            self.factor("gamma", gamma=(name := self.unknown("gamma", subset, None, tame)), alpha=alpha, beta=beta)
        elif way == "exp":
            z = self.produce(lambda: self.unknown("gaussian", subset, None, safe), subset, None, depth - 1, safe)
            self.factor("exp", z=z, gamma=(name := self.unknown("gamma", subset)))
            if self.pick(False, False, True):
                self.factor("exp", z=z, gamma=self.unknown("gamma", subset))
        elif way == "pi":
            inputs = self.dot_inputs(subset, depth - 1, safe) | {"tau": self.precision(subset, depth - 1, safe)}
            self.factor("pi", gamma=(name := self.unknown("gamma", subset)), **inputs)
        else:
            earlier = way == "earlier" and self.earlier("gamma", plates, None, tame)
            return earlier or self.constant(subset, positive=True, tame=tame)
        return name

    def ending(self):
        plates, dim = self.pick(("a", "b"), ("b",), ("b", "a"), ()), self.pick(None, None, 2)
        output_plates = self.pick(plates, plates[-1:])
        way = self.pick("observed", "missing", "readout", "unity")

        def output():
            if way in ("observed", "missing"):
                return self.constant(output_plates, dim, with_missing=way == "missing")
            return self.unknown("gaussian", output_plates, dim, readout=way == "readout")

        self.produce(output, plates, dim, self.pick(2, 1, 3), False)


class FurtherCook(Cook):
    """Also writes sums, products, groups, chains, counts and yes/no outcomes."""

    def result(self, letter, family, plates, dim, options=(), **ports):
        plates = tuple(p for p in plates if any(p in self.recipe.plates(name) for name in ports.values()))
        out = self.unknown(family, plates, dim)
        self.recipe.factors.append((letter, ports | {"out": out}, dict(options)))
        return out

    def picked(self, family, source, dim):
        self.recipe.data["group"] = (GROUPS, ("b",))
        return self.result("pick", family, ("b",), dim, x=source, index="group")

    def gaussian(self, plates, dim, depth, tame):
        way = self.pick("add", "plain", "dot", "pick", "chain", "plain") if depth else "plain"
        if way == "add":
            terms = {port: self.gaussian(plates, dim, depth - 1, tame) for port in "abc"[: self.pick(2, 3)]}
            return self.result("add", "gaussian", plates, dim, **terms)
        if way == "dot":
            inner = dim or self.pick(2, None)
            features = self.constant(self.some_of(plates), None if dim else inner, tame=tame)
            return self.result(
                "dot", "gaussian", plates, dim, w=self.latent(self.some_of(plates), inner, depth, tame), phi=features
            )
        if way == "pick" and "b" in plates:
            return self.picked("gaussian", self.latent(("a",), dim, depth, tame), dim)
        if way == "chain" and "b" in plates:
            return self.chain(self.pick(plates, ("b",)), dim, depth, tame)
        return super().gaussian(plates, dim, depth, tame)

    def latent(self, plates, dim, depth, tame):
        return self.produce(lambda: self.unknown("gaussian", plates, dim, tame), plates, dim, depth - 1, tame)

    def chain(self, plates, dim, depth, tame):
        first, tau = self.gaussian((), dim, depth - 1, tame), self.precision(plates, 0 if tame else depth - 1, tame)
        coefficient = None if dim or self.pick(True, True, False) else self.latent((), None, 1, True)
        x = self.unknown("gaussian", plates, dim, tame)
        earlier = self.result("previous", "gaussian", plates, dim, {"along": "b"}, x=x, first=first)
        if coefficient:
            self.factor("softdot", z=x, w=coefficient, phi=earlier, tau=tau)
        else:
            self.factor("normal", y=x, mu=earlier, tau=tau)
        return x

    def precision(self, plates, depth, tame):
        way = self.pick("plain", "plain", "pick", "link") if depth else "plain"
        if way == "pick" and "b" in plates:
            alpha, beta = self.constant((), None, True, True), self.constant(("a",), None, True, tame)
            self.factor("gamma", gamma=(source := self.unknown("gamma", ("a",), None, tame)), alpha=alpha, beta=beta)
            return self.picked("gamma", source, None)
        if way == "link":
            z = self.gaussian(plates, None, depth, True)
            if z in self.recipe.unknowns:
                self.factor("exp", z=z, gamma=(name := self.unknown("gamma", self.recipe.plates(z))))
                return name
        return super().precision(plates, depth, tame)

    def ending(self):
        way, plates = self.pick("plain", "poisson", "bernoulli"), self.pick(("b",), ("a", "b"))
        if way == "plain":
            return super().ending()
        counts = 1.0 * self.random.integers(6 if way == "poisson" else 2, size=[SIZES[plate] for plate in plates])
        counts[(0,) * len(plates)] = self.pick(1.0, np.nan)
        inputs = (
            {"gamma": self.precision(plates, 2, True)}
            if way == "poisson"
            else {"z": self.gaussian(plates, None, 2, True)}
        )
        self.recipe.data[name := f"d{len(self.recipe.data)}"] = (counts, plates)
        return self.factor(way, y=name, **inputs)


class CategoryCook(FurtherCook):
    """Also writes gates, tables, Markov chains, probabilities and precision matrices. Plate a holds the states."""

    def add(self, letter, options, **ports):
        self.recipe.factors.append((letter, ports, options))

    def probabilities(self, plates):
        self.add(
            "dirichlet", {"alpha": self.pick(1.0, 0.5, [2.0, 1.0])}, p=(p := self.unknown("probabilities", plates))
        )
        return p

    def category(self, plates, depth):
        way = self.pick("prior", "chain", "table", "earlier", "potential", "route", "choice") if depth else "prior"
        if way in ("route", "choice"):
            return self.routed(way, plates)
        if way == "earlier" and (earlier := self.earlier("category", plates, None, False)):
            return earlier
        if way == "chain" and plates:
            first, state = self.category((), 0), self.unknown("category", plates)
            earlier = self.result("previous", "category", plates, None, {"along": "b"}, x=state, first=first)
            if self.pick(True, False):
                self.add("table", {"p": self.random.dirichlet([1, 1], 2)}, y=state, given=earlier)
            else:
                self.factor(
                    "categorical", y=state, p=self.gate("probabilities", self.probabilities(("a",)), None, earlier)
                )
            return state
        parents = {
            port: self.category(self.some_of(plates), depth - 1) for port in "ab" * (way in ("table", "potential"))
        }
        state = self.unknown("category", plates)
        if way == "table":
            self.add("table", {"p": self.random.dirichlet([1, 1], (2, 2))}, y=state, **parents)
        elif way == "potential":
            self.add("potential", {"values": self.random.random((2, 2, 2))}, c=state, **parents)
        else:
            self.factor("categorical", y=state, p=self.probabilities(()))
        return state

    def routed(self, letter, plates):
        if letter == "route":
            options, ports = {"paths": [[1], [-1]]}, {"z": self.latent(self.some_of(plates), None, 1, True)}
        elif self.pick(True, False):
            options, ports = {}, {"gamma": self.unknown("gamma", ("a",))}
            self.add("gamma", {"alpha": 2.0, "beta": 1.0}, **ports)
        else:
            options, ports = {}, {"gamma": self.unknown("gamma", ("a", *plates))}
            self.factor("exp", z=self.latent(("a", *plates), None, 1, True), **ports)
        self.add(letter, options, y=(state := self.unknown("category", plates)), **ports)
        return state

    def gate(self, family, source, dim, index=None):
        index = index or self.category(("b",), 2)
        out = self.unknown(family, self.recipe.plates(index), dim)
        self.add("pick", {}, x=source, index=index, out=out)
        return out

    def earlier(self, family, plates, dim, tame):
        name = super().earlier(family, plates, dim, tame)
        return None if name in self.recipe.undeclared else name

    def gaussian(self, plates, dim, depth, tame):
        if depth and plates == ("b",) and self.pick(True, False):
            source = (
                self.latent(("a",), dim, 1, tame) if self.pick(True, False) else self.constant(("a",), dim, tame=tame)
            )
            return self.gate("gaussian", source, dim)
        return super().gaussian(plates, dim, depth, tame)

    def precision(self, plates, depth, tame):
        if depth and plates == ("b",) and self.pick(True, False):
            self.add("gamma", {"alpha": 2.0, "beta": 1.0}, gamma=(source := self.unknown("gamma", ("a",))))
            return self.gate("gamma", source, None)
        return super().precision(plates, depth, tame)

    def produce(self, output, plates, dim, depth, tame):
        if not (dim and self.pick(True, False)):
            return super().produce(output, plates, dim, depth, tame)
        gated = plates == ("b",) and self.pick(True, False)
        matrix = self.unknown("wishart", ("a",) if gated else self.some_of(plates), dim)
        self.add("wishart", {"df": dim + 1.0, "rate": np.eye(dim) + 0.5}, precision=matrix)
        tau, mu = self.gate("wishart", matrix, dim) if gated else matrix, self.gaussian(plates, dim, depth, tame)
        self.factor("normal", y=(name := output()), mu=mu, tau=tau)
        if name in self.recipe.data and self.recipe.plates(name) and dim > 1:
            self.recipe.data[name][0].flat[-1] *= self.pick(1, np.nan)
        return name

    def ending(self):
        way, plates = self.pick("normal", "switching", "binomial", "plain", "category"), ("b",)
        if way == "plain":
            return super().ending()
        if way == "category":
            return self.add(
                "table",
                {"p": [[0.3, 0.7], [0.9, 0.1]]},
                given=self.category(plates, 2),
                y=self.unknown("category", plates, readout=self.pick(True, False)),
            )
        if way == "binomial":
            self.add("beta", {"a": 1.0, "b": 2.0}, p=(p := self.unknown("probability", ("a",))))
            self.recipe.data[name := f"d{len(self.recipe.data)}"] = (np.array([self.pick(1, np.nan), 3, 0]), plates)
            return self.add("binomial", {"trials": 3}, y=name, p=self.gate("probability", p, None))
        dim, missing = self.pick(None, 2), self.pick(False, True)
        if way == "normal":
            return self.produce(lambda: self.constant(plates, dim, with_missing=missing), plates, dim, 2, False)
        # A switching Kalman filter: a Markov chain chooses the state's dynamics and its noise.
        x, first = self.unknown("gaussian", plates, dim), self.constant((), dim)
        earlier = self.result("previous", "gaussian", plates, dim, {"along": "b"}, x=x, first=first)
        self.recipe.data[dynamics := f"d{len(self.recipe.data)}"] = (
            self.random.normal(size=(2, dim, dim) if dim else 2),
            ("a",),
        )
        chosen = self.gate("gaussian", dynamics, None, regime := self.category(plates, 2))
        self.recipe.undeclared.add(chosen)
        mean = self.result("dot", "gaussian", plates, dim, w=chosen, phi=earlier)
        self.factor("normal", y=x, mu=mean, tau=self.gate("gamma", self.constant(("a",), positive=True), None, regime))
        return self.factor(
            "normal", y=self.constant(plates, dim, with_missing=missing), mu=x, tau=self.precision((), 1, False)
        )


@st.composite
def category_recipes(draw):
    cook = CategoryCook(draw, 1, False)
    cook.recipe.structured, cook.recipe.steady = draw(st.sampled_from([True, True, False])), False
    for _ in range(draw(st.integers(1, 2))):
        cook.ending()
    assume(cook.recipe.unknowns and not any(problem.severity == "error" for problem in check(cook.recipe.build())))
    return cook.recipe


@st.composite
def recipes(draw, decades=3, reckless=False, further=None):
    """Values span 10^±decades. Unless `reckless`, whatever feeds a link stays near 1, so that eᶻ is in range."""
    further = draw(st.booleans()) if further is None else further
    # Products of three or four values of 10³ would give a joint precision matrix more than sixteen digits of range.
    cook = FurtherCook(draw, decades if reckless else 1, reckless) if further else Cook(draw, decades, reckless)
    if further:
        cook.recipe.structured, cook.recipe.steady = draw(st.sampled_from([True, True, False])), False
    for _ in range(draw(st.integers(1, 3))):
        cook.ending()
    assume(cook.recipe.unknowns and not any(problem.severity == "error" for problem in check(cook.recipe.build())))
    return cook.recipe
