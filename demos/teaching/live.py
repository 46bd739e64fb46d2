"""The graph as it is on the canvas now, which need not be what the lesson put there."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from core import Graph, GraphError, Posterior, Result, Samples, Step, infer, sample
from demos.teaching.plots import Array, Caption

T = TypeVar("T")

REMEDY = "Undo, or restart the lesson."


class Unavailable(ValueError):
    """Raise this with a sentence for the student.

    It means that the live graph lacks what a plot, a control or a check needs. Any other error that an edit
    causes gets a general sentence.
    """


@contextmanager
def errors_as_unavailable() -> Iterator[None]:
    """A lesson's code assumes its own graph. Any error that it meets on an edited graph becomes `Unavailable`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Unavailable:
        raise
    except GraphError as error:
        raise Unavailable(f"This step cannot run on the edited graph. {str(error).splitlines()[0]}") from error
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, StopIteration) as error:
        raise Unavailable(f"The graph no longer has the shape that this step describes. {REMEDY}") from error


def values_of(graph: Graph, name: str) -> Array:
    """The values of a named clamp or observation that is on the canvas."""
    if name not in graph.data or not any(node.name == name for node in graph.nodes):
        raise Unavailable(f"This step needs a clamp or observation named {name}. {REMEDY}")
    return graph.data[name].values


class Played(NamedTuple):
    """How far the player has come."""

    messages: int
    sweeps: int
    beliefs: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Live:
    """A step's `show` and its task's check get this view of the canvas."""

    graph: Graph
    outcome: Result | None
    """None if the graph is improper or its run failed."""
    played: Played | None = None
    """None while the player is not in use."""
    cancel: Callable[[], bool] | None = None
    progress: Callable[[int, int], object] | None = None
    kept_draws: dict[tuple[object, ...], Samples] = field(default_factory=dict)
    corrected: bool = True
    """Whether the user wants corrected error bars."""
    preview: bool = False
    """Whether a slider is held. The run is then a rough one, and is never corrected."""
    sent: Sequence[Step] | None = None
    """The messages that the player has sent; None while it is not in use."""
    cache: dict[Hashable, Any] = field(default_factory=dict)
    _posteriors: dict[tuple[Result, bool], Posterior] = field(default_factory=dict, init=False)
    """A correction takes many times the memory of its run, so it is kept here, for one drawing of the plots."""

    @property
    def result(self) -> Result:
        if self.outcome is None:
            raise Unavailable("The graph has no result to plot. Mend it, undo, or restart the lesson.")
        return self.outcome

    def belief(self, name: str) -> Any:
        """Give the variational belief."""
        if name not in self.result:
            raise Unavailable(f"This step needs an unknown named {name}. {REMEDY}")
        return self.result[name]

    def shown(self, name: str, result: Result | None = None) -> Any:
        """Give the belief that the switch asks for.

        It comes from the live run or from another, and is corrected if that is wanted and applies.
        """
        self.belief(name)
        return self.posterior(result)[name]

    def posterior(self, result: Result | None = None) -> Posterior:
        """Give those beliefs as a `Posterior`.

        It adds joint draws and intervals to what `shown` gives.
        """
        return self._posterior(result, self.corrected and not self.preview)

    def caption(self, result: Result | None = None) -> Caption:
        """Say which figures `shown` gives.

        The page says why the live run has no correction, and this says it of any other run.
        """
        if not self.corrected:
            return Caption("Variational figures, which may be too narrow.")
        if self.preview:
            return Caption("Variational figures until you let go.")
        posterior = self.posterior(result)
        if posterior.applies:
            return Caption(posterior.note.partition(".")[0] + ".")
        explained = posterior.note == self.posterior().note
        return Caption("Variational figures: the correction does not apply here." if explained else posterior.note)

    def correction(self, result: Result | None = None) -> Posterior:
        """Give the corrected `Posterior`, whatever the switch says.

        A task or a comparison may need it.
        """
        if self.preview:
            raise Unavailable("Let go to get the corrected figures.")
        posterior = self._posterior(result, True)
        if not posterior.applies:
            raise Unavailable(f"This needs corrected figures, but {posterior.note.partition('because ')[2]}")
        return posterior

    def cached(self, compute: Callable[[Live], T]) -> T:
        """Call `compute(live)` once for each run.

        A step's plots and its task can then share slow work.
        """
        if compute not in self.cache:
            self.cache[compute] = compute(self)
        return self.cache[compute]

    def values(self, name: str) -> Array:
        """Give a clamp's or an observation's values."""
        return values_of(self.graph, name)

    def run(self, graph: Graph | None = None, **options: Any) -> Result:
        """Run the live graph, or a variation.

        The options are those of `infer`.
        """
        return infer(graph or self.result.structure.graph, cancel=self.cancel, **options)

    def predict(self, inputs: Mapping[str, ArrayLike], target: str, fitted: Iterable[str]) -> Result:
        """Run the live graph on new rows.

        Their `target` is missing, and the `fitted` beliefs are held.

        `fitted` is a list of names, for their variational beliefs, or else the beliefs by name.
        """
        fixed = fitted if isinstance(fitted, Mapping) else {name: self.belief(name) for name in fitted}
        rows = len(np.asarray(next(iter(inputs.values()))))
        graph = self.graph.with_values({**inputs, target: np.full(rows, np.nan)})
        return self.run(graph, fixed=fixed, tolerance=1e-4, max_sweeps=200)

    def draws(self, *names: str, thin: int = 1) -> Samples:
        """Sample the first copy of some unknowns.

        Asking again for the same ones costs nothing.
        """
        if (key := (*names, thin)) not in self.kept_draws:
            for name in names:
                self.belief(name)
            first = dict.fromkeys(self.result.structure.sizes, 0)
            self.kept_draws[key] = sample(
                self.graph, warmup=200, thin=thin, keep=names, copy=first, progress=self.progress, cancel=self.cancel
            )
        return self.kept_draws[key]

    def _posterior(self, result: Result | None, corrected: bool) -> Posterior:
        run = self.result if result is None else result
        if (run, corrected) not in self._posteriors:
            self._posteriors[run, corrected] = run.corrected(linear_response=corrected, keep=False, cancel=self.cancel)
        return self._posteriors[run, corrected]
