"""`factor-workbench serve` for a class. No test listens on anything but 127.0.0.1."""

import os
import re
import signal
import sys
import time
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pytest

from tests.workbench.browser.harness import Server
from workbench import cli
from workbench.app import workers
from workbench.cli import addresses, serve


@pytest.fixture
def announced(monkeypatch, capsys):
    """What `serve` prints, opens and gives to Panel, with no server started."""
    opened = []
    monkeypatch.setattr(serve, "choose_port", lambda address, port: port or 5006)
    monkeypatch.setattr(addresses, "network_addresses", lambda: ["192.0.2.7"])
    monkeypatch.setattr(workers, "prepare_lessons", lambda: None)
    monkeypatch.setattr(workers, "WHEN_LISTENING", [])
    monkeypatch.setattr("panel.command.main", workers.start_worker)
    monkeypatch.setattr("webbrowser.open", lambda url, *_: opened.append(url))
    monkeypatch.setattr(sys, "argv", ["factor-workbench"])

    def run(line):
        assert cli.main(["serve", *line.split()]) == 0
        wait_until(lambda: opened)
        return re.findall(r"https?://\S+", capsys.readouterr().out), opened, sys.argv

    return run


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("line", "urls"),
    [
        ("", ["http://127.0.0.1:5006/workbench"]),
        ("--prefix course", ["http://127.0.0.1:5006/course/workbench"]),
        ("-- --prefix /a/b/ --port 8000", ["http://127.0.0.1:8000/a/b/workbench"]),
        ("-- --ssl-certfile site.pem", ["https://127.0.0.1:5006/workbench"]),
        ("--address ::", ["http://localhost:5006/workbench"]),
        ("--address 0.0.0.0", ["http://127.0.0.1:5006/workbench", "http://192.0.2.7:5006/workbench"]),
        (
            "--address 0.0.0.0 --origin lecture.example.org:5006 -- --prefix=c",
            ["http://127.0.0.1:5006/c/workbench", "http://lecture.example.org:5006/c/workbench"],
        ),
    ],
)
def test_the_printed_addresses_are_allowed_origins_and_the_first_is_opened(announced, line, urls):
    printed, opened, for_panel = announced(line)
    assert (printed, opened) == (urls, urls[:1])
    assert all(f"--allow-websocket-origin={url.split('/')[2]}" in for_panel for url in urls)


@pytest.mark.parametrize(
    ("line", "cause"), [("--max-visitors 0", "give 1 or more"), ("-- --num-procs two", "--num-procs")]
)
def test_a_bad_option_is_named(capsys, line, cause):
    assert cli.main(["serve", *line.split()]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Several processes need fork.")
def test_two_workers_under_a_prefix_serve_the_printed_address_and_stop_with_the_server():
    # The lessons are left unprepared, for speed.
    code = "import workbench.cli, workbench.app.workers as w; w.prepare_lessons = int; workbench.cli.main()"
    command = [sys.executable, "-c", code, "serve", "--no-browser"]
    with Server("--", "--prefix=course", "--num-procs=2", command=command, path="/course/workbench") as server:
        wait_until(lambda: "is at" in server.log)
        root = server.url.removesuffix("/workbench")
        for start in (server.url, root, root + "/"):
            with urlopen(start + "?lesson=trees&step=2") as reply:
                assert reply.url == server.url + "?lesson=trees&step=2"
        with pytest.raises(HTTPError, match="403"):
            urlopen(server.url + "?bokeh-session-id=chosen")
        assert re.findall(r"http://\S+", server.log) == [server.url]
        assert "needs fork" not in server.log
        children = psutil.Process(server.process.pid).children()
        assert len(children) == 2
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: not any(map(is_alive, children)))


@pytest.mark.parametrize("option", ["--num-procs 2", "--num-procs=0"])
def test_without_fork_one_process_serves_and_says_why(option):
    # Windows is imitated only as far as its lack of fork.
    code = "import os, workbench.cli, workbench.app.workers as w; w.prepare_lessons = int; "
    code += "vars(os).pop('fork', None); workbench.cli.main()"
    with Server("--", *option.split(), command=[sys.executable, "-c", code, "serve", "--no-browser"]) as server:
        wait_until(lambda: "is at" in server.log or server.process.poll() is not None)
        assert "--num-procs needs fork, which this system lacks. Serving with one process." in server.log
        with urlopen(server.url) as reply:
            assert reply.status == 200
        assert not psutil.Process(server.process.pid).children()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
