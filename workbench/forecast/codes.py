"""Codes for missing, such as −999, among the columns of a forecast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from core.tables import Table
from core.tables.missing_codes import Code, suspected_codes
from workbench.forecast.roles import expert_columns
from workbench.forecast.task import Task


def with_code_notes(task: Task, table: Table, remedy: Callable[[Code], str]) -> Task:
    """The task with a note on each column that it uses and that still seems to hold a code."""
    if made := task.experts:
        columns = [*made.targets, *made.covariates]
    else:
        rows = task.wanted
        experts = expert_columns(table, rows.expert_names, rows.target_names).values()
        columns = [*rows.target_names, *(name for names in experts for name in names), *rows.feature_names]
    codes = suspected_codes(table, [name for name in columns if name in table])
    return replace(task, notes=(*(code.note(remedy(code)) for code in codes), *task.notes))
