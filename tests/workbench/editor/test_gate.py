"""The paper's gate, drawn the obvious way."""

from itertools import permutations

import numpy as np
import pytest

from core import Graph, infer
from layouts import placed
from tests.core.checking.test_learning import EXPERTS, SHARED, X, Y, gate
from tests.workbench.editor.driver import Driver

COLUMNS = {
    "word1.phi": {"names": ["x"], "plates": ["obs"], "constant": True},
    "normal1.mu": {"names": ["A", "B"], "plates": ["expert", "obs"]},
    "normal1.y": {"names": ["sales"], "plates": ["obs"]},
}


def drawn(steps=(*COLUMNS, "close")):
    driver = Driver(Graph(structured=True))
    pi, normal = driver.add("word", (0, 0), "pi"), driver.add("normal", (300, 0))
    driver.wire(f"{pi}.gamma", f"{normal}.tau")
    rows = "\n".join(",".join(map(repr, row)) for row in np.column_stack([X, Y, *EXPERTS]).tolist())
    driver.upload("editor.table", "gate.csv", f"x,sales,A,B\n{rows}".encode())
    driver.settle()
    ends = {port: driver.add("observation", (200 * number, 300)) for number, port in enumerate(COLUMNS)}
    for port, end in ends.items():
        driver.wire(f"{end}.x", port)
    for step in steps:
        driver.do("close_ports") if step == "close" else driver.do("bind", id=ends[step], **COLUMNS[step])
    return driver


@pytest.mark.parametrize("steps", list(permutations([*COLUMNS, "close"]))[::5])
def test_each_expert_gets_weights_in_any_order(steps):
    driver = drawn(steps)
    assert driver.codes == []
    slopes = infer(driver.graph)[driver.variable("word1/score.w").name].mean[:, 1]
    assert slopes[0] < -1 and slopes[1] > 1


def test_rows_on_a_misnamed_plate_are_not_taken_for_experts():
    driver = drawn(["word1.phi", "normal1.y", "close"])
    driver.do("bind", id="observation2", names=["A"], plates=["row"])
    assert driver.variable("word1/score.w").plates == ()


def test_weights_can_be_shared_again_and_stay_so_in_a_word():
    driver = drawn()
    (prior,) = (f.node.id for f, port in driver.variable("word1/score.w").factors if port == "y")
    driver.do("set_plates", ids=[prior], plates=[])
    assert driver.codes == ["alike-copies"]
    driver.on([prior, "word1", "normal1"], "make_word", name="gate")
    assert driver.codes == ["alike-copies"]
    driver.fix("One for each expert")
    assert driver.codes == []


@pytest.mark.parametrize("build", SHARED)
def test_the_remedy_gives_each_copy_its_unknowns(build):
    driver = Driver(placed(build()))
    driver.fix("One for each expert")
    assert driver.codes == []
    assert infer(driver.graph, iterations=3).free_energy == pytest.approx(
        infer(build(["expert"]), iterations=3).free_energy
    )


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_read_out_on_the_precision_gives_way_to_unity(wrapped):
    driver = Driver(placed(gate(["expert"], readout=True)))
    if wrapped:
        driver.on(driver.session.structure.variables["γ"].nodes, "make_word", name="tap")
    assert driver.codes == ["cut-off"]
    driver.fix("End with unity")
    assert driver.codes == []
    assert infer(driver.graph)["w"].mean == pytest.approx(infer(gate(["expert"]))["w"].mean, abs=1e-4)
