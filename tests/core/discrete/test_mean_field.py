import numpy as np
import pytest
from scipy.special import entr

from core.discrete import Impossible, MeanField
from tests.core.discrete.graphs import assert_solution, enumerate_states, marginals_of, random_graph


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
