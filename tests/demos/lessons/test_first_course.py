"""What the lessons on the coin, sum-product, loops, the mixture and the hidden Markov model say."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, softmax

from core import check, infer
from demos.lessons import coin, hidden_markov, loops, mixture, sum_product
from demos.teaching import Played, Unavailable
from tests.demos.lessons.student import Student, read


def numbers(row):
    return [read(cell) for cell in row[1:] if cell]


def observe(student, **evidence):
    return student.draw(replace(student.graph, evidence=evidence))


@pytest.mark.parametrize("module", [coin, sum_product, loops, mixture, hidden_markov])
def test_no_step_opens_with_a_warning(module):
    assert not any(check(module.LESSON.graph_at(step)) for step in module.LESSON.steps)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 2), (15, 1), (3, 12)])
def test_the_prior_moves_to_the_larger_count_and_narrows_when_both_double(a, b):
    student, true = Student(coin.LESSON).use(coin.HEADS, a).use(coin.TAILS, b), stats.beta(a, b)
    assert student.layers("The chance of heads")["belief"].y == pytest.approx(true.pdf(coin.CHANCES))
    assert "from {:.2f} to {:.2f}".format(*true.interval(0.95)) in student.note
    assert student.use(coin.HEADS, 2 * a)["p"].mean > true.mean()
    assert student.use(coin.TAILS, 2 * b)["p"].std < true.std()


@pytest.mark.parametrize("count", coin.TOSSES.options)
def test_the_coins_belief_is_the_prior_times_the_tosses(count):
    student = Student(coin.LESSON, 2).use(coin.TOSSES, count)
    heads = int(coin.FLIPS[: int(count)].sum())
    tails, curves = int(count) - heads, student.layers("The chance of heads")
    for label, (a, b) in {"prior": (2, 2), "tosses": (1 + heads, 1 + tails), "belief": (2 + heads, 2 + tails)}.items():
        assert curves[label].y == pytest.approx(stats.beta(a, b).pdf(coin.CHANCES))
    assert f"Beta({2 + heads}, {2 + tails})" in student.note


def test_a_prior_that_is_infinite_at_its_ends_is_still_drawn_to_scale():
    student = Student(coin.LESSON, 2)
    curves = student.draw(student.graph.with_values({"a": 0.5, "b": 0.5})).layers("The chance of heads")
    assert curves["prior"].y == pytest.approx(stats.arcsine.pdf(coin.CHANCES))


def test_the_prior_matters_less_after_many_tosses():
    student = Student(coin.LESSON, 2)
    few, many = (
        np.ptp([student.use(coin.TOSSES, count).use(coin.STRENGTH, a)["p"].mean for a in (1, 30)])
        for count in ("3", "300")
    )
    assert many < few / 5


def test_the_next_toss_follows_the_rule_of_succession():
    student = Student(coin.LESSON, 3)
    for a in (1, 2, 5, 6, 7, 30):
        assert student.use(coin.STRENGTH, a).done == (a == 6)
        assert f"**{(a + 3) / (2 * a + 3):.3f}**" in student.note
    assert not student.draw(student.graph.with_values({"a": 3.0, "b": 4.0})).done


def by_enumeration(**evidence):
    """The chance of yes for each variable of the alarm network."""
    totals, whole = dict.fromkeys(sum_product.NETWORK, 0.0), 0.0
    for states in product((0, 1), repeat=len(totals)):
        world, weight = dict(zip(totals, states, strict=True)), 1.0
        for name, (parents, table) in sum_product.NETWORK.items():
            yes = np.array(table)[tuple(world[parent] for parent in parents)]
            weight *= (yes if world[name] else 1 - yes) * (evidence.get(name) != ("yes", "no")[world[name]])
        totals, whole = {name: totals[name] + weight * world[name] for name in totals}, whole + weight
    return {name: total / whole for name, total in totals.items()}


def test_a_call_moves_every_belief_as_enumeration_does():
    bars = observe(Student(sum_product.LESSON), call="yes").layers("Beliefs")
    assert bars["no evidence"].y / 100 == pytest.approx(list(by_enumeration().values()))
    assert bars["now"].y / 100 == pytest.approx(list(by_enumeration(call="yes").values()))
    assert (bars["now"].y > 5 * bars["no evidence"].y).all()


def test_one_message_each_way_fills_the_table_with_the_exact_beliefs():
    student = Student(sum_product.LESSON, 2)
    messages = infer(student.graph, record=True).trace.steps
    assert len({(step.edge, step.sender) for step in messages}) == len(messages)
    filled = [sum(map(len, map(numbers, student.switch(sent=messages[:n]).table))) for n in range(len(messages) + 1)]
    assert filled == sorted(filled) and (filled[0], filled[-1]) == (1, 15)
    for sent in (messages, None):
        forward, back, belief = np.transpose([numbers(row) for row in student.switch(sent=sent).table]) / 100
        assert belief == pytest.approx(list(by_enumeration(call="yes").values()), rel=5e-3)
        assert forward[2] == pytest.approx(by_enumeration()["alarm"], rel=5e-3)
        assert back[2] == pytest.approx(0.8 / (0.8 + 0.005), rel=5e-3)


def test_the_radio_explains_the_call_away_and_alone_says_nothing_of_burglars():
    student, shown = Student(sum_product.LESSON, 3), {}
    for option, evidence in sum_product.REPORTS.items():
        true, shown[option] = by_enumeration(**evidence), numbers(student.use(sum_product.EVIDENCE, option).table[-1])
        assert shown[option] == pytest.approx([100 * true["burglary"], 100 * true["quake"]], rel=5e-3)
    assert np.greater(shown["Call"], shown["None"]).all() and shown["Both"][0] < shown["Call"][0] / 5
    assert shown["Radio"][0] == shown["None"][0]


def test_only_evidence_against_the_quake_makes_the_case():
    student, ringing = Student(sum_product.LESSON, 4), by_enumeration(alarm="yes")
    assert ringing["quake"] > ringing["burglary"]
    for evidence, done in (
        ({}, False),
        ({"alarm": "yes", "call": "yes"}, False),
        ({"burglary": "yes"}, False),
        ({"alarm": "yes", "quake": "no"}, True),
    ):
        assert observe(student, **evidence).done == done


CODEWORDS = np.array([(a, b, c, a ^ b, b ^ c, a ^ c) for a, b, c in product((0, 1), repeat=3)])


def digits(word):
    return np.array(list(word), int)


def exact_bits(word):
    weights = np.where(digits(word) == CODEWORDS, 0.8, 0.2).prod(axis=1)
    return weights @ CODEWORDS / weights.sum()


def loopy_bits(word):
    """Gallager's decoder, in log odds of 0."""
    checks = np.array([[1, 1, 0, 1, 0, 0], [0, 1, 1, 0, 1, 0], [1, 0, 1, 0, 0, 1]], bool)
    heard, messages = np.log(4) * (1 - 2 * digits(word)), np.zeros(checks.shape)
    for _ in range(100):
        inward = np.where(checks, np.tanh((heard + messages.sum(axis=0) - messages) / 2), 1)
        others = np.stack([np.delete(inward, bit, axis=1).prod(axis=1) for bit in range(6)], axis=1)
        messages = 2 * np.arctanh(others * checks)
    return 1 / (1 + np.exp(heard + messages.sum(axis=0)))


