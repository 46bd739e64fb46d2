"""A program that was written against a release finds every name, and its calls mean the same."""

import pytest

import core
from demos.lessons import gallery
from tests.release.programs import SHOP_TABLE, counts, regression
from tests.release.releases import each_release, entries
from tests.release.surface import broken_calls, fields, losses, parameters, resolve
from workbench.regression import fit
from workbench.tables import read_table

MADE_BY_THE_ENGINE = {"core:Result"}
"""No public name makes the arguments of its constructor."""


@pytest.mark.parametrize(("release", "path", "released"), entries("names.json"))
def test_a_released_name_takes_the_same_arguments_and_has_the_same_members(release, path, released):
    thing = resolve(path)
    assert thing is not None
    if "parameters" in released and path not in MADE_BY_THE_ENGINE:
        assert not broken_calls(released["parameters"], parameters(thing))
    if "members" in released:
        assert all(name in fields(thing) or hasattr(thing, name) for name in released["fields"])
        assert set(released["bases"]) <= {base.__name__ for base in thing.__mro__}
        for name, arguments in released["members"].items():
            assert hasattr(thing, name) or name in fields(thing), name
            assert arguments is None or not broken_calls(arguments, parameters(getattr(thing, name))), name


def test_documented_attributes_of_instances_remain():
    result = core.infer(regression(), iterations=1, record=True)
    step = result.trace.steps[0]
    message = "family parameters log_density span"
    shops = core.infer(counts())
    documented = [
        (shops, "labels optima warnings"),
        (shops["sales"], "mean var std family"),
        (shops.corrected(), "applies note blends"),
        (fit("y ~ x", SHOP_TABLE), "coefficients noise_coefficients standard_deviations notes graph result posterior"),
        (result, "free_energy converged sweeps plates trace"),
        (result["w"], f"mean var std cov component {message}"),
        (result["tau"], f"mean var std shape rate mean_log {message}"),
        (core.LogNormal(0.0, 1.0), f"mean var std mean_log var_log {message}"),
        (core.Point(1.0), "mean var std"),
        (core.GaussianMessage(1.0, 0.0), f"precision xi {message}"),
        (core.GammaMessage(1.0, 1.0), f"a b {message}"),
        (result.trace, "copy start steps truncated"),
        (step, "sweep edge sender receiver variable message beliefs copy"),
        (core.sample(regression(), draws=8, warmup=2, chains=2), "r_hat converged ess"),
        (core.check(core.Graph((core.Node("a", "exp"),)))[0], "severity code message nodes edges ids"),
        (core.GraphError("Why."), "problems"),
        (read_table(b"a,b\n1,2\n"), "names rows row_numbers notes"),
    ]
    absent = [(thing, name) for thing, names in documented for name in names.split() if not hasattr(thing, name)]
    assert not absent


@each_release
def test_every_lesson_keeps_its_address_and_its_steps(release):
    for slug, steps in release.recorded("lessons.json").items():
        assert len(gallery()[slug].steps) >= steps


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, False),
        (lambda a=0, b=1, d=3: 0, False),
        (lambda a, *, d=3: 0, True),
        (lambda x, b=1, *, d=3: 0, True),
        (lambda a, c=2, b=1, *, d=3: 0, True),
        (lambda a, b=2, *, d=3: 0, True),
        (lambda a, *, b=1, d=3: 0, True),
        (lambda a, b=1, *, d=3, e: 0, True),
    ],
)
def test_only_optional_additions_pass(later, broken):
    assert bool(broken_calls(parameters(lambda a, b=1, *, d=3: 0), parameters(later))) == broken


def test_a_record_may_gain_a_field_but_not_lose_or_change_one():
    assert not losses({"a": [{"b": 1}]}, {"a": [{"b": 1, "c": 2}]})
    assert losses({"a": [{"b": 1}], "c": 2}, {"a": [{"b": 3}]}) == [".c is gone", ".a[0].b was 1 and is 3"]
