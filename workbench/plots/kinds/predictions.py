"""Predictions with their intervals: of a chain's next steps, of another table's rows, or of the graph's own.

A forecast holds the columns that do not follow from the time. Of several series, the plot shows one and the download
has all. Without a table or a chain, each prediction is of a new row like a fitted one. The plot predicts at most 2,000
rows, unless they are successive steps of a chain. The download predicts them all.

The download has the rows' own columns, and then these:

- `mean` and `std` are those of the posterior predictive, which includes the noise. `low` and `high` are its 2.5% and
  97.5% quantiles.
- `chance low` and `chance high`, for yes or no, are the interval of the chance of yes. `mean` is that chance.
- `noise std`, `routing std` and `experts std`, where a category picks, are the parts whose squares add up to the
  variance. The last is the doubt about the leaves' own means.
- `price median`, `price low` and `price high`, for an outcome such as log(price), are quantiles in the table's units.
- `likeliest species` and `P(species = a)`, for an outcome of labels, stand in place of all those.
- `note` holds any remark on the row.

Except in a forecast, the first column is `row`: the row of the file, or the place among the fitted rows.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core import GraphError
from core.digits import plus_minus
from core.formulas import Extended, input_columns, row_plate, time_plate, with_next_steps, with_rows
from core.formulas.rows import as_fitted
from core.graph.data import Array
from core.structure.names import numbered
from core.tables import Table, to_frame
from core.tables.errors import counted
from workbench.plots.axes import columns_to_plot_against, time_column
from workbench.plots.expectation import expectation, is_yes_or_no
from workbench.plots.fitted import Fitted
from workbench.plots.plot import LEVEL, MAX_POINTS, Axis, Chosen, Layer, Option, Plot, row_names, spread_over
from workbench.plots.routing import labelled_outcomes, variance_parts
from workbench.plots.scoring import log_scores, mean_score, transform_of
from workbench.plots.shape import Series, groups, outcome_series
from workbench.plots.sweeping import group_columns
from workbench.results.figures import caveat

STEPS = "steps"
DEFAULT_STEPS = 10
MAX_HISTORY_FACTOR, MIN_HISTORY = 10, 100
"""A forecast is drawn after at most so many times its own length of the past, or so many steps if that is more."""
MAX_FORECAST_ROWS = 1_000_000
ROWS_AT_ONCE = 10_000
"""A download is computed in pieces, between which it can be cancelled."""


def make(fitted: Fitted, chosen: Chosen, table: Table | None = None) -> Plot:
    structure, every = fitted.structure, outcome_series(fitted.structure)
    if not every:
        return _labels(fitted, chosen, table)
    which = Option.of("outcome", "Outcome", (series.name for series in every), chosen)
    outcome, size = every[which.position], _size(fitted, chosen, table)
    ahead = table is None and time_plate(structure) is not None
    rows = np.arange(size) if _in_sequence(fitted, table) else spread_over(size, MAX_POINTS)
    series = _series(fitted, chosen, table)
    extended = _extended(fitted, table, rows, series)
    longer = fitted.rerun(extended.graph, "predictions")
    found, yes_no = _results(longer, outcome, extended), is_yes_or_no(outcome.variable)
    mean, low, high = (found[key] for key in ("mean", "chance " * yes_no + "low", "chance " * yes_no + "high"))
    places = columns_to_plot_against(longer)
    against = Option.of("against", "Against", [time_column(structure) or ""] if ahead else places, chosen)
    along, label = places[against.value], "chance of yes, 95%" if yes_no else "95% of new data"
    old, new = along.x[: extended.rows.start], along.x[extended.rows]
    notes = [f"Thinned to {len(rows):,} of {size:,} rows; the download has all."] * (len(rows) < size)
    notes += [*extended.notes, *_shares_of_variance(found)]
    if ahead:
        title = ", ".join([outcome.name, *(option.value for option in series), f"{counted(size, 'step')} ahead"])
        matches = [fitted.table[option.label].astype(str) == option.value for option in series]
        # A new group has no past, so it is drawn after all the others'.
        past = np.all([np.isfinite(old), *(match for match in matches if match.any())], axis=0)
        layers = _past(fitted, outcome, np.where(past, old, np.nan), size) if past.any() else []
        notes += ["The earlier past is not drawn."] * bool(layers and layers[0].x.min() > old[past].min())
        layers += _forecast(label, new, mean, low, high)
    elif table is None:
        title, names = f"{outcome.name} in new rows like these", row_names(rows)
        data = Layer("points", "data", old[rows], outcome.values[rows], names=names, colour="ink")
        layers = [Layer("intervals", label, new, mean, low, high, names), data]
    else:
        title, names = f"{outcome.name} in {table.name}", row_names(table.row_numbers[rows[extended.values.index]] - 1)
        layers = [Layer("intervals", label, new, mean, low, high, names)]
        if outcome.variable.name in extended.truth:
            truth = _with_truth(longer, outcome, extended)
            layers.append(Layer("rings", "actual", new, truth.values[extended.rows], names=names, colour=1))
            notes += _verdict(longer, truth, extended.rows, found)
    if not longer.result.converged and fitted.frames is None:
        notes.append("The run that predicts these rows did not converge.")
    notes += filter(None, [_new_caveat(fitted, longer)])
    return Plot(title, along.axis, Axis(outcome.name), layers, notes, [which, *series, against], basis=longer.basis)


def _series(fitted: Fitted, chosen: Chosen, table: Table | None) -> list[Option]:
    """For a forecast, a choice for each column of labels that tells the rows of one time apart."""
    structure, frame = fitted.structure, fitted.table
    if table is not None or (time := time_column(structure)) not in frame or not outcome_series(structure):
        return []
    pooled = set().union(*(group_columns(fitted, plate) for _, plate in groups(structure)))
    found = []
    for name in input_columns(structure):
        labelled = name in frame and frame[name].dtype == "category"
        if labelled and frame.groupby(time, observed=True)[name].nunique().max() > 1:
            labels = list(map(str, frame[name].cat.remove_unused_categories().cat.categories))
            found.append(Option.of(f"series {name}", name, labels + [f"a new {name}"] * (name in pooled), chosen))
    return found


def _shares_of_variance(found: dict[str, Array]) -> list[str]:
    parts = {key.removesuffix(" std"): np.nansum(std**2) for key, std in found.items() if key.endswith(" std")}
    listed = ", ".join(f"{part} {total / sum(parts.values()):.0%}" for part, total in parts.items())
    return [f"Of the variance: {listed}."] * bool(parts)


def _labels(fitted: Fitted, chosen: Chosen, table: Table | None) -> Plot:
    """An outcome of labels: each row's likeliest, at its probability."""
    every, size = labelled_outcomes(fitted.structure), _size(fitted, chosen, table)
    which = Option.of("outcome", "Outcome", (variable.name for variable in every), chosen)
    rows, states = spread_over(size, MAX_POINTS), every[which.position].states
    extended = _extended(fitted, table, rows)
    longer = fitted.rerun(extended.graph, "predictions")
    places, chances = (
        columns_to_plot_against(longer),
        extended.blanked(longer.posterior[which.value].mean[extended.rows]),
    )
    against = Option.of("against", "Against", places, chosen)
    names = row_names(rows if table is None else table.row_numbers[rows[extended.values.index]] - 1)
    along, best = places[against.value], chances.argmax(axis=1)
    points = Layer("points", "", along.x[extended.rows], chances.max(axis=1), names=names)
    layers = [replace(points.take(best == at), label=states[at], colour=at) for at in np.unique(best).tolist()]
    notes = [f"Thinned to {len(rows):,} of {size:,} rows; the download has all."] * (len(rows) < size)
    notes += [*extended.notes, "A row has the colour of its likeliest label."]
    if which.value in extended.truth:
        variable = longer.structure.variables[which.value]
        truth = _with_truth(longer, Series(variable, extended.plate, 0, which.value), extended).values[extended.rows]
        if (there := np.isfinite(truth + chances[:, 0])).sum() > 1:
            score = mean_score(np.log(chances[there, truth[there].astype(int)]))
            layers.append(replace(points.take(there & (truth != best)), mark="rings", label="wrong", colour="ink"))
            notes.append(
                f"It is right in {(truth == best)[there].mean():.0%} of {there.sum():,} rows. "
                f"The log score is {plus_minus(score.mean, score.error)} a row."
            )
    title = f"{which.value} in {'new rows like these' if table is None else table.name}"
    return Plot(title, along.axis, Axis("probability"), layers, notes, [which, against], basis=longer.basis)


