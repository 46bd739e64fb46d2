"""A visitor without a browser: a real session, spoken to as the page speaks to it."""

import base64
import json
import queue

from core.graph import Graph
from workbench.app import top_bar
from workbench.app.features import attach_all
from workbench.session import Session

REFUSED = object()


class Visitor:
    """`Visitor(graph, editor, results)` attaches those features; with none named it attaches them all."""

    def __init__(self, graph=None, *features, query=None):
        self.loop = queue.SimpleQueue()
        self.session = Session(Graph() if graph is None else graph, self.loop.put, query)
        self.topics, self.events, self.notices, self.downloads = {}, [], [], {}
        if features:
            for feature in dict.fromkeys((top_bar, *features)):
                feature.attach(self.session)
        else:
            attach_all(self.session)
        self.send("shell.hello")

    def send(self, action, /, **payload):
        """The handler's reply, or REFUSED."""
        self.session.channel.receive(json.dumps({"id": 1, "action": action, "payload": payload}))
        return self.read()

    def ask(self, action, /, **payload):
        """The reply of a handler that answers from a job."""
        reply = self.send(action, **payload)
        while reply is REFUSED and not self.session.jobs.idle:
            self.loop.get(timeout=120)()
            reply = self.read()
        return reply

    def upload(self, target, filename, content, **context):
        ticket = self.send("upload.begin", target=target, filename=filename, size=len(content), context=context)
        if ticket is REFUSED:
            return REFUSED
        for start in range(0, len(content), 2**19):
            self.send("upload.chunk", ticket=ticket, base64=base64.b64encode(content[start : start + 2**19]).decode())
        return self.send("upload.end", ticket=ticket)

    def settle(self):
        """Run the event loop until no background job is left."""
        while not self.session.jobs.idle:
            self.loop.get(timeout=120)()
        self.read()
        return self

    def topic(self, name):
        self.read()
        return self.topics[name]

    @property
    def errors(self):
        self.read()
        return [notice["text"] for notice in self.notices if notice["level"] == "error"]

    def read(self):
        reply = REFUSED
        for message in json.loads(self.session.channel.take() or "[]"):
            value = message.get("value", REFUSED)
            if "topic" in message:
                self.topics[message["topic"]] = value
            elif "reply" in message:
                reply = value
            elif message["event"] == "shell.notice":
                self.notices.append(value)
            elif message["event"] == "shell.download":
                self.downloads[value["filename"]] = base64.b64decode(value["base64"])
            else:
                self.events.append((message["event"], value))
        return reply
