"""A formula and a table, to a graph, coefficients and predictions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from core import Graph, GraphError, Posterior, Result, infer
from core.formulas import estimates
from core.formulas.comparison import compared, paired_scores
from core.formulas.conflicts import prior_conflicts
from core.formulas.covariances import Summaries, summarise
from core.formulas.design import Design
from core.formulas.drawing import NOISE, Drawing, draw
from core.formulas.encoding import encode
from core.formulas.estimability import estimable
from core.formulas.families import CATEGORICAL, FamilyName
from core.formulas.formula import parse
from core.formulas.growth import Progress, grow
from core.formulas.mean_draws import RoutedMean, label_probabilities
from core.formulas.new_rows import row_index, with_source
from core.formulas.route_checks import check_leaves
from core.formulas.routed import LEAF, RoutedModel, balanced_paths
from core.formulas.routed_fit import leaf_coefficients, leaf_noise, outline, shrinkage_notes
from core.formulas.routing import predicting_beliefs
from core.formulas.rows import Extended, with_next_steps, with_rows
from core.formulas.scoring import log_scores
from core.graph.data import Array
from core.structure import resolve
from core.tables import Table, from_frame, read_table, variable_kinds

if TYPE_CHECKING:
    import pandas as pd

    Source: TypeAlias = Table | pd.DataFrame | str | PathLike[str]

LEVEL = 0.95


def as_table(source: Source) -> Table:
    if isinstance(source, Table):
        return source
    return read_table(Path(source)) if isinstance(source, str | PathLike) else from_frame(source)


def usable_columns(kinds: Mapping[str, str]) -> list[str]:
    """The columns that a formula's “.” can stand for."""
    return [name for name, kind in kinds.items() if kind not in ("text", "empty")]


def _design(formula: str, table: Table, family: str | None, leaves: int | None) -> tuple[Design, list[str]]:
    usable = usable_columns(variable_kinds(table)) if "." in str(formula) else []
    parsed = parse(formula, table.find, usable)
    design, notes = encode(parsed, table, family, " ".join(formula.split()))
    check_leaves(design, leaves)
    return design, notes


def draw_formula(
    formula: str, table: Table, family: str | None = None, leaves: int | None = None
) -> tuple[Drawing, FamilyName]:
    """The graph with all its notes, and the name of its family. Nothing is fitted, so a route has two leaves unless
    `leaves` says otherwise, and its tree is balanced."""
    design, notes = _design(formula, table, family, leaves)
    drawing = RoutedModel(design).draw(balanced_paths(leaves or 2)) if design.route else draw(design)
    return replace(drawing, notes=(*notes, *drawing.notes)), design.family.name


def formula_graph(formula: str, data: Source, family: str | None = None, leaves: int | None = None) -> Graph:
    """Give a formula's graph, not yet fitted.

    The data are a DataFrame, a `Table` or a file.

    A route gets a balanced tree of `leaves` leaves, or two. A grown tree is `fit(…).graph`.
    """
    return draw_formula(formula, as_table(data), family, leaves)[0].graph


