"""Progress reports and cancelling, for work that comes in parts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from core import Cancelled

Report = Callable[[float, str], object]
"""A function that is called with the fraction done and what is being done."""
Cancel = Callable[[], bool]


@dataclass(frozen=True)
class Progress:
    """The stretch from `start` to `end` of a caller's progress bar."""

    report: Report | None = None
    cancel: Cancel | None = None
    text: str = ""
    start: float = 0.0
    end: float = 1.0

    def part(self, index: int, count: int, text: str = "") -> Progress:
        """Begin one of `count` equal parts."""
        width = (self.end - self.start) / count
        begun = self.start + index * width
        part = replace(self, text=text or self.text, start=begun, end=begun + width)
        part.at(0.0)
        return part

    def rest(self, done: float) -> Progress:
        """What is left after this fraction."""
        return replace(self, start=self.start + done * (self.end - self.start))

    def at(self, fraction: float) -> None:
        if self.cancel and self.cancel():
            raise Cancelled
        if self.report:
            self.report(self.start + fraction * (self.end - self.start), self.text)

    def sweep(self, sweep: int, _free_energy: float) -> None:
        """Report a sweep of `infer`, whose number of sweeps is not known in advance."""
        self.at(sweep / (sweep + 50))

    def relay(self, fraction: float, text: str) -> None:
        """A `Report` for a function that has a progress bar of its own."""
        replace(self, text=text).at(fraction)
