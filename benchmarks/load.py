"""A class of thirty on the README's command for a class, over loopback: latency, privacy, memory, and a long fit.

The class's time is divided by that of a lone visitor who does the same on the same server afterwards, when everything
that can be shared is already cached. The visitors run in this process, on the same cores as the server.

    python -m benchmarks.load [--processes N] [--spread SECONDS] [--only step|free|fit]

It starts the server itself, and drives the visitors over its websocket without a browser. In `step` the whole class
does each thing within `--spread` seconds. In `free` some open lessons while others scrub. Each scrubs τ through values
of their own, and must get the map for their own τ. In `fit` one visitor edits while another of the same process fits
the Noisy model to 10,000 rows.

Thirty who scrub at once keep two cores busy, so that figure follows the machine's speed and can miss its target on a
slow run. Visitors are not always split evenly between the processes either.
"""

from __future__ import annotations

import argparse
import asyncio
import base64
import random
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

import numpy as np
import psutil

from core import infer
from core.document import dumps
from core.forecast.graphs import gated_graph
from demos.lessons import gallery
from demos.xor import xor_graph
from tests.workbench.browser.harness import Server
from tests.workbench.wire import Wire

CLASS = 30
ARRIVAL_SECONDS = 5
REACTION_SECONDS = 1
"""Told to do something, the whole class does it within this time."""
FRAMES = 8
FRAME_GAP_SECONDS = 0.1
EDITS = 40
FORGET_QUICKLY = ["--unused-session-lifetime=4000", "--check-unused-sessions=500"]
LESSON, FRAME = "open a lesson", "a frame of a scrub"
TARGETS = {LESSON: " (targets 3× and 10×)", FRAME: " (target 5× for the median)"}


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
                f"  {what}: median {median:.0f} ms beside {alone:.0f} ms alone, {median / alone:.2f}×; "
                f"95th percentile {slow / alone:.1f}×{remark or TARGETS.get(what, '')}"
            )


class Student:
    def __init__(self, number: int, latencies: Latencies) -> None:
        self.number, self.latencies = number, latencies
        self.chance = random.Random(number)

    async def arrive(self, url: str) -> None:
        with self.latencies.of("open the page"):
            self.wire = await Wire().open(url)

    async def open_lesson(self, slug: str) -> None:
        with self.latencies.of(LESSON):
            await self.wire.send("lessons.open", slug=slug)
            await self.wire.settle()
        plots = self.wire.topics["lessons.plots"]
        assert plots["place"] == f"{slug} 0" and plots["items"], "The lesson opened without its plots."

    async def scrub(self, gap: float) -> None:
        """Goes back to XOR, and drags τ through values that are this student's alone."""
        wire = self.wire
        await wire.send("files.example")
        await wire.settle()
        for frame in range(FRAMES):
            self.tau = round(10 * 1.6**frame) + (self.number + 1) / 100
            with self.latencies.of(FRAME):
                await wire.slide("τ", self.tau, released=False)
                await wire.settle()
            assert wire.topics["results.sliders"]["sliders"][0]["value"] == self.tau, "Not this student's τ."
            await asyncio.sleep(gap)
        await wire.slide("τ", self.tau, released=True)
        await wire.settle()

    async def work_freely(self, url: str, pauses: bool) -> None:
        """Two lessons of the student's own choice, then a scrub, so that all of these overlap in the class."""
        await asyncio.sleep(pauses * ARRIVAL_SECONDS * (self.number + 1) / CLASS)
        await self.arrive(url)
        for slug in self.chance.sample(list(gallery()), 2):
            await asyncio.sleep(self.chance.uniform(0, 2 * pauses))
            await self.open_lesson(slug)
        await self.scrub(pauses * FRAME_GAP_SECONDS)

    def check_and_leave(self) -> None:
        shown = np.frombuffer(base64.b64decode(self.wire.topics["results.maps"]["std"]["values"]), "<f4")
        expected = infer(xor_graph(self.tau))["y"].std
        np.testing.assert_allclose(shown, expected, rtol=1e-6, err_msg="Not this student's map.")
        assert not self.wire.errors, self.wire.errors
        self.wire.close()


