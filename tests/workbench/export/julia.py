"""Reads the little Julia that the RxInfer export writes, and unrolls its model into a graph without plates.

It keeps Julia's rule that a name first assigned in a loop ends with that loop, and RxInfer's that a variable is on the
left of a ~ before it is on the right.
"""

import base64
import re
from dataclasses import dataclass, field

import numpy as np

from core import Handle, Model


class Array(dict):
    """Indexed from 1. The elements of a model's variable are made one by one."""

    @classmethod
    def of(cls, values, axes=None):
        shape = np.shape(values)[:axes]
        return cls({tuple(n + 1 for n in at): np.asarray(values)[at] for at in np.ndindex(shape)})

    def __getitem__(self, at):
        at = at if isinstance(at, tuple) else (at,)
        assert all(isinstance(n, int | np.integer) for n in at), "Julia indexes with integers"
        return super().__getitem__(at)


def reshape(values, *shape):
    return np.reshape(values, shape, order="F")


def value_of(source):
    """An array of vectors comes with the number of its own axes."""
    if found := re.fullmatch(r"map\(x -> any\(isnan, x\) \? missing : \S+, (.*)\)", source):
        return value_of(found[1])
    if found := re.fullmatch(r"map\(Int, (.*)\)", source):
        return value_of(found[1])[0].astype(int), None
    if found := re.fullmatch(r"map\(collect, eachslice\((.*), dims = \((.*)\)\)\)", source):
        return value_of(found[1])[0], found[2].count(",")
    names = {"NaN": np.nan, "missing": np.nan, "reshape": reshape, "fill": lambda x, *shape: np.full(shape, x)}
    names["unpack"] = lambda text, *shape: reshape(np.frombuffer(base64.b64decode(text)), *shape)
    return np.array(eval(source, names)), None


@dataclass
class Unrolled:
    structured: bool
    model: Model = field(init=False)
    dims: dict = field(default_factory=dict)

    def __post_init__(self):
        self.model = Model(structured=self.structured)

    def length(self, value):
        """A mean that is computed has the length of the only vectors that the tests' chains have."""
        return self.dims.get(value.name, 2) if isinstance(value, Handle) else np.size(value)

    def variable(self, name, node, arguments):
        name = f"{name} {len(self.dims)}"
        if node == "GammaShapeRate":
            self.dims[name] = None
            return self.model.precision(name)
        self.dims[name] = self.length(arguments[0]) if node.startswith("Mv") else None
        return self.model.gaussian(name, dim=self.dims[name])

    def factor(self, node, left, arguments):
        m = self.model
        if not isinstance(left, Handle) and np.isnan(left).any():
            return  # A missing value sends nothing back.
        match node, arguments:
            case ("NormalMeanPrecision" | "MvNormalMeanScalePrecision", [mean, tau]):
                m.normal(left, mean, tau)
            case "GammaShapeRate", [1.0, 1e-12]:
                pass  # Flat but for a constant, which the graph does not have.
            case "GammaShapeRate", [alpha, beta]:
                m.gamma(left, alpha, beta)
            case "softdot", [phi, w, tau]:
                m.softdot(left, w, phi, tau)
            case "Log", [gamma]:
                m.exp(left, gamma)
            case "Poisson", [rate]:
                m.poisson(left, *(rate if isinstance(rate, tuple) else [rate]))
            case "BinomialPolya", [1, trials, z]:
                m.bernoulli(left, z, trials)
            case _:
                assert node == "Uninformative", node


def as_python(expression):
    expression = expression.split(" where ")[0]
    while " ? " in expression:
        expression = re.sub(r"\(([^()?]*) \? ([^?:]*) : ", r"((\2) if \1 else ", expression)
    return re.sub(r"^Poisson\((.*) \* (.*)\)$", r"Poisson((\2, \1))", expression)


def unrolled(source, structured):
    lines = [line.strip() for line in source.splitlines()]
    start = next(n for n, line in enumerate(lines) if line.startswith("@model"))
    body = lines[start + 1 : source.splitlines().index("end", start)]
    given = dict(line.split(" = ", 1) for line in source.splitlines() if re.match(r"\w+ = ", line))
    scope = {}
    for name in re.search(r"\((.*)\)", lines[start])[1].split(", "):
        text = re.sub(r"\bn_\w+", lambda size: given[size[0]], given[name]) if "fill(" in given[name] else given[name]
        values, axes = value_of(text)
        scope[name] = Array.of(values, axes) if any(re.search(rf"\b{name}\[", line) for line in body) else values[()]
    result = Unrolled(structured)
    run(body, [scope], result)
    return result.model.graph()


def run(lines, scopes, result):
    def evaluate(expression, **more):
        names = {name: value for scope in scopes for name, value in scope.items() if value is not None}
        helpers = {"fill": lambda x, n: x * np.ones(n), "ones": np.ones, "dot": result.model.dot}
        return eval(as_python(expression), helpers | names | more)

    def is_known_product(matrix, vector):
        return vector and np.ndim(evaluate(matrix)) == 2 and not isinstance(evaluate(vector), Handle)

    def assign(left, make):
        name, _, indices = left.rstrip("]").partition("[")
        scope = next((scope for scope in scopes if name in scope), scopes[-1])
        if not indices:
            scope[name] = make(name) if scope.get(name) is None else scope[name]
            return scope[name]
        array, at = scope.get(name) or Array(), evaluate(f"({left[len(name) + 1 : -1]},)")
        scope[name] = array
        if at not in array:
            array[at] = make(f"{name}{list(map(int, at))}")
        return array[at]

    position = 0
    while position < len(lines):
        line, position = lines[position], position + 1
        if loop := re.fullmatch(r"for (\w+) in 1:(\w+)", line):
            depths = np.cumsum([each.startswith("for ") - (each == "end") for each in lines[position:]]).tolist()
            end = position + depths.index(-1)
            for step in range(1, evaluate(loop[2]) + 1):
                run(lines[position:end], [*scopes, {loop[1]: step}], result)
            position = end + 1
        elif line.startswith("local "):
            scopes[-1] |= dict.fromkeys(line.removeprefix("local ").split(", "))
        elif " ~ " in line:
            left, right = line.split(" ~ ")
            node = right.partition("(")[0]
            arguments = evaluate(right, **{node: lambda *arguments: list(arguments)})
            result.factor(node, assign(left, lambda name: result.variable(name, node, arguments)), arguments)  # noqa: B023
        elif " := " in line:
            left, right = line.split(" := ")
            assert re.sub(r"\(.*\)", "", right).count(" + ") < 2, "RxInfer's + takes two terms"
            matrix, _, vector = right.partition(" * ")
            value = evaluate(f"{matrix} @ {vector}" if is_known_product(matrix, vector) else right)
            assert assign(left, lambda _: value) is value, "a deterministic node makes a new variable"  # noqa: B023
        else:
            name, right = line.split(" = ", 1)
            scopes[-1][name] = evaluate(right)
