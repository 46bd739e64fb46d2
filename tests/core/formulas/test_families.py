import re
from typing import get_args

import pandas as pd
import pytest

from core.formulas import formula_graph
from core.formulas.families import FAMILIES, FamilyName
from core.formulas.formula import FormulaError
from workbench.cli import main

TABLE = pd.DataFrame({"y": [0, 1, 1, 0, 1], "x": [1.0, 2.0, 4.0, 3.0, 6.0], "n": [2, 3, 2, 4, 5]})


def test_the_dialog_and_the_command_offer_every_family(capsys):
    assert get_args(FamilyName) == tuple(FAMILIES)
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    assert "{" + ",".join(FAMILIES) + "}" in capsys.readouterr().out


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("formula", "part", "allowed"),
    [
        ("y | trials(n) ~ x", "trials(…)", ["bernoulli"]),
        ("y | se(n) ~ x", "se(…)", ["normal"]),
        ("y ~ x, noise ~ x", "“noise ~”", ["normal", "student"]),
    ],
)
def test_a_family_draws_a_part_of_a_formula_or_names_one_that_can(formula, part, allowed, family):
    if family in allowed:
        assert formula_graph(formula, TABLE, family).nodes
    else:
        message = f"The {family} family cannot have {part}. Remove it, or choose {allowed[0]}."
        with pytest.raises(FormulaError, match=re.escape(message)):
            formula_graph(formula, TABLE, family)
