"""The left half of the tab: a table, and what the visitor says about it."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Literal

import numpy as np
from pydantic import Field

from core.forecast import MODELS, example_rows
from core.forecast.progress import Cancel, Report
from core.forecast.series import MAX_HORIZON
from core.tables import Table, TableError, csv_text, limits, read_table
from core.tables.missing_codes import suspected_codes, without_codes
from workbench.forecast.roles import Roles, columns_of, guess_roles, time_role
from workbench.forecast.task import SERIES_TEST_FRACTION, TEST_FRACTION, Task, blending_task, series_task
from workbench.session.channel import Action

Role = Literal["target", "expert", "feature", "split", "time", "series", "unused"]
EXAMPLE_NAME = "Synthetic example: daily demand"


class Sheet(Action):
    name: str = Field(max_length=1000)


class Settings(Action):
    roles: list[Role] = Field(max_length=limits.COLUMNS)
    """One for each of the table's columns."""
    model: str = Field("auto", max_length=40)
    compare: bool = True
    paper: bool = False
    test_fraction: float | None = None
    horizon: int = Field(1, ge=1, le=MAX_HORIZON)
    neural: bool = False
    delay: int | None = None
    missing: list[int] = Field([], max_length=limits.COLUMNS)
    """The positions of the columns whose suspected code means missing."""

    def cleaned(self, table: Table) -> Table:
        codes = suspected_codes(table, [name for at, name in enumerate(table.names) if at in self.missing])
        return without_codes(table, [(code.column, code.value) for code in codes])

    def columns(self, table: Table) -> Roles:
        if len(self.roles) != len(table.names):
            raise TableError("The table has changed. Check the columns' roles and run again.")

        def having(role: Role) -> tuple[str, ...]:
            return tuple(name for name, assigned in zip(table.names, self.roles, strict=True) if assigned == role)

        def only(role: Role) -> str | None:
            if len(having(role)) > 1:
                raise TableError(f"{len(having(role))} columns have the role “{role}”. Give it to one at most.")
            return next(iter(having(role)), None)

        time = time_role(having("time"))
        return Roles(having("target"), having("expert"), having("feature"), only("split"), time, only("series"))

    def task(self, table: Table, progress: Report, cancel: Cancel) -> Task:
        roles = self.columns(table)
        if roles.experts:
            return blending_task(table, roles, self.test_fraction)
        return series_task(
            table, roles, self.horizon, self.test_fraction, neural=self.neural, progress=progress, cancel=cancel
        )


@dataclass(frozen=True)
class Upload:
    table: Table
    columns: list[dict[str, str]]
    """Each column's name, first cell and guessed role, and any number that seems a code for missing."""
    workbook: bytes = field(default=b"", repr=False)
    """The file, kept only if it has other sheets to choose."""

    @classmethod
    def read(cls, content: bytes, name: str, sheet: str | None = None) -> Upload:
        table = read_table(content, name, sheet)
        guess = guess_roles(table)
        named = {"target": guess.targets, "expert": guess.experts, "feature": guess.features}
        named["time"] = columns_of(guess.time)
        roles = {guess.split: "split", guess.series: "series"} | {name: role for role in named for name in named[role]}
        codes = {code.column: f"{code.value:.15g}" for code in suspected_codes(table, table.names)}
        columns = [
            {"name": name[:200], "sample": table.text(name)[0][:40], "role": roles.get(name, "unused")}
            | ({"code": codes[name]} if name in codes else {})
            for name in table.names
        ]
        return cls(table, columns, content if len(table.sheets) > 1 else b"")

    def describe(self) -> dict[str, object]:
        table = self.table
        sheets = {"sheet": table.sheet, "sheets": table.sheets}
        return {"name": table.name, "rows": table.rows, "columns": self.columns, "notes": table.notes} | sheets


def options() -> dict[str, object]:
    return {
        "models": [{"model": model, "title": title} for model, title in MODELS.items()],
        "neural": bool(find_spec("jax") and find_spec("optax")),
        "test_fraction": {"experts": TEST_FRACTION, "series": SERIES_TEST_FRACTION},
    }


def example_csv() -> bytes:
    """The last two weeks have no target yet."""
    rows = example_rows()
    days = np.datetime_as_string(np.datetime64("2022-01-15") + np.arange(len(rows)))
    values = np.column_stack([rows.targets, rows.predictions[:, :, 0].T, rows.features]).round(2)
    values[-14:, 0] = np.nan
    header = ["date", *rows.target_names, *rows.expert_names, *rows.feature_names]
    return csv_text([header, *([str(day), *row] for day, row in zip(days, values, strict=True))]).encode()
