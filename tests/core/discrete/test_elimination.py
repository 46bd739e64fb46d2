from dataclasses import replace

import numpy as np
import pytest

from core.discrete import Elimination, Impossible, Loopy, MeanField
from core.linear.ordering import TooLarge
from tests.core.discrete.graphs import (
    assert_drawn_from,
    assert_solution,
    brute_force,
    chain,
    enumerate_states,
    loop_with_a_zero,
    random_graph,
    random_tables,
    scopes_of,
    score,
)


@pytest.mark.parametrize(("zeros", "scale"), [(0, 1), (0.15, 1), (0.1, 100), (0.1, 3000)])
def test_generated_graphs_equal_brute_force(zeros, scale, way):
    for seed in range(50):
        scopes, tables = random_graph(seed, zeros, scale)
        for table in tables:
            if table is not None:
                table.flags.writeable = False
        elimination, best = Elimination(scopes, 1e7), enumerate_states(scopes, tables)[1].max(axis=0)
        if np.isinf(best).any():
            for method in (elimination.solve, elimination.best):
                with pytest.raises(Impossible) as caught:
                    method(tables)
                assert best[caught.value.problem] == -np.inf
            continue
        assert_solution(elimination.solve(tables), *brute_force(scopes, tables))
        np.testing.assert_allclose(score(scopes, tables, np.concatenate(elimination.best(tables))), best, atol=1e-9)
        drawn = elimination.draw(tables, np.random.default_rng(seed))
        assert np.isfinite(score(scopes, tables, np.concatenate(drawn))).all()


@pytest.fixture(params=["as usual", "in batches", "by products"])
def way(request, monkeypatch):
    """Graphs small enough to enumerate are made to take the ways of large ones."""
    if request.param != "as usual":
        monkeypatch.setattr("core.discrete.ordering._MIN_COPIES", 0)
    if request.param == "by products":
        monkeypatch.setattr("core.discrete.buckets._MIN_PRODUCT_ROWS", 0)
        monkeypatch.setattr("core.discrete.buckets._MIN_PRODUCT_NUMBERS", 0)
        monkeypatch.setattr("core.discrete.summation._BLOCK_NUMBERS", 1)


def forward_backward(unary, transition):
    forward, backward = unary.copy(), np.zeros_like(unary)
    for step in range(1, len(unary)):
        forward[step] += np.logaddexp.reduce(forward[step - 1][:, None] + transition, axis=0)
        backward[-step - 1] = np.logaddexp.reduce(transition + unary[-step] + backward[-step], axis=1)
    total = np.logaddexp.reduce(forward[-1])
    pairs = forward[:-1, :, None] + transition + (unary + backward)[1:, None]
    return [np.exp(forward + backward - total).T[..., None], np.exp(pairs - total).transpose(1, 2, 0)[..., None]], [
        total
    ]


@pytest.mark.parametrize("scale", [0, 1, 100, 3000])
@pytest.mark.parametrize("left_to_right", [False, True])
def test_a_long_chain_equals_forward_backward(scale, left_to_right):
    random = np.random.default_rng(0)
    unary, transition = scale * random.normal(size=(700, 4)), random.normal(size=(4, 4))
    if left_to_right:
        transition[np.tril_indices(4, -1)] = -np.inf
    solution = Elimination(chain(700, 4), 1e6).solve([unary.T[..., None], transition[..., None, None]])
    assert_solution(solution, *forward_backward(unary, transition), tolerance=1e-9 * max(scale / 100, 1))


def repeated(shape, rows):
    a, b, c = np.arange(3 * rows).reshape(3, rows)
    top = np.full(rows, 3 * rows)
    factors = {
        "coupled": [(a[:-1], b[:-1], a[1:]), (a[:-1], b[:-1], b[1:])],
        "factorial": [(a[:-1], a[1:]), (b[:-1], b[1:]), (a, b, c)],
        "hanging": [(top[1:], a[:-1], a[1:]), (a, b)],
        "started": [(np.r_[top[0], a[:-1]], a)],
        "plate": [(top, a), (a, b), (b, c), (c, a)],
        "groups": [(a[np.arange(rows) ** 2 % (rows // 2)], b)],
    }
    return scopes_of([rows, rows, rows, 1], [2] * 4, factors[shape], problems=2)


SHAPES = ["coupled", "factorial", "hanging", "started", "plate", "groups"]


@pytest.mark.parametrize("shape", SHAPES)
def test_repeated_shapes_equal_brute_force(shape, way):
    scopes = repeated(shape, 4)
    for seed, scale in enumerate([1, 1, 3000, 3000]):
        tables = random_tables(scopes, np.random.default_rng(seed), scale=scale)
        assert_solution(Elimination(scopes, 1e7).solve(tables), *brute_force(scopes, tables))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_plan_has_no_step_for_each_row(shape):
    small, large = (Elimination(repeated(shape, rows), 1e8) for rows in (500, 5000))
    assert len(large._buckets) < 120
    assert large.numbers < 12 * small.numbers


def test_draws_follow_the_joint_distribution(way):
    scopes, tables = loop_with_a_zero()
    drawn = Elimination(replace(scopes, problems=20_000), 1e7).draw(tables, np.random.default_rng(1))
    assert_drawn_from(scopes, tables, drawn)


def test_an_impossible_graph_names_a_node_near_the_conflict():
    unary = np.zeros((2, 1000, 3))
    unary[0, 500, 2] = unary[1, 501, 2] = -np.inf
    with pytest.raises(Impossible) as caught:
        Elimination(chain(1000, 2, 3), 1e6).solve([unary, np.where(np.eye(2), 0, -np.inf)[..., None, None]])
    assert caught.value.problem == 2
    assert caught.value.node in (500, 501)


def test_too_large_a_graph_is_refused():
    for scopes in scopes_of([60], [2], [np.triu_indices(60, 1)]), chain(100, problems=10**5), chain(2, problems=10**12):
        with pytest.raises(TooLarge):
            Elimination(scopes, 1e7)


def test_a_chain_too_large_to_halve_goes_step_by_step():
    assert Elimination(chain(100, 30), 1e5).solve([None, None]).log_partition == pytest.approx(100 * np.log(30))


@pytest.mark.parametrize("method", [lambda scopes: Elimination(scopes, 100), MeanField, Loopy])
def test_variables_and_batches_may_be_empty(method):
    solution = method(scopes_of([0, 1], [3, 2], [([], [])])).solve([None, None, np.zeros((2, 2, 1, 1))], None)
    assert [marginal.shape for marginal in solution.marginals] == [(3, 0, 1), (2, 1, 1), (2, 2, 0, 1)]
    assert solution.log_partition == pytest.approx(np.log(2))
    assert method(scopes_of([], [], [])).solve([], None).log_partition == 0
