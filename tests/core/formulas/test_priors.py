import numpy as np
import pytest

from core import Model, check, infer
from core.formulas import prior_conflicts, scale_priors


def houses(unit=1.0, offset=0.0, x_unit=1.0, x_offset=0.0, rows=120):
    random = np.random.default_rng(3)
    area, age = random.uniform(40, 200, rows), random.uniform(0, 60, rows)
    price = 195 + 2 * area - 1.35 * age + random.normal(0, 13, rows)
    return np.column_stack([np.ones(rows), area * x_unit + x_offset, age]), price * unit + offset


def least_squares(x, y):
    shift = np.eye(x.shape[1])
    shift[0, 1:] = -x[:, 1:].mean(axis=0)
    shift /= np.append(1, x[:, 1:].std(axis=0))
    inverse = np.linalg.pinv(x @ shift)
    residual = y - x @ shift @ (inverse @ y)
    sd = np.sqrt(residual @ residual / (len(y) - x.shape[1]))
    return shift @ inverse @ y, sd * np.linalg.norm(shift @ inverse, axis=1)


def drawn(x, y, precision=1.0, gamma=(1.0, 1.0), noise=None, structured=False):
    m = Model(structured=structured)
    w = m.gaussian("w", dim=x.shape[1])
    m.normal(y=w, mu=0.0, tau=precision)
    if noise is None:
        m.gamma(noise := m.precision("τ"), *gamma)
    features = m.data("x", x, "obs")
    m.softdot(z=m.data("y", y, "obs"), w=w, phi=features, tau=noise)
    return m.graph()


def scaled(graph):
    return scale_priors(graph, graph.node)


@pytest.mark.parametrize("structured", [False, True])
@pytest.mark.parametrize(
    "units",
    [{}, {"unit": 1e6}, {"unit": 1e-7}, {"offset": 1e7}, {"x_unit": 1e-6}, {"x_unit": 1e5}, {"x_offset": 1.7e9}],
    ids=str,
)
def test_a_drawn_regression_matches_least_squares_in_any_units(units, structured):
    x, y = houses(**units)
    result = infer(scaled(drawn(x, y, structured=structured)))
    mean, error = least_squares(x, y)
    assert result.converged
    assert np.abs((result["w"].mean - mean) / error).max() < 0.01
    assert result["w"].std == pytest.approx(error, rel=0.005)
    assert not prior_conflicts(result)


def test_scalar_terms_and_groups_get_priors_through_sums_and_picks():
    random = np.random.default_rng(0)
    group, year = np.repeat(np.arange(30), 8), np.tile(np.arange(2000.0, 2008), 30)
    y = 5000 + 30 * (year - 2000) + random.normal(0, 200, 30)[group] + random.normal(0, 0.5, 240)
    m = Model()
    a, b, u = m.gaussian("a"), m.gaussian("b"), m.gaussian("u", "group")
    tau, tau_u = m.precision("τ"), m.precision("τu")
    for weight in (a, b):
        m.normal(weight, 0.0, 1.0)
    for precision in (tau, tau_u):
        m.gamma(precision, 1.0, 1.0)
    m.normal(u, 0.0, tau_u)
    mean = m.add(a, b * m.data("year", year, "obs"), m.pick(u, m.index("group", group, "obs")))
    m.normal(m.data("y", y, "obs"), mean, tau)
    result = infer(scaled(m.graph()))
    rows = y.reshape(30, 8)
    slope = np.polyfit(year[:8], rows.mean(axis=0), 1)
    within = (rows - rows.mean(axis=1, keepdims=True) - slope[0] * (year[:8] - 2003.5)).ravel()
    assert (result["b"].mean, result["a"].mean) == pytest.approx(tuple(slope), rel=1e-4)
    assert result["τ"].mean ** -0.5 == pytest.approx(np.sqrt(within @ within / 209), rel=0.01)
    assert result["τu"].mean ** -0.5 == pytest.approx(rows.mean(axis=1).std(ddof=1), rel=0.01)


def test_a_prior_with_no_data_behind_it_stays():
    m = Model()
    m.normal(x := m.gaussian("x"), 0.0, 1.0)
    m.normal(m.gaussian("y", readout=True), x, 4.0)
    assert scaled(m.graph()) == m.graph()


@pytest.mark.parametrize("units", [{}, {"offset": 1e6}, {"unit": 1e4}, {"rows": 12}], ids=str)
def test_a_narrow_prior_is_named_and_widening_it_gives_least_squares(units):
    x, y = houses(**units)
    graph = drawn(x, y)
    (conflict,) = prior_conflicts(infer(graph))
    mean, error = least_squares(x, y)
    assert conflict.problem.nodes == ("normal1",)
    assert "“w”" in conflict.problem.message and "0 ± 1 " in conflict.problem.message
    assert any(f"{value:.4g} ± " in conflict.problem.message for value in mean)
    assert np.abs((infer(conflict.widen(graph))["w"].mean - mean) / error).max() < 0.01


def test_a_gamma_that_holds_the_noise_up_is_named():
    x, y = houses(unit=1e-4)
    graph = drawn(x, y)
    (conflict,) = prior_conflicts(infer(graph))
    assert conflict.problem.nodes == ("gamma1",) and "times too low" in conflict.problem.message
    assert infer(conflict.widen(graph))["w"].std == pytest.approx(least_squares(x, y)[1], rel=0.005)


def test_a_clamped_noise_is_named_and_can_be_learned():
    x, y = houses()
    graph = drawn(x, y, precision=1e-10, noise=1.0)
    (conflict,) = prior_conflicts(infer(graph))
    assert conflict.remedy == "Learn it" and "times more" in conflict.problem.message
    assert not check(learned := conflict.widen(graph))
    assert infer(learned)["w"].std == pytest.approx(least_squares(x, y)[1], rel=0.005)


def test_informative_priors_that_agree_with_the_data_are_left_in_peace():
    random = np.random.default_rng(1)
    for _ in range(20):
        x = random.normal(size=(8, 3))
        y = x @ random.normal(size=3) + random.normal(size=8)
        assert not prior_conflicts(infer(drawn(x, y, gamma=(3.0, 3.0))))
    x, y = houses()
    assert not prior_conflicts(infer(drawn(x, y, precision=1e-10, noise=1 / 13**2)))


def test_an_exact_fit_is_no_fight():
    x, _ = houses()
    assert not prior_conflicts(infer(scaled(drawn(x, x @ [1.0, 2.0, 3.0]))))


def test_the_best_of_several_forecasts_gets_its_own_precision():
    y, errors = np.arange(5.0), np.array([[0.01], [1.0]]) * [1, -1, 1, -1, 1]
    m = Model()
    m.gamma(gamma := m.precision("γ", "expert"), 1.0, 1.0)
    m.normal(m.data("y", y, "obs"), m.data("forecasts", y + errors, ("expert", "obs")), gamma)
    assert infer(scaled(m.graph()))["γ"].mean == pytest.approx([1e4, 1], rel=0.01)
