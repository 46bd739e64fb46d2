import pytest

from core import Note, limits
from core.document import dumps, loads
from demos.xor import xor_graph
from layouts import tidy
from tests.workbench.editor.driver import Driver


def test_a_note_is_added_changed_moved_deleted_and_brought_back_without_a_run():
    driver = Driver(tidy(xor_graph()))
    revision = driver.session.revision
    driver.do("add_note", text=" <b>τ</b>\r\nsharpens\x00it ", at=(10, 20))
    (note,) = driver.session.selection
    assert driver.graph.notes == (Note(note, "<b>τ</b>\nsharpens it", (10, 20)),)
    driver.do("set_note", id=note, text="=1+1")
    driver.do("move", to=[[note, [50, 60]]])
    driver.do("nudge", by=(10, 0))
    driver.do("tidy")
    assert driver.topic("editor.drawing")["notes"] == [{"id": note, "text": "=1+1", "position": [60, 60]}]
    assert loads(dumps(driver.graph)) == (kept := driver.graph)
    driver.do("delete")
    assert driver.graph.notes == () and driver.graph.nodes == kept.nodes and driver.topic("editor.selection") == []
    driver.send("shell.undo")
    assert driver.graph is kept and driver.session.revision == revision
    driver.do("set_note", id=note, text=" ")
    assert driver.graph.notes == ()


@pytest.mark.parametrize(
    ("action", "payload"),
    [
        ("add_note", {"text": " \n", "at": (0, 0)}),
        ("add_note", {"text": "x" * (limits.NOTE_LENGTH + 1), "at": (0, 0)}),
        ("set_note", {"id": "gone", "text": "x"}),
    ],
)
def test_a_bad_note_is_refused(action, payload):
    assert "did not work" not in Driver().refused(action, **payload)