def test_any_one_flip_is_mended():
    student = Student(loops.LESSON)
    assert digits(loops.SENT).tolist() in CODEWORDS.tolist()
    for flip in np.eye(6, dtype=int):
        word = "".join(map(str, digits(loops.SENT) ^ flip))
        assert student.draw(loops.with_received(student.graph, word)).table == [(loops.SENT, word, loops.SENT)]


@pytest.mark.parametrize("option", loops.FLIPPED.options)
def test_loopy_is_close_and_mean_field_is_certain_of_one_word(option):
    student, word = Student(loops.LESSON, 3).use(loops.FLIPPED, option), loops.WORDS[option]
    flipped = [name for name, a, b in zip(loops.BITS, word, loops.SENT, strict=True) if a != b]
    assert (" and ".join(flipped) or "None") == option
    exact, loopy, mean_field = (layer.y for layer in student.layers("Beliefs").values())
    assert exact == pytest.approx(exact_bits(word)) and loopy == pytest.approx(loopy_bits(word), abs=1e-6)
    assert 0.005 < np.abs(loopy - exact).max() < 0.1 and mean_field.tolist() in CODEWORDS.tolist()
    assert read(student.table[1][2]) == pytest.approx(np.abs(loopy - exact).max(), abs=5e-4)
    assert [row[1] == loops.SENT for row in student.table] == [len(flipped) < 2] * 3
    assert len(flipped) < 2 or max(np.abs(exact - 0.5).min(), np.abs(loopy - 0.5).min()) < 0.2


