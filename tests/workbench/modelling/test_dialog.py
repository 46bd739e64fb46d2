import threading
from dataclasses import replace

import numpy as np
import pytest

from tests.workbench.visitor import Visitor
from workbench import editor, modelling, plots, results
from workbench.modelling import forms


def opened(content, **context):
    visitor = Visitor(None, modelling)
    visitor.upload("modelling.table", "table.csv", content, **context)
    return visitor.settle()


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]).encode()


RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(50, 9, (2, 60)).round(2)
SHOPS = csv("sales,unit price,town,shop", A, B, list("ab") * 30, list("pqrstu") * 10)


@pytest.mark.parametrize(
    ("content", "formula", "family"),
    [
        (SHOPS, "sales ~ `unit price` + town + (1 | shop)", "normal"),
        (csv("year,flow", range(1901, 1961), (10 * A).astype(int)), "flow ~ walk(year)", "normal"),
        (csv("id,dose,fits", range(60), A, RANDOM.poisson(2, 60)), "fits ~ dose", "poisson"),
        (csv("moved,distance", ["yes", "no", "no"] * 20, B), "moved ~ distance", "bernoulli"),
        (csv("worker,score", [1, 2, 3, 4] * 15, A), "score ~ worker", "normal"),
        (csv("ms,force", np.sort(A), B), "force ~ ms", "normal"),
        (csv("study,gain,std_error", "abc", A[:3], B[:3]), "gain | se(std_error) ~ (1 | study)", "normal"),
        (
            csv(
                "plot,dead,total,visit",
                *np.c_[np.arange(60) // 4, np.arange(60) % 7, A, np.arange(60) % 4][1:].T.astype(int),
            ),
            "dead | trials(total) ~ visit + (1 | plot)",
            "bernoulli",
        ),
    ],
)
def test_the_first_guess_can_be_drawn(content, formula, family):
    visitor = opened(content)
    form = visitor.topic("modelling.table")["form"]
    assert (form["formula"], form["family"]) == (formula, family)
    visitor.send("modelling.draw", formula=formula, family=family)
    assert visitor.settle().session.proper and visitor.session.graph.title == formula
    assert all(node.position for node in visitor.session.graph.nodes)


def test_the_choices_and_the_formula_follow_each_other():
    visitor = opened(SHOPS)
    columns = visitor.topic("modelling.table")["form"]["columns"]
    columns["sales"]["form"], columns["town"]["role"] = "log", "unused"
    columns["town"]["noise"] = True
    columns["unit price"] |= {"form": "curve", "slope": True}
    formula = visitor.send("modelling.choose", columns=columns, family="student")["formula"]
    assert formula == "log(sales) ~ s(`unit price`) + (1 + `unit price` | shop), noise ~ town"
    reply = visitor.ask("modelling.write", formula=formula, family="student")
    assert (reply["columns"], reply["family"], reply["exact"]) == (columns, "student", True)
    assert not visitor.ask("modelling.write", formula="sales ~ town * shop", family="normal")["exact"]


def test_a_fault_stays_in_the_dialog_and_changes_nothing():
    visitor = opened(SHOPS)
    assert "columns" not in visitor.ask("modelling.write", formula="sales ~ (", family="normal")
    assert "needs a column" in visitor.settle().topic("modelling.verdict")["error"]
    visitor.send("modelling.draw", formula="sales ~ town", family="poisson")
    assert "Row 2" in visitor.settle().topic("modelling.verdict")["error"]
    assert not visitor.session.graph.nodes
    visitor.upload("modelling.table", "empty.csv", b"")
    assert visitor.settle().errors and visitor.topic("modelling.table")["name"] == "table.csv"


def test_a_table_that_is_sent_again_keeps_its_formula():
    form = opened(SHOPS, formula="sales ~ town", family="student").topic("modelling.table")["form"]
    assert (form["formula"], form["family"], form["columns"]["shop"]["role"]) == ("sales ~ town", "student", "unused")


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("k ~ x + town + offset(log(n))", "poisson"),
        ("k ~ x + town + n + offset(log(n)), noise ~ 1", "poisson"),
        ("k | trials(n) ~ x + town", "bernoulli"),
        ("na_if(k, -9) ~ s(na_if(x, -9.99)) + town + log(na_if(n, 99))", "normal"),
    ],
)
def test_a_change_of_role_keeps_the_rest_of_the_formula(formula, family):
    visitor = opened(csv("k,x,town,n", [0, 1, 3] * 20, A, list("ab") * 30, range(5, 65)))
    form = visitor.ask("modelling.write", formula=formula, family=family)
    assert form["exact"]
    form["columns"]["town"]["role"] = "unused"
    reply = visitor.send("modelling.choose", columns=form["columns"], family=family, row_effect=form["row_effect"])
    assert (reply["formula"], reply["family"]) == (formula.replace(" + town", ""), family)


