"""Every copy of every belief, as one long table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from core import Gamma, Result
from core.problems import Cancelled
from workbench.tables import csv_text

_ROWS_BETWEEN_CHECKS = 5_000


def row_count(result: Result) -> int:
    return sum(belief.mean.size for belief in result.values())


def to_csv(result: Result, cancelled: Callable[[], bool] = lambda: False) -> str:
    """One row for each variable, copy and component. Copies and components count from 1, as in the app."""

    def rows() -> Iterator[list[object]]:
        for number, row in enumerate(_rows(result)):
            if number % _ROWS_BETWEEN_CHECKS == 0 and cancelled():
                raise Cancelled
            yield row

    return csv_text(rows())


def _rows(result: Result) -> Iterator[list[object]]:
    plates = list(dict.fromkeys(plate for name in result for plate in result.plates[name]))
    yield ["variable", "family", *(f"{plate} index" for plate in plates), "component", "mean", "std", "shape", "rate"]
    for name, belief in result.items():
        shape = belief.mean.shape
        axes = [plates.index(plate) for plate in result.plates[name]] + [len(plates)]
        numbers = [
            belief.mean,
            belief.std,
            *((belief.shape, belief.rate) if isinstance(belief, Gamma) else [np.nan] * 2),
        ]
        columns = (np.broadcast_to(column, shape).flat for column in numbers)
        for copy, *values in zip(product(*(range(1, size + 1) for size in shape)), *columns, strict=True):
            place = dict(zip(axes, copy, strict=False))
            yield [name, belief.family, *map(place.get, range(len(plates) + 1)), *values]
