"""What the panels keep of a correction: its figures, without the linear system that gave them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

from core import Cancelled, Result
from core.graph.data import Array
from core.inference.result import schedule_of
from core.structure import Structure
from workbench.results.names import shown_unknowns


class Figures(Mapping[str, Any]):
    """A `Posterior`'s beliefs about the unknowns that are shown, and the split of its blends. For XOR they take a
    twentieth of the posterior's memory, and a class holds one for each student."""

    def __init__(self, result: Result, cancelled: Callable[[], bool] | None = None) -> None:
        # The plots of a fitted graph need the whole posterior, so there it stays with the result.
        posterior = result.corrected(cancel=cancelled, keep=is_fitted(result.structure))
        self.applies: bool = posterior.applies
        self.note: str = posterior.note
        self.blends = blends(posterior)
        self._parts = {name: (posterior.noise(name), posterior.routing(name)) for name in self.blends}
        self._beliefs = {}
        for variable in shown_unknowns(result.structure):
            if cancelled and cancelled():
                raise Cancelled
            # A posterior's own belief refers back to the linear system, and a reshaped one does not.
            self._beliefs[variable.name] = posterior[variable.name].reshaped(lambda array, _: array)

    def __getitem__(self, name: str) -> Any:
        return self._beliefs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._beliefs)

    def __len__(self) -> int:
        return len(self._beliefs)

    # A Mapping would compare every array.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def noise(self, name: str) -> Array:
        return self._parts[name][0]

    def routing(self, name: str) -> Array:
        return self._parts[name][1]


def is_fitted(structure: Structure) -> bool:
    """Whether some factor generates known values. XOR has none: all its numbers are given."""
    variables = structure.variables.values()
    return any(v.data and port == factor.letter.output for v in variables for factor, port in v.factors)


def is_exact(result: Result) -> bool:
    """Whether its unknowns are categories and probabilities, and one sweep gives their true posterior."""
    schedule = schedule_of(result)
    latent = schedule.network.groups.latent
    return schedule.exact and bool(latent) and all(variable.belief_family.bounded for variable in latent)


def error_bars(beliefs: Mapping[str, Any] | None) -> Literal["corrected", "variational"]:
    """What to label a result's or a posterior's figures."""
    return "corrected" if getattr(beliefs, "applies", False) else "variational"


def blends(beliefs: Any) -> tuple[str, ...]:
    """The names whose variance these beliefs split into noise and routing."""
    return tuple(beliefs.blends) if error_bars(beliefs) == "corrected" else ()


def caveat(posterior: Any) -> str:
    """Which figures are not corrected, and why. The first sentence of an applied correction's note says only that."""
    return str(posterior.note.partition(". ")[2] if posterior.applies else posterior.note)