def test_only_a_bit_on_the_loop_cuts_it():
    student = Student(loops.LESSON, 4)
    for name, state in product(loops.BITS, "01"):
        assert observe(student, **{name: state}).done == (name in loops.BITS[:3])
    assert not observe(student).done and not observe(student, **{"b₁": "1", "b₂": "0"}).done


def textbook_sweeps(centres, sweeps):
    """Coordinate ascent for the lesson's mixture. It gives the labels, centres and mean precision of each sweep."""
    y, mean, var, tau, counts = mixture.POINTS, np.array(centres), np.zeros(3), 1.0, np.zeros(3)

    def squares():
        return ((y[:, None] - mean) ** 2).sum(axis=-1) + 2 * var

    for _ in range(sweeps):
        shares = softmax(digamma(1 + counts) - tau * squares() / 2, axis=1)
        counts = shares.sum(axis=0)
        var = 1 / (0.05 + tau * counts)
        mean = (tau * var)[:, None] * (shares.T @ y)
        tau = (1 + len(y)) / (1 + (shares * squares()).sum() / 2)
        yield shares.argmax(axis=1), mean, tau


def assert_drawn(chart, labels, centres, tau):
    for index, dots, ring in zip(np.unique(labels), chart.layers[::2], chart.layers[1::2], strict=True):
        assert np.array_equal(dots.x, mixture.POINTS[labels == index, 0])
        assert np.hypot(ring.x - centres[index, 0], ring.y - centres[index, 1]) == pytest.approx(2 / tau**0.5, rel=1e-4)


def test_the_clusters_follow_the_player_through_the_textbooks_sweeps():
    student = Student(mixture.LESSON, 2)
    recorded = infer(student.graph, record=True)
    assert recorded.converged and (np.diff(recorded.free_energy) < 1e-9).all()
    first = student.switch(played=Played(0, 0, {})).plots[0].layers[1:]
    assert np.array([(r.x[1:].mean(), r.y[1:].mean()) for r in first]) == pytest.approx(
        np.array(mixture.STARTS["Left"])
    )
    for sweeps, expected in enumerate(textbook_sweeps(mixture.STARTS["Left"], recorded.sweeps), 1):
        assert_drawn(student.switch(played=Played(0, sweeps, {})).plots[0], *expected)
        assert f"**{recorded.free_energy[sweeps - 1]:.1f}**" in student.note
    assert_drawn(student.switch(played=None).plots[0], *expected)
    assert np.array_equal(expected[0], np.minimum(mixture.SOURCE, 2))


def test_a_start_at_the_right_converges_to_a_worse_optimum():
    student = Student(mixture.LESSON, 3)
    good, bad = student.live.result, student.use(mixture.START, "Right").live.result
    *_, (labels, centres, tau) = textbook_sweeps(mixture.STARTS["Right"], 200)
    assert_drawn(student.plots[0], labels, centres, tau)
    assert len(set(labels[mixture.SOURCE < 2])) == 1 and "50, 50, 0." in student.note
    assert bad.converged and bad.free_energy[-1] > good.free_energy[-1] + 10


