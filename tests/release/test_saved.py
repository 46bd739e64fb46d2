"""What a release saved opens whole, and gives the results that it gave."""

import json
from contextlib import nullcontext

import numpy as np
import pytest

from core import load, sample, save
from demos.forecast import load_ensemble, save_ensemble
from tests.core.correction.switches import without_integration
from tests.release.programs import GRAPHS, converged, forecast, outcome, predicted
from tests.release.releases import FIRST, SECOND, entries
from tests.release.surface import losses, plain
from workbench.files.links import read_link

OUTCOMES = entries("outcomes.json")
INTEGRATED = {"hierarchy", *(f"formula-{name}" for name in ("categories", "slopes", "curve", "walk", "known-noise"))}
"""These were released with linear response and are now integrated over their precisions, so their corrected figures
have changed. Their linear response must stay the same, and the new figures must be nearer to the sampler's."""


def as_released(name):
    return without_integration() if name in INTEGRATED else nullcontext()


def assert_same_outcome(graph, released, name=""):
    with as_released(name):
        now = outcome(graph, corrected="corrected" in released)
    assert now["converged"] >= released["converged"]
    assert now["free_energy"] == pytest.approx(released["free_energy"], rel=1e-7, abs=1e-7)
    assert_same_beliefs(now["beliefs"], released["beliefs"])
    if "corrected" in released:
        assert_same_beliefs(now["corrected"], with_kept_means(released, now))


def with_kept_means(released, now):
    """The correction used to raise the mean of every linked precision or rate. Where it now keeps the variational
    mean, the released figures are scaled to that mean, so the relative spread must stay the same."""
    expected = dict(released["corrected"])
    for name, was in released["corrected"].items():
        if (variational := released["beliefs"][name])["family"] == "log-normal":
            kept = np.isclose(now["corrected"][name]["mean"], now["beliefs"][name]["mean"], rtol=1e-12, atol=0)
            scale = np.where(kept, np.divide(variational["mean"], was["mean"]), 1.0)
            expected[name] = was | {"mean": scale * was["mean"], "std": scale * was["std"]}
    return expected


def assert_same_beliefs(now, released):
    for name, was in released.items():
        belief = now[name]
        assert (belief["family"], list(belief["plates"])) == (was["family"], was["plates"]), name
        np.testing.assert_allclose(belief["std"], was["std"], rtol=1e-4, err_msg=name, strict=True)
        assert np.all(np.abs(belief["mean"] - was["mean"]) <= 1e-4 * np.array(was["std"]) + 1e-12), name


@pytest.mark.parametrize(("release", "name", "released"), OUTCOMES)
def test_a_saved_graph_gives_the_same_results(release, name, released, tmp_path):
    graph = load(release.folder / "graphs" / f"{name}.json")
    assert_same_outcome(graph, released, name)
    save(graph, tmp_path / "again.json")
    assert load(tmp_path / "again.json") == graph
    again = json.loads((tmp_path / "again.json").read_text(encoding="utf-8"))
    assert not losses(release.recorded(f"graphs/{name}.json"), again)


@pytest.mark.parametrize(("release", "name", "released"), [case for case in OUTCOMES if case.values[1] in GRAPHS])
def test_a_program_gives_the_same_results(release, name, released):
    assert_same_outcome(GRAPHS[name](), released, name)


@pytest.mark.parametrize(("release", "name", "released"), [case for case in OUTCOMES if case.values[1] in INTEGRATED])
def test_an_integrated_graph_is_nearer_to_the_truth_than_it_was(release, name, released):
    graph = load(release.folder / "graphs" / f"{name}.json")
    posterior = converged(graph).corrected()
    assert posterior.note.startswith("Corrected by integrating")
    names = [key for key, was in released["corrected"].items() if was["family"] == "gaussian" and np.all(was["std"])]
    draws = sample(graph, draws=300, warmup=100, chains=64, keep=names)

    def error(figures):
        truths = ((draws[key].mean(axis=(0, 1)), draws[key].std(axis=(0, 1)), *figures(key)) for key in names)
        return sum(np.mean(((mean - m) / s) ** 2 + (std / s - 1) ** 2) for m, s, mean, std in truths)

    before = error(lambda key: (released["corrected"][key]["mean"], released["corrected"][key]["std"]))
    assert error(lambda key: (posterior[key].mean, posterior[key].std)) < before


@pytest.mark.parametrize(("release", "name", "released"), entries("predictions.json"))
def test_a_saved_regression_predicts_new_rows_the_same(release, name, released):
    with as_released(name):
        now = predicted(load(release.folder / "graphs" / f"{name}.json"))
    np.testing.assert_allclose(now, released, rtol=1e-4)


def test_every_field_of_a_document_is_read_as_it_was():
    assert not losses(FIRST.recorded("every-field-read.json"), plain(load(FIRST.folder / "every-field.json")))


@pytest.mark.parametrize(("release", "name"), [(FIRST, "xor-paper"), (SECOND, "counts")])
def test_a_link_holds_the_whole_graph(release, name):
    assert read_link((release.folder / "link.txt").read_text()) == load(release.folder / "graphs" / f"{name}.json")


@pytest.mark.parametrize(("release", "version"), [(FIRST, 1), (FIRST, 2), (SECOND, 3)])
def test_saved_ensembles_forecast_the_same_also_when_saved_again(release, version, tmp_path):
    inputs = release.recorded(f"ensembles-{version}/forecasts.json")
    for name, released in inputs["forecasts"].items():
        assert release.recorded(f"ensembles-{version}/{name}.json")["version"] == version
        ensemble = load_ensemble(release.folder / f"ensembles-{version}" / f"{name}.json")
        save_ensemble(ensemble, tmp_path / "again.json")
        for opened in (ensemble, load_ensemble(tmp_path / "again.json")):
            np.testing.assert_allclose(forecast(opened, inputs), np.array(released, float), rtol=1e-5, err_msg=name)
