"""Every copy of every belief, as one long table."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from core import Gamma, Posterior, Result
from core.problems import Cancelled
from core.tables import csv_text

_ROWS_BETWEEN_CHECKS = 5_000
_FIGURES = ("mean", "std", "shape", "rate", "variational mean", "variational std", "error bars")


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


def _rows(result: Result, posterior: Posterior) -> Iterator[list[object]]:
    structure = result.structure
    plates = list(dict.fromkeys(plate for name in result for plate in result.plates[name]))
    labelled = [plate for plate in plates if plate in structure.labels]
    components = {name: structure.components(structure.variables[name]) for name in result}
    named = [*(f"{plate} label" for plate in labelled), *["component label"] * any(components.values())]
    yield ["variable", "family", *(f"{plate} index" for plate in plates), "component", *_FIGURES, *named, "note"]
    note = posterior.note
    for name, belief in result.items():
        shape, variable_plates, names = belief.mean.shape, result.plates[name], components[name]
        parameters = (belief.shape, belief.rate) if isinstance(belief, Gamma) else (np.nan, np.nan)
        numbers = (posterior[name].mean, posterior[name].std, *parameters, belief.mean, belief.std)
        columns = (np.broadcast_to(column, shape).flat for column in numbers)
        # The note names any read-out that an applied correction has to leave as it is.
        kind = (
            "corrected" if posterior.applies and str(structure.variables[name]) not in posterior.note else "variational"
        )
        for copy, *figures in zip(np.ndindex(shape), *columns, strict=True):
            at = dict(zip(variable_plates, copy, strict=False))
            component = copy[-1] if len(copy) > len(variable_plates) else None
            place = [at[plate] + 1 if plate in at else None for plate in plates]
            labels = [structure.labels[plate][at[plate]] if plate in at else None for plate in labelled]
            labels.append(names[component] if names and component is not None else None)
            number = None if component is None else component + 1
            yield [name, belief.family, *place, number, *figures, kind, *labels[: len(named)], note]
            note = ""
