"""Discrete factor graphs for the tests, and their answers by enumeration."""

import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import chisquare

from core.discrete import Scopes


def scopes_of(counts, states, factors, problems=1):
    starts = np.cumsum([0, *counts])
    unary = [(np.arange(start, start + count),) for start, count in zip(starts, counts, strict=False)]
    batches = [tuple(np.asarray(nodes, int) for nodes in scope) for scope in factors]
    return Scopes(tuple(counts), tuple(states), (*unary, *batches), problems)


def random_tables(scopes, random, zeros=0.0, scale=1.0):
    """Some are missing, and some are shared by the rows or by the problems."""
    states, tables = scopes.node_states(), []
    for scope in scopes.factors:
        shape = [states[nodes[0]] for nodes in scope]
        table = scale * random.normal(
            size=(*shape, random.choice([1, len(scope[0])]), random.choice([1, scopes.problems]))
        )
        table[random.random(table.shape) < zeros] = -np.inf
        tables.append(None if random.random() < 0.15 else table)
    return tables


def random_graph(seed, zeros=0.0, scale=1.0):
    """Up to ten nodes, with loops, repeated nodes and axes that span variables."""
    random = np.random.default_rng(seed)
    counts = [random.integers(1, 7), *random.integers(1, 3, random.integers(0, 3))]
    sizes = random.choice([1, 2, 2, 3, 3], len(counts)).tolist()
    states, factors = np.repeat(sizes, counts), []
    for _ in range(random.integers(0, 5)):
        rows = random.integers(1, 5)
        factors.append(
            [
                random.choice(np.flatnonzero(states == size), rows)
                for size in random.choice(sizes, random.integers(1, 4))
            ]
        )
    scopes = scopes_of(counts, sizes, factors, int(random.integers(1, 4)))
    return scopes, random_tables(scopes, random, zeros, scale)


def chain(steps, states=3, problems=1):
    return scopes_of([steps], [states], [(np.arange(steps - 1), np.arange(1, steps))], problems)


def score(scopes, tables, states):
    """The log potential of `states`, (nodes, …, problems or 1)."""
    total = np.zeros((*states.shape[1:-1], scopes.problems))
    for scope, table in zip(scopes.factors, tables, strict=True):
        if table is not None:
            table = np.broadcast_to(table, (*table.shape[:-2], len(scope[0]), scopes.problems))
            for row, nodes in enumerate(zip(*scope, strict=True)):
                total += table[*states[list(nodes)], row, np.arange(scopes.problems)]
    return total


def enumerate_states(scopes, tables):
    """All joint states, (nodes, joint states), and their log potentials, (joint states, problems)."""
    states = np.indices(scopes.node_states()).reshape(sum(scopes.counts), -1)
    return states, score(scopes, tables, states[..., None])


def marginals_of(scopes, states, probabilities):
    marginals, sizes = [], scopes.node_states()
    for scope in scopes.factors:
        marginals.append(np.zeros((*(sizes[nodes[0]] for nodes in scope), len(scope[0]), scopes.problems)))
        for row, nodes in enumerate(zip(*scope, strict=True)):
            np.add.at(marginals[-1][..., row, :], tuple(states[list(nodes)]), probabilities)
    return marginals


def brute_force(scopes, tables):
    states, logs = enumerate_states(scopes, tables)
    log_partition = logsumexp(logs, axis=0)
    return marginals_of(scopes, states, np.exp(logs - log_partition)), log_partition


def assert_solution(solution, marginals, log_partition, tolerance=1e-9):
    np.testing.assert_allclose(solution.log_partition, log_partition, atol=tolerance, rtol=1e-13, strict=True)
    for found, expected in zip(solution.marginals, marginals, strict=True):
        np.testing.assert_allclose(found, expected, atol=tolerance, rtol=0, strict=True)


def settle(method, tables, rounds=500):
    solution = None
    for _ in range(rounds):
        solution = method.solve(tables, solution)
        if solution.residual < 1e-13:
            return solution
    raise AssertionError("It has not settled.")


def loop_with_a_zero():
    scopes, random = scopes_of([4, 1], [2, 3], [([0, 1, 2, 3], [1, 2, 3, 0]), ([0], [4])]), np.random.default_rng(0)
    tables = [0.5 * random.normal(size=shape) for shape in [(2, 4, 1), (3, 1, 1), (2, 2, 4, 1), (2, 3, 1, 1)]]
    tables[-1][1, 2] = -np.inf
    return scopes, tables


def assert_drawn_from(scopes, tables, drawn):
    expected = softmax(enumerate_states(scopes, tables)[1][:, 0])
    found = np.bincount(np.ravel_multi_index(np.concatenate(drawn), scopes.node_states()), minlength=len(expected))
    assert not found[expected == 0].any()
    assert chisquare(found[expected > 0], found.sum() * expected[expected > 0]).pvalue > 1e-3
