"""Drawing, scrubbing and reloading in Firefox and in WebKit, which is Safari's engine."""

import pytest

from tests.workbench.browser.webdriver import firefox, webkit

pytestmark = pytest.mark.browser

LISTEN_FOR_FAULTS = """void (window.faults = [], ["error", "unhandledrejection"].forEach(
    (name) => addEventListener(name, (event) => faults.push(String(event.message ?? event.reason)))))"""
STD_MAP = "all('.heatmap canvas')[1]?.toDataURL()"
TAU = """one('[aria-label="Value of τ"]')?.value"""


def run_is(state):
    return f"one('[data-testid=run]')?.dataset.state === '{state}'"


def draw_scrub_and_reload(browser, url):
    browser.command("url", {"url": url})
    browser.evaluate(LISTEN_FOR_FAULTS)
    browser.wait_for(run_is("converged"))
    soft = browser.wait_for(STD_MAP)

    slider = "input[type=range][aria-label=τ]"
    browser.mouse(browser.point(slider, 0.28), "down", browser.point(slider, 0.5), browser.point(slider, 0.8))
    browser.wait_for(f"{run_is('preview')} && {STD_MAP} !== '{soft}'")
    browser.mouse("up")
    browser.wait_for(run_is("converged"))
    tau = browser.evaluate(TAU)
    assert float(tau) > 300

    nodes, edges = browser.evaluate("[all('.part').length, all('.wire').length]")
    ids = []
    for count, (kind, across) in enumerate([("gamma", 0.65), ("normal", 0.85)], nodes + 1):
        x, y = browser.point("[data-testid=canvas]", across)
        browser.drag(browser.point(f"[data-testid=palette-{kind}]"), (x, y + 220))
        ids.append(browser.wait_for(f"all('.part').length === {count} && one('.part.selected')?.dataset.id"))
    ports = zip(ids, ["gamma", "tau"], strict=True)
    browser.drag(*(browser.point(f"[data-testid=port-{node}-{port}] .port-reach") for node, port in ports))
    drawn = f"all('.part').length === {nodes + 2} && all('.wire').length === {edges + 1}"
    browser.wait_for(f"{drawn} && one('[data-testid=keeping]').dataset.state === 'kept'")
    assert browser.evaluate("faults") == []

    browser.command("refresh", {})
    browser.wait_for(f"!window.faults && {drawn} && {TAU} === '{tau}'")


@pytest.mark.parametrize("launch", [firefox, webkit])
def test_drawing_scrubbing_and_reloading(launch, server, tmp_path):
    with launch(tmp_path) as browser:
        try:
            draw_scrub_and_reload(browser, server.url)
            browser.command("url", {"url": server.url + "?lesson=exp-link"})
            assert browser.wait_for("one('.toast')?.offsetHeight") < 100
            browser.wait_for("all('.lesson-chart').length && all('canvas.bk-layer').length && one('.lesson .katex')")
        finally:
            browser.screenshot(tmp_path / "last.png")
