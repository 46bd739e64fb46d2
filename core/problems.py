"""What can be wrong with a graph or a run."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Problem:
    """One finding of `check`. Ids inside a word read `word-node/inner-id`.

    The `severity` is "error" or "warning", and the `message` gives the cause and the remedy. The `nodes` and
    `edges` are those to highlight, and `ids` has both.
    """

    code: str
    message: str
    nodes: tuple[str, ...] = ()
    edges: tuple[str, ...] = ()
    severity: Severity = "error"
    port: str | None = None
    """The port of `nodes[0]` that is at fault, where there is one."""

    @property
    def ids(self) -> tuple[str, ...]:
        """Everything to highlight."""
        return self.nodes + self.edges

    def __str__(self) -> str:
        return self.message


class GraphError(ValueError):
    """This `ValueError` refuses a graph, a document or an argument.

    It carries its `problems`.

    The message names the cause and the remedy.
    """

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> GraphError:
        found = tuple(problems)
        return cls("\n".join(problem.message for problem in found), found)


class Cancelled(Exception):
    """The caller's `cancel` asked a run to stop."""


class Unsupported(GraphError):
    """A family or a letter leaves out something that was asked of it."""

    def __init__(self, owner: str, missing: str) -> None:
        self.reason = f"{owner} does not supply {missing}"
        super().__init__(f"This cannot be done, because {self.reason}. Add that to its definition, or use another.")
