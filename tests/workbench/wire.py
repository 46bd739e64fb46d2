"""A visitor who speaks the page's websocket protocol to a real server, at a hundredth of a browser's cost."""

import asyncio
import base64
import itertools
import json
import re

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

PATIENCE = 120


def _fields(encoded):
    """Bokeh writes a dict either plainly or as a list of entries."""
    return dict(encoded["entries"]) if "entries" in encoded else encoded


class Wire:
    def __init__(self):
        self.topics, self.errors = {}, []
        self._replies = {}
        self._ids = itertools.count()
        self._news = asyncio.Condition()

    async def open(self, url, query="", delay=None):
        """`delay` is awaited between the server's making the session and the page's fetching it."""
        html = (await AsyncHTTPClient().fetch(url + query, request_timeout=PATIENCE)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', html)[1]
        self._socket = await websocket_connect(
            url.replace("http", "ws", 1) + "/ws", subprotocols=["bokeh", token], max_message_size=2**30
        )
        await self._read()
        if delay:
            await delay
        self._write("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._read()):
            pass
        self.first_document = reply["doc"]
        roots = self.first_document["roots"]
        self._page = next(root["id"] for root in roots if "ReactComponent" in root["name"])
        self._listener = asyncio.create_task(self._listen())
        await self.send("shell.hello")
        return self

    async def send(self, action, /, **payload):
        number = next(self._ids)
        text = json.dumps({"id": number, "action": action, "payload": payload})
        values = {"type": "map", "entries": [["model", {"id": self._page}], ["data", text]]}
        event = {"type": "event", "name": "data_event", "values": values}
        self._write("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]})
        await self.until(lambda: number in self._replies)
        return self._replies.pop(number)

    async def upload(self, target, filename, content, **context):
        ticket = await self.send("upload.begin", target=target, filename=filename, size=len(content), context=context)
        for start in range(0, len(content), 2**19):
            chunk = base64.b64encode(content[start : start + 2**19]).decode()
            await self.send("upload.chunk", ticket=ticket, base64=chunk)
        await self.send("upload.end", ticket=ticket)

    async def slide(self, name, value, released):
        opened = self.topics["results.sliders"]["opened"]
        await self.send("results.slide", opened=opened, name=name, index=0, value=value, released=released)

    async def until(self, condition):
        async with self._news, asyncio.timeout(PATIENCE):
            await self._news.wait_for(condition)

    async def settle(self):
        await self.until(lambda: not self.topics.get("shell.jobs"))

    def close(self):
        self._listener.cancel()
        self._socket.close()

    def _write(self, kind, content):
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self):
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        if header["msgtype"] == "ERROR":
            self.errors.append(content["text"])
        return content

    async def _listen(self):
        while True:
            for event in (await self._read()).get("events", []):
                if event["kind"] == "MessageSent" and event["msg_data"]["name"] == "esm_event":
                    for message in json.loads(_fields(event["msg_data"]["values"])["data"]):
                        self._note(message)
            async with self._news:
                self._news.notify_all()

    def _note(self, message):
        if "topic" in message:
            self.topics[message["topic"]] = message["value"]
        elif "reply" in message:
            self._replies[message["reply"]] = message.get("value")
        elif message["event"] == "shell.notice" and message["value"]["level"] == "error":
            self.errors.append(message["value"]["text"])
