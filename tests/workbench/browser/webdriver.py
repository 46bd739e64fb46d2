"""The system's Firefox and WebKitGTK, which Playwright cannot drive, behind the few WebDriver commands they share."""

import base64
import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from tests.workbench.browser.harness import PATIENCE_MS, VIEWPORT, free_port

# The app is inside shadow roots, which `querySelectorAll` does not enter.
FIND = """
const within = (root, selector) => [
  ...root.querySelectorAll(selector),
  ...[...root.querySelectorAll("*")].flatMap((each) => (each.shadowRoot ? within(each.shadowRoot, selector) : [])),
];
const all = (selector) => within(document, selector);
const one = (selector) => all(selector)[0];
"""
MARIONETTE = {
    "url": "Navigate",
    "refresh": "Refresh",
    "execute/sync": "ExecuteScript",
    "actions": "PerformActions",
    "window/rect": "SetWindowRect",
    "screenshot": "TakeScreenshot",
}


def eventually(attempt, what):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not (value := attempt()):
        assert time.monotonic() < deadline, f"Timed out waiting for {what}"
        time.sleep(0.1)
    return value


class Browser:
    def __init__(self, command):
        self.command = command
        command("window/rect", {"width": VIEWPORT["width"], "height": VIEWPORT["height"] + 90})

    def evaluate(self, expression):
        """JavaScript, in which `one(selector)` and `all(selector)` find the app's elements."""
        return self.command("execute/sync", {"script": f"{FIND} return {expression};", "args": []})

    def wait_for(self, expression):
        return eventually(lambda: self.evaluate(expression), expression)

    def point(self, selector, across=0.5):
        box = self.wait_for(f"one({json.dumps(selector)})?.getBoundingClientRect().toJSON()")
        return box["x"] + across * box["width"], box["y"] + box["height"] / 2

    def mouse(self, *steps):
        """Each step is "down", "up", or a point to move to."""
        actions = [
            {"type": f"pointer{step.title()}", "button": 0}
            if isinstance(step, str)
            else {"type": "pointerMove", "x": round(step[0]), "y": round(step[1]), "duration": 50}
            for step in steps
        ]
        pointer = {"type": "pointer", "id": "mouse", "parameters": {"pointerType": "mouse"}, "actions": actions}
        self.command("actions", {"actions": [pointer]})

    def click(self, selector):
        self.mouse(self.point(selector), "down", "up")

    def drag(self, start, end):
        self.mouse(start, "down", (start[0] + 8, start[1] + 8), end, "up")

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.command("screenshot", None)))


def _needs(program, package):
    return shutil.which(program) or pytest.skip(f"{program} is not installed (Debian's package {package}).")


@contextmanager
def _listening(command, port, home):
    def answers():
        assert process.poll() is None, (home / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with open(home / "log", "w") as log:
        environment = {**os.environ, "HOME": str(home)}
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        eventually(answers, command[0])
        yield
    finally:
        os.killpg(process.pid, signal.SIGTERM)
        process.wait()


@contextmanager
def firefox(home):
    """Through Marionette, Firefox's own form of WebDriver, since Debian has no geckodriver."""
    program, port, numbers = _needs("firefox-esr", "firefox-esr"), free_port(), itertools.count()
    (home / "user.js").write_text(f'user_pref("marionette.port", {port});\nuser_pref("network.dns.disabled", true);\n')
    with (
        _listening([program, "--headless", "--marionette", "--no-remote", "--profile", home], port, home),
        socket.create_connection(("127.0.0.1", port), timeout=120) as connection,
        connection.makefile("rb") as replies,
    ):

        def read():
            return json.loads(replies.read(int(b"".join(iter(lambda: replies.read(1) or b":", b":")))))

        def command(name, parameters):
            text = json.dumps([0, next(numbers), f"WebDriver:{MARIONETTE.get(name, name)}", parameters or {}])
            connection.sendall(f"{len(text)}:{text}".encode())
            *_, error, reply = read()
            assert not error, error
            return reply and reply.get("value")

        read()
        command("NewSession", {})
        yield Browser(command)


@contextmanager
def webkit(home):
    """WebKitGTK has no headless mode, so it gets a virtual screen."""
    driver, screen, port = _needs("WebKitWebDriver", "webkit2gtk-driver"), _needs("xvfb-run", "xvfb"), free_port()
    opener = build_opener(ProxyHandler({}))

    def request(path, parameters):
        body = None if parameters is None else json.dumps(parameters).encode()
        try:
            with opener.open(Request(f"http://127.0.0.1:{port}/{path}", body), timeout=120) as reply:
                return json.load(reply)["value"]
        except HTTPError as error:
            raise AssertionError(error.read().decode()) from None

    program = [screen, "--auto-servernum", "--server-args=-screen 0 1600x1200x24", driver, f"--port={port}"]
    with _listening(program, port, home):
        session = request("session", {"capabilities": {}})["sessionId"]
        yield Browser(lambda name, parameters: request(f"session/{session}/{name}", parameters))
