"""Many series in one ensemble. Each is measured on its own scale, and the model is fitted to all of them together.

1. Each series is divided by the typical error of its best expert, and the model is fitted to all the rows. Features are
   not rescaled for each series.
2. A second graph gives each expert a log precision in each series, scattered about that expert's usual one. It learns
   how wide the scatter is. A long series therefore gets its own weights, and a short one mostly the shared weights. The
   baselines skip this step, and `best` takes each series' own best expert.
3. Each series' variance is adjusted by its own fitting errors, and widened if they are few.

`drifting` replaces steps 2 and 3: every series starts from the shared trust and drifts on its own. A series that had no
fitting rows gets the shared weights, and a scale that is guessed from the size of its predictions.

`auto` judges its gate in step 1, before each series has its own weights. So without features, `static` and `drifting`
can beat it. Scores are in the table's units, so the overall MSE is mostly that of the largest series.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from core import Graph
from core.forecast.graphs import many_series_graph
from core.forecast.method import Blend
from core.forecast.named import graph_values, run
from core.forecast.progress import Progress
from core.forecast.rows import Array, ForecastError, Rows
from core.forecast.statistics import blended, group_means, mean_present, softmax

PRIOR_ROWS = 4.0
"""A series' intervals are calibrated as if it had so many more rows like those of the other series."""


