import numpy as np

from workbench.forecast.radar import areas, radii


def test_the_best_is_at_the_rim_and_the_scale_is_logarithmic():
    axes = {
        "one": {"a": (1.0, -2.0), "b": (10.0, 0.0), "c": (100.0, 6.0)},
        "two": {"a": (5e6, 1.0), "b": (5e4, 1.0), "c": (5e5, np.inf)},
        "three": {"a": (2.0, 3.0), "b": (8.0, 1e20)},
    }
    models, (mse, nll) = radii(axes)
    assert models == ["a", "b", "c"]
    np.testing.assert_allclose(mse, [[1, 0.1, 1], [0.55, 1, 0.1], [0.1, 0.55, 0]])
    np.testing.assert_allclose(nll, [[1, 1, 1], [0.55, 1, 0.1], [0.1, 0, 0]])


def test_an_area_is_the_polygons():
    radius = np.array([0.2, 1.0, 0.5, 0.7, 0.9])
    corners = np.exp(2j * np.pi * np.arange(5) / 5)
    area, whole = ((points.conj() * np.roll(points, -1)).imag.sum() for points in (radius * corners, corners))
    np.testing.assert_allclose(areas(radius), area / whole)
