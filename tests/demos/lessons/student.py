"""A student who goes through a lesson without the app."""

from dataclasses import replace

import numpy as np

from core import check, infer
from demos.teaching import Caption, Chart, Live, Map, Note, Table


class Student:
    def __init__(self, lesson, step=1):
        self.lesson, self.step = lesson, lesson.steps[step - 1]
        self.draw(lesson.graph_at(self.step))

    def draw(self, graph):
        proper = graph.nodes and not any(problem.severity == "error" for problem in check(graph))
        self.graph, self.live = graph, Live(graph, infer(graph) if proper else None, corrected=self.step.corrected)
        return self

    def use(self, control, value):
        assert control in self.step.controls
        return self.draw(control.apply(self.graph, value))

    def switch(self, **state):
        self.live = replace(self.live, **state)
        return self

    def __getitem__(self, name):
        return self.live.belief(name)

    @property
    def plots(self):
        return self.step.show(self.live)

    @property
    def done(self):
        return self.step.task.check(self.live).done

    @property
    def table(self):
        return next(plot for plot in self.plots if isinstance(plot, Table)).rows

    @property
    def note(self):
        return next(plot for plot in self.plots if isinstance(plot, Note)).text

    @property
    def caption(self):
        return next(plot for plot in self.plots if isinstance(plot, Caption)).text

    def layers(self, title):
        chart = next(plot for plot in self.plots if isinstance(plot, Chart) and plot.title == title)
        return {layer.label: layer for layer in chart.layers}

    @property
    def maps(self):
        """Each as an array [x₂, x₁]."""
        return {p.title: np.reshape(p.values, (p.grid.resolution, -1)) for p in self.plots if isinstance(p, Map)}


def read(cell):
    return float(cell.replace("−", "-").rstrip("%"))
