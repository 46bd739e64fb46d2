"""Writes saved/ from the code at hand: `python -m tests.release.record`. It was run on release 0.1.0.

A failing test is never mended by recording again: that would hold the code to itself. A later release records into a
folder of its own. `ensembles-1` and `every-field.json` are older than the release, and are only read.
"""

import inspect
import json
import re
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

import core
from demos.forecast import MODELS, example_rows, fit, from_series, save_ensemble
from demos.lessons import gallery
from layouts import placed
from tests.release import programs
from tests.release.storage import READ_STORAGE
from tests.release.surface import SAVED, commands, fields, parameters, plain, resolve
from tests.workbench.browser.harness import App, Server, chromium, expect
from workbench.files.links import write_link
from workbench.tables import csv_text

ROOT = Path(__file__).parents[2]
DOCS = "\n".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
EXPORTING = ["core", "layouts", "demos.forecast", "demos.lessons", "demos.teaching", "workbench", "workbench.tables"]
MODELS_OF_THE_PAPER = ["demos.ensembles:static_graph", "demos.ensembles:gated_graph", "demos.ensembles:guarded_graph"]


def write(name, value):
    """One line for each entry."""
    lines = [f" {json.dumps(key)}: {json.dumps(plain(item), ensure_ascii=False)}" for key, item in value.items()]
    (SAVED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def names():
    paths = [f"{module}:{name}" for module in EXPORTING for name in import_module(module).__all__]
    for module, imported in re.findall(r"^from ((?:core|layouts|demos|workbench)\S*) import (.+)", DOCS, re.M):
        paths += [f"{module}:{name}" for name in imported.split(", ")]
    paths += [":".join(found) for found in re.findall(r"`([a-z.]+\.(?:limits|links))\.([A-Z_]+)`", DOCS)]
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", DOCS, re.S))))

    def described(thing):
        if not inspect.isclass(thing):
            return {"parameters": parameters(thing)} if inspect.isfunction(thing) else {}
        own = {name for base in thing.__mro__ if base.__module__ != "builtins" for name in vars(base)}
        members = {name: getattr(thing, name) for name in sorted(own & documented) if not name.startswith("_")}
        return {
            "parameters": parameters(thing),
            "fields": fields(thing),
            "bases": [base.__name__ for base in thing.__mro__[1:] if base.__name__ in documented],
            "members": {
                name: parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
                for name, member in members.items()
                if name not in fields(thing)
            },
        }

    return {path: described(resolve(path)) for path in sorted({*paths, *MODELS_OF_THE_PAPER})}


def graphs():
    for name, build in programs.GRAPHS.items():
        core.save(build(), SAVED / "graphs" / f"{name}.json")
    write("outcomes.json", {name: programs.outcome(build()) for name, build in programs.GRAPHS.items()})
    (SAVED / "link.txt").write_text(write_link(programs.GRAPHS["xor-paper"]()) + "\n")
    write("every-field-read.json", plain(core.load(SAVED / "every-field.json")))


def ensembles():
    rows = example_rows(4, seed=1)
    inputs = {"predictions": rows.predictions.round(2), "features": rows.features.round(2)}
    inputs["series"] = [50.13, 54.87, 59.3, 60.1, 58.12, 55.36, 51.3, 45.95, 43.1]
    fitted = {model: fit(example_rows(300 if model == "auto" else 60), model) for model in MODELS if model != "moe-big"}
    split = from_series(np.round(50 + 9 * np.sin(np.arange(200) / 2) + np.cos(np.arange(200) ** 2), 2), 1, window=8)
    fitted["series"] = fit(split.fit, "static", experts=split.experts)
    for name, ensemble in fitted.items():
        save_ensemble(ensemble, SAVED / "ensembles-2" / f"{name}.json")
    forecasts = {name: programs.forecast(ensemble, inputs) for name, ensemble in fitted.items()}
    write("ensembles-2/forecasts.json", inputs | {"forecasts": forecasts})


def command_line(folder):
    rows = np.column_stack([programs.X.round(4), programs.TRUTH, *programs.FORECASTS]).tolist()
    (SAVED / "table.csv").write_text(csv_text([["x", "y", "A", "B"], *rows]))
    write("commands.json", commands())
    write("printed.json", {name: programs.printed_json(name) for name in programs.JSON_COMMANDS})
    write("csv-headers.json", programs.csv_headers(folder))


def draft():
    """What Chromium holds after a visitor has changed a graph whose data is large enough to be stored apart."""
    row = np.arange(520)
    forecasts = np.array([np.sin(row), 2 * np.cos(row)]).round(2)
    graph = placed(programs.static_graph(forecasts, np.where(row == 3, np.nan, 0.0)))
    core.save(graph, SAVED / "draft-graph.json")
    with Server() as server, chromium() as browser:
        app = App(browser, server.url)
        page = app.open()
        app.open_file(SAVED / "draft-graph.json")
        expect(page.get_by_test_id("title")).to_have_text(graph.title)
        page.get_by_test_id("run").get_by_role("radio", name="paper").click()
        page.wait_for_timeout(5000)
        write("draft.json", page.evaluate(READ_STORAGE))
    core.save(replace(graph, link="paper"), SAVED / "draft-graph.json")


if __name__ == "__main__":
    write("names.json", names())
    write("lessons.json", {slug: len(lesson.steps) for slug, lesson in gallery().items()})
    graphs()
    ensembles()
    with tempfile.TemporaryDirectory() as scratch:
        command_line(Path(scratch))
    draft()