def test_the_free_energy_finds_how_many_clusters_made_the_points():
    student = Student(mixture.LESSON, 4)
    for size in mixture.SIZE.options:
        assert student.use(mixture.SIZE, size).done == (int(size) == len(mixture.CENTRES))


def forward_backward(y, switch=0.1):
    """The filtered and the smoothed chance of high."""
    moves = np.array([[1 - switch, switch], [switch, 1 - switch]])
    likelihoods = stats.norm.pdf(y[:, None], [-1, 1], 0.5)
    alpha, beta = [np.array([0.5, 0.5])], [np.ones(2)]
    for likelihood in likelihoods:
        alpha.append(alpha[-1] @ moves * likelihood)
    for likelihood in likelihoods[:0:-1]:
        beta.insert(0, moves @ (likelihood * beta[0]))
    return [weights[:, 1] / weights.sum(axis=1) for weights in (np.array(alpha[1:]), np.array(alpha[1:]) * beta)]


def random_walk_mean(y):
    t = np.arange(1, len(y) + 1)
    prior = np.minimum.outer(t, t) / 8
    return prior @ np.linalg.solve(prior + np.eye(len(y)) / 4, y)


def test_each_chain_is_exact_and_wins_on_its_kind_of_level():
    student = Student(hidden_markov.LESSON, 3)
    for name, truth in hidden_markov.LEVELS.items():
        y, curves = hidden_markov.READINGS[name], student.use(hidden_markov.SERIES, name).layers("Level")
        means = np.array([2 * forward_backward(y)[1] - 1, random_walk_mean(y)])
        assert np.array([curves["Markov"].y, curves["Kalman"].y]) == pytest.approx(means)
        markov, kalman = errors = np.sqrt(np.mean((means - truth) ** 2, axis=1))
        assert numbers(student.table[0]) == pytest.approx(errors, abs=0.005)
        assert markov < 0.8 * kalman if name == "Jumps" else kalman < 0.8 * markov
    curves = Student(hidden_markov.LESSON).layers("Level")
    assert np.abs(np.diff(curves["Kalman"].y)).max() < 1 and np.abs(np.diff(curves["Markov"].y)).max() > 1.9


def test_the_forward_pass_ends_at_message_21_and_hindsight_changes_time_3():
    student = Student(hidden_markov.LESSON, 2)
    filtered, smoothed = forward_backward(student.graph.data["y"].values)
    messages = infer(student.graph, record=True).trace.steps
    for sent, ahead, back in ((0, 0, 0), (5, 1, 0), (20, 4, 0), (21, 5, 0), (22, 5, 1), (30, 5, 3), (None, 5, 5)):
        rows = student.switch(sent=None if sent is None else messages[:sent]).table
        assert numbers(rows[1]) == pytest.approx(filtered[:ahead], abs=0.005)
        assert numbers(rows[2]) == pytest.approx(smoothed[5 - back :], abs=0.005)
    assert filtered[2] < 0.4 and smoothed[2] > 0.6


@pytest.mark.parametrize(("module", "step"), [(sum_product, 2), *((hidden_markov, step) for step in (1, 2, 3, 4))])
def test_mean_field_is_not_shown_as_if_exact(module, step):
    student = Student(module.LESSON, step)
    with pytest.raises(Unavailable, match="structured"):
        student.step.show(student.draw(replace(student.graph, structured=False)).live)


def test_rare_switches_make_the_stray_reading_noise():
    student, y, at = Student(hidden_markov.LESSON, 4), hidden_markov.READINGS["Jumps"], hidden_markov.STRAY - 1
    assert y[at] > 0.5 and (np.delete(y[at - 4 : at + 5], 4) < 0).all()
    for switch, done in ((0.5, False), (0.1, False), (0.03, False), (0.02, True), (0.001, True)):
        assert student.use(hidden_markov.SWITCH, switch).done == done
        assert student.layers("The state")[""].y == pytest.approx(forward_backward(y, switch)[1])
