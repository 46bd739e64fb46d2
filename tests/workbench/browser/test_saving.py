import re
from dataclasses import replace

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from core import Data, Graph, Node, load, save
from core.document import dumps
from demos.lessons import gallery
from tests.workbench.browser.canvas import Canvas
from tests.workbench.browser.harness import App, Server

pytestmark = pytest.mark.browser

SMALL = Graph((Node("a", "exp", position=(0, 0)),), title="Small")


def with_rows(count):
    rows = np.random.default_rng(0).normal(size=(count, 4))
    rows[3, :2] = np.nan, np.inf
    return Graph((Node("y", "observation", "y", position=(0, 0)),), data={"y": Data(rows, ("obs",))}, title="Rows")


def expect_title(page, title):
    expect(page.get_by_test_id("title")).to_have_text(title)


def expect_kept(page, title):
    expect_title(page, title)
    expect(page.get_by_test_id("keeping")).to_have_attribute("data-state", "kept")


def retitle(page, title):
    page.get_by_role("tab", name="Inspector").click()
    Canvas(page).fill(Title=title)
    expect_title(page, title)


def open_file(app, path):
    with app.page.expect_file_chooser() as chooser:
        app.menu("File", "Open…")
    chooser.value.set_files(path)


def downloaded(page, action):
    with page.expect_download() as download:
        action()
    return load(download.value.path())


def test_new_download_open_and_nothing_is_discarded(app, page, tmp_path):
    canvas = Canvas(page)
    app.menu("File", "New")
    expect(canvas.nodes).to_have_count(0)
    node = canvas.place("normal", 300, 200)
    canvas.press("Escape")
    retitle(page, "</script> τ₁")
    mine = downloaded(page, lambda: canvas.press("Control+s"))
    assert (mine.title, [(n.id, n.kind) for n in mine.nodes]) == ("</script> τ₁", [(node, "normal")])

    for text, place in [('"kind": "nromal"', "nodes[0].kind"), ('"version": 7', "version is 7")]:
        damaged = re.sub(r'"version": \d+' if "version" in text else '"kind": "normal"', text, dumps(mine))
        (tmp_path / "bad.json").write_text(damaged, encoding="utf-8")
        open_file(app, tmp_path / "bad.json")
        expect(page.locator(".toast.error", has_text=place)).to_be_visible()
        expect(canvas.node(node)).to_be_visible()

    retitle(page, "Unsaved")
    save(SMALL, tmp_path / "small.json")
    open_file(app, tmp_path / "small.json")
    expect(page.get_by_text("Your changes to “Unsaved” are kept under File › Recent work.")).to_be_visible()
    expect_kept(page, "Small")
    page.reload()
    expect_kept(page, "Small")
    app.menu("File", "Recent work")
    page.get_by_role("dialog").get_by_role("listitem").filter(has_text="Unsaved").get_by_text("Open").click()
    expect_title(page, "Unsaved")
    expect(canvas.node(node)).to_be_visible()


def test_two_tabs_keep_their_own_work(app, page):
    retitle(page, "First")
    expect_kept(page, "First")
    # A tab that a page opens gets a copy of its sessionStorage, as a duplicated tab does.
    with page.expect_popup() as popup:
        page.evaluate("open(location.href)")
    second = popup.value
    expect_kept(second, "First")
    retitle(second, "Second")
    expect_kept(second, "Second")
    page.reload()
    expect_kept(page, "First")
    second.reload()
    expect_kept(second, "Second")
    second.close()

    app.menu("File", "Recent work")
    drafts = page.get_by_role("dialog").get_by_role("listitem")
    expect(drafts.locator("b")).to_have_text(["Second", "First"])
    drafts.get_by_role("button", name="Delete").click()
    drafts.get_by_role("button", name="Delete for good").click()
    expect(drafts.locator("b")).to_have_text(["First"])
    page.close()
    app.page = app.context.new_page()
    expect(app.open().get_by_text("Your work on “First” is back.")).to_be_visible()


