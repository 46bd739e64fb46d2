"""What the lessons on the alphabet, messages and the exp link say about their results."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from core import Edge, Node, Port, check, infer
from core.structure import resolve
from demos.lessons import alphabet, exp_link, messages
from demos.teaching import LINK_RULE, Played
from demos.teaching.edits import without
from tests.demos.lessons.student import Student, read


def test_the_alphabet_has_all_five_letters_and_three_line_styles():
    student = Student(alphabet.LESSON)
    assert [row[2] for row in student.table] == ["1", "1", "1", "3", "1"]
    structure = resolve(student.graph)
    styles = {name: structure.line[structure.variables[name].edges[0]] for name in ("w", "z", "τ", "γ")}
    assert styles == {"w": "solid", "z": "dashdot", "τ": "dashed", "γ": "dashed"}
    assert [student[name].family for name in ("w", "z", "τ")] == ["gaussian", "gaussian", "gamma"]


def test_a_stray_observation_lowers_the_precision_and_its_score():
    student = Student(alphabet.LESSON, 3)
    means = [(student.use(alphabet.OBSERVED, y)["γ"].mean, student["z"].mean) for y in (0.0, 0.5, 2.0, 6.0)]
    assert (np.diff(means, axis=0) < 0).all()


def test_the_broken_graph_has_two_faults_and_only_mending_both_is_accepted():
    student = Student(alphabet.LESSON, 4)
    broken = student.graph
    assert sorted(problem.code for problem in check(broken)) == ["mixed-types", "open-port"]
    assert not student.done
    rate = Edge("rate", (Port("one", "x"), Port("gamma1", "beta")))
    closed = replace(broken, nodes=(*broken.nodes, Node("one", "clamp", value=1.0)), edges=(*broken.edges, rate))
    assert not student.draw(closed).done
    score, precision = closed.edge["short"].ends
    wires = (Edge("in", (score, Port("link", "z"))), Edge("out", (Port("link", "gamma"), precision)))
    kept = tuple(edge for edge in closed.edges if edge.id != "short")
    assert student.draw(replace(closed, nodes=(*closed.nodes, Node("link", "exp")), edges=kept + wires)).done
    assert not student.use(alphabet.GRAPH, "Whole").done


def test_deleting_most_of_the_broken_graph_is_not_mending_it():
    student = Student(alphabet.LESSON, 4)
    student.draw(replace(messages.build(), title=student.graph.title))
    assert student.live.outcome and not student.done


def test_both_beliefs_start_at_their_priors_far_from_their_ends():
    student = Student(messages.LESSON)
    start = messages.played(student.live).beliefs
    assert (start["μ"].mean, start["μ"].var, start["τ"].shape, start["τ"].rate) == pytest.approx((0, 2.5, 0.05, 1))
    assert student["μ"].mean > 5 * student["μ"].std and student["τ"].mean > 10 * start["τ"].mean
    drawn = student.layers("q(τ)")["now"]
    assert drawn.y == pytest.approx(stats.gamma(0.05).pdf(drawn.x))


def test_the_beliefs_are_products_of_the_messages_that_the_text_prints():
    student = Student(messages.LESSON, 2)
    mu, tau, y = student["μ"], student["τ"], np.array(messages.POINTS)
    assert 1 / mu.var == pytest.approx(0.4 + 5 * tau.mean, rel=1e-5)
    assert mu.mean / mu.var == pytest.approx(tau.mean * y.sum(), rel=1e-5)
    assert (tau.shape, tau.rate) == pytest.approx((0.05 + 5 / 2, 1 + np.sum((y - mu.mean) ** 2 + mu.var) / 2), rel=1e-5)


def test_the_free_energy_falls_towards_but_never_below_minus_the_log_evidence():
    energy = Student(messages.LESSON, 3).layers("Free energy")["all sweeps"].y

    def joint(tau):
        return stats.gamma.pdf(tau, 0.05) * stats.multivariate_normal.pdf(messages.POINTS, cov=np.eye(5) / tau + 2.5)

    floor = -np.log(integrate.quad(joint, 0, 30, epsabs=0)[0])
    assert (np.diff(energy) < 0).all() and energy[0] - energy[-1] > 1
    assert floor < energy[-1] < floor + 0.6


def test_the_plots_follow_the_player():
    student = Student(messages.LESSON, 3)
    early = infer(student.graph, iterations=2)
    student.live = replace(student.live, played=Played(8, 2, early))
    assert student.layers("Free energy")["played"].y == pytest.approx(early.free_energy)
    drawn = student.layers("q(μ)")["now"]
    assert drawn.x[np.argmax(drawn.y)] == pytest.approx(early["μ"].mean, abs=0.03)


def test_a_firm_prior_overrules_the_points_by_making_them_noisy():
    student = Student(messages.LESSON, 4)
    (prior,) = student.step.controls
    assert not student.done
    means = [(student.use(prior, firmness)["μ"].mean, student["τ"].mean) for firmness in (0.01, 0.4, 1.0, 10.0)]
    assert (np.diff(means, axis=0) < 0).all() and student.done


def exact_posterior(y=1.5, p=0.5):
    def unnormalised(z):
        return np.exp(-p * z**2 / 2) * np.sqrt(np.exp(z)) * np.exp(-np.exp(z) * y**2 / 2)

    evidence = integrate.quad(unnormalised, -30, 30)[0]
    return lambda z: unnormalised(z) / evidence


def test_on_z_a_gaussian_meets_a_log_gamma_and_their_product_is_the_lopsided_posterior():
    student = Student(exp_link.LESSON)
    layers, posterior = student.layers("On the edge z"), exact_posterior()
    assert set(layers) == {"product", "Gaussian", "log-gamma", "q(z)"}
    sent = {message.family: message for message in exp_link.messages(student.live.result, "z")}
    assert (sent["log-gamma"].a, sent["log-gamma"].b) == (0.5, 1.5**2 / 2)
    z = layers["product"].x
    assert layers["product"].top == pytest.approx(posterior(z), rel=1e-4)
    mean = integrate.quad(lambda z: z * posterior(z), -30, 30)[0]
    assert read(student.table[0][1]) == pytest.approx(mean, abs=1e-3)
    assert integrate.quad(lambda z: (z - mean) ** 3 * posterior(z), -30, 30)[0] < -0.2


def test_the_projection_is_the_nearest_gaussian():
    belief, posterior = Student(exp_link.LESSON)["z"], exact_posterior()
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)

    def divergence(mean, std):
        return -np.log(std) - weights @ np.log(posterior(mean + std * nodes)) / weights.sum()

    moves = [(0.02, 0), (-0.02, 0), (0, 0.02), (0, -0.02)]
    assert all(divergence(belief.mean + a, belief.std + b) > divergence(belief.mean, belief.std) for a, b in moves)


def test_on_gamma_a_log_normal_meets_a_gamma_and_each_rule_keeps_its_own_family():
    student = Student(exp_link.LESSON, 2)
    layers = student.layers("On the edge γ")
    assert set(layers) == {"product", "log-normal", "Gamma", "q(γ)"}
    gamma = layers["product"].x
    assert layers["product"].top == pytest.approx(exact_posterior()(np.log(gamma)) / gamma, rel=1e-3)
    assert student["γ"].mean == pytest.approx(np.exp(student["z"].mean + student["z"].var / 2))
    mean = integrate.quad(lambda z, posterior: np.exp(z) * posterior(z), -30, 30, exact_posterior())[0]
    assert [read(row[1]) for row in student.table] == pytest.approx([mean] * 3, abs=2e-3)
    assert student.use(LINK_RULE, "paper")["γ"].family == "gamma"


@pytest.mark.parametrize(("y", "p"), [(1.5, 0.5), (0.2, 0.3), (5.0, 0.3), (1.0, 5.0)])
def test_the_paper_rule_moves_z_right_by_about_its_variance_and_disagrees_with_itself(y, p):
    student = Student(exp_link.LESSON, 3).use(exp_link.OBSERVED, y).use(exp_link.PRIOR, p)
    joint, paper = (infer(student.graph, link) for link in ("joint", "paper"))
    posterior = exact_posterior(y, p)
    assert paper["z"].mean > integrate.quad(lambda z: z * posterior(z), -30, 30, points=[0])[0]
    assert 0.6 < (paper["z"].mean - joint["z"].mean) / joint["z"].var < 1.1
    (_, _, *of_joint, least), (_, _, *of_paper, energy) = student.table
    assert of_joint[0] == of_joint[1] and read(of_paper[0]) > 1.1 * read(of_paper[1])
    assert read(least) < read(energy)


def test_a_well_known_score_makes_the_rules_agree():
    student = Student(exp_link.LESSON, 4)
    assert not student.done and not student.use(exp_link.PRIOR, 10.0).done
    assert student.use(exp_link.PRIOR, 30.0).done


def test_removing_a_letter_takes_its_own_clamps_with_it():
    rest = without(exp_link.build(), {"normal1"})
    assert sorted(node.name or node.kind for node in rest.nodes) == ["clamp", "exp", "normal", "p", "y"]
