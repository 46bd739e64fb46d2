"""What each leaf of a tree predicts, as a line in the table's own units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from core import Result
from core.distributions.mixture import Mixture
from core.graph.data import Array
from core.structure.variables import Variable
from workbench.plots.routing import known_inputs, makers

SLIGHT = 0.05
"""A line's text leaves out a feature that moves it by less than this share of what the strongest does."""


@dataclass(frozen=True)
class Lines:
    """Several affine functions of the same features."""

    names: list[str]
    x: Array
    """(row, feature)."""
    middle: Array
    """Each one's value at the features' means."""
    effects: Array
    """(feature, line): the slopes, per standard deviation of the feature."""

    @classmethod
    def through(cls, values: Array, inputs: list[Variable]) -> Lines | None:
        """Solving for the slopes undoes whatever scaled the features. None if `values`, (row, line), are not affine."""
        found: dict[str, Array] = {}
        for variable in inputs:
            if variable.data is None or len(variable.plates) != 1:
                return None
            columns = variable.data.values.reshape(len(values), -1).T
            numbered = [f"{variable.name}[{at + 1}]" if variable.dim else variable.name for at in range(len(columns))]
            named = zip(variable.data.components or numbered, columns, strict=True)
            found |= {name: column for name, column in named if np.nanmax(column) > np.nanmin(column)}
        x = np.array(list(found.values())).reshape(len(found), len(values)).T
        whole = np.isfinite(x).all(axis=1)
        x, values = x[whole], values[whole]
        standard, middle = (x - x.mean(axis=0)) / x.std(axis=0), values.mean(axis=0)
        effects = np.linalg.lstsq(standard, values - middle)[0]
        misfit = np.abs(standard @ effects + middle - values).max(axis=0)
        return None if (misfit > 1e-3 * np.abs(values).max(axis=0)).any() else cls(list(found), x, middle, effects)

    def reduced(self, kept: Array) -> tuple[Array, Array]:
        """The slopes of some features, and the intercepts with the others at their means."""
        slopes = self.effects[kept] / self.x[:, kept].std(axis=0)[:, None]
        return slopes, self.middle - self.x[:, kept].mean(axis=0) @ slopes

    def text(self, line: int) -> str:
        sizes = np.abs(self.effects[:, line])
        kept = np.flatnonzero(sizes > max(SLIGHT * sizes.max(initial=0), 1e-9 * abs(self.middle[line])))
        slopes, intercepts = self.reduced(kept)
        # A feature far from zero, such as a year, needs more digits for the terms to cancel.
        far = np.abs(self.x[:, kept].mean(axis=0) / self.x[:, kept].std(axis=0)).max(initial=1)
        digits = 3 + int(np.log10(far))
        terms = (
            f" {'+' if slope > 0 else '−'} {abs(slope):.{digits}g}·{self.names[at]}"
            for at, slope in zip(kept, slopes[:, line], strict=True)
        )
        return f"{intercepts[line]:.{digits}g}".replace("-", "−") + "".join(terms)


def by_leaf(result: Result, variable: Variable, leaf: Variable) -> Array | None:
    """(row, leaf): the mean of a number on the rows, given each leaf. None if something else chooses it."""
    belief = result[variable.name] if variable.name in result and not variable.data else None
    if not isinstance(belief, Mixture) or variable.plates != leaf.plates or variable.dim or not variable.is_gaussian:
        return None
    shape = result.structure.sizes[leaf.plates[0]], len(leaf.states)
    return np.broadcast_to(belief.components.mean, shape) if _gates(variable) == {leaf} else None


def _gates(variable: Variable) -> set[Variable]:
    maps = [factor for factor in makers(variable) if factor.letter.deterministic]
    inputs = (v for f in maps for v in f.variables.values() if v is not variable and not v.is_category)
    return {f.gate for f in maps if f.gate}.union(*map(_gates, inputs))


def descriptions(result: Result, leaf: Variable, chances: Array) -> list[str]:
    """Each leaf's line or, where it chooses among given predictions, its favourite."""
    variables = [v for v in result.structure.variables.values() if v.label and v is not leaf and v.name in result]
    for variable in variables:
        if variable.is_category and variable.plates == leaf.plates:
            shares = chances.T @ result[variable.name].probabilities / np.maximum(chances.sum(axis=0), 1e-300)[:, None]
            return [f"{variable.name} = {variable.states[row.argmax()]} in {row.max():.0%}" for row in shares]
    for variable in variables:
        values = by_leaf(result, variable, leaf)
        if values is not None and (lines := Lines.through(values, known_inputs(variable))):
            return [f"{variable.name.removeprefix('expected ')} ≈ {lines.text(at)}" for at in range(values.shape[1])]
    return [""] * len(leaf.states)
