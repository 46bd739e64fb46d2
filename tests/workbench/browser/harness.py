"""A server on loopback and a Chromium to visit it, for tests, benchmarks and screenshots."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[3]
PATIENCE_MS = 60_000
VIEWPORT = {"width": 1366, "height": 768}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-gpu"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`panel serve workbench` in a process of its own; or `command`, which is given `--port`. A context manager."""

    def __init__(self, *options, app="workbench", command=None, path="/workbench", cwd=ROOT, env=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}{path}"
        origin = f"--allow-websocket-origin=127.0.0.1:{self.port}"
        plain = [sys.executable, "-m", "panel", "serve", app, "--address=127.0.0.1", origin]
        self.command = [*(command or plain), f"--port={self.port}", *options]
        self.cwd, self.env = cwd, {**os.environ, "OPENBLAS_NUM_THREADS": "1", **(env or {})}
        self._log = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115

    @property
    def log(self):
        return Path(self._log.name).read_text(errors="replace")

    def start(self):
        self.process = subprocess.Popen(self.command, cwd=self.cwd, env=self.env, stdout=self._log, stderr=self._log)
        deadline = time.monotonic() + 120
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.05)
        self.stop()
        raise RuntimeError(f"The server did not start:\n{self.log}")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def find_chromium(playwright):
    """The one named in $CHROMIUM, else one on PATH, else Playwright's own, installed if need be."""
    for name in (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"):
        if name and (found := shutil.which(name)):
            return found
    if not Path(playwright.chromium.executable_path).exists():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
    return playwright.chromium.executable_path


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(playwright), args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


class App:
    """One visitor's browser. `faults` gathers its console errors and its requests to anywhere but loopback."""

    def __init__(self, browser, url, **context_options):
        self.url = url
        self.faults = []
        self.context = browser.new_context(**{"viewport": VIEWPORT, **context_options})
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        self.context.on("weberror", lambda error: self.faults.append(str(error.error)))
        self.context.on("request", self._note_request)
        self.page = self.context.new_page()

    def _note_request(self, request):
        parts = urlsplit(request.url)
        if parts.scheme in ("http", "https") and parts.hostname != "127.0.0.1":
            self.faults.append(f"outside request: {request.url}")

    def open(self, suffix=""):
        """Load the app, with a `?query` or `#fragment` if given, and wait until it is drawn."""
        self.page.goto(self.url + suffix)
        self.page.locator(".workbench").wait_for()
        return self.page

    def menu(self, menu, item):
        self.page.locator(".top-bar").get_by_role("button", name=menu, exact=True).click()
        self.page.get_by_role("menuitem", name=item).click()

    def open_file(self, path):
        with self.page.expect_file_chooser() as chooser:
            self.menu("File", "Open…")
        chooser.value.set_files(path)

    def close(self):
        self.context.close()
