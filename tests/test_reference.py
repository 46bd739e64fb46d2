"""The generated reference is fresh, and nothing that belongs in it lacks its text."""

import inspect
from importlib import import_module
from pathlib import Path

import pytest

import core
from docs.reference import generate


def test_the_pages_are_fresh():
    for path, text in generate.pages().items():
        assert path.read_text(encoding="utf-8") == text, "Run `python -m docs.reference.generate`."


@pytest.mark.parametrize("package", generate.OUTLINE)
def test_every_export_has_a_docstring(package):
    assert [name for name in import_module(package).__all__ if not generate.docstring(package, name)] == []


def test_every_method_of_a_model_is_described():
    methods = {name for name in dir(core.Model) if not name.startswith("_")}
    assert methods == set(generate.DESCRIBED_MEMBERS["core.Model"].split())


@pytest.mark.parametrize("name", generate.LIMITS)
def test_every_limit_has_a_docstring(name):
    module = import_module(name)
    limits = {constant for constant, value in vars(module).items() if constant.isupper() and isinstance(value, int)}
    assert limits - {"VERSION"} == set(generate.constants(Path(inspect.getfile(module))))
