"""Beliefs as rows that a person can read."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from core import Gamma, Result
from core.digits import rounded
from core.distributions.gamma import UnboundedPrecision
from core.graph.data import Array
from core.structure.names import display_names
from core.structure.variables import Variable
from workbench import limits
from workbench.results.figures import blends, error_bars, is_exact
from workbench.results.names import CopyNames, component_labels, covariance_of, shown_unknowns
from workbench.results.spreads import Spread, deviation, is_noise_precision, matrix_spreads
from workbench.session import Session

MAX_COPIES_LISTED = 12
"""A variable with more copies than this shows the followed one alone."""
MAX_LABELLED_COPIES_LISTED = 100
"""The same, on a plate of groups or dates."""
MAX_STATES_LISTED = 8
"""A category with more states than this shows the likeliest."""


def one_copy(belief: Any, variable: Variable, copy: Mapping[str, int]) -> Any:
    """One copy's belief, from the belief about all copies. The first copy is taken where `copy` does not say."""
    index = tuple(copy.get(plate, 0) for plate in variable.plates)
    return belief.reshaped(lambda array, _: array[index])


def chance_text(probability: float) -> str:
    """Only what is certain reads as 0 or 1."""
    if probability == 0 or probability > 1 - 1e-15:
        return f"{probability:.0f}"
    return "<0.001" if probability < 0.0005 else ">0.999" if probability >= 0.9995 else f"{probability:.3f}"


def _states(names: tuple[str, ...], probabilities: Array) -> list[dict[str, object]]:
    listed = np.sort(np.argsort(-probabilities, kind="stable")[:MAX_STATES_LISTED])
    found = [(names[at], probabilities[at]) for at in listed]
    if len(listed) < len(names):
        found.append((f"{len(names) - len(listed):,} more", np.delete(probabilities, listed).sum()))
    return [{"name": name, "probability": chance, "text": chance_text(chance)} for name, chance in found]


def _implied(precision: Array, variable: Variable) -> list[dict[str, str]]:
    """For each entry of a precision matrix, the standard deviation or the correlation that its inverse has there."""
    covariance = np.linalg.inv(precision)
    if {f.letter.port[port].role for f, port in variable.factors if port != f.letter.output} == {"rate"}:
        return [{}] * precision.size
    sd = np.sqrt(np.diag(covariance)).tolist()
    return [
        {"sd": rounded(sd[row], sd[row], figures=2)[0]}
        if row == column
        else {"correlation": f"{covariance[row, column] / (sd[row] * sd[column]):.2f}".replace("-", "−")}
        for row, column in np.ndindex(precision.shape)
    ]


def _spread_row(spread: Spread) -> dict[str, object]:
    """Its distribution is skewed, so the median and the interval stand beside the mean."""
    median, low, high = spread.texts
    figures = {"mean": spread.mean, "std": spread.std, "text": rounded(spread.std, spread.mean, spread.std)}
    return figures | {"label": spread.name, "stds": {"median": median, "95%": f"{low} to {high}"}}


