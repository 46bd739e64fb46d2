import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

from tests.workbench.browser.harness import Server
from tests.workbench.wire import Wire


def test_plots_wait_for_a_slow_page_which_would_lose_them():
    async def visit(url, delay=None):
        wire = await Wire().open(url, "?lesson=trees&step=2", delay)
        await wire.until(lambda: (wire.topics.get("lessons.plots") or {}).get("items"))
        wire.close()
        return wire

    async def overtaken(url):
        for _ in range(3):
            await visit(url)

    # In a thread, since Playwright may be running a loop in this one.
    with Server() as server, ThreadPoolExecutor() as thread:
        slow = thread.submit(asyncio.run, visit(server.url, overtaken(server.url))).result()
    assert '"Plot"' not in json.dumps(slow.first_document)
