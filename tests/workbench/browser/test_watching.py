import math
import re

import pytest
from playwright.sync_api import expect

from core import infer
from demos.xor import xor_graph
from tests.workbench.browser.canvas import Canvas
from workbench.watch.captions import brief

pytestmark = pytest.mark.browser

# Where the token is on the page at the start, the middle and the end of its journey.
JOURNEY = """token => {
    token.style.animationName = "none";
    token.getBoundingClientRect();
    token.style.animationName = "";
    const [travel] = token.getAnimations();
    return [0, 0.5, 0.999].map(share => {
        travel.currentTime = share * travel.effect.getTiming().duration;
        const box = token.getBoundingClientRect();
        return [box.x + box.width / 2, box.y + box.height / 2];
    });
}"""
DISTANCE_TO_PATH = """(path, [x, y]) => Math.min(...Array.from({length: 501}, (_, index) => {
    const point = path.getPointAtLength(path.getTotalLength() * index / 500).matrixTransform(path.getScreenCTM());
    return Math.hypot(point.x - x, point.y - y);
}))"""


@pytest.fixture(scope="module")
def run():
    return infer(xor_graph(), record=True, iterations=3)


def press(page, name):
    page.get_by_test_id("player").get_by_role("button", name=name, exact=True).click()


def expect_step(page, step):
    expect(page.get_by_test_id("player")).to_have_attribute("data-step", str(step))


def belief(page, name):
    return page.locator(f'[data-testid=belief][data-variable="{name}"] span')


def test_stepped_messages_travel_the_right_edges_in_the_engines_order(page, run):
    canvas, token = Canvas(page), page.get_by_test_id("token")
    page.emulate_media(reduced_motion="no-preference")
    sweep = [step for step in run.trace.steps if step.sweep == 0]
    marks = {}
    for count, step in enumerate(sweep, start=1):
        press(page, "Next message")
        expect_step(page, count)
        facts = token.evaluate("token => ({...token.dataset, look: token.innerHTML.replace(/fill=\\S+/, '')})")
        assert (facts["edge"], facts["sender"], facts["family"]) == (step.edge, step.sender, step.message.family)
        marks[facts["look"]] = step.message.family
        sender, receiver = (node.partition("/")[0] for node in (step.sender, step.receiver))
        if sender == receiver:
            assert facts["word"] == sender
            assert math.dist(token.evaluate(JOURNEY)[-1], canvas.centre(sender)) < 45
            continue
        start, middle, end = token.evaluate(JOURNEY)
        assert canvas.edge(step.edge).locator(".wire-line").evaluate(DISTANCE_TO_PATH, middle) < 2
        source, target = canvas.centre(sender), canvas.centre(receiver)
        assert math.dist(start, source) < math.dist(end, source)
        assert math.dist(start, target) > math.dist(end, target)
    assert sorted(marks.values()) == ["gamma", "gaussian", "log-gamma", "log-normal"], "told apart without colour"
    expect(page.get_by_label("Message families").get_by_role("listitem")).to_have_count(4)
    expect(page.get_by_test_id("caption")).to_contain_text("The normal factor tells y what γ and ŷ imply.")


def test_beliefs_and_free_energy_follow_the_play_head(page, run):
    canvas, steps = Canvas(page), run.trace.steps
    per_sweep = len(steps) // 3
    page.get_by_role("tab", name="Free energy").click()
    energy = page.get_by_test_id("free-energy")
    for sweep in (1, 2):
        press(page, "Next sweep")
        expect_step(page, sweep * per_sweep)
        expect(energy).to_have_text(f"F = {run.free_energy[sweep - 1]:.8g} after sweep {sweep}")
        expect(belief(page, "y")).to_have_text(brief(steps[sweep * per_sweep - 1].beliefs["y"]))
    curve, plot = page.locator(".watch-energy path").bounding_box(), page.locator(".watch-plot").bounding_box()
    assert plot["y"] <= curve["y"] < curve["y"] + curve["height"] <= plot["y"] + plot["height"]
    assert page.get_by_test_id("token").evaluate("token => token.getAnimations().length") == 0, "reduced motion"

    canvas.press(",")
    expect(energy).to_contain_text("after sweep 1")
    canvas.press("[")
    expect_step(page, per_sweep)
    box = page.get_by_label("Play head").bounding_box()
    middle = box["y"] + box["height"] / 2
    canvas.drag((box["x"] + box["width"] / 2, middle), (box["x"] - 20, middle))
    expect_step(page, 0)
    expect(belief(page, "m")).to_have_text(brief(run.trace.start["m"]))
    expect(belief(page, "y")).to_have_count(0)

    canvas.select_edge(steps[0].edge)
    edge = page.get_by_label("Belief and messages")
    expect(edge.get_by_role("button", name="comes as message")).to_have_count(2)
    edge.get_by_role("button", name="comes as message 1", exact=True).click()
    expect_step(page, 1)
    expect(edge).to_contain_text("from the softdot Gaussian mean −7.7 variance 0.1")
    expect(edge.get_by_role("button", name="comes as message")).to_have_count(1)
    press(page, "Stop watching")
    expect(edge).to_contain_text("At the end of the run")
    expect(edge.locator(".watch-plot .watch-curve")).to_have_count(3)
    expect(page.get_by_test_id("token")).to_have_count(0)


def test_play_pause_speed_and_the_followed_copy(page):
    player = page.get_by_test_id("player")
    result = infer(xor_graph())
    heatmap = page.locator("figure[aria-label=Mean] canvas").first
    heatmap.click(position={"x": 40, "y": 50})
    expect(page.get_by_label("Copy of grid")).not_to_have_value("1")
    pixel = int(page.get_by_label("Copy of grid").input_value()) - 1
    for expert in (0, 1):
        page.get_by_label("Copy of expert").fill(str(expert + 1))
        edge = result.structure.variables["h"].edges[0]
        expect(belief(page, "h")).to_have_text(brief(result.belief_on(edge, {"grid": pixel, "expert": expert})))

    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    press(page, "Play")
    expect_step(page, 1)
    page.clock.run_for(1900)
    expect_step(page, 3)
    page.get_by_label("Speed").select_option("4")
    page.clock.run_for(950)
    expect_step(page, 7)
    press(page, "Pause")
    page.clock.run_for(2000)
    expect_step(page, 7)
    page.clock.resume()

    page.get_by_label("Value of τ").fill("20")
    page.keyboard.press("Enter")
    expect(player).not_to_have_attribute("data-step", re.compile("."))
