import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from core import infer
from core.formulas import prior_conflicts
from demos.examples import EXAMPLES, GALLERY, NETWORKS
from demos.examples.rebuild import interest, turbine
from tests.workbench.visitor import Visitor
from workbench import modelling
from workbench.modelling import gallery
from workbench.modelling.layout import example_graph
from workbench.modelling.thumbnails import HEIGHT, WIDTH, thumbnail
from workbench.plots import Fitted, kinds_for, make_plot


@cache
def result_of(name):
    return infer(example_graph(name))


def table_of(name):
    return pd.read_csv(EXAMPLES[name].path)


def first_plot(name):
    fitted = Fitted(result_of(name))
    return make_plot(kinds_for(fitted.structure)[0], fitted)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_opens_and_converges_with_no_prior_in_the_way(name):
    visitor = Visitor(None, modelling)
    visitor.send("modelling.example", example=name)
    assert not visitor.settle().session.problems
    assert visitor.topic("modelling.table")["form"]["formula"] == EXAMPLES[name].formula
    assert visitor.session.graph == example_graph(name)
    result = result_of(name)
    assert result.converged and not prior_conflicts(result)


def test_the_examples_say_what_their_results_show():
    def run(name, variable):
        result = result_of(name)
        return result[variable].mean, result.labels.get(next(iter(result.plates[variable]), ""))

    assert round(run("regression", "coefficients")[0][1]) == 41
    level, years = run("smoother", "level")
    assert years[np.diff(level).argmin() + 1] == "1899"
    effects, years = run("curve", "year effect")
    assert years[np.abs(effects).argmax()] == "1997"
    noise, quarters = run("volatility", "noise level")
    assert noise[quarters.index("1980-Q1")] - noise[quarters.index("1989-Q1")] > np.log(2)
    assert np.ptp(run("schools", "school effect")[0]) < 31 / 4
    assert np.sign(run("yes-no", "coefficients")[0][1:]).tolist() == [-1, 1]
    assert run("counts", "coefficients")[0][1] > 0 and run("noise", "noise coefficients")[0][1] > 0


def test_two_lengths_give_a_penguins_species():
    birds, result = table_of("classes"), result_of("classes")
    features = np.c_[np.ones(len(birds)), birds.flipper_length_mm, birds.bill_length_mm]
    odds = np.c_[np.zeros(len(birds)), features @ result["coefficients"].mean.T]
    assert round(100 * np.mean(np.unique(birds.species)[odds.argmax(axis=1)] == birds.species)) == 96
    means = birds.groupby("species").mean(numeric_only=True)
    assert (means.bill_length_mm.idxmin(), means.flipper_length_mm.idxmax()) == ("Adelie", "Gentoo")


def test_the_geyser_has_two_waits_and_opens_on_their_histogram():
    chances = result_of("clusters")["leaf"].probabilities
    assert sorted((table_of("clusters").waiting @ chances / chances.sum(axis=0)).round()) == [55, 80]
    assert {"bars", "line"} <= {layer.mark for layer in first_plot("clusters").layers}


def test_the_interest_rate_has_three_regimes_that_are_drawn_behind_it():
    table, chances = table_of("regimes"), result_of("regimes")["regime"].probabilities
    levels = table.real_rate.to_numpy() @ chances / chances.sum(axis=0)
    level = pd.Series(levels[chances.argmax(axis=1)], table.quarter)
    assert len(levels) == 3 and levels.min() < 0
    assert set(level["1973-Q1":"1980-Q3"]) == {levels.min()} and set(level["1980-Q4":"1986-Q1"]) == {levels.max()}
    assert level["1972-Q1"] == level["1987-Q1"] == np.median(levels)
    points = first_plot("regimes").layers[-1]
    assert points.y.tolist() == table.real_rate.tolist() and (np.diff(points.x) > 0).all()


def test_the_tree_finds_both_bends_of_the_turbine():
    tree = make_plot("tree", Fitted(result_of("routed"))).tree
    splits = [float(re.search(r"wind [<>] ([\d.]+)", branch.text)[1]) for branch in tree if len(branch.leaves) > 1]
    assert sorted(splits) == pytest.approx([4, 12], abs=0.3)


def test_smoking_explains_the_x_ray_away():
    graph = example_graph("network")
    before, after = result_of("network"), infer(graph.with_evidence({"smoke": "yes"}))
    chances = [f"{result['tub'].probabilities[0]:.0%}" for result in (before, after)]
    assert re.findall(r"\d+%", NETWORKS["network"].text) == chances
    assert before["lung"].probabilities[0] < 0.5 < after["lung"].probabilities[0]
    assert {"tub = yes", "lung = yes"} < set(first_plot("network").x.categories)


def test_a_network_opens_without_taking_the_visitors_table():
    visitor = Visitor(None, modelling)
    visitor.upload("modelling.table", "mine.csv", b"y,x\n1,2\n2,5\n4,6\n3,9\n")
    visitor.settle().send("modelling.example", example="network")
    assert visitor.settle().session.graph.evidence == NETWORKS["network"].evidence and not visitor.session.problems
    assert visitor.topic("modelling.table")["name"] == "mine.csv"


def test_the_tables_that_need_no_download_are_what_their_code_writes():
    pd.testing.assert_frame_equal(table_of("routed"), turbine())
    pd.testing.assert_frame_equal(table_of("regimes"), interest().reset_index(drop=True))


def test_every_file_is_credited():
    credits = (EXAMPLES["pooling"].path.parent / "CREDITS.md").read_text(encoding="utf-8")
    assert [card.file for card in GALLERY.values() if f"`{card.file}`" not in credits] == []


def test_a_thumbnail_has_its_plots_points_in_their_places():
    states = table_of("robust")
    (dots,) = (path.d for path in thumbnail(first_plot("robust")) if path.d.count("h0") == len(states))
    x, y = np.array(re.findall(r"M(\d+) (\d+)", dots), float).T
    assert np.corrcoef(x, states.poverty)[0, 1] > 0.999 and np.corrcoef(y, states.murder)[0, 1] < -0.999
    assert 0.9 * WIDTH < x.max() <= WIDTH and y.min() < 0.1 * HEIGHT


def test_thumbnails_are_sent_once_the_gallery_is_opened_and_again_in_another_theme(monkeypatch):
    monkeypatch.setattr(gallery, "GALLERY", {name: GALLERY[name] for name in ("robust", "network")})
    visitor, colours = Visitor(None, modelling), []
    for theme in ("light", "dark"):
        visitor.session.theme = theme
        visitor.send("modelling.browse", open=True)
        colours.append({path["colour"] for path in visitor.settle().topic("modelling.thumbnail.network")})
    assert all(colours) and colours[0].isdisjoint(colours[1])
