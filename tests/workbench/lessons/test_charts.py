"""A chart's slot is reused from step to step, so each chart must undo what the last one set."""

from demos.teaching import Chart, Dots
from tests.workbench.lessons.test_lessons import visit
from workbench.lessons.charts import ChartSlot, drawable


def test_named_ticks_and_a_fixed_range_give_way_to_a_plain_axis():
    session = visit().session
    slot = ChartSlot(session, "test")
    layers = [Dots("", [0, 1], [0, 1], "blue"), Dots("", range(30), 0, "ink")]

    def draw(**options):
        slot.draw(drawable(Chart("", "x", layers, **options)))
        (pane,) = session.slots["test"]
        (axis,) = (axis for axis in pane.object.xaxis if axis.visible)
        return axis.major_label_overrides, pane.object.x_range.end

    assert draw(ticks=(0, 1), tick_labels=("no", "yes"), x_range=(-1, 2)) == ({0: "no", 1: "yes"}, 2)
    labels, end = draw(ticks=(0, 1))
    assert not labels and end > 29
