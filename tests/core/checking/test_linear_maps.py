"""Each fault of a sum, a group, a chain, a count or a yes/no outcome gets one problem that says where it is."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from core import Data, GraphError, Model, check, infer


def model(write, **options):
    m = Model(**options)

    def prior(name, plates=(), dim=None):
        m.normal(y=(x := m.gaussian(name, plates, dim)), mu=0, tau=1)
        return x

    def observe(mean, rows=3):
        m.normal(y=m.data("y", np.arange(rows), "obs"), mu=mean, tau=1)

    m.prior, m.observe = prior, observe
    write(m)
    return m.graph()


def grouped(labels, known=None):
    def write(m):
        if known:
            m.plate("shop", known)
        m.observe(m.pick(m.prior("a", "shop"), m.index("shop", labels, "obs")))

    return write


def chain(first):
    def write(m):
        x = m.gaussian("x", "obs")
        m.normal(y=x, mu=m.previous(x, "obs", first(m)), tau=1)
        m.observe(x)

    return write


def indexed_chain(times):
    def write(m):
        x = m.gaussian("x", "time")
        m.normal(y=x, mu=m.previous(x, "time", 0.0), tau=1)
        m.observe(m.pick(x, m.index("time", times, "obs")))

    return write


def noiseless(m):
    x = m.gaussian("x", "obs")
    m.dot(0.9, m.previous(x, "obs", 1.0), out=x)
    m.observe(x)


def counts(values):
    return lambda m: m.poisson(y=m.data("y", values, "obs"), gamma=2.0)


def outcomes(values, **options):
    return lambda m: m.bernoulli(y=m.data("y", values, "obs"), z=m.prior("z"), **options)


FAULTS = [
    ("not-a-count", "is -1 at obs 2", counts([0, -1, 2])),
    ("not-a-count", "is 2.0000001 at obs 3", counts([0, np.nan, 2.0000001])),
    ("not-a-number", "holds text (“few”)", counts(["few", "many"])),
    ("third-label", "“maybe” at obs 1", outcomes(["maybe", "yes", "no", "no", "yes"])),
    ("third-label", "is 2 at obs 2", outcomes([0, 2, 1])),
    ("third-label", "is 6 at obs 1", outcomes([6, 2], trials=5)),
    ("not-a-count", "from 1 up", outcomes([0, 0], trials=0)),
    ("which-label", "“treated” counts as yes", outcomes(["treated", "control"])),
    ("missing-group", "no group at obs 2", grouped(["a", None, "b"])),
    ("missing-group", "no group at obs 3", grouped([7, 8, np.nan])),
    ("missing-group", "no group at obs 1", grouped(pd.array([pd.NA, "a", " "]))),
    ("unknown-group", "“c” at obs 3", grouped(["a", "b", "c"], known=["b", "a"])),
    ("open-port", "previous “previous1” is open. The first step", chain(lambda m: None)),
    ("plates", "Take it off that plate", chain(lambda m: m.prior("x0", "obs"))),
    ("unordered-steps", "“10” comes before “9”", indexed_chain([8, 10, 9])),
    ("unordered-steps", "“2024-03” comes before “2024-02”", indexed_chain(["2024-03", "2024-02", "2024-01"])),
    ("linear-loop", "Put a normal in the loop", noiseless),
    ("plates", "which it is not on", lambda m: m.observe(m.pick(m.clamp("a", 1.0), m.index("shop", [1, 2, 1], "obs")))),
    ("not-linear", "Use a softdot", lambda m: m.observe(m.prior("a") * m.prior("b"))),
    ("dimension", "has length 3", lambda m: m.observe(m.dot(m.prior("w", dim=2), [1, 2, 3]))),
    ("dimension", "call for a vector of length 3", lambda m: m.dot(np.ones((2, 3)), m.prior("w", dim=2))),
    ("two-clamps", "Put a normal between", lambda m: m.dot(m.prior("w"), 2.0, out=m.data("y", 1.0))),
    ("undetermined", "“a”", lambda m: m.observe(m.gaussian("a") + m.gaussian("b"))),
    ("plates", "more than one copy", lambda m: m.bernoulli(y=m.outcome("y"), z=m.data("z", [1, 2], "obs"))),
    ("discrete-latent", "is discrete", lambda m: m.poisson(y=m.gaussian("n"), gamma=2.0)),
]


@pytest.mark.parametrize(("code", "words", "write"), FAULTS, ids=[f"{code}: {words}" for code, words, _ in FAULTS])
def test_a_fault_is_one_problem_with_its_place(code, words, write):
    (problem,) = check(model(write))
    assert problem.code == code and words in problem.message and problem.ids
    if problem.severity == "error":
        with pytest.raises(GraphError):
            infer(model(write))


def test_a_chain_needs_no_prior_on_its_start_once_it_is_observed():
    assert not check(model(chain(lambda m: m.gaussian("x0"))))


def test_a_joint_belief_too_large_to_hold_is_refused_before_its_memory_is_taken_and_mean_field_runs():
    def crossed(m):
        groups = np.random.default_rng(0).integers(20_000, size=(2, 200_000))
        m.observe(
            m.add(
                *(
                    m.pick(m.prior(name, name), m.index(f"{name} of row", labels, "obs", name))
                    for name, labels in zip("uv", groups, strict=True)
                )
            ),
            200_000,
        )

    tracemalloc.start()
    (problem,) = check(model(crossed))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert problem.code == "joint-too-large" and "mean field" in problem.message
    assert peak < 4e8
    assert infer(model(crossed, structured=False)).converged


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_values([2.0, 3, -999, 4], -999),
        np.ma.masked_values([2, 3, -999, 4], -999),
        pd.array([2, 3, pd.NA, 4]),
        pd.Series([2.0, 3, pd.NA, 4]),
        [2, 3, np.ma.masked, 4],
        [2, 3, pd.NA, 4],
        [np.ma.masked_values([2.0, 3, -999, 4], -999)],
    ],
)
def test_every_way_of_saying_missing_is_missing(values):
    np.testing.assert_array_equal(Data(values).values.ravel(), [2, 3, np.nan, 4])


@pytest.mark.parametrize(
    ("steps", "codes"),
    [
        (["2020Q3", "2020Q1", "2020Q2"], ["unordered-steps"]),
        (["week 10", "week 2", "week 11"], ["unordered-steps"]),
        (["2020Q4", "2021Q1", "2021Q2"], []),
        (["Jan", "Feb", "Mar"], []),
        ([1990, 1991, 1994], ["uneven-steps"]),
        ([1990, 1995, 2000], []),
    ],
)
def test_steps_that_fall_or_skip_are_found(steps, codes):
    m = Model()
    x = m.gaussian("x", "time")
    m.normal(y=x, mu=m.previous(x, "time", first=0.0), tau=1)
    m.normal(y=m.data("y", [1, 2, 3], "obs"), mu=m.pick(x, m.index("time", steps, "obs")), tau=1)
    assert [problem.code for problem in check(m.graph())] == codes


@pytest.mark.parametrize(("values", "codes"), [([1, 2, np.nan], []), ([1, np.nan, np.nan], ["gap-in-chain"])])
def test_a_gap_that_previous_reads_gets_a_warning(values, codes):
    m = Model()
    y = m.data("y", values, "time")
    m.normal(y=y, mu=m.previous(y, "time", first=0.0), tau=1)
    assert [problem.code for problem in check(m.graph())] == codes
    result = infer(m.graph())
    assert [problem.code for problem in result.warnings] == codes
    assert ("left out" in repr(result)) == ("left out" in result._repr_html_()) == bool(codes)
