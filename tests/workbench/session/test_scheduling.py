import threading
from concurrent.futures import ThreadPoolExecutor

from workbench.session import scheduling
from workbench.session.scheduling import Scheduler


def test_a_job_does_not_wait_behind_frames(monkeypatch):
    monkeypatch.setattr(scheduling, "SLOT_SECONDS", 60)
    scheduler, finish, started = Scheduler(), threading.Event(), []

    def run(name, frame):
        with scheduler.background(threading.Event(), frame):
            started.append(name)
            if frame:
                finish.wait(60)

    with ThreadPoolExecutor(11) as pool:
        for _ in range(10):
            pool.submit(run, "frame", True)
        pool.submit(run, "job", False).result(30)
        frames_started = started.count("frame")
        finish.set()
    assert frames_started <= scheduling.FRAME_SLOTS
    assert started.count("frame") == 10


def test_every_long_job_gets_turns_on_a_server_that_is_never_idle(monkeypatch):
    for name, value in {"QUICK_CPU_SECONDS": 0, "LONG_PAUSE_SECONDS": 0.01, "LONG_SLICE_SECONDS": 0}.items():
        monkeypatch.setattr(scheduling, name, value)
    scheduler, turns = Scheduler(), []

    def run(name):
        with scheduler.background(threading.Event()) as cancelled:
            for _ in range(5):
                assert not cancelled()
                turns.append(name)

    with ThreadPoolExecutor() as pool, scheduler.foreground():
        for job in [pool.submit(run, name) for name in "abc"]:
            job.result(30)
    assert set(turns[:10]) == set("abc")


def test_work_lets_queueing_frames_pass_but_is_not_starved_by_them(monkeypatch):
    monkeypatch.setattr(scheduling, "SLOT_SECONDS", 60)
    monkeypatch.setattr(scheduling, "FRAMES_FIRST_SECONDS", 0.2)
    scheduler, finish, started = Scheduler(), threading.Event(), threading.Event()

    def frame():
        with scheduler.background(threading.Event(), frame=True):
            started.set()
            finish.wait(60)

    def waits():
        polls = []
        scheduler.let_frames_pass(lambda: polls.append(None))
        return bool(polls)

    with ThreadPoolExecutor() as pool:
        running = pool.submit(frame)
        started.wait(30)
        waited_for_one = waits()
        pool.submit(frame)
        waited_for_a_queue = any(finish.wait(0.01) or waits() for _ in range(1000))
        went_on_meanwhile = not running.done()
        finish.set()
    assert not waited_for_one and waited_for_a_queue and went_on_meanwhile
