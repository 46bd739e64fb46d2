"""Records the newest of `RELEASES` from the code at hand: `python -m tests.release.record`.

Run it, and then `record_browser`, in a checkout of that release with this folder copied in. Names and flags are
recorded whole. Of graphs and ensembles, list here only the kinds that the release added.

A failing test is never mended by recording again: that would hold the code to itself. In the first release's folder,
`ensembles-1` and `every-field.json` are older than that release.
"""

import inspect
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

import core
from demos.forecast import example_rows, fit, from_series, save_ensemble
from demos.lessons import gallery
from tests.release import programs
from tests.release.releases import RELEASES
from tests.release.surface import commands, fields, parameters, plain, resolve
from workbench.files.links import write_link
from workbench.tables import csv_text

ROOT = Path(__file__).parents[2]
SAVED = RELEASES[-1].folder
DOCS = "\n".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
EXPORTING = [
    "core",
    "core.forecast",
    "core.formulas",
    "core.tables",
    "layouts",
    "demos.forecast",
    "demos.lessons",
    "demos.regression",
    "demos.teaching",
    "workbench",
    "workbench.regression",
    "workbench.tables",
]
PACKAGE = "(?:core|layouts|demos|workbench)"
MODELS_OF_THE_PAPER = ["demos.ensembles:static_graph", "demos.ensembles:gated_graph", "demos.ensembles:guarded_graph"]


def write(name, value):
    """One line for each entry."""
    lines = [f" {json.dumps(key)}: {json.dumps(plain(item), ensure_ascii=False)}" for key, item in value.items()]
    (SAVED / name).parent.mkdir(parents=True, exist_ok=True)
    (SAVED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def is_name(module, name):
    """As opposed to a module or a file, which the docs also write with dots."""
    return not inspect.ismodule(getattr(import_module(module), name, inspect))


def names():
    paths = [f"{module}:{name}" for module in EXPORTING for name in import_module(module).__all__]
    for module, imported in re.findall(rf"^from ({PACKAGE}\S*) import (.+)", DOCS, re.M):
        paths += [f"{module}:{name}" for name in imported.split(", ")]
    paths += [
        ":".join(found) for found in re.findall(rf"`({PACKAGE}(?:\.[a-z_]+)*)\.(\w+)[`(]", DOCS) if is_name(*found)
    ]
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", DOCS, re.S))))

    def described(thing):
        if not inspect.isclass(thing):
            return {"parameters": parameters(thing)} if inspect.isfunction(thing) else {}
        defined = {name for base in thing.__mro__ if base.__module__ != "builtins" for name in vars(base)}
        members = {name: getattr(thing, name) for name in sorted(defined & documented) if not name.startswith("_")}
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


def tables():
    columns = {
        "month": [f"{2021 + row // 12}-{row % 12 + 1:02}" for row in programs.ROW],
        "shop": programs.SHOPS,
        "x": programs.X.round(2),
        "y": (programs.FORECASTS[0] + programs.ROW % 3 * (1 + programs.X)).round(2),
        "error": (0.2 + programs.ROW % 4 / 10).round(1),
        "price": (10 + 3 * programs.FORECASTS[1]).round(2),
        "sales": programs.COUNTS.astype(int),
        "visits": 12 + programs.ROW % 5,
        "bought": programs.BOUGHT,
    }
    rows = zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True)
    Path(programs.SHOP_TABLE).write_text(csv_text([list(columns), *rows]), encoding="utf-8")


def rounded(value):
    """To ten digits, which is more than any test compares."""
    return json.loads(json.dumps(plain(value)), parse_float=lambda text: float(f"{float(text):.10g}"))


def graphs():
    formulas = {name: programs.drawn(name) for name in programs.FORMULAS}
    added = {name: build() for name, build in programs.SECOND_GRAPHS.items()} | formulas
    (SAVED / "graphs").mkdir(exist_ok=True)
    for name, graph in added.items():
        core.save(graph, SAVED / "graphs" / f"{name}.json")
    write("outcomes.json", {name: rounded(programs.outcome(graph, corrected=True)) for name, graph in added.items()})
    write("predictions.json", {name: rounded(programs.predicted(graph)) for name, graph in formulas.items()})
    (SAVED / "link.txt").write_text(write_link(added["counts"]) + "\n")


def ensembles():
    rows, earlier = example_rows(4, seed=1), example_rows(60)
    wave = np.round(50 + 9 * np.sin(np.arange(200) / 2) + np.cos(np.arange(200) ** 2), 2)
    inputs = {name: getattr(rows, name).round(2) for name in ("predictions", "targets", "features")}
    inputs["series of rows"] = ["north", "south", "north", "new"]
    inputs["many series"] = {"north": wave[:9], "new": 2 * wave[20:29]}
    many = earlier.labelled(["north", "south"] * 30, None)
    split = from_series({"north": wave, "south": 3 * wave[::-1]}, 1, window=8)
    fitted = {
        "drifting": fit(earlier, "drifting", delay=2),
        "many-static": fit(many, "static"),
        "many-drifting": fit(many, "drifting"),
        "many-raw-series": fit(split.fit, "static", experts=split.experts),
    }
    forecasts = {name: rounded(programs.forecast(ensemble, inputs)) for name, ensemble in fitted.items()}
    write("ensembles-3/forecasts.json", inputs | {"forecasts": forecasts})
    for name, ensemble in fitted.items():
        save_ensemble(ensemble, SAVED / "ensembles-3" / f"{name}.json")


def command_line(folder):
    write("commands.json", commands())
    write("printed.json", {name: rounded(programs.printed_json(name)) for name in programs.JSON_COMMANDS})
    write("csv-headers.json", programs.csv_headers(folder))


if __name__ == "__main__":
    assert Path(core.__file__).is_relative_to(ROOT), "Another copy of the product was imported."
    write("names.json", names())
    write("lessons.json", {slug: len(lesson.steps) for slug, lesson in gallery().items()})
    tables()
    graphs()
    ensembles()
    with tempfile.TemporaryDirectory() as scratch:
        command_line(Path(scratch))
