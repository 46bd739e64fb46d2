"""What release 0.1.0 saved opens whole, and gives the results that it gave."""

import numpy as np
import pytest

from core import load, save
from demos.forecast import load_ensemble, save_ensemble
from tests.release.programs import GRAPHS, forecast, outcome
from tests.release.surface import SAVED, losses, plain, recorded
from workbench.files.links import read_link

OUTCOMES = recorded("outcomes.json")


def assert_same_outcome(graph, released):
    now = outcome(graph)
    assert now["converged"] >= released["converged"]
    assert now["free_energy"] == pytest.approx(released["free_energy"], rel=1e-7, abs=1e-7)
    for name, was in released["beliefs"].items():
        belief = now["beliefs"][name]
        assert (belief["family"], list(belief["plates"])) == (was["family"], was["plates"]), name
        np.testing.assert_allclose(belief["std"], was["std"], rtol=1e-4, err_msg=name, strict=True)
        assert np.all(np.abs(belief["mean"] - was["mean"]) <= 1e-4 * np.array(was["std"]) + 1e-12), name


@pytest.mark.parametrize("name", GRAPHS)
def test_a_saved_graph_gives_the_same_results(name, tmp_path):
    graph = load(SAVED / "graphs" / f"{name}.json")
    assert_same_outcome(graph, OUTCOMES[name])
    save(graph, tmp_path / "again.json")
    assert load(tmp_path / "again.json") == graph


@pytest.mark.parametrize("name", GRAPHS)
def test_a_program_gives_the_same_results(name):
    assert_same_outcome(GRAPHS[name](), OUTCOMES[name])


def test_every_field_of_a_document_is_read_as_it_was():
    assert not losses(recorded("every-field-read.json"), plain(load(SAVED / "every-field.json")))


def test_a_link_holds_the_whole_graph():
    assert read_link((SAVED / "link.txt").read_text()) == load(SAVED / "graphs" / "xor-paper.json")


@pytest.mark.parametrize("version", [1, 2])
def test_saved_ensembles_forecast_the_same_also_when_saved_again(version, tmp_path):
    inputs = recorded(f"ensembles-{version}/forecasts.json")
    for name, released in inputs["forecasts"].items():
        assert recorded(f"ensembles-{version}/{name}.json")["version"] == version
        ensemble = load_ensemble(SAVED / f"ensembles-{version}" / f"{name}.json")
        save_ensemble(ensemble, tmp_path / "again.json")
        for opened in (ensemble, load_ensemble(tmp_path / "again.json")):
            np.testing.assert_allclose(forecast(opened, inputs), np.array(released, float), rtol=1e-5, err_msg=name)
