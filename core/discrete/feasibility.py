"""A joint state of positive potential, from which mean field can start when its tables have zeros."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.discrete.conditionals import Conditionals, Split, drawn, expectation
from core.discrete.elimination import Elimination
from core.discrete.pools import Pooled
from core.discrete.scopes import Tables, require_possible
from core.linear.ordering import TooLarge

_MAX_NUMBERS = 3e7
_PROPAGATION_PASSES = 100
_PENALTIES = np.tile(np.linspace(1, 8, 100), 3)
"""What a zero costs in each pass of annealing, in nats."""


class Infeasible(ValueError):
    """No joint state of positive potential was found, though there may be one."""


def feasible_beliefs(conditionals: Conditionals, tables: Tables) -> Pooled:
    """One-hot beliefs: the best state if elimination can find it, else the best under the tables that have zeros."""
    scopes, pools = conditionals.factors.scopes, conditionals.pools
    batches = range(len(tables))
    hard = [
        b
        for b, table in enumerate(tables)
        if b < len(scopes.counts) or (table is not None and table.min(initial=0) == -np.inf)
    ]
    for kept in [batches, hard] if len(hard) < len(batches) else [batches]:
        with suppress(TooLarge):
            elimination = Elimination(replace(scopes, factors=tuple(scopes.factors[b] for b in kept)), _MAX_NUMBERS)
            return pools.one_hot(elimination.best([tables[b] for b in kept]))
    split = conditionals.split(tables)
    found, missing = pools.zeros(), np.ones(scopes.problems, bool)
    for beliefs in _candidates(conditionals, split):
        solved = missing & ~conditionals.conflicted(split, beliefs)
        for size, belief in beliefs.items():
            found[size][..., solved] = belief[..., solved]
        missing &= ~solved
        if not missing.any():
            return found
    raise Infeasible("Mean field found no joint state that avoids every zero in the tables, so it cannot start.")


def _candidates(conditionals: Conditionals, tables: list[Split | None]) -> Iterator[Pooled]:
    pools, domains = conditionals.pools, _arc_consistent(conditionals, tables)
    # Every linear code has the word of all zeros, which local search is unlikely to find.
    beliefs = pools.one_hot(pools.modes(domains))
    yield beliefs
    random = np.random.default_rng(0)
    for penalty in _PENALTIES:
        conditionals.sweep(tables, beliefs, lambda _, conflicts: drawn(-penalty * conflicts, random))  # noqa: B023
        yield beliefs


def _arc_consistent(conditionals: Conditionals, tables: list[Split | None]) -> Pooled:
    """One for each state that no factor rules out, given what is left of its neighbours' states."""
    pools = conditionals.pools
    domains = {size: zeros + 1 for size, zeros in pools.zeros().items()}
    for _ in range(_PROPAGATION_PASSES):
        vetoes = pools.zeros()
        for index, (part, table) in enumerate(zip(conditionals.factors.parts, tables, strict=True)):
            if table is None or table.zeros is None:
                continue
            ends = dict(enumerate(conditionals.gather(index, domains)))
            for axis, size in enumerate(part.shape):
                support = expectation(1 - table.zeros, {other: ends[other] for other in ends if other != axis})
                conditionals.ends[index][axis].add(vetoes[size], 1 - np.sign(support))
        before, domains = domains, {size: domain * (vetoes[size] == 0) for size, domain in domains.items()}
        for size, nodes in pools.nodes.items():
            require_possible(domains[size].any(axis=0), nodes)
        if all(np.array_equal(before[size], domains[size]) for size in domains):
            break
    return domains