@dataclass(frozen=True, eq=False)
class ManySeries:
    """What sets each series apart. Every array's first axis follows `names`."""

    column: str
    """The column that names each row's series."""
    names: tuple[str, ...] = field(repr=False)
    scale: Array = field(repr=False)
    """(series, dimension): the typical error of its best expert."""
    relative_scale: Array = field(repr=False)
    """(series, dimension): the scale over the size of the predictions, from which a new series' scale is guessed."""
    trust: Array = field(repr=False)
    """(series, expert): the log factor on each expert's precision."""
    trust_var: Array = field(repr=False)
    corrected_trust_var: Array = field(repr=False)
    variance_factor: Array = field(repr=False)

    @classmethod
    def of(cls, column: str, rows: Rows, known: Rows) -> ManySeries:
        """The scales of all the series in `rows`, from the errors in `known`."""
        names = tuple(dict.fromkeys(_names(rows, column).tolist()))
        size = _sizes(rows, _numbers(names, _names(rows, column)), len(names))
        numbers = _numbers(names, _names(known, column))
        squared = group_means(((known.predictions - known.targets) ** 2).swapaxes(0, 1), numbers, len(names))
        # An expert that is never wrong gives no unit, so the next best does.
        relative = np.sqrt(np.where(squared > 0, squared, np.inf).min(axis=1)) / size
        found = np.where(np.isfinite(relative), relative, np.nan)
        relative = np.where(np.isnan(found), np.exp(mean_present(np.log(found), 0)), found)
        nothing = np.zeros((len(names), len(rows.predictions)))
        return cls(column, names, relative * size, relative, nothing, nothing, nothing, np.ones(len(names)))

    def including(self, rows: Rows) -> ManySeries:
        """These series and the new ones among the rows. A new one gets the shared trust and a guessed scale."""
        row_names = _names(rows, self.column)
        names = tuple(dict.fromkeys([*self.names, *row_names.tolist()]))
        old, new = len(self.names), len(names) - len(self.names)
        if not new:
            return self
        # The root mean square, because an interval that is too narrow costs more than one that is too wide.
        relative = np.tile(np.sqrt((self.relative_scale**2).mean(axis=0)), (new, 1))

        def with_scatter(var: Array) -> Array:
            return np.vstack([var, np.tile(self.trust.var(axis=0) + var.mean(axis=0), (new, 1))])

        return ManySeries(
            self.column,
            names,
            np.vstack([self.scale, relative * _sizes(rows, _numbers(names, row_names), len(names))[old:]]),
            np.vstack([self.relative_scale, relative]),
            np.pad(self.trust, ((0, new), (0, 0))),
            with_scatter(self.trust_var),
            with_scatter(self.corrected_trust_var),
            np.pad(self.variance_factor, (0, new), mode="mean"),
        )

    def numbers(self, rows: Rows) -> Array:
        return _numbers(self.names, _names(rows, self.column))

    def standardised(self, rows: Rows) -> Rows:
        """The rows without units, and with each series' number for its name."""
        numbers = self.numbers(rows)
        scale = self.scale[numbers]
        return Rows(rows.predictions / scale, rows.targets / scale, rows.features, series=numbers, times=rows.times)

    def graph(self, standard: Rows) -> Graph:
        return many_series_graph(*graph_values(standard), np.array(self.names)[_numbered(standard)])

    def with_trust(self, standard: Rows, progress: Progress) -> ManySeries:
        """Learn how each series' trust departs from that of all the rows together, which the model itself has."""
        numbers = _numbered(standard)
        order = np.array(list(dict.fromkeys(numbers.tolist())))
        result = run(self.graph(standard), progress, tolerance=1e-5)
        z = result["z"]
        pooled = -np.log(np.average(np.exp(-z.mean), axis=1, weights=np.bincount(numbers)[order]))
        trust, trust_var, corrected = np.zeros((3, *self.trust.shape))
        corrected[order] = result.corrected(cancel=progress.cancel)["z"].var.T
        trust[order], trust_var[order] = z.mean.T - pooled, z.var.T
        return replace(self, trust=trust, trust_var=trust_var, corrected_trust_var=corrected)

    def calibrated(self, standard: Rows, blend: Blend) -> ManySeries:
        """Scale each series' variance by its own errors, against those of the shared model's `blend` of all rows."""
        numbers, variance = _numbered(standard), np.maximum(blend.variance, 1e-300)
        shared, adjusted = (
            ((mean - standard.targets) ** 2 / variance).mean(axis=1)
            for mean in (blend.mean, self.adjusted(standard, blend).mean)
        )
        adjusted = adjusted / shared.mean() if adjusted.any() and shared.any() else np.ones(len(adjusted))
        counts, totals = (np.bincount(numbers, weights, len(self.names)) for weights in (None, adjusted))
        # A scale that rests on few rows may well be too small.
        doubt = 1 + 2 / np.maximum(counts, 1)
        return replace(self, variance_factor=(totals + PRIOR_ROWS * adjusted.mean()) / (counts + PRIOR_ROWS) * doubt)

    def adjusted(self, standard: Rows, blend: Blend) -> Blend:
        """The shared model's blend, with each series' own trust and variance."""
        numbers = _numbered(standard)
        shared = np.broadcast_to(blend.shares, standard.present.shape)
        shares = softmax(np.log(np.maximum(shared, 1e-300)) + self.trust[numbers].T, shared > 0)
        score_std, corrected = np.sqrt(blend.score_std**2 + self.trust_var[numbers].T), blend.corrected_score_std
        if corrected is not None:
            corrected = np.sqrt(corrected**2 + self.corrected_trust_var[numbers].T)
        mean = blend.mean + blended(shares - shared, standard.predictions)
        variance = blend.variance * self.variance_factor[numbers, None]
        return Blend(mean, variance, shares, score_std, corrected)

    def in_units(self, standard: Rows, blend: Blend) -> Blend:
        blend, scale = self.adjusted(standard, blend), self.scale[_numbered(standard)]
        return blend._replace(mean=blend.mean * scale, variance=blend.variance * scale**2)


def _names(rows: Rows, column: str) -> Array:
    if rows.series is None:
        raise ForecastError(f"The ensemble was fitted to many series. Say which each row is in, as “{column}” did.")
    return rows.series


def _numbered(standard: Rows) -> Array:
    return _names(standard, "").astype(int)


def _numbers(names: tuple[str, ...], row_names: Array) -> Array:
    number = {name: index for index, name in enumerate(names)}
    distinct, inverse = np.unique(row_names, return_inverse=True)
    return np.array([number[name] for name in distinct.tolist()], int)[inverse]


def _sizes(rows: Rows, numbers: Array, count: int) -> Array:
    """The root mean square of each series' predictions, or 1 if they have none."""
    size = np.sqrt(group_means(mean_present(rows.predictions**2, 0, default=np.nan), numbers, count))
    return np.where(size > 0, size, 1.0)
