"""No import circles. `lint-imports` forbids those between siblings; one through an `__init__` is caught here."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

grimp = pytest.importorskip("grimp", reason="needs the lint extra")

ROOT = Path(__file__).parents[1]
PACKAGES = ("core", "layouts", "demos", "workbench")


def circles(*packages):
    imports = grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)
    graph = nx.DiGraph({module: imports.find_modules_directly_imported_by(module) for module in imports.modules})
    return [sorted(modules) for modules in nx.strongly_connected_components(graph) if len(modules) > 1]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        ((folder / name).parent / "__init__.py").touch()
        (folder / name).write_text(text)


def test_no_module_imports_itself_by_way_of_others():
    assert circles(*PACKAGES) == []


def test_a_circle_through_a_package_is_found(tmp_path, monkeypatch):
    write(tmp_path, {"ring/__init__.py": "from ring.part import f", "ring/part.py": "def f():\n    from ring import f"})
    monkeypatch.syspath_prepend(tmp_path)
    assert circles("ring") == [["ring", "ring.part"]]


@pytest.mark.parametrize(
    ("files", "kept"),
    [
        ({"layouts/a.py": "import layouts.b", "layouts/b.py": ""}, True),
        ({"layouts/a.py": "import layouts.b", "layouts/b.py": "def f():\n    import layouts.a"}, False),
        ({"core/a/x.py": "import core.b.x", "core/b/x.py": "", "core/b/y.py": "import core.a.x"}, False),
    ],
    ids=["no circle", "inside a function", "between packages"],
)
def test_the_contract_refuses_circles(files, kept, tmp_path):
    write(tmp_path, {f"{package}/__init__.py": "" for package in PACKAGES} | files)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    lint = [sys.executable, "-c", "from importlinter.cli import lint_imports_command as main; main()"]
    run = subprocess.run(lint, cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}, capture_output=True, text=True)
    assert (run.returncode == 0) == kept
    assert f"between packages {'KEPT' if kept else 'BROKEN'}" in run.stdout


@pytest.mark.parametrize(
    ("importer", "imported", "kept"),
    [
        ("core/formulas/a.py", "core.tables.b", True),
        ("core/forecast/a.py", "core.engine.b", True),
        ("core/engine/a.py", "core.tables.b", False),
        ("core/new.py", "core.forecast.b", False),
        ("core/tables/a.py", "core.formulas.b", False),
        ("core/forecast/a.py", "core.formulas.b", False),
    ],
)
def test_the_contracts_keep_the_library_above_the_engine(importer, imported, kept, tmp_path):
    files = {importer: f"import {imported}", f"{imported.replace('.', '/')}.py": ""}
    write(tmp_path, {f"{package}/__init__.py": "" for package in PACKAGES} | files)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    lint = [sys.executable, "-c", "from importlinter.cli import lint_imports_command as main; main()"]
    run = subprocess.run(lint, cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}, capture_output=True, text=True)
    assert f"above the engine {'KEPT' if kept else 'BROKEN'}" in run.stdout


def test_the_engine_loads_neither_pandas_nor_a_file_reader():
    script = "import sys; from core import Model; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, capture_output=True, text=True).stdout
    readers = {"core.tables", "openpyxl", "pyarrow", "python_calamine", "xlrd"}
    assert not {"pandas", "core.formulas", "core.forecast", *readers} & set(loaded.split())