def fit(
    formula: str,
    data: Source,
    family: str | None = None,
    cancel: Callable[[], bool] | None = None,
    *,
    leaves: int | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit a formula to a DataFrame, a `Table` or a file.

    The family is normal, student, poisson, bernoulli or categorical. By default it is normal, or for text one of
    the last two.

    With `route ~`, the model grows while its free energy falls, or until it has `leaves` leaves. `progress` is called
    with the graph and the result of each size that is accepted.
    """
    table = as_table(data)
    design, notes = _design(formula, table, family, leaves)
    routed = RoutedModel(design) if design.route else None
    if routed and (grown := grow(routed, leaves, progress, cancel)):
        drawing, result = grown
    else:
        notes += ["There is one leaf, so this is a plain regression."] * bool(routed)
        routed, drawing = None, draw(design)
        result = infer(drawing.graph, cancel=cancel)
    drawing = replace(drawing, notes=(*table.notes, *notes, *drawing.notes))
    return Fit(drawing, design.family.name, result, routed, row_index(data, np.array(design.row_numbers)))


def predictions(extended: Extended, start: Result | None = None, level: float = LEVEL) -> pd.DataFrame:
    """Predict the added rows, as a DataFrame.

    It runs the longer graph from the earlier result `start`. The table has the new rows' columns, and then the
    mean, standard deviation and interval of the first outcome. An outcome such as `log(price)` is predicted as a
    log, and also as `price median`, `price low` and `price high`.

    The rows keep their other columns and a DataFrame's index. A file's rows are indexed by position, and their
    numbers come last, as `row`. A column `note` marks a new group, a held column, and a row that is `not
    estimable` because no fitted row has such predictors. That row gets no numbers.
    """
    if not extended.outcomes or extended.graph.data[extended.outcomes[0]].values.ndim != 1:
        raise GraphError("The graph has no outcome with one number in each row. Read its predictions from `infer`.")
    return _predictions(extended, infer(extended.graph, start=start).corrected(), level)


def _predictions(extended: Extended, posterior: Posterior, level: float) -> pd.DataFrame:
    name = extended.outcomes[0]
    if posterior[name].family == CATEGORICAL.name:
        states, chances = posterior[name].states, posterior[name].probabilities
        numbers = {f"P({state})": chances[:, at] for at, state in enumerate(states)}
        numbers["likeliest"] = np.array(states)[chances.argmax(axis=1)]
    else:
        low, high = posterior.interval(name, level)
        numbers = {"mean": posterior[name].mean, "std": posterior[name].std, "low": low, "high": high}
        if LEAF in posterior and name in posterior.blends:  # Standard deviations, whose squares add up to std².
            numbers |= {part: np.sqrt(getattr(posterior, part)(name)) for part in ("noise", "routing", "experts")}
    columns = extended.graph.data[name].columns
    if columns and len(columns.features) == 1 and (transform := columns.features[0][0]).rescales:
        # Quantiles, unlike means, carry over to the column's own units. A symmetric prediction's median is its mean.
        ends, column = np.sort([transform.undo(low), transform.undo(high)], axis=0), transform.column
        numbers |= {
            f"{column} median": transform.undo(numbers["mean"]),
            f"{column} low": ends[0],
            f"{column} high": ends[1],
        }
    return _beside(extended, numbers, posterior)


def _beside(extended: Extended, numbers: Mapping[str, Array], posterior: Posterior) -> pd.DataFrame:
    """The new rows' columns, their part of the numbers, and a note on each row that needs one."""
    found = {key: extended.blanked(values[extended.rows]) for key, values in numbers.items()}
    if extended.remarks:
        found["note"] = np.array([extended.remarks.get(row, "") for row in range(len(extended.values))])
    frame = extended.values.rename(columns={key: f"{key} (column)" for key in found}).assign(**found)
    for name, column in () if extended.others is None else extended.others.items():
        frame[f"{name} (column)" if name in frame else name] = column.array
    frame.attrs["notes"] = (*extended.notes, *_caveats(posterior))
    return frame


def _caveats(posterior: Posterior) -> list[str]:
    """The posterior's note, less the opening sentence that only says that it is corrected."""
    caveat = posterior.note.partition(".")[2].strip() if posterior.applies else posterior.note
    return [caveat] if caveat else []


@dataclass(frozen=True, repr=False)
class Fit:
    """A fit gives its numbers in the table's units.

    Their spread is corrected by linear response. Printing a fit shows all its tables and notes, and each split of
    a tree. `graph`, `result` and `posterior` are the graph, its run and the corrected posterior.
    """

    _drawing: Drawing
    family: FamilyName
    result: Result
    _routed: RoutedModel | None = None
    _index: pd.Index | None = None

    @property
    def leaves(self) -> int:
        """How many leaves, components or regimes there are: 1 for a plain regression."""
        return len(self.result.labels[LEAF]) if self._routed else 1

    @property
    def graph(self) -> Graph:
        """The graph that was fitted, with its data."""
        return self._drawing.graph

    @cached_property
    def posterior(self) -> Posterior:
        """The corrected posterior of `result`."""
        return self.result.corrected()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was left out or assumed, and any reason to doubt the numbers."""
        doubts = [conflict.problem.message for conflict in prior_conflicts(self.result)]
        doubts += shrinkage_notes(self._routed, self.result, self.posterior) if self._routed else []
        if not self.result.converged:
            doubts.append(f"The run had not converged after {self.result.sweeps} sweeps, so do not rely on it.")
        return (*self._drawing.notes, *doubts, *_caveats(self.posterior))

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each coefficient's mean, std and 95% interval.

        The interval runs from `low` to `high`, and the index is the feature's name.

        With several leaves the index is the leaf and then the feature. For `experts(…)` they are the experts' shares.
        """
        return leaf_coefficients(self._routed, self.posterior, LEVEL) if self._routed else self._table("")

    @property
    def noise_coefficients(self) -> pd.DataFrame:
        """The coefficients of the log of the noise's standard deviation, if the formula has `noise ~`."""
        return self._table(NOISE)

    @property
    def standard_deviations(self) -> pd.DataFrame:
        """The median and 95% interval of each standard deviation.

        They are those of the noise, of each group effect, of a curve's weights and of a walk's steps.
        """
        import pandas as pd

        if self._routed:
            return leaf_noise(self.result, self.posterior, LEVEL)
        rows = {}
        for name, (of, factor, power) in self._drawing.spreads.items():
            ends = sorted(factor * float(end) ** power for end in self.posterior.interval(name, LEVEL))
            rows[of] = [factor * float(self.posterior[name].quantile(0.5)) ** power, *ends]
        return pd.DataFrame.from_dict(self._covariances[0] | rows, "index", columns=["median", "low", "high"])

    @property
    def correlations(self) -> pd.DataFrame:
        """The median and 95% interval of the correlation between each two effects of a group."""
        import pandas as pd

        return pd.DataFrame.from_dict(self._covariances[1], "index", columns=["median", "low", "high"])

    @cached_property
    def _covariances(self) -> tuple[Summaries, Summaries]:
        return summarise(self._drawing.covariances, self.result, LEVEL)

    def _table(self, prefix: str) -> pd.DataFrame:
        import pandas as pd

        if prefix not in self._drawing.coefficients:
            return pd.DataFrame(columns=["mean", "std", "low", "high"], dtype=float)
        name, index = self._drawing.coefficients[prefix]
        belief, (low, high) = self.posterior[name], self.posterior.interval(name, LEVEL)
        numbers = {"mean": belief.mean, "std": belief.std, "low": low, "high": high}
        labels = [self.result.labels[plate] for plate in self.result.plates[name]]
        rows = pd.MultiIndex.from_product([*labels, index], names=["label", "feature"]) if labels else list(index)
        return pd.DataFrame({key: np.ravel(values) for key, values in numbers.items()}, index=rows)

    def predict(self, data: Source, level: float = LEVEL) -> pd.DataFrame:
        """Give the posterior predictive of another table's rows.

        A row that has a gap in a predictor is left out.

        The rows keep their columns and a DataFrame's index. A file's get their positions, and their numbers as `row`.

        A routed fit gives the mixture's quantiles. Its normal outcome also gets the standard deviations `noise`,
        `routing` and `experts` (doubt about the leaves' lines), whose squares add up to the variance. A
        categorical outcome gets each label's probability, and the likeliest label. `with_rows` and `predictions`
        describe the other columns.
        """
        return self._predicted(self._with_rows(data), level)

    def _with_rows(self, data: Source) -> Extended:
        table = as_table(data)
        return with_source(with_rows(self.graph, table), table, data)

    def log_score(self, data: Source) -> pd.Series:
        """Give each outcome's log predictive density.

        The rows are another table's, and the density is in the column's own units.

        It is a log probability for counts and labels. Rows are as in `predict`, with NaN where the outcome is
        missing.
        """
        import pandas as pd

        extended = self._with_rows(data)
        scores = log_scores(extended, self._posterior_of(extended))
        return pd.Series(scores, extended.values.index, name="log score")

    def forecast(self, steps: int, level: float = LEVEL) -> pd.DataFrame:
        """Predict the next periods of the formula's walk."""
        return self._predicted(with_next_steps(self.graph, steps), level)

    def expected(self, data: Source | None = None, level: float = LEVEL) -> pd.DataFrame:
        """Give each row's mean or probability, with its interval.

        The rows are the fitted ones, or another table's. For counts the mean is the expected count.

        Unlike `predict`, it leaves out the noise of a single row. Each of several labels gets its probability.

        With several labels or leaves the figures come from 1,000 draws, or from as few as 200 for the labels of a
        large table. Leaves count as the predictors route the row, and regimes count as in the row's period.
        """
        import pandas as pd

        if data is None:
            frame = pd.DataFrame(self._expected(self.graph, slice(None), lambda: self.posterior, level), self._index)
            frame.loc[~estimable(self.graph, self._drawing.outcome)] = np.nan
            return frame
        extended = self._with_rows(data)
        posterior = cache(lambda: self._posterior_of(extended))
        numbers = self._expected(extended.graph, extended.rows, posterior, level)
        return _beside(replace(extended, rows=slice(None)), numbers, self.posterior if self._routed else posterior())

    def _expected(
        self, graph: Graph, rows: slice, posterior: Callable[[], Posterior], level: float
    ) -> dict[str, Array]:
        outcome = self._drawing.outcome
        if self._routed:
            route, wanted = self._routed.design.route, np.arange(len(graph.data[outcome].values))[rows]
            regimes = posterior()[LEAF].probabilities if route and route.time else None
            return RoutedMean(self._routed, self.result, self.posterior).of(graph, wanted, regimes, level)
        structure = self.result.structure if graph is self.graph else resolve(graph)
        if self.family == CATEGORICAL.name:
            numbers = label_probabilities(structure, posterior(), outcome, level)
        else:
            numbers = estimates.expected_outcome(structure, posterior(), outcome, self.family, level)
        return {key: values[rows] for key, values in numbers.items()}

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        return self.expected()

    @property
    def fitted_values(self) -> pd.Series | pd.DataFrame:
        """Each fitted row's `expected` mean, with its group's effects. Several labels get a column each."""
        if self.family == CATEGORICAL.name:
            labels = list(self.result.structure.variables[self._drawing.outcome].states)
            return self._fitted[[f"P({label})" for label in labels]].set_axis(labels, axis=1)
        return self._fitted["mean"].rename("fitted")

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """The outcome less its fitted value. With trials both are proportions, and a label is 1 or 0."""
        residuals = -self.fitted_values + estimates.successes_of(self.result.structure, self._drawing.outcome)
        return residuals if self.family == CATEGORICAL.name else residuals.rename("residual")

    @property
    def group_effects(self) -> pd.DataFrame:
        """Each group's departure from the coefficients.

        The table has the mean, std and 95% interval, by effect and group.
        """
        return estimates.group_effects(self.result, self.posterior, LEVEL)

    def compare(self, other: Fit, data: Source | None = None) -> pd.DataFrame:
        """Compare two fits' mean log scores.

        The table has both scores and their difference, and higher is better. They are scored on `data`, or else
        by five-fold cross-validation on the rows that both were fitted to. A routed fit needs `data`.

        If either has a walk, the later half of the periods is forecast in five stretches, each from the rows
        before it. The error is then that of the stretches.
        """
        return compared(paired_scores(self, other, None if data is None else as_table(data)), LEVEL)

    def _predicted(self, extended: Extended, level: float) -> pd.DataFrame:
        return _predictions(extended, self._posterior_of(extended), level)

    def _posterior_of(self, extended: Extended) -> Posterior:
        """A row without an outcome still has a leaf, which would pull on the routers. So a routed fit is held."""
        if self._routed:
            return infer(extended.graph, fixed=predicting_beliefs(self.result, self.posterior)).corrected()
        return infer(extended.graph, start=self.result).corrected()

    def __repr__(self) -> str:
        parts = {
            "Shares of the experts"
            if self._routed and self._routed.design.mean.experts
            else "Coefficients": self.coefficients,
            "Coefficients of the log noise": self.noise_coefficients,
            "Standard deviations": self.standard_deviations,
            "Correlations": self.correlations,
        }
        blocks = [f"{self.graph.title}    ({self.family}, {self.rows:,} rows)"]
        blocks += [outline(self.result)] if self._routed else []
        blocks += [f"{title}\n{_rounded(frame).to_string()}" for title, frame in parts.items() if len(frame)]
        return "\n\n".join([*blocks, *(["\n".join(self.notes)] if self.notes else [])])

    @property
    def rows(self) -> int:
        """How many rows have an outcome and were used."""
        return int(np.isfinite(self.graph.data[self._drawing.outcome].values).sum())


def _rounded(frame: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with each row rounded to the second digit of its uncertainty."""

    def text(row: pd.Series) -> pd.Series:
        place = int(np.floor(np.log10((row["high"] - row["low"]) / 4 or 1.0))) - 1
        if -9 <= place <= 9:
            return row.map(lambda x: f"{round(x, -place) + 0.0:.{max(0, -place)}f}")
        return row.map(lambda x: f"{x:.{int(np.clip(np.floor(np.log10(abs(x) or 1.0)) - place, 1, 16))}e}")

    return frame.apply(text, axis=1)
