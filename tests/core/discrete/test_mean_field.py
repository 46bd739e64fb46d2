from dataclasses import replace

import numpy as np
import pytest
from scipy.special import entr, softmax

from core.discrete import Impossible, Infeasible, MeanField, Solution
from tests.core.discrete.graphs import (
    assert_drawn_from,
    assert_solution,
    chain,
    enumerate_states,
    loop_with_a_zero,
    marginals_of,
    random_graph,
    scopes_of,
    settle,
)


@pytest.mark.parametrize("zeros", [0, 0.2])
def test_the_free_energy_is_as_defined_and_never_rises(zeros):
    for seed in range(60):
        scopes, tables = random_graph(seed, zeros)
        method, (states, logs) = MeanField(scopes), enumerate_states(scopes, tables)
        if np.isinf(logs.max(axis=0)).any():
            with pytest.raises(Impossible):
                method.solve(tables, None)
            continue
        solution, bound = None, -np.inf
        for _ in range(4):
            solution = method.solve(tables, solution)
            beliefs = [belief for unary in solution.marginals[: len(scopes.counts)] for belief in unary.swapaxes(0, 1)]
            joint = np.prod([belief[state] for belief, state in zip(beliefs, states, strict=True)], axis=0)
            expected = (joint * np.where(joint > 0, logs, 0) + entr(joint)).sum(axis=0)
            assert_solution(solution, marginals_of(scopes, states, joint), expected)
            assert (expected >= bound - 1e-12).all()
            bound = expected


def test_a_fixed_point_solves_the_mean_field_equations():
    scopes, random = scopes_of([5], [3], [([0, 1, 2, 3], [1, 2, 0, 3]), ([0], [3], [4])]), np.random.default_rng(0)
    tables = [random.normal(size=shape) for shape in [(3, 5, 1), (3, 3, 4, 1), (3, 3, 3, 1, 1)]]
    beliefs = settle(MeanField(scopes), tables).marginals[0][..., 0].T
    states, logs = enumerate_states(scopes, tables)
    weights = np.take_along_axis(beliefs, states, axis=1)
    for node, belief in enumerate(beliefs):
        expected = np.bincount(states[node], np.delete(weights, node, axis=0).prod(axis=0) * logs[:, 0])
        np.testing.assert_allclose(belief, softmax(expected), atol=1e-9)


def test_only_the_unary_marginals_of_a_start_are_read():
    scopes, tables = loop_with_a_zero()
    method = MeanField(scopes)
    near = method.solve(tables, None)
    bare = Solution(near.marginals[:2], np.zeros(1), [], 0.0)
    assert_solution(method.solve(tables, bare), *method.solve(tables, near)[:2])


def parity_code(bits, random):
    checks = np.array([random.permutation(bits)[: bits // 2] for _ in range(6)])
    even = np.where(np.indices([2] * 6).sum(axis=0) % 2, -np.inf, 0)[..., None, None]
    return scopes_of([bits], [2], [checks]), [random.normal(size=(2, bits, 1)), even]


@pytest.mark.parametrize("bits", [12, 600])
def test_a_parity_code_has_a_finite_free_energy(bits):
    scopes, tables = parity_code(bits, np.random.default_rng(0))
    solution = settle(MeanField(scopes), tables)
    assert np.isfinite(solution.log_partition).all()
    assert not solution.marginals[1][np.isinf(tables[1][..., 0, 0])].any()


@pytest.fixture
def without_elimination(monkeypatch):
    monkeypatch.setattr("core.discrete.feasibility._MAX_NUMBERS", 0)


DIFFERENT = np.where(np.eye(2), -np.inf, 0)[..., None, None]


def test_a_start_is_found_by_search(without_elimination):
    scopes = chain(8, 2, problems=2)
    assert MeanField(scopes).solve([None, DIFFERENT], None).log_partition == pytest.approx([0, 0])


def test_only_a_proof_makes_a_graph_impossible(without_elimination):
    with pytest.raises(Infeasible):
        MeanField(scopes_of([3], [2], [([0, 1, 2], [1, 2, 0])])).solve([None, DIFFERENT], None)
    unary = np.zeros((2, 4, 1))
    unary[0, [0, 3]] = -np.inf
    with pytest.raises(Impossible):
        MeanField(chain(4, 2)).solve([unary, DIFFERENT], None)


def test_gibbs_passes_reach_the_joint_distribution():
    scopes, tables = loop_with_a_zero()
    method, random = MeanField(replace(scopes, problems=10_000)), np.random.default_rng(1)
    states = [np.ones((4, 10_000), int), np.full((1, 10_000), 2)]
    for _ in range(25):
        states = method.draw(tables, random, states)
    assert_drawn_from(scopes, tables, states)