class _Table:
    def __init__(self, result: Result, beliefs: Mapping[str, Any], followed: Mapping[str, int], bars: bool) -> None:
        self._bars, self._result = bars, result
        self._structure, self._beliefs, self._followed = result.structure, beliefs, followed
        self._names = CopyNames(result.structure)
        self._cut_plates: dict[str, None] = {}
        self._remarks: list[str] = []

    def rows(self) -> Iterator[dict[str, object]]:
        for variable in shown_unknowns(self._structure):
            labels = component_labels(self._structure, variable)
            for copy in self._missing_copies(variable) if variable.has_missing else self._copies(variable):
                yield from self._rows(variable, labels, copy)

    def notes(self) -> list[str]:
        followed = [self._names.among(plate, self._followed.get(plate, 0)) for plate in self._cut_plates]
        return [f"Showing {', '.join(followed)}."] * bool(followed) + list(dict.fromkeys(self._remarks))

    def _most(self, plates: list[str]) -> int:
        labelled = len(plates) == 1 and plates[0] in self._structure.labels
        return MAX_LABELLED_COPIES_LISTED if labelled else MAX_COPIES_LISTED

    def _copies(self, variable: Variable) -> Iterator[dict[str, int]]:
        """Every copy along the plates that are short enough to list."""
        sizes = self._structure.sizes
        listed: list[str] = []
        for plate in variable.plates:
            if math.prod(sizes[other] for other in [*listed, plate]) <= self._most([*listed, plate]):
                listed.append(plate)
            else:
                self._cut_plates[plate] = None
        for indices in itertools.product(*(range(sizes[plate]) for plate in listed)):
            yield dict(zip(listed, indices, strict=True))

    def _missing_copies(self, variable: Variable) -> list[dict[str, int]]:
        """Only its gaps are unknown. The followed copy is among those listed, if it is one."""
        assert variable.data is not None and variable.data.missing is not None
        missing, most = variable.data.missing, self._most(list(variable.plates))
        gaps = np.argwhere(missing)
        listed = gaps[:most].tolist()
        followed = [self._followed.get(plate, 0) for plate in variable.plates]
        if missing[tuple(followed)] and followed not in listed:
            listed[-1] = followed
        if len(gaps) > most:
            self._remarks.append(f"{most} of the {len(gaps):,} missing values of {variable.name} are listed.")
        return [dict(zip(variable.plates, indices, strict=True)) for indices in listed]

    def _rows(self, variable: Variable, labels: list[str], copy: dict[str, int]) -> Iterator[dict[str, object]]:
        name, place = variable.name, {**self._followed, **copy}
        belief = one_copy(self._beliefs[name], variable, place)
        common = {"name": name, "copy": self._names.joined(copy), "family": belief.family}
        if variable.is_category and self._bars:
            label, observed = display_names(self._structure)[name], name in self._structure.graph.evidence
            yield common | {
                "label": label,
                "states": _states(variable.states, belief.mean),
                "stds": {},
                "observed": observed,
            }
            return
        if covariance := covariance_of(variable):
            deviations, correlations = matrix_spreads(name, covariance, self._result)
            spreads = deviations + [pair._replace(name=f"correlation of {pair.name}") for pair in correlations]
            yield from (common | _spread_row(spread) for spread in spreads)
            if error_bars(self._beliefs) == "corrected":
                self._remarks.append("The sds and correlations of correlated effects stay variational.")
            return
        if isinstance(belief, UnboundedPrecision):
            yield common | _spread_row(deviation(labels[0], belief))
            return
        if isinstance(belief, Gamma):
            common |= {"shape": belief.shape, "rate": belief.rate}
        index = tuple(place.get(plate, 0) for plate in variable.plates)
        parts = {
            part: np.sqrt(getattr(self._beliefs, part)(name)[index])
            for part in ("noise", "routing") * (name in blends(self._beliefs))
        }
        if is_noise_precision(variable) and belief.family not in ("point", "mixture"):
            parts["sd"] = belief.quantile(0.5) ** -0.5
        implied = _implied(belief.mean, variable) if belief.mean.ndim == 2 else None
        for component, (label, mean, std) in enumerate(zip(labels, belief.mean.flat, belief.std.flat, strict=True)):
            stds = {
                part: rounded(spread := values.flat[component], spread, figures=2)[0] for part, values in parts.items()
            }
            if variable.data and variable.dim and not np.isnan(variable.data.values[index][component]) and not std:
                continue  # This part of a vector is there.
            if implied:
                row, column = divmod(component, len(belief.mean))
                if row > column:
                    continue
                stds = implied[component]
            yield common | {"label": label, "mean": mean, "std": std, "text": rounded(std, mean, std), "stds": stds}


def table(
    result: Result, followed: Mapping[str, int], beliefs: Mapping[str, Any] | None = None, bars: bool = False
) -> tuple[list[dict[str, Any]], str]:
    """Rows for the unknowns, and a note of what the rows leave out. `beliefs` are the result's own by default.

    With `bars`, a category has one row, with its `states`. Otherwise it has a row for each state.
    """
    listing = _Table(result, result if beliefs is None else beliefs, followed, bars)
    with np.errstate(all="ignore"):
        rows = list(itertools.islice(listing.rows(), limits.POSTERIOR_ROWS + 1))
    cut = [f"Only the first {limits.POSTERIOR_ROWS} rows are listed."] * (len(rows) > limits.POSTERIOR_ROWS)
    return rows[: limits.POSTERIOR_ROWS], " ".join(listing.notes() + cut)


def attach_table(session: Session) -> None:
    def publish() -> None:
        if session.result is not None:
            rows, note = table(session.result, session.copy, session.beliefs, bars=True)
            kind = "exact" if is_exact(session.result) else error_bars(session.beliefs)
            session.publish("results.posteriors", {"rows": rows, "note": note, "kind": kind})
        elif not session.proper:
            session.publish("results.posteriors", None)

    session.watch(lambda: session.publish("results.posteriors", None), "opened")
    session.watch(publish, "revision", "result", "posterior", "corrected", "copy")
