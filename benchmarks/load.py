"""A class of thirty on one `panel serve workbench`, over loopback: latency, privacy, memory, and a long fit."""

from __future__ import annotations

import asyncio
import base64
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import psutil

from core import infer
from core.document import dumps
from demos.ensembles import gated_graph
from demos.lessons import gallery
from demos.xor import xor_graph
from tests.workbench.browser.harness import Server
from tests.workbench.wire import Wire

CLASS = 30
ARRIVAL_SECONDS = 5
FRAMES = 8
EDITS = 40
FORGET_QUICKLY = ["--unused-session-lifetime=4000", "--check-unused-sessions=500"]


class Latencies(defaultdict[str, list[float]]):
    def __init__(self) -> None:
        super().__init__(list)

    @contextmanager
    def of(self, what: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self[what].append(1000 * (time.perf_counter() - start))

    def print_beside(self, baseline: Latencies, remark: str = "") -> None:
        for what, times in self.items():
            alone, median, slow = statistics.median(baseline[what]), *np.percentile(times, [50, 95])
            print(
                f"  {what}: median {median:.0f} ms beside {alone:.0f} ms alone, {median / alone:.2f}×{remark}; "
                f"95th percentile {slow / alone:.1f}×"
            )


def tau_of(wire: Wire) -> float:
    return wire.topics["results.sliders"]["sliders"][0]["value"]


async def student(url: str, number: int, latencies: Latencies, delay: float = 0) -> tuple[Wire, float]:
    """Arrives, opens two lessons and goes back to XOR, then drags τ through values that are this student's alone."""
    chance = random.Random(number)
    await asyncio.sleep(delay)
    with latencies.of("open the page"):
        wire = await Wire().open(url)
    lessons = chance.sample(list(gallery()), 2)
    for slug in lessons:
        await asyncio.sleep(chance.uniform(0, 2 * bool(delay)))
        with latencies.of("open a lesson"):
            await wire.send("lessons.open", slug=slug)
            await wire.settle()
    await wire.send("files.example")
    await wire.settle()
    for frame in range(FRAMES):
        tau = round(10 * 1.6**frame) + (number + 1) / 100
        with latencies.of("a frame of a scrub"):
            await wire.slide("τ", tau, released=False)
            await wire.settle()
        assert tau_of(wire) == tau, "A student saw a τ that was not theirs."
        await asyncio.sleep(0.1 * bool(delay))
    await wire.slide("τ", tau, released=True)
    await wire.settle()
    return wire, tau


async def lecture(url: str, server: psutil.Process) -> tuple[Latencies, float]:
    latencies = Latencies()
    arrivals = (student(url, n, latencies, ARRIVAL_SECONDS * (n + 1) / CLASS) for n in range(CLASS))
    students = await asyncio.gather(*arrivals)
    full = megabytes(server)
    for wire, tau in students:
        shown = np.frombuffer(base64.b64decode(wire.topics["results.maps"]["std"]["values"]), "<f4")
        np.testing.assert_allclose(shown, infer(xor_graph(tau))["y"].std, rtol=1e-6, err_msg="Not this student's map.")
        assert not wire.errors, wire.errors
        wire.close()
    return latencies, full


def megabytes(server: psutil.Process) -> float:
    return server.memory_info().rss / 2**20


async def after_leaving(server: psutil.Process) -> float:
    await asyncio.sleep(8)
    return megabytes(server)


def long_fit() -> bytes:
    noise = np.random.default_rng(0).normal
    targets, features = noise(size=10_000), noise(size=(10_000, 12))
    return dumps(gated_graph(targets + noise(size=(7, 10_000)), features, targets, noisy=True)).encode()


async def edits(wire: Wire) -> Latencies:
    latencies = Latencies()
    for step in range(EDITS):
        with latencies.of("an edit, run to convergence"):
            with latencies.of("an edit, checked and drawn"):
                await wire.slide("τ", 11.0 + step, released=True)
            await wire.settle()
        await asyncio.sleep(0.05)
    return latencies


async def keep_fitting(wire: Wire) -> None:
    while wire.topics["results.run"]["state"] != "failed":
        await wire.settle()
        await wire.send("results.run")


async def beside_a_long_fit(url: str) -> None:
    editor, fitter = await Wire().open(url), await Wire().open(url)
    alone = await edits(editor)
    await fitter.upload("files.open", "fit.json", long_fit())
    await fitter.until(lambda: fitter.topics.get("shell.jobs", {}).get("run", {}).get("text"))
    fitting = asyncio.create_task(keep_fitting(fitter))
    disturbed = await edits(editor)
    assert fitting.cancel(), "The fit stopped too soon to be in the way."
    print("While another visitor fits the Noisy model to 10,000 rows:")
    disturbed.print_beside(alone, " (target 2×)")
    for wire in (editor, fitter):
        assert not wire.errors, wire.errors
        wire.close()


async def main() -> None:
    with Server(*FORGET_QUICKLY) as server:
        process = psutil.Process(server.process.pid)
        # The first visits import and cache what the lessons need; the second ones are the baseline.
        for alone in (Latencies(), Latencies()):
            for number in range(5):
                (await student(server.url, number, alone))[0].close()
        before = await after_leaving(process)
        together, full = await lecture(server.url, process)
        print(f"{CLASS} visitors arriving within {ARRIVAL_SECONDS} s had no errors and saw only their own work:")
        together.print_beside(alone)
        after = await after_leaving(process)
        print(
            f"Memory: {before:.0f} MB before, {full:.0f} MB with the class, {after:.0f} MB after, {after / before:.2f}×"
        )
        await beside_a_long_fit(server.url)
        assert "Traceback" not in server.log, server.log


if __name__ == "__main__":
    asyncio.run(main())
