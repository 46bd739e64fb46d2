import numpy as np
import pytest

from core.discrete import Impossible, Loopy
from tests.core.discrete.graphs import assert_solution, brute_force, enumerate_states, random_tables, scopes_of, settle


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
