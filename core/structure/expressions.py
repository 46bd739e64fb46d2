"""Derived variables and factors' residuals as affine functions, and the copies in which they are missing."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from core.distributions.beliefs import Gaussian, Point
from core.graph.axes import Axes
from core.graph.data import Array
from core.letters import LinearMap
from core.letters.kind import GaussianLetter
from core.letters.linear_map import Operands
from core.linear.affine import Affine, stacked, take
from core.structure.groups import Groups
from core.structure.observed import gaps, group_positions, known_value, observed_components
from core.structure.resolution import index_of
from core.structure.variables import Factor, Variable


def constant(value: Point | Gaussian) -> Affine:
    return Affine(value.mean if value.vector else value.mean[..., None])


class Expressions:
    """`base` gives the function that stands for each variable that is neither data nor derived."""

    def __init__(self, groups: Groups, axes: Axes, base: Callable[[Variable], Affine]) -> None:
        self.groups, self.axes, self._base = groups, axes, base
        self._found: dict[Variable, Affine] = {}

    def of(self, variable: Variable) -> Affine:
        pending = [variable]  # Not recursive, because a sum of many terms is a long chain of maps.
        while variable not in self._found:
            current = pending[-1]
            if current not in self.groups.derivations.source:
                self._found[pending.pop()] = self._data(current) if current.data else self._base(current)
            elif waiting := [v for v in self._inputs(current).values() if v not in self._found]:
                pending += waiting
            else:
                self._found[pending.pop()] = self.derive(
                    current, {p: self._found[v] for p, v in self._inputs(current).items()}
                )
        return self._found[variable]

    def at(self, factor: Factor) -> dict[str, Affine]:
        """The function at each port that carries a number or a vector, precisions apart."""
        specs, alike = factor.letter.port, ("gaussian", None)
        return {p: self.of(v) for p, v in factor.variables.items() if specs[p].family in alike and not v.matrix}

    def derive(self, variable: Variable, at: Mapping[str, Affine]) -> Affine:
        """A derived variable, given the functions at the other ports of its map."""
        factor = self.groups.derivations.source[variable]
        letter = factor.letter
        assert isinstance(letter, LinearMap)
        inputs = {
            port: function
            for port, function in at.items()
            if port != letter.output and factor.variables[port] is not variable
        }
        result = letter.apply(
            Operands(
                inputs,
                {
                    port: self._matrix(operand)
                    for port, operand in factor.variables.items()
                    if operand.matrix and port not in at and operand is not variable
                },
                self.axes.plates.index(factor.along) if factor.along else 0,
                self.axes.sizes.get(factor.along, 1),
                self._positions(factor),
            )
        )
        return result if variable is factor.output else at[letter.output] - result

    def statistic(self, factor: Factor, ports: tuple[str, ...], at: Mapping[str, Affine] | None = None) -> Affine:
        """What a Gaussian factor needs of a joint belief of some of its ports: their residual, the output's mean if
        the output is not among them, or the ports side by side if one is multiplied with another unknown."""
        at, letter = at or self.at(factor), factor.letter
        assert isinstance(letter, GaussianLetter)
        if self.groups.is_bilinear(factor):
            return stacked([at[port] for port in ports])
        location = letter.location(at)
        return at[letter.output] - location if letter.output in ports else location

    def _inputs(self, variable: Variable) -> dict[str, Variable]:
        factor = self.groups.derivations.source[variable]
        index = index_of(factor)
        return {p: v for p, v in factor.variables.items() if v is not variable and v is not index and not v.matrix}

    def _data(self, variable: Variable) -> Affine:
        return constant(known_value(variable, self.axes))

    def _positions(self, factor: Factor) -> Array | None:
        """The copy that an observed index names in each of its own."""
        index = index_of(factor)
        if not (index and index.data) or factor.gate:
            return None
        return self.axes.embed(group_positions(index.data, self.groups.structure.labels[factor.along]), index.plates)

    def _matrix(self, variable: Variable) -> Array:
        if variable.data is None:
            factor = self.groups.derivations.source[variable]
            (source,) = (operand for operand in self.groups.derivations.inputs(variable) if operand.matrix)
            matrices, positions = self._matrix(source), self._positions(factor)
            return matrices if positions is None else take(matrices, self.axes.plates.index(factor.along), positions)
        return self.axes.embed(np.nan_to_num(variable.data.values), variable.plates)


class Gaps(Expressions):
    """A derived variable is missing wherever an input is. The maps themselves find where, by carrying NaN."""

    def __init__(self, groups: Groups, axes: Axes) -> None:
        super().__init__(groups, axes, self._probe)
        self._missing = {variable: gaps(variable, axes) for variable in groups.structure.variables.values()}
        derivations = groups.derivations
        # A precision may be picked from the image of a derived score, so Gaussians go first.
        for variable in sorted(derivations.source, key=lambda variable: not variable.is_gaussian):
            if (
                variable.family
                and not variable.matrix
                and any(self._missing[root] is not None for root in derivations.roots(variable))
            ):
                missing = np.asarray(np.isnan(self.of(variable).offset).any(axis=-1))
                cluster = groups.cluster_of.get(variable)
                for member in cluster.members if cluster else [variable]:
                    self._missing[member] = missing if missing.any() else None

    def missing(self, variable: Variable) -> Array | None:
        return self._missing[variable]

    def presence(self, factor: Factor, but: Variable | None = None) -> Array | None:
        """1 for the copies of a factor whose values, `but` one, are all there; None if every copy's are."""
        present = None
        for port, variable in factor.variables.items():
            if variable is not but and (missing := self._missing[variable]) is not None:
                if (
                    factor.letter.port[port].partial
                    and (observed := observed_components(factor, self.axes)) is not None
                ):
                    missing = np.asarray(~observed.any(axis=-1))
                present = np.where(missing, 0.0, 1.0 if present is None else present)
        return present

    def _probe(self, variable: Variable) -> Affine:
        missing = self._missing[variable]
        values = np.ones(self.axes.single) if missing is None else np.where(missing, np.nan, 1.0)
        return Affine(values[..., None].repeat(variable.dim or 1, axis=-1))

    _data = _probe

    def _matrix(self, variable: Variable) -> Array:
        return self._probe(variable).offset[..., :1, None] * np.ones(variable.matrix or ())
