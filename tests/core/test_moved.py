"""Released import paths give the modules of the library themselves. Each case runs in a new interpreter."""

import subprocess
import sys
from pathlib import Path

import pytest


def run(script):
    done = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("demos.ensembles", "core.forecast.graphs"),
        ("demos.forecast.auto.gate", "core.forecast.auto.gate"),
        ("demos.regression.formula", "core.formulas.formula"),
        ("workbench.regression.rows", "core.formulas.rows"),
        ("workbench.tables.limits", "core.tables.limits"),
    ],
)
def test_an_old_path_is_the_new_module(old, new):
    run(f"import {old}, {new}; assert {old} is {new}; assert {old}.__name__ == {old}.__spec__.name == '{new}'")


def test_a_pickle_that_names_an_old_path_loads():
    run("import pickle, core.forecast as new; assert pickle.loads(b'cdemos.forecast.rows\\nRows\\n.') is new.Rows")


def test_a_submodule_that_never_was_is_not_found():
    run("from importlib.util import find_spec; assert find_spec('workbench.tables.absent') is None")
