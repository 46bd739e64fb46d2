import json
import secrets
import sys

import pytest
from playwright.sync_api import expect

from tests.workbench.browser.harness import ROOT, App, Server

pytestmark = pytest.mark.browser

CELLS = [
    "from workbench import embed\neditor = embed(height=560)\neditor",
    "print('τ is', editor.graph.data['τ'].values, 'converged', editor.result.converged)",
]


@pytest.fixture
def jupyter(tmp_path):
    pytest.importorskip("notebook")
    cells = [
        {"cell_type": "code", "id": f"c{n}", "source": source, "metadata": {}, "outputs": [], "execution_count": None}
        for n, source in enumerate(CELLS)
    ]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    (tmp_path / "demo.ipynb").write_text(json.dumps(notebook))
    token = secrets.token_hex()
    command = [sys.executable, "-m", "notebook", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [f"--IdentityProvider.token={token}", "--LabApp.extension_manager=readonly"]
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = {"PYTHONPATH": str(ROOT)} | {name: str(tmp_path / name) for name in folders}
    with Server(command=command, path=f"/notebooks/demo.ipynb?token={token}", cwd=tmp_path, env=env) as server:
        yield server


def test_one_call_embeds_a_working_editor_offline(browser, jupyter):
    app = App(browser, jupyter.url, viewport={"width": 1500, "height": 1100})
    page = app.page
    page.goto(app.url)
    expect(page.locator(".jp-Toolbar-kernelName")).to_contain_text("Python 3")
    page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for(state="attached")
    app.faults.clear()  # Jupyter's own, from starting up.

    def run_cell(index):
        page.locator(".jp-Cell .cm-content").nth(index).click()
        page.keyboard.press("Control+Enter")

    run_cell(0)
    expect(page.locator(".heatmap canvas")).to_have_count(2)
    page.get_by_label("Value of τ").dblclick()
    page.keyboard.type("500")
    page.keyboard.press("Enter")
    expect(page.locator(".workbench").get_by_role("button", name="Undo", exact=True)).to_be_enabled()
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "converged")
    run_cell(1)
    expect(page.get_by_text("τ is 500.0 converged True")).to_be_visible()
    assert not app.faults
    app.close()
