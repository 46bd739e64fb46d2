"""Every copy of every belief, as one long table.

There is one row for each variable, copy and component. These are the columns, in order. A cell that does not apply is
empty, and the columns for plates, matrices, labels and further parameters appear only if some variable needs them.

- `variable` is its key if the user wrote that, and otherwise what the app calls it.
- `family` is that of its variational belief, such as `gaussian`, `gamma` or `log-normal`.
- `<plate> index` and `component` say which copy and which component, counting from 1. Each state of a category is a
  component, and its mean is its probability.
- `column` is the column of a matrix's entry, whose row is `component`.
- `mean` and `std` are corrected where that applies, at full precision. There are no covariances, which
  `factor-workbench run --json` gives.
- `shape` and `rate` are those of a variational Gamma. A Wishart also fills `rate`.
- `variational mean` and `variational std` are the figures before the correction.
- `error bars` is `corrected` or `variational`, and says what `mean` and `std` are in this row.
- `a`, `b`, `alpha`, `df`, `variance`, `2.5%` and `97.5%` are the parameters and the interval of a Beta, a Dirichlet, a
  Wishart or a mixture.
- `<plate> label`, `component label` and `column label` give the group, date, state or column that the row stands for.
- `note` says, in the first row, whether the correction applies, and if not, why.
- `key` is the variable's key in a `Result` and in `run --json`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from core import Discrete, Gamma, Gaussian, LogNormal, Point, Posterior, Result
from core.distributions.beliefs import Marginal
from core.distributions.categorical import Categorical
from core.graph.data import Array
from core.problems import Cancelled
from core.tables import csv_text
from workbench.results.names import exported_names

_ROWS_BETWEEN_CHECKS = 5_000
_FIGURES = ("mean", "std", "shape", "rate", "variational mean", "variational std", "error bars")
_INTERVAL = {"2.5%": 0.025, "97.5%": 0.975}


def row_count(result: Result) -> int:
    return sum(belief.mean.size for belief in result.values())


def to_csv(result: Result, cancelled: Callable[[], bool] = lambda: False) -> str:
    """One row for each variable, copy and component. Copies and components count from 1, as in the app.

    The mean and std are corrected where that applies. The first row's note says whether it does, and if not, why.
    """
    posterior = result.corrected(cancel=cancelled)

    def rows() -> Iterator[list[object]]:
        for number, row in enumerate(_rows(result, posterior)):
            if number % _ROWS_BETWEEN_CHECKS == 0 and cancelled():
                raise Cancelled
            yield row

    return csv_text(rows())


def _further_figures(belief: Marginal, shown: Marginal) -> dict[str, Array]:
    """The variational parameters and the shown interval of a belief that the fixed columns do not describe."""
    if isinstance(belief, Gaussian | Gamma | LogNormal | Discrete | Point | Categorical):
        return {}
    # A Wishart has one `df` for all the entries of its matrix.
    axes = belief.mean.ndim
    figures = {key: np.asarray(x)[(..., *[None] * (axes - np.ndim(x)))] for key, x in belief.parameters().items()}
    return figures | {heading: shown.quantile(level) for heading, level in _INTERVAL.items()}


def _rows(result: Result, posterior: Posterior) -> Iterator[list[object]]:
    structure = result.structure
    plates = list(dict.fromkeys(plate for name in result for plate in result.plates[name]))
    labelled = [plate for plate in plates if plate in structure.labels]
    components = {name: structure.components(structure.variables[name]) for name in result}
    named = [*(f"{plate} label" for plate in labelled), *["component label"] * any(components.values())]
    matrices = any(belief.mean.ndim == len(result.plates[name]) + 2 for name, belief in result.items())
    named += ["column label"] * (matrices and any(components.values()))
    further = {name: _further_figures(belief, posterior[name]) for name, belief in result.items()}
    headings = list(dict.fromkeys(key for figures in further.values() for key in figures if key not in _FIGURES))
    yield [
        "variable",
        "family",
        *(f"{plate} index" for plate in plates),
        "component",
        *["column"] * matrices,
        *_FIGURES,
        *headings,
        *named,
        "note",
        "key",
    ]
    note, shown = posterior.note, exported_names(structure)
    for name, belief in result.items():
        shape, variable_plates, names = belief.mean.shape, result.plates[name], components[name]
        known = belief.parameters() if isinstance(belief, Gamma) else further[name]
        parameters = (known.get(key, np.nan) for key in ("shape", "rate"))
        numbers = (posterior[name].mean, posterior[name].std, *parameters, belief.mean, belief.std)
        columns = (
            np.broadcast_to(column, shape).flat for column in (*numbers, *(known.get(key, np.nan) for key in headings))
        )
        # The note names any read-out that an applied correction has to leave as it is.
        kind = (
            "corrected" if posterior.applies and str(structure.variables[name]) not in posterior.note else "variational"
        )
        for copy, *figures in zip(np.ndindex(shape), *columns, strict=True):
            at = dict(zip(variable_plates, copy, strict=False))
            entry = [*copy[len(variable_plates) :], None, None][: 1 + matrices]
            place = [at[plate] + 1 if plate in at else None for plate in plates]
            labels = [structure.labels[plate][at[plate]] if plate in at else None for plate in labelled]
            labels += [names[index] if names and index is not None else None for index in entry]
            yield [
                shown[name],
                belief.family,
                *place,
                *(None if index is None else index + 1 for index in entry),
                *figures[: len(numbers)],
                kind,
                *figures[len(numbers) :],
                *labels[: len(named)],
                note,
                name,
            ]
            note = ""
