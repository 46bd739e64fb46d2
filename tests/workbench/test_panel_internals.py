"""Each test names the private part of Panel or Bokeh that workbench/panel_internals.py would have to follow."""

import inspect
import re
from pathlib import Path

import pytest
from bokeh.document import Document
from bokeh.events import Event
from bokeh.server.contexts import ApplicationContext, BokehServerContext, BokehSessionContext
from bokeh.server.session import ServerSession
from panel.custom import ReactComponent
from panel.models.esm import DataEvent

from workbench import panel_internals
from workbench.panel_internals import OrderedComponent

CHANGED = "has changed in this version. Adapt workbench/panel_internals.py."


class Echo(OrderedComponent):
    def receive(self, data):
        self.received = data


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("_server_event", ["doc", "event"]),
        ("_process_event", ["event"]),
        ("_handle_msg", ["data"]),
        ("_send_msg", ["data"]),
    ],
)
def test_panels_methods_take_the_same_arguments(method, arguments):
    found = getattr(ReactComponent, method, None)
    assert found and list(inspect.signature(found).parameters)[1:] == arguments, f"Panel's {method} {CHANGED}"


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (BokehSessionContext, "session"),
        (BokehServerContext, "application_context"),
        (ApplicationContext, "io_loop"),
        (ServerSession, "destroyed"),
        (ServerSession, "connection_count"),
    ],
)
def test_bokehs_server_has_the_same_attributes(owner, name):
    assert hasattr(owner, name), f"Bokeh's {owner.__name__}.{name} {CHANGED}"


def test_panel_loads_the_bundle():
    assert Echo._bundle_path == OrderedComponent._bundle, f"Panel's _bundle {CHANGED}"


def test_a_message_is_sent_at_once():
    component, document, events = Echo(), Document(), []
    document.add_root(component.get_root(document))
    document.on_change(events.append)
    component.send("hello", document)
    sent = [event.msg_data for event in events if isinstance(getattr(event, "msg_data", None), Event)]
    assert [event.data for event in sent] == ["hello"], f"Panel's _models or ESMEvent {CHANGED}"


def test_a_message_is_received_at_once():
    component, document = Echo(), Document()
    component._server_event(document, DataEvent(component.get_root(document), data="hello"))
    assert getattr(component, "received", None) == "hello", f"Panel's _process_event {CHANGED}"


def test_no_other_module_uses_them():
    private = re.compile(r"\b(_server_event|_process_event|_handle_msg|_send_msg|_models|_bundle|ESMEvent)\b")
    module = Path(panel_internals.__file__)
    assert [path for path in module.parent.rglob("*.py") if private.search(path.read_text())] == [module]