def test_the_dialog_follows_a_return_to_the_pinned_model_and_its_undoing():
    def shown():
        table = visitor.settle().topic("modelling.table")
        return table["name"], table["form"]["formula"], table["form"]["family"]

    visitor = Visitor(None, results, plots, modelling)
    visitor.upload("modelling.table", "shops.csv", SHOPS)
    visitor.settle().send("modelling.draw", formula="sales ~ town", family="student")
    visitor.settle().session.edit(replace(visitor.session.graph, title="Mine"), "Rename")
    visitor.settle().send("plots.pin")
    visitor.upload("modelling.table", "other.csv", csv("a,b", A, B))
    visitor.settle().send("modelling.draw", formula="b ~ a", family="normal")
    visitor.settle().send("plots.restore")
    assert shown() == ("shops.csv", "sales ~ town", "student")
    visitor.session.undo()
    assert shown() == ("other.csv", "b ~ a", "normal")


def test_a_formula_is_read_off_the_event_loop_and_a_later_choice_wins(monkeypatch):
    threads, parse = set(), forms.parse
    monkeypatch.setattr(forms, "parse", lambda *given: threads.add(threading.current_thread()) or parse(*given))
    visitor = opened(SHOPS, formula="sales ~ town")
    columns = visitor.ask("modelling.write", formula="sales ~ shop", family="normal")["columns"]
    visitor.send("modelling.write", formula="sales ~ (", family="normal")
    visitor.send("modelling.choose", columns=columns, family="normal")
    assert "error" not in visitor.settle().topic("modelling.verdict")
    assert threads and threading.current_thread() not in threads


def test_a_code_for_missing_is_offered_and_leaves_its_rows_out():
    visitor = opened(csv("y,x", A, [-999] * 3 + list(B[3:])))
    table = visitor.topic("modelling.table")
    assert [column["code"] for column in table["columns"]] == [None, -999]
    table["form"]["columns"]["x"]["missing"] = -999
    formula = visitor.send("modelling.choose", columns=table["form"]["columns"], family="normal")["formula"]
    visitor.send("modelling.draw", formula=formula, family="normal")
    assert visitor.settle().session.structure.sizes["obs"] == 57


def test_the_dialog_follows_the_button_for_a_row_effect_and_its_undoing():
    visitor = Visitor(None, editor, results, modelling)
    visitor.upload("modelling.table", "days.csv", csv("k,x", [0, 1, 30] * 20, A))
    visitor.settle().send("modelling.draw", formula="k ~ x", family="poisson")
    (warning,) = visitor.settle().topic("editor.verdict")["problems"]
    visitor.send("editor.fix", index=0, message=warning["message"])
    form = visitor.settle().topic("modelling.table")["form"]
    assert (form["formula"], form["row_effect"]) == ("k ~ x, noise ~ 1", True)
    assert "row effect precision" in visitor.session.result
    visitor.session.undo()
    assert visitor.settle().topic("modelling.table")["form"]["formula"] == "k ~ x"
