"""Predictions with their intervals: of a chain's next steps, of another table's rows, or of the graph's own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import GraphError
from core.digits import plus_minus
from core.graph.data import Array
from core.structure.names import numbered
from workbench.plots.axes import columns_to_plot_against, time_column
from workbench.plots.expectation import expectation, is_yes_or_no
from workbench.plots.fitted import Fitted
from workbench.plots.plot import LEVEL, Axis, Chosen, Layer, Option, Plot
from workbench.plots.scoring import log_scores, mean_score, transform_of
from workbench.plots.shape import Series, outcome_series
from workbench.regression import Extended, time_plate, with_next_steps, with_rows
from workbench.tables import Table, to_frame
from workbench.tables.errors import counted, quoted

STEPS = "steps"
DEFAULT_STEPS = 10
MAX_HISTORY_FACTOR, MIN_HISTORY = 10, 100
"""A forecast is drawn after at most so many times its own length of the past, or so many steps if that is more."""


def make(fitted: Fitted, chosen: Chosen, table: Table | None = None) -> Plot:
    structure, every = fitted.structure, outcome_series(fitted.structure)
    which = Option.of("outcome", "Outcome", (series.name for series in every), chosen)
    outcome, chain = every[which.position], None if table is not None else time_plate(structure)
    steps = int(chosen.get(STEPS, DEFAULT_STEPS))
    if table is not None:
        extended, title = with_rows(structure.graph, table), f"{outcome.name} in {quoted(table.name)}"
    elif chain:
        extended, title = with_next_steps(structure.graph, steps), f"{outcome.name}, {counted(steps, 'step')} ahead"
    else:
        extended = fitted.repeating(np.arange(structure.sizes[outcome.plate]))
        title = f"{outcome.name} in new rows like the fitted ones"
    longer = fitted.rerun(extended.graph, "predictions")
    predicted = [replace(own, variable=longer.structure.variables[own.variable.name]) for own in every]
    columns = _leading_columns(longer, extended, table, chain)
    results = [_results(longer, own, extended.rows) for own in predicted]
    for series, own in zip(predicted, results, strict=True):
        columns |= {(f"{series.name} {key}" if len(every) > 1 else key): own[key] for key in own}
    yes_no = is_yes_or_no(outcome.variable)
    drawn = ("mean", "chance low", "chance high") if yes_no else ("mean", "low", "high")
    mean, low, high = (results[which.position][key] for key in drawn)
    label = "chance of yes, 95%" if yes_no else "95% of new data"
    places = columns_to_plot_against(longer)
    against = Option.of("against", "Against", [time_column(structure) or ""] if chain else places, chosen)
    along = places[against.value]
    old, new = along.x[: extended.rows.start], along.x[extended.rows]
    notes, data = list(extended.notes), Layer("points", "data", old, outcome.values, colour="ink")
    if chain:
        past = np.unique(old[np.isfinite(old)])[-max(MIN_HISTORY, MAX_HISTORY_FACTOR * steps) :]
        layers = [data.take(old >= past[0]), *_forecast(label, new, mean, low, high)]
        if len(np.unique(old)) == len(old):
            fit = Layer("line", "fit", old, outcome.of(expectation(fitted, outcome.variable).mean), colour="muted")
            layers.insert(1, fit.take(np.argsort(old)[-len(past) :]))
        notes += [f"Only the last {len(past):,} steps of the past are drawn."] * bool(past[0] > np.nanmin(old))
    else:
        names = np.char.add("row ", columns[next(iter(columns))].astype(str))
        layers = [Layer("intervals", label, new, mean, low, high, names)]
        if table is None:
            layers.append(data)
        elif (truth := extended.truth.get(outcome.variable.name)) is not None:
            layers.append(Layer("rings", "actual", new, outcome.of(truth), names=names, colour=1))
            notes += _verdict(longer, predicted[which.position], extended, low, high)
    if not longer.result.converged and fitted.frames is None:
        notes.append("The run that predicts these rows did not converge.")
    return Plot(
        title, along.axis, Axis(outcome.name), layers, notes, [which, against], basis=longer.basis, table=columns
    )


def _forecast(label: str, x: Array, mean: Array, low: Array, high: Array) -> list[Layer]:
    if len(x) == 1:
        return [Layer("intervals", label, x, mean, low, high)]
    return [Layer("band", label, x, mean, low, high), Layer("line", "forecast", x, mean)]


def _leading_columns(longer: Fitted, extended: Extended, table: Table | None, chain: str | None) -> dict[str, Array]:
    """What tells the predicted rows apart. A column that has a result's name gives way to it."""
    rows, count = extended.values.index.to_numpy(), len(extended.values)
    frame = extended.values if table is None else to_frame(table).iloc[rows]
    columns = {name: frame[name].to_numpy() for name in frame}
    if chain:
        size = longer.structure.sizes[chain]
        labels = longer.structure.labels.get(chain) or range(1, size + 1)
        time = time_column(longer.structure) or chain
        columns = {time: np.array(labels[-count:])} | {name: own for name, own in columns.items() if name != time}
    else:
        columns = {numbered("row", columns): rows + 1 if table is None else table.row_numbers[rows]} | columns
    return {
        f"{name} (column)" if name in ("mean", "std", "low", "high") else name: own for name, own in columns.items()
    }


