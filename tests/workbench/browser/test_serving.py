"""Plain `panel serve workbench`, as a class shares it."""

import sys
import time
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pytest
from playwright.sync_api import expect

from tests.workbench.browser.harness import Server

pytestmark = pytest.mark.browser


def test_one_visitors_work_is_not_anothers(visit):
    first, second = visit().open(), visit().open()
    first.get_by_label("Value of τ").fill("777")
    first.keyboard.press("Enter")
    expect(first.get_by_role("button", name="Undo", exact=True)).to_be_enabled()
    # A reply proves that the second page has heard all that the server had for it.
    second.get_by_role("button", name="Present", exact=True).click()
    expect(second.get_by_role("button", name="Stop presenting")).to_be_visible()
    expect(second.get_by_label("Value of τ")).to_have_value("10")
    expect(first.get_by_role("button", name="Present", exact=True)).to_be_visible()


@pytest.mark.parametrize("path", ["?bokeh-session-id=chosen", "/static/main.py", "/main.py"])
def test_an_address_reaches_neither_a_chosen_session_nor_the_apps_files(server, path):
    with pytest.raises(HTTPError) as refusal:
        urlopen(server.url + path)
    assert refusal.value.code in (403, 404)


# The app, with an engine that makes 100,000 sweeps of whatever is edited.
SLOW = """
import core, workbench.cli, workbench.results.running as running
running.infer = lambda graph, **options: core.infer(graph, iterations=100_000, **options)
workbench.cli.main()
"""


def test_a_long_run_shows_progress_can_be_cancelled_and_stops_with_its_tab(visit):
    with Server(command=[sys.executable, "-c", SLOW, "serve", "--no-browser"]) as server:
        page = visit(server.url).open()
        run = page.get_by_test_id("run")
        run.get_by_role("radio", name="paper").click()
        expect(run).to_contain_text("Sweep")
        run.get_by_role("button", name="Cancel").click()
        expect(run).to_have_attribute("data-state", "cancelled")

        process = psutil.Process(server.process.pid)
        run.get_by_role("button", name="Run", exact=True).click()
        expect(run).to_contain_text("Sweep")
        assert process.cpu_percent(0.3) > 5
        page.close()
        # Bokeh itself keeps the session for at least 15 s.
        deadline = time.monotonic() + 14
        while process.cpu_percent(0.5) > 5:
            assert time.monotonic() < deadline, "The server is still working for a tab that has closed."


def test_the_root_keeps_a_lesson(visit, server):
    page = visit(server.url.removesuffix("workbench")).open("?lesson=trees&step=2")
    expect(page.get_by_role("region", name="Lesson")).to_have_attribute("data-place", "trees 1")


def test_a_full_server_says_so_and_lets_the_next_visitor_in_when_one_leaves(visit):
    with Server("--num-procs=2", env={"FACTOR_WORKBENCH_MAX_VISITORS": "1"}) as server:
        # The late visitor's page is served while there is room, and connects once there is none.
        late, held = visit(server.url), []
        late.page.route("**/workbench.js", lambda route: held.append(route))
        late.page.goto(server.url + "?lesson=trees")
        first = visit(server.url).open()
        while not held:
            late.page.wait_for_timeout(50)
        held[0].continue_()
        expect(late.page.get_by_role("heading")).to_have_text("Factor Workbench is full just now")
        late.page.unroute("**/workbench.js")
        with pytest.raises(HTTPError, match="503"):
            urlopen(server.url)
        first.close()
        expect(late.page.get_by_role("region", name="Lesson")).to_be_visible()
        late.faults[:] = [fault for fault in late.faults if "503" not in fault]
        assert "Traceback" not in server.log
