"""Networks, chains and gates beside brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

from core import Categorical, GraphError, Model, check, infer, limits


def sparse_rows(random, *shape):
    """Probabilities along the last axis, some of them zero."""
    table = random.random(shape) * (random.random(shape) > 0.25)
    table[..., 0] += table.sum(axis=-1) == 0
    return table / table.sum(axis=-1, keepdims=True)


def enumerated(sizes, log_joint):
    """The log evidence, each variable's marginal and the best log probability."""
    states = np.array(list(itertools.product(*map(range, sizes))))
    with np.errstate(divide="ignore"):
        logs = np.array([log_joint(each) for each in states])
    weights = np.exp(logs - (evidence := logsumexp(logs)))
    return (
        evidence,
        [np.bincount(column, weights, size) for column, size in zip(states.T, sizes, strict=True)],
        logs.max(),
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_network_with_loops_zeros_and_evidence_equals_brute_force(seed):
    random, m = np.random.default_rng(seed), Model()
    sizes = random.integers(2, 4, 6).tolist()
    nodes = [m.category(f"v{i}", [f"s{k}" for k in range(size)]) for i, size in enumerate(sizes)]
    factors, drawn = [], []
    for i, size in enumerate(sizes):
        parents = random.permutation(i)[: random.integers(4)].tolist()
        table = sparse_rows(random, *(sizes[p] for p in parents), size)
        m.table(y=nodes[i], given=[nodes[p] for p in parents], p=table)
        factors.append(([*parents, i], table))
        drawn.append(random.choice(size, p=table[tuple(drawn[p] for p in parents)]))
    factors.append(([4, 0], 0.1 + random.random((sizes[4], sizes[0]))))
    m.potential(nodes[4], nodes[0], values=factors[-1][1])
    observed = random.permutation(6)[:2]
    factors += [([i], 1.0 * (np.arange(sizes[i]) == drawn[i])) for i in observed]

    def log_joint(states):
        return sum(np.log(table[tuple(states[i] for i in scope)]) for scope, table in factors)

    result = infer(m.graph().with_evidence({f"v{i}": f"s{drawn[i]}" for i in observed}))
    evidence, marginals, best = enumerated(sizes, log_joint)
    assert result.sweeps == 1 and -result.free_energy[-1] == pytest.approx(evidence, abs=1e-9)
    for i, marginal in enumerate(marginals):
        assert_allclose(result[f"v{i}"].probabilities, marginal, atol=1e-9)
    states = result.most_probable()
    assert log_joint([int(states[f"v{i}"][1:]) for i in range(6)]) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_a_chain_with_zeros_and_gaps_equals_brute_force(seed):
    """Its states are seen now and then, and it emits a symbol and a number. One number is far from every state."""
    random, m, steps = np.random.default_rng(seed), Model(), 5
    start, moves, emits = (sparse_rows(random, *shape) for shape in [(3,), (3, 3), (3, 2)])
    path = [random.choice(3, p=start)]
    for _ in range(steps):
        path.append(random.choice(3, p=moves[path[-1]]))
    means = random.normal(size=3)
    symbols, numbers, seen = (
        np.where(random.random(steps) < share, np.nan, values)
        for share, values in [
            (0.3, [random.choice(2, p=emits[s]) for s in path[1:]]),
            (0.3, means[path[1:]]),
            (0.8, path[1:]),
        ]
    )
    numbers[2], seen[0] = 300.0, np.nan
    m.plate("state", range(3)), m.plate("symbol", range(2))
    s, first = m.index("s", seen, "time", into="state"), m.category("s0", "state")
    m.categorical(y=first, p=start)
    earlier = m.previous(s, "time", first=first)
    if seed % 2:
        m.table(y=s, given=earlier, p=moves)
    else:
        m.categorical(y=s, p=m.pick(m.clamp("A", moves, "state"), earlier))
    m.table(y=m.index("o", symbols, "time", into="symbol"), given=s, p=emits)
    m.normal(y=m.data("y", numbers, "time"), mu=m.pick(m.clamp("mu", means, "state"), s), tau=1.0)

    def log_joint(states):
        now = states[1:]
        emitted = np.where(np.isnan(symbols), 1, emits[now, np.nan_to_num(symbols).astype(int)])
        terms = start[states[0]] * np.prod(moves[states[:-1], now] * emitted * (np.isnan(seen) | (seen == now)))
        return np.log(terms) - 0.5 * np.nansum((numbers - means[now]) ** 2 + np.log(2 * np.pi))

    result = infer(m.graph())
    evidence, marginals, best = enumerated([3] * (steps + 1), log_joint)
    assert -result.free_energy[-1] == pytest.approx(evidence, abs=1e-9)
    assert_allclose([result["s0"].probabilities, *result["s"].probabilities], marginals, atol=1e-9)
    states = result.most_probable()
    assert log_joint(np.array([states["s0"], *states["s"]], int)) == pytest.approx(best, abs=1e-9)
    for step in np.flatnonzero(np.isnan(symbols)):
        assert_allclose(result["o"].probabilities[step], marginals[step + 1] @ emits, atol=1e-9)
    for step in np.flatnonzero(np.isnan(numbers)):
        assert result["y"].cdf(np.full(steps, 0.3))[step] == pytest.approx(
            marginals[step + 1] @ stats.norm.cdf(0.3, means)
        )


def test_a_groups_category_and_its_rows_categories_share_one_belief():
    m, groups, counts = Model(), [0, 1, 0, 1], [0, 5, 1, 2]
    kind, mood = m.category("kind", 2, "group"), m.category("mood", 2, "obs")
    table, rates = np.array([[0.9, 0.1], [0.3, 0.7]]), np.array([0.5, 4.0])
    m.categorical(y=kind, p=[0.4, 0.6])
    m.table(y=mood, given=m.pick(kind, m.index("group", groups, "obs")), p=table)
    m.poisson(y=m.data("y", counts, "obs"), gamma=m.pick(m.clamp("rate", rates, "mood"), mood))

    def log_joint(states):
        rows = np.log(table[states[groups], states[2:]]) + stats.poisson.logpmf(counts, rates[states[2:]])
        return np.log(np.array([0.4, 0.6])[states[:2]]).sum() + rows.sum()

    result, (evidence, marginals, _) = infer(m.graph()), enumerated([2] * 6, log_joint)
    assert -result.free_energy[-1] == pytest.approx(evidence)
    assert_allclose([*result["kind"].probabilities, *result["mood"].probabilities], marginals)


def switching_filter(regimes):
    m, random = Model(), np.random.default_rng(0)
    dynamics, noise, y = random.normal(size=(2, 2, 2)), np.array([4.0, 0.5]), random.normal(size=(4, 2))
    m.plate("regime", ["calm", "wild"])
    s, x = regimes(m), m.gaussian("x", "time", dim=2)
    mean = m.dot(m.pick(m.clamp("A", dynamics, "regime"), s), m.previous(x, "time", first=[1.0, 0.0]))
    m.normal(y=x, mu=mean, tau=m.pick(m.clamp("q", noise, "regime"), s))
    m.normal(y=m.data("y", y, "time"), mu=x, tau=9.0)
    return m


def test_a_switching_filter_with_its_regimes_fixed_is_the_kalman_filter_and_bounds_the_evidence_without():
    def latent(m):
        m.categorical(y=(s := m.category("s", "regime", "time")), p=[0.5, 0.5])
        return s

    graph, evidences = switching_filter(latent).graph(), []
    for path in itertools.product(["calm", "wild"], repeat=4):
        plain = infer(switching_filter(lambda m, path=path: m.index("s", path, "time", into="regime")).graph())
        fixed = infer(graph, fixed={"s": path})
        assert fixed.free_energy[-1] == pytest.approx(plain.free_energy[-1] + 4 * np.log(2))
        assert_allclose(fixed["x"].mean, plain["x"].mean)
        evidences.append(-fixed.free_energy[-1])
    assert max(evidences) - 1e-9 <= -infer(graph, restarts=5).free_energy[-1] <= logsumexp(evidences)


def test_a_gate_works_before_a_link_and_a_yes_no_outcome():
    """With sharp priors the scores are all but known, so the categories' posterior is Bayes's rule."""
    m, scores, counts, yes = Model(), np.array([-1.0, 1.5]), np.array([0, 6, 2]), np.array([0, 1, 1])
    z, a, rate = m.category("z", 2, "obs"), m.gaussian("a", "z"), m.precision("rate", "obs")
    m.categorical(y=z, p=[0.3, 0.7])
    m.normal(y=a, mu=m.clamp("centre", scores, "z"), tau=1e9)
    m.exp(z=(score := m.pick(a, z)), gamma=rate)
    m.poisson(y=m.data("count", counts, "obs"), gamma=rate)
    m.bernoulli(y=m.data("yes", yes, "obs"), z=score)
    logs = stats.poisson.logpmf(counts[:, None], np.exp(scores)) + np.log([0.3, 0.7])
    logs += stats.bernoulli.logpmf(yes[:, None], 1 / (1 + np.exp(-scores)))
    result = infer(m.graph())
    assert -result.free_energy[-1] == pytest.approx(logsumexp(logs, axis=1).sum(), abs=1e-5)
    with pytest.raises(GraphError, match="the paper rule has no update"):
        infer(m.graph(), "paper")
    assert_allclose(result["rate"].mean, result["z"].probabilities @ np.exp(scores), rtol=1e-5)
    assert_allclose(result["z"].probabilities, np.exp(logs - logsumexp(logs, axis=1, keepdims=True)), atol=1e-6)


def sprinkler(**options):
    m = Model(**options)
    cloudy, rain, on, wet = (m.category(name, ["no", "yes"]) for name in ("cloudy", "rain", "sprinkler", "wet"))
    m.table(y=cloudy, p=[0.5, 0.5])
    m.table(y=rain, given=cloudy, p=[[0.8, 0.2], [0.2, 0.8]])
    m.table(y=on, given=cloudy, p=[[0.5, 0.5], [0.9, 0.1]])
    m.table(y=wet, given=(rain, on), p=[[[1, 0], [0.1, 0.9]], [[0.1, 0.9], [0.01, 0.99]]], name="grass")
    return m.graph()


def test_the_three_ways_differ_on_a_loop_and_mean_field_is_a_bound():
    exact, loopy, mean_field = (
        infer(sprinkler(**options).with_evidence({"wet": "yes"}))
        for options in ({}, {"loopy": True}, {"structured": False})
    )
    assert exact["rain"].probabilities[1] == pytest.approx(0.4581 / 0.6471)
    assert exact["rain"].states == ("no", "yes")
    assert loopy.converged and 0.01 < abs(loopy["rain"].probabilities[1] - exact["rain"].probabilities[1]) < 0.1
    assert mean_field.converged and exact.free_energy[-1] < mean_field.free_energy[-1] < np.inf
    assert loopy.most_probable() == exact.most_probable()


def test_observing_a_loops_root_makes_loopy_sum_product_exact_and_evidence_is_released():
    graph = sprinkler().with_evidence({"wet": "yes", "cloudy": "no"})
    exact, loopy = infer(graph), infer(replace(graph, loopy=True))
    assert_allclose(loopy["rain"].probabilities, exact["rain"].probabilities)
    assert loopy.free_energy[-1] == pytest.approx(exact.free_energy[-1])
    assert graph.with_evidence({"wet": None, "cloudy": None}) == sprinkler()


def grid(side, strength, **options):
    m = Model(**options)
    cells = {place: m.category(f"c{place}", 2) for place in itertools.product(range(side), repeat=2)}
    random = np.random.default_rng(0)
    for (row, column), cell in cells.items():
        m.potential(cell, values=random.uniform(0.8, 1.2, 2))
        for other in filter(None, (cells.get((row + 1, column)), cells.get((row, column + 1)))):
            m.potential(cell, other, values=np.exp(strength * random.choice([-1, 1]) * np.array([[1, -1], [-1, 1]])))
    return m.graph()


def test_loopy_sum_product_says_when_it_has_not_settled():
    result = infer(grid(5, 3.0, loopy=True), max_sweeps=100)
    assert not result.converged and [problem.code for problem in result.warnings] == ["not-settled"]
    assert not infer(grid(5, 0.2, loopy=True)).warnings


def test_a_belief_too_large_to_hold_is_refused_and_the_other_two_ways_run(monkeypatch):
    monkeypatch.setattr(limits, "NUMBERS", 3000)
    (problem,) = check(grid(8, 0.2))
    assert problem.code == "joint-too-large" and "mean field" in problem.message and "loopy" in problem.message
    assert infer(grid(8, 0.2, loopy=True)).converged and infer(grid(8, 0.2, structured=False)).converged


@pytest.mark.parametrize("options", [{}, {"loopy": True}, {"structured": False}], ids=str)
def test_impossible_evidence_is_named(options):
    with pytest.raises(GraphError, match=r"impossible: given that .*“wet” is yes") as caught:
        infer(sprinkler(**options).with_evidence({"wet": "yes", "rain": "no", "sprinkler": "no"}))
    assert caught.value.problems[0].edges


@pytest.mark.parametrize("parent", [["a", "a", "a"], ["a", None, None]], ids=["observed", "inferred"])
def test_an_impossible_row_is_named(parent):
    m = Model()
    m.plate("x", ["a", "b"]), m.plate("y", ["a", "b"])
    m.categorical(y=(x := m.index("x", parent, "obs")), p=[1, 0])
    m.table(y=m.index("y", ["a", "a", "b"], "obs"), given=x, p=np.eye(2))
    with pytest.raises(GraphError, match=r"impossible.* at obs 3"):
        infer(m.graph())


def with_table(table):
    graph = sprinkler()
    return replace(graph, nodes=tuple(replace(n, table=table) if n.name == "grass" else n for n in graph.nodes))


def built(fill):
    m = Model()
    m.plate("side", ["heads", "tails"])
    fill(m, m.category("z", "side", "obs"), m.data("y", [0.0, 1.0], "obs"), m.clamp("mu", [0, 1], "side"))
    return m.graph()


@pytest.mark.parametrize(
    ("graph", "code", "text"),
    [
        (
            sprinkler().with_evidence({"wet": "damp"}),
            "unknown-state",
            "“damp”, which is not one of its states. Choose from: no, yes",
        ),
        (sprinkler().with_evidence({"dry": "no"}), "unknown-evidence", "“dry”"),
        (
            with_table((((1, 0), (1.5, -0.5)), ((1, 0), (1, 0)))),
            "negative-entry",
            "-0.5 where “rain” is no and “sprinkler” is yes and “wet” is yes",
        ),
        (
            with_table((((1, 0), (1, 0)), ((0.5, 0.4), (1, 0)))),
            "row-sum",
            "“rain” is yes and “sprinkler” is no adds up to 0.9",
        ),
        (with_table(((1, 0), (1, 0))), "table-shape", "is 2 × 2"),
        (built(lambda m, z, y, mu: m.categorical(y=z, p=[0.5, 0.6])), "not-probabilities", "[0.5, 0.6]"),
        (
            built(lambda m, z, y, mu: m.categorical(y=z, p=[0.2, 0.3, 0.5])),
            "dimension",
            "3 probabilities for the 2 states",
        ),
        (
            built(lambda m, z, y, mu: m.table(y=m.index("c", ["heads", "edge"], "obs", "side"), given=z, p=np.eye(2))),
            "unknown-state",
            "“edge” at obs 2",
        ),
        (
            built(lambda m, z, y, mu: m.normal(y=y, mu=m.pick(mu, z) + m.pick(mu, m.category("w", "side")), tau=1)),
            "gate",
            "along one plate",
        ),
        (built(lambda m, z, y, mu: m.normal(y=y, mu=m.pick(mu, z) + mu, tau=1)), "gate", "Pick all"),
        (
            built(lambda m, z, y, mu: m.normal(y=y, mu=m.previous(m.pick(mu, z), "obs", 0.0), tau=1)),
            "gate",
            "before the choice",
        ),
        (
            built(lambda m, z, y, mu: m.normal(y=y, mu=m.pick(m.gaussian("a", "side"), z), tau=1)),
            "undetermined",
            "no row takes",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_a_fault_gets_a_problem_that_names_the_place(graph, code, text):
    assert any(problem.code == code and text in problem.message for problem in check(graph)), check(graph)


def test_numbers_name_the_states_of_a_plate_that_has_a_size_alone():
    def die(rolls):
        m = Model()
        m.plate("face", 3)
        m.categorical(y=m.index("roll", rolls, "obs", into="face"), p=[0.5, 0.3, 0.2])
        return m.graph()

    assert infer(die([2, 0])).free_energy[-1] == infer(die([3, 1])).free_energy[-1] == pytest.approx(-np.log(0.1))
    assert "Give the plate all their names" in check(die([2, 1]))[0].message


def test_states_in_order_of_appearance_are_a_warning_and_a_fixed_belief_follows_their_names():
    def die(rolls, known):
        m = Model()
        m.categorical(y=m.index("roll", rolls, "obs"), p=[0.9, 0.1] if known else m.probabilities("p", "roll"))
        return m.graph()

    assert [problem.code for problem in check(die(["b", "a"], known=True))] == ["state-order"]
    fitted = infer(die(["a", "a", "b"], known=False))
    assert_allclose(infer(die(["b", "a", None], known=False), fixed=fitted)["roll"].probabilities[2], [0.4, 0.6])
    with pytest.raises(GraphError, match="the same names in both"):
        infer(die(["c", "a"], known=False), fixed=fitted)
    with pytest.raises(GraphError, match="add up to 1"):
        infer(sprinkler(), fixed={"rain": Categorical([0.5, 0.6])})