def test_a_link_carries_a_small_graph_to_another_visitor(visit, tmp_path):
    lecturer, student = visit(permissions=["clipboard-read", "clipboard-write"]), visit()
    page = lecturer.open()
    retitle(page, "For the class")
    lecturer.menu("File", "Share a link")
    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()").removeprefix(lecturer.url)
    page.keyboard.press("Escape")
    sent = downloaded(page, lambda: lecturer.menu("File", "Download"))
    save(with_rows(1000), tmp_path / "rows.json")
    open_file(lecturer, tmp_path / "rows.json")
    expect_title(page, "Rows")
    lecturer.menu("File", "Share a link")
    expect(page.get_by_role("dialog")).to_contain_text("too large for a link")

    page = student.open(link)
    expect_title(page, "For the class")
    assert downloaded(page, lambda: student.menu("File", "Download")) == sent
    assert page.url == student.url
    retitle(page, "My answer")
    student.open(link[:-200])
    expect(page.locator(".toast.error")).to_contain_text("cut short")
    expect_title(page, "My answer")
    student.open(link)
    expect_title(page, "For the class")
    expect(page.get_by_text("Your changes to “My answer” are kept")).to_be_visible()


def test_a_browser_that_keeps_nothing_says_so(app):
    app.context.add_init_script(
        "IDBObjectStore.prototype.put = () => { throw new DOMException('Full', 'QuotaExceededError') }"
    )
    page = app.open()
    retitle(page, "At risk")
    expect(page.get_by_role("button", name="Not kept: download")).to_be_visible()
    app.menu("File", "New")
    expect(page.locator(".toast.warning")).to_contain_text("could not keep your changes to “At risk”")
    page.locator(".top-bar").get_by_role("button", name="Undo", exact=True).click()
    expect_title(page, "At risk")
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.accept()


def test_a_server_that_stops_answering_is_noticed(app, server):
    app.page.clock.install()
    page, process = app.open(), psutil.Process(server.process.pid)
    notice = page.get_by_role("button", name="The server is not answering")
    process.suspend()
    try:
        page.clock.run_for(30_000)
        expect(notice).to_be_visible()
    finally:
        process.resume()
    expect(notice).to_have_count(0)


def test_a_lesson_keeps_its_own_edits_and_discards_no_others(app, page):
    retitle(page, "Mine")
    expect_kept(page, "Mine")
    app.open(f"?lesson={next(iter(gallery()))}")
    expect(page.get_by_text("Your changes to “Mine” are kept")).to_be_visible()
    lesson, canvas = page.get_by_role("region", name="Lesson", exact=True), Canvas(page)
    expect(lesson).to_be_visible()
    node = canvas.place("unity", 60, 90)
    expect(page.get_by_test_id("keeping")).to_have_attribute("data-state", "kept")
    page.reload()
    expect(canvas.node(node)).to_be_visible()
    expect(lesson).to_be_visible()


def test_large_work_comes_back_after_a_restart_and_never_hides_a_served_file(browser, tmp_path):
    # Enough to be kept apart from the document, and to cross in several chunks.
    graph, path = with_rows(20_000), tmp_path / "served.json"
    save(graph, path)
    with Server("--args", str(path)) as server:
        app = App(browser, server.url)
        page = app.open()
        retitle(page, "Edited")
        expect_kept(page, "Edited")
        edited = replace(graph, title="Edited")

        server.stop()
        lost = page.get_by_role("dialog", name="Connection lost")
        expect(lost).to_contain_text("Your work is kept in this browser.")
        assert downloaded(page, lost.get_by_role("button", name="Download my work").click) == edited
        with page.expect_event("load"):
            server.start()
        expect_kept(page, "Edited")
        assert downloaded(page, lambda: app.menu("File", "Download")) == edited

        retitle(page, "Edited again")
        expect_kept(page, "Edited again")
        app.page = app.context.new_page()
        expect(app.open().get_by_text("Your changes to “Edited again” are kept")).to_be_visible()
        expect_title(app.page, "Rows")
        app.close()
    assert not [fault for fault in app.faults if "ERR_CONNECTION_" not in fault]
    assert "Traceback" not in server.log


def test_recent_work_gives_untitled_graphs_their_own_names_and_pictures(app, page):
    canvas = Canvas(page)
    for kinds in (["normal", "normal", "gamma"], ["softdot"]):
        app.menu("File", "New")
        expect(canvas.nodes).to_have_count(0)
        for index, kind in enumerate(kinds):
            canvas.place(kind, 200 + 120 * index, 200)
    expect_kept(page, "")
    app.menu("File", "Recent work")
    drafts = page.get_by_role("dialog").get_by_role("listitem")
    expect(drafts.locator("b")).to_have_text(["softdot", "normal ×2, gamma"])
    expect(drafts.locator("img")).to_have_count(2)
    narrow, wide = drafts.locator("img").evaluate_all(
        "all => Promise.all(all.map(i => i.decode().then(() => i.naturalWidth)))"
    )
    assert wide > narrow + 200