def every_prediction(
    fitted: Fitted, chosen: Chosen, table: Table | None = None, progress: Callable[[float], object] | None = None
) -> dict[str, Array]:
    """The rows' own columns, then each outcome's mean, std and interval. A row with a gap in a predictor has NaN.

    A forecast has every series that the table has, one after another, and a new group if that is chosen.
    """
    import pandas as pd

    options, report = _series(fitted, chosen, table), progress or (lambda _: None)
    if not options:
        return _predictions(fitted, chosen, table, (), report)
    known = fitted.table[[option.label for option in options]].dropna().drop_duplicates().astype(str)
    every = list(dict.fromkeys([*map(tuple, known.to_numpy()), tuple(option.value for option in options)]))
    if (rows := len(every) * _size(fitted, chosen, table)) > MAX_FORECAST_ROWS:
        raise GraphError(
            f"The {len(every):,} series would fill {rows:,} rows, and a download holds {MAX_FORECAST_ROWS:,}. "
            "Ask for fewer steps."
        )
    parts = []
    for done, labels in enumerate(every, 1):
        series = [replace(option, value=label) for option, label in zip(options, labels, strict=True)]
        parts.append(pd.DataFrame(_predictions(fitted, chosen, table, series, lambda _: None)))
        report(done / len(every))
    whole = pd.concat(parts).fillna({"note": ""})
    return {name: whole[name].to_numpy() for name in whole}


