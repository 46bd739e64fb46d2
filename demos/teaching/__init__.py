"""What lessons are written with: steps, controls and plots as plain data."""

from demos.teaching.controls import APPROXIMATION, LINK_RULE, Arrow, Choice, Click, Control, Knob
from demos.teaching.lesson import Lesson, Step, Task, Verdict
from demos.teaching.live import Live, Played, Unavailable
from demos.teaching.plots import Band, Bars, Caption, Chart, Dots, Intervals, Line, Map, Note, Plot, Table, number

__all__ = [
    "APPROXIMATION",
    "LINK_RULE",
    "Arrow",
    "Band",
    "Bars",
    "Caption",
    "Chart",
    "Choice",
    "Click",
    "Control",
    "Dots",
    "Intervals",
    "Knob",
    "Lesson",
    "Line",
    "Live",
    "Map",
    "Note",
    "Played",
    "Plot",
    "Step",
    "Table",
    "Task",
    "Unavailable",
    "Verdict",
    "number",
]