def _results(longer: Fitted, outcome: Series, rows: slice) -> dict[str, Array]:
    variable = outcome.variable
    belief = longer.posterior[variable.name]
    arrays = {"mean": belief.mean, "std": belief.std}
    if is_yes_or_no(variable):
        # The answer's own interval is nearly always 0 to 1, so that of its chance is given too.
        expected, tail = expectation(longer, variable), (1 - LEVEL) / 2
        arrays |= {"low": 1.0 * (belief.mean > 1 - tail), "high": 1.0 * (belief.mean > tail)}
        arrays |= {"chance low": expected.low, "chance high": expected.high}
    else:
        arrays["low"], arrays["high"] = longer.interval(variable)
    found = {key: outcome.of(own)[rows] for key, own in arrays.items()}
    if not np.isfinite(found["std"]).any():
        raise GraphError(
            f"Nothing in the graph predicts {outcome.name} in a new row. Check what its factors depend on."
        )
    found = {key: np.where(np.isfinite(found["std"]), own, np.nan) for key, own in found.items()}
    if transform := transform_of(variable):
        # Quantiles survive a change of scale, and a mean does not.
        median = outcome.of(np.mean(longer.posterior.interval(variable.name, 0.01), axis=0))[rows]
        low, high = np.sort([transform.undo(found["low"]), transform.undo(found["high"])], axis=0)
        own = {"median": transform.undo(median), "low": low, "high": high}
        found |= {f"{transform.column} {key}": values for key, values in own.items()}
    return found


def _verdict(longer: Fitted, outcome: Series, extended: Extended, low: Array, high: Array) -> list[str]:
    variable = outcome.variable
    assert variable.data
    truth, axis = extended.truth[variable.name], variable.plates.index(extended.plate)
    whole = np.concatenate([np.take(variable.data.values, range(extended.rows.start), axis), truth], axis)
    known = replace(variable, data=replace(variable.data, values=whole))
    values = replace(outcome, variable=known).values[extended.rows]
    there = np.isfinite(values + low)
    if there.sum() < 2:
        return []
    inside = ((low <= values) & (values <= high))[there].mean()
    score = mean_score(log_scores(longer, known, extended.plate)[extended.rows])
    covered = [f"{inside:.0%} of {there.sum():,} actual values lie in their intervals."] * (not is_yes_or_no(variable))
    return [*covered, f"The log score is {plus_minus(score.mean, score.error)} a row."]
