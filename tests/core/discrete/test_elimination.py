import numpy as np
import pytest

from core.discrete import Elimination, Impossible
from tests.core.discrete.graphs import assert_solution, brute_force, enumerate_states, random_graph, score


@pytest.mark.parametrize(("zeros", "scale"), [(0, 1), (0.15, 1), (0.1, 100), (0.1, 3000)])
def test_generated_graphs_equal_brute_force(zeros, scale):
    for seed in range(100):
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
