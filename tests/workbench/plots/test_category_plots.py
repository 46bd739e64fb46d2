import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core import infer
from tests.workbench.plots import category_models as models
from workbench.plots import Fitted, files, kinds_for, make_plot
from workbench.plots.comparison import free_energies
from workbench.plots.geometry import shapes


def plot_of(graph, kind, **chosen):
    return make_plot(kind, Fitted(infer(graph)), chosen)


def marked(plot, mark):
    return [layer for layer in plot.layers if layer.mark == mark]


def read(plot):
    return pd.read_csv(io.BytesIO(files.csv(plot)))


@pytest.mark.parametrize(("across", "up", "unit"), [(0, 1, 1.0), (2, 0, 1e-5)])
def test_an_ellipse_is_the_95_percent_contour_of_its_rows_in_the_chosen_columns(across, up, unit):
    y = models.blobs(600)
    plot = plot_of(models.mixture(y, unit=unit), "clusters", against=f"y[{across + 1}]", column=f"y[{up + 1}]")
    halves = np.split(unit * y[:, [across, up]], 2)
    for rows, points, ellipse in zip(halves, marked(plot, "points"), marked(plot, "line"), strict=True):
        np.testing.assert_array_equal(np.c_[points.x, points.y], rows)
        offsets = np.c_[ellipse.x, ellipse.y] - rows.mean(axis=0)
        distances = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(np.cov(rows.T)), offsets)
        np.testing.assert_allclose(distances, stats.chi2.ppf(0.95, 2), rtol=0.03)


def test_empty_components_and_rows_with_gaps_are_named_and_not_drawn():
    y = models.blobs(8)[:, :2]
    y[0, 1] = np.nan
    plot = plot_of(models.mixture(y, components=9, alpha=0.001), "clusters")
    assert sum(len(layer.x) for layer in marked(plot, "points")) == 7
    assert "cluster 9" in plot.notes[1] and plot.notes[2] == "Not drawn: 1 row with a gap."
    assert not any(layer.label.startswith("cluster 9") for layer in plot.layers)
    np.testing.assert_allclose(read(plot).filter(like="P(").sum(axis=1), np.ones(8))


def test_in_one_column_each_curve_covers_as_much_as_its_rows_bars():
    plot = plot_of(models.mixture(models.blobs()[50:, 0]), "clusters")
    (bars,) = marked(plot, "bars")
    areas = [np.trapezoid(curve.y, curve.x) / (bars.high - bars.low)[0] for curve in marked(plot, "line")]
    np.testing.assert_allclose(areas, [50, 100], rtol=0.02)


def test_a_mixture_of_regressions_is_coloured_against_its_predictor_and_has_no_single_fit():
    fitted = Fitted(infer(models.two_lines()))
    assert not {"fit", "residuals", "groups"} & set(kinds_for(fitted.structure))
    falling, rising = (plot := make_plot("clusters", fitted)).layers
    assert plot.x.label == "x" and (falling.y < 0).all() and (rising.y > 0).all()


def test_states_over_time_are_the_smoothed_probabilities_behind_the_labels_that_were_seen():
    seen = ["yes", "yes", None, "no"]
    plot = plot_of(models.umbrellas(seen), "states")
    emitted = {"yes": np.array([0.2, 0.9]), "no": np.array([0.8, 0.1]), None: np.ones(2)}
    first = np.full(2, 0.5) @ models.STAY
    joint = np.einsum("a,ab,bc,cd,a,b,c,d->abcd", first, *[models.STAY] * 3, *map(emitted.get, seen))
    wet = [joint.take(1, axis).sum() / joint.sum() for axis in range(4)]
    band = marked(plot, "stack")[1]
    np.testing.assert_allclose(np.abs(band.high - band.low)[::2] / 2, wet)
    table = read(plot)
    np.testing.assert_allclose(table["P(wet)"], wet)
    assert table["umbrella"].fillna("").tolist() == ["yes", "yes", "", "no"]


def test_a_long_chain_is_averaged_in_the_picture_and_whole_in_the_file():
    plot = plot_of(models.umbrellas(["yes", "no", "no"] * 1000), "states", show="probabilities")
    band, table = marked(plot, "stack")[1], read(plot)
    assert len(table) == 3000 and "about 3 steps" in plot.notes[1]
    np.testing.assert_allclose((band.high - band.low)[::2], table["P(wet)"].to_numpy().reshape(-1, 3).mean(axis=1))


def test_a_transition_matrix_runs_from_rows_to_columns_with_areas_in_proportion():
    plot = plot_of(models.umbrellas(["yes", "no"]), "transitions")
    assert read(plot).values.tolist()[1] == ["dry", "wet", 0.1]
    areas = [np.trapezoid(shape.top - shape.y, shape.x) for shape in shapes(plot) if shape.top is not None]
    assert areas[0] == pytest.approx(areas[1])
    learned = read(plot_of(models.hidden_markov(models.regimes(400)), "transitions"))
    assert ((learned["low"] < models.STAY.ravel()) & (models.STAY.ravel() < learned["high"])).all()


@pytest.mark.parametrize(("heads", "a", "b"), [(7, 2, 3), (0, 0.5, 0.5), (10, 1, 1)])
def test_a_coins_density_and_prior_are_the_conjugate_ones(heads, a, b):
    plot = plot_of(models.coin([heads], a, b), "density")
    (band, curve, prior), truth = plot.layers, stats.beta(a + heads, b + 10 - heads)
    np.testing.assert_allclose(curve.y, truth.pdf(curve.x), rtol=1e-6)
    np.testing.assert_allclose(prior.y, stats.beta.pdf(prior.x, a, b), rtol=1e-6)
    assert band.x[-1] == pytest.approx(truth.ppf(0.975)) and plot.basis == "exact"


def test_a_networks_probabilities_follow_its_evidence():
    table = read(plot_of(models.sprinkler().with_evidence({"wet": "yes"}), "probabilities")).set_index("name")
    assert table["probability"]["rain = yes"] == pytest.approx(0.18 / (0.18 + 0.36))


def test_free_energies_under_other_evidence_or_loopy_sum_product_are_not_compared():
    graph = models.sprinkler().with_evidence({"wet": "yes"})
    others = (graph.with_evidence({"wet": "no"}), replace(graph, loopy=True), replace(graph, structured=False))
    found = [free_energies(Fitted(infer(graph)), Fitted(infer(other))).comparable for other in others]
    assert found == [False, False, True]


@pytest.mark.parametrize("kind", ["states", "transitions", "clusters", "probabilities"])
def test_each_is_saved_as_an_image_with_its_states_names(kind):
    assert b"state 2" in files.image(plot_of(models.hidden_markov(models.regimes()), kind), "svg")