def _predictions(
    fitted: Fitted, chosen: Chosen, table: Table | None, held: Sequence[Option], progress: Callable[[float], object]
) -> dict[str, Array]:
    every, size = outcome_series(fitted.structure), _size(fitted, chosen, table)
    pieces = 1 if _in_sequence(fitted, table) else -(-size // ROWS_AT_ONCE)
    results: dict[str, Array] = {}
    remarks = np.full(size, "", object)
    for done, rows in enumerate(np.array_split(np.arange(size), pieces), 1):
        extended = _extended(fitted, table, rows, held)
        longer = fitted.rerun(extended.graph, "predictions")
        kept = rows if table is None else rows[extended.values.index]
        for series in every:
            for key, values in _results(longer, series, extended).items():
                name = f"{series.name} {key}" if len(every) > 1 else key
                results.setdefault(name, np.full(size, np.nan))[kept] = values
        for variable in () if every else labelled_outcomes(fitted.structure):
            chances = longer.posterior[variable.name].mean[extended.rows]
            best = np.array(variable.states, object)[chances.argmax(axis=1)]
            results.setdefault(f"likeliest {variable.name}", np.full(size, "", object))[kept] = extended.blanked(best)
            for state, values in zip(variable.states, chances.T, strict=True):
                results.setdefault(f"P({variable.name} = {state})", np.full(size, np.nan))[kept] = extended.blanked(
                    values
                )
        remarks[kept] = _new_caveat(fitted, longer)
        for row, remark in extended.remarks.items():
            remarks[kept[row]] = remark
        progress(done / pieces)
    results |= {"note": remarks} if remarks.any() else {}
    leading = _leading_columns(fitted, longer, extended, table)
    return {f"{name} (column)" if name in results else name: column for name, column in leading.items()} | results


def _new_caveat(fitted: Fitted, longer: Fitted) -> str:
    """The new rows may make the graph too large to integrate."""
    found = caveat(longer.posterior) if longer.basis == "corrected" and not longer.held else ""
    return found if found and found != caveat(fitted.posterior) else ""


def _size(fitted: Fitted, chosen: Chosen, table: Table | None) -> int:
    if table is not None:
        return table.rows
    return int(chosen.get(STEPS, DEFAULT_STEPS)) if time_plate(fitted.structure) else len(fitted.table)


def _in_sequence(fitted: Fitted, table: Table | None) -> bool:
    """Whether each new row is the step after the last, so that none can be left out."""
    chain = time_plate(fitted.structure)
    return chain is not None and (table is None or chain == row_plate(fitted.structure))


def _extended(fitted: Fitted, table: Table | None, rows: Array, series: Sequence[Option] = ()) -> Extended:
    graph = fitted.structure.graph
    if table is not None:
        return with_rows(graph, table if len(rows) == table.rows else table.take(rows))
    held = {option.label: option.value for option in series}
    return with_next_steps(graph, len(rows), held) if time_plate(fitted.structure) else fitted.repeating(rows)


def _past(fitted: Fitted, outcome: Series, times: Array, steps: int) -> list[Layer]:
    """The latest data and, where there is one row a step, the fit."""
    distinct = np.unique(times[np.isfinite(times)])
    first = distinct[-max(MIN_HISTORY, MAX_HISTORY_FACTOR * steps) :][0]
    rows = np.flatnonzero(times >= first)
    layers = [Layer("points", "data", times, outcome.values, colour="ink")]
    if len(distinct) == np.isfinite(times).sum():
        layers.append(
            Layer("line", "fit", times, outcome.of(expectation(fitted, outcome.variable).mean), colour="muted")
        )
    return [layer.take(rows[np.argsort(times[rows])]) for layer in layers]


def _forecast(label: str, x: Array, mean: Array, low: Array, high: Array) -> list[Layer]:
    if len(x) == 1:
        return [Layer("intervals", label, x, mean, low, high)]
    return [Layer("band", label, x, mean, low, high), Layer("line", "forecast", x, mean)]


def _leading_columns(fitted: Fitted, longer: Fitted, last: Extended, table: Table | None) -> dict[str, Array]:
    """What tells the predicted rows apart."""
    chain = time_plate(fitted.structure)
    frame = (
        to_frame(as_fitted(fitted.structure.graph, table))
        if table is not None
        else last.values
        if chain
        else fitted.table
    )
    columns = {name: frame[name].to_numpy() for name in frame}
    if table is not None or chain is None:
        return {numbered("row", columns): np.arange(len(frame)) + 1 if table is None else table.row_numbers} | columns
    labels = last.periods if chain in longer.structure.labels else tuple(map(int, last.periods))
    time = time_column(longer.structure) or chain
    return {time: np.array(labels)} | {name: column for name, column in columns.items() if name != time}


def _results(longer: Fitted, outcome: Series, extended: Extended) -> dict[str, Array]:
    rows = extended.rows
    variable = longer.structure.variables[outcome.variable.name]
    belief = longer.posterior[variable.name]
    arrays = {"mean": belief.mean, "std": belief.std}
    if is_yes_or_no(variable):
        # The answer's own interval is nearly always 0 to 1, so that of its chance is given too.
        expected, tail = expectation(longer, variable), (1 - LEVEL) / 2
        arrays |= {"low": 1.0 * (belief.mean > 1 - tail), "high": 1.0 * (belief.mean > tail)}
        arrays |= {"chance low": expected.low, "chance high": expected.high}
    else:
        arrays["low"], arrays["high"] = longer.interval(variable)
    arrays |= {f"{part} std": np.sqrt(variance) for part, variance in variance_parts(longer, variable).items()}
    found = {key: outcome.of(array)[rows] for key, array in arrays.items()}
    if not np.isfinite(found["std"]).any():
        raise GraphError(
            f"Nothing in the graph predicts {outcome.name} in a new row. Check what its factors depend on."
        )
    found = {key: np.where(np.isfinite(found["std"]), array, np.nan) for key, array in found.items()}
    if transform := transform_of(variable):
        # Quantiles survive a change of scale, and a mean does not.
        median = outcome.of(np.mean(longer.posterior.interval(variable.name, 0.01), axis=0))[rows]
        low, high = np.sort([transform.undo(found["low"]), transform.undo(found["high"])], axis=0)
        unscaled = {"median": transform.undo(median), "low": low, "high": high}
        found |= {f"{transform.column} {key}": values for key, values in unscaled.items()}
    return {key: extended.blanked(values) for key, values in found.items()}


def _with_truth(longer: Fitted, outcome: Series, extended: Extended) -> Series:
    """The outcome with the table's own values in the new rows."""
    variable = longer.structure.variables[outcome.variable.name]
    assert variable.data
    values = variable.data.values.copy()
    axis = variable.plates.index(extended.plate)
    np.moveaxis(values, axis, 0)[extended.rows] = np.moveaxis(extended.truth[variable.name], axis, 0)
    return replace(outcome, variable=replace(variable, data=replace(variable.data, values=values)))


def _verdict(longer: Fitted, truth: Series, rows: slice, found: dict[str, Array]) -> list[str]:
    values = truth.values[rows]
    there = np.isfinite(values + found["low"])
    if there.sum() < 2:
        return []
    inside = ((found["low"] <= values) & (values <= found["high"]))[there].mean()
    covered = [f"{inside:.0%} of {there.sum():,} actual values lie in their intervals."]
    score = mean_score(log_scores(longer, truth.variable, truth.plate)[rows])
    return covered * (not is_yes_or_no(truth.variable)) + [
        f"The log score is {plus_minus(score.mean, score.error)} a row."
    ]
