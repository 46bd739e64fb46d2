import numpy as np
import pytest

from core.discrete import Elimination, Impossible, Loopy
from tests.core.discrete.graphs import (
    assert_solution,
    brute_force,
    chain,
    enumerate_states,
    loop_with_a_zero,
    random_tables,
    scopes_of,
    settle,
)


@pytest.mark.parametrize(("zeros", "scale"), [(0, 1), (0.15, 1), (0.1, 3000)])
def test_bethe_is_exact_on_a_tree(zeros, scale):
    factors = [([0, 1], [1, 2]), ([2], [3], [5]), ([5, 5], [6, 7]), ([4, 3], [4, 4]), ([0], [8], [0])]
    scopes = scopes_of([5, 3, 1], [2, 3, 1], factors, problems=2)
    for seed in range(20):
        tables = random_tables(scopes, np.random.default_rng(seed), zeros, scale)
        if np.isinf(enumerate_states(scopes, tables)[1].max(axis=0)).any():
            with pytest.raises(Impossible):
                settle(Loopy(scopes), tables)
        else:
            assert_solution(settle(Loopy(scopes), tables), *brute_force(scopes, tables))


def test_a_chain_that_forgets_settles_long_before_its_length():
    scopes, random = chain(1000), np.random.default_rng(0)
    tables = [random.normal(size=(3, 1000, 1)), 2 * np.eye(3)[..., None, None]]
    solution = settle(Loopy(scopes), tables, rounds=150)
    assert_solution(solution, *Elimination(scopes, 1e6).solve(tables)[:2])
    assert [message.shape for message in solution.messages] == [(3, 1000, 1), (3, 999, 1), (3, 999, 1)]


def test_on_loops_a_fixed_point_has_marginals_that_agree():
    scopes, tables = loop_with_a_zero()
    nodes, _, pairs, _ = settle(Loopy(scopes), tables).marginals
    np.testing.assert_allclose(pairs.sum(axis=1), nodes, atol=1e-9)
    np.testing.assert_allclose(pairs.sum(axis=0), np.roll(nodes, -1, axis=1), atol=1e-9)


def test_a_conflict_many_rounds_away_is_impossible():
    unary = np.zeros((2, 20, 1))
    unary[0, 0] = unary[1, -1] = -np.inf
    with pytest.raises(Impossible):
        settle(Loopy(chain(20, 2)), [unary, np.where(np.eye(2), 0, -np.inf)[..., None, None]])


@pytest.mark.parametrize("ring", [False, True])
def test_zeros_from_earlier_tables_are_no_conflict(ring):
    scopes = scopes_of([3], [2], [([0, 1, 2][: 2 + ring], [1, 2, 0][: 2 + ring])])
    method, solution = Loopy(scopes), None
    for belief in [1, 0], [0, 1], [1, 0]:
        unary = np.zeros((2, 3, 1))
        unary[np.equal(belief, 0), 0] = -np.inf
        for _ in range(6):
            solution = method.solve([unary, np.where(np.eye(2), 0, -np.inf)[..., None, None]], solution)
        np.testing.assert_allclose(solution.marginals[0][:, 2, 0], belief)
