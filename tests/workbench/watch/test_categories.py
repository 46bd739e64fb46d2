"""Watching and checking graphs with categories, probabilities and precision matrices."""

import numpy as np
import pytest

from core import Model, infer
from tests.core.engine.test_category_messages import sprinkler
from workbench.lessons.sampling import compare
from workbench.watch.captions import numbers
from workbench.watch.edge_inspector import after_run, view
from workbench.watch.player import script
from workbench.watch.recording import Playhead, Recording


def inspected(result, name, component=0):
    edge = result.structure.variables[name].edges[0]
    return view(result.structure, edge, after_run(result, edge, {}), component)


def mixture():
    y, model = np.random.default_rng(0).normal(size=(12, 2)) + np.repeat([[0], [8]], 6, axis=0), Model()
    model.plate("cluster", 2)
    z, p = model.category("z", "cluster", plates="row"), model.probabilities("p", "cluster")
    mu, precision = model.gaussian("mu", "cluster", dim=2), model.precision("L", "cluster", dim=2)
    model.dirichlet(p=p, alpha=1)
    model.categorical(y=z, p=p)
    model.normal(y=mu, mu=0, tau=0.01)
    model.wishart(precision=precision, df=3, rate=np.eye(2))
    model.normal(y=model.data("y", y, "row"), mu=model.pick(mu, z, name="centre"), tau=model.pick(precision, z))
    return model.graph()


def test_a_replay_carries_bars_and_the_names_of_states():
    played = script(Recording(infer(sprinkler(cloudy=False), record=True)))
    captions = [played["hops"][hop]["caption"] for hop, _ in played["steps"]]
    at = captions.index("The table factor sends rain its prior")
    assert (played["steps"][at][1], played["bars"][str(at + 1)]) == ("no: 0.80, yes: 0.20", [0.8, 0.2])
    assert "The evidence on wet goes to the table factor" in captions
    (rain,) = (belief for belief in played["beliefs"] if belief["name"] == "rain")
    assert rain["history"][-1][2][1] == pytest.approx(0.2 * 0.936 / (0.2 * 0.936 + 0.8 * 0.36), abs=1e-4)


def test_the_inspector_shows_bars_counts_matrices_and_mixtures():
    result = infer(mixture())
    np.testing.assert_allclose(inspected(result, "z")["rows"][0]["bars"], result["z"].probabilities[0])
    np.testing.assert_allclose(dict(inspected(result, "p")["rows"][0]["arrays"])["alpha"], [[7, 7]])
    belief = inspected(result, "L")["rows"][0]
    assert belief["numbers"] == [("df", pytest.approx(9))]
    np.testing.assert_allclose(dict(belief["arrays"])["mean"], result["L"].mean[0])
    centre = inspected(result, "centre", 1)
    peak = centre["plot"]["x"][centre["plot"]["curves"][0]["heights"].argmax()]
    assert peak == pytest.approx(result["centre"].mean[0, 1], abs=0.05)


def test_a_replay_ends_at_the_beliefs_of_its_run():
    result = infer(mixture(), record={"row": 7}, iterations=2)
    recording = Recording(result)
    (matrix,) = (belief for belief in script(recording)["beliefs"] if belief["name"] == "L")
    assert (
        matrix["history"][-1][1]
        == f"diag{numbers(result.belief_on(result.structure.variables['L'].edges[0]).mean.diagonal())}"
    )
    for name, belief in Playhead(recording, len(recording.steps)).beliefs.items():
        edge = result.structure.variables[name].edges[0]
        np.testing.assert_allclose(belief.mean, result.belief_on(edge, {"row": 7}).mean)


def test_a_probability_has_its_density_between_zero_and_one():
    model = Model()
    model.beta(p=(theta := model.probability("theta")), a=1, b=1)
    model.binomial(y=model.data("heads", 9), p=theta, trials=10)
    plot = inspected(infer(model.graph()), "theta")["plot"]
    x = plot["x"]
    assert 0 <= x[0] < x[-1] <= 1
    np.testing.assert_allclose(plot["curves"][0]["heights"], x**9 * (1 - x) / (0.9**9 * 0.1), atol=2e-3)


@pytest.mark.parametrize(("structured", "verdict"), [(True, "agrees"), (False, "off centre")])
def test_the_sampling_check_finds_the_error_of_mean_field(structured, verdict):
    assert dict(compare(infer(sprinkler(structured=structured)), {}))["cloudy[yes]"].verdict == verdict