def processes(server: Server) -> list[psutil.Process]:
    parent = psutil.Process(server.process.pid)
    return [parent, *parent.children()]


def megabytes(server: Server) -> float:
    """Proportional set sizes, which count once the pages that the processes share."""
    memory = [process.memory_full_info() for process in processes(server)]
    return sum(getattr(each, "pss", each.uss) for each in memory) / 2**20


def cpu_ms(server: Server) -> float:
    return 1000 * sum(sum(process.cpu_times()[:2]) for process in processes(server))


async def in_step(server: Server, size: int, latencies: Latencies, spread: float) -> dict[str, float]:
    """Everyone arrives, opens each lesson in turn, and scrubs. Returns the server's processor time for each request."""
    students = [Student(number, latencies) for number in range(size)]

    async def all_do(action: Callable[[Student], Awaitable[None]], within: float = spread) -> float:
        async def react(student: Student) -> None:
            await asyncio.sleep(student.chance.uniform(0, within))
            await action(student)

        before = cpu_ms(server)
        await asyncio.gather(*map(react, students))
        return (cpu_ms(server) - before) / size

    costs = {"page": await all_do(lambda student: student.arrive(server.url), ARRIVAL_SECONDS * (size > 1))}
    lessons = [await all_do(lambda student, slug=slug: student.open_lesson(slug)) for slug in gallery()]
    costs["lesson"] = statistics.mean(lessons)
    costs["frame"] = await all_do(lambda student: student.scrub(FRAME_GAP_SECONDS)) / FRAMES
    costs["memory"] = megabytes(server)
    for student in students:
        student.check_and_leave()
    return costs


async def class_in_step(server: Server, spread: float) -> None:
    together, alone, before = Latencies(), Latencies(), megabytes(server)
    costs = await in_step(server, CLASS, together, spread)
    for _ in range(3):
        await in_step(server, 1, alone, 0)
    print(f"{CLASS} visitors open each lesson, and then scrub, within {spread:g} s of each other:")
    together.print_beside(alone)
    print("  server's processor time: {page:.0f} ms a page, {lesson:.0f} a lesson, {frame:.0f} a frame".format(**costs))
    await asyncio.sleep(8)
    print(f"  memory: {before:.0f} MB before, {costs['memory']:.0f} with the class, {megabytes(server):.0f} after")


async def class_working_freely(server: Server) -> None:
    together, alone = Latencies(), Latencies()
    students = [Student(number, together) for number in range(CLASS)]
    await asyncio.gather(*(student.work_freely(server.url, pauses=True) for student in students))
    for number in range(5):
        students.append(Student(number, alone))
        await students[-1].work_freely(server.url, pauses=False)
    for student in students:
        student.check_and_leave()
    print(f"{CLASS} visitors arrive within {ARRIVAL_SECONDS} s; some open lessons while others scrub:")
    together.print_beside(alone)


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--processes", type=int, default=2, help="the server's --num-procs; default: 2")
    parser.add_argument("--spread", type=float, default=REACTION_SECONDS, help="0 makes the class act at one instant")
    parser.add_argument("--only", choices=["step", "free", "fit"])
    options = parser.parse_args()
    scenarios = {
        "step": lambda server: class_in_step(server, options.spread),
        "free": class_working_freely,
        "fit": lambda server: beside_a_long_fit(server.url),
    }
    for name in [options.only] if options.only else scenarios:
        # The fit is in the way only if it runs in the editor's process.
        count = 1 if name == "fit" else options.processes
        command = [sys.executable, "-c", "import workbench.cli as cli; cli.main()", "serve", "--no-browser"]
        for_a_class = ["--origin=lecture.example.org", "--", f"--num-procs={count}", *FORGET_QUICKLY]
        with Server(*for_a_class, command=command) as server:
            await asyncio.sleep(2)
            await scenarios[name](server)
            assert "Traceback" not in server.log, server.log


if __name__ == "__main__":
    asyncio.run(main())
