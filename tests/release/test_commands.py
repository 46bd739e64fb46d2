"""A script that calls the command line of release 0.1.0 keeps working."""

import pytest

from tests.release.programs import JSON_COMMANDS, REGRESSION, csv_headers, printed, printed_json
from tests.release.surface import commands, losses, recorded
from workbench.cli import main

COMMANDS = recorded("commands.json")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_arguments_and_flags(command):
    released, now = COMMANDS[command], commands()[command]
    count = len(released["positional"])
    assert now["positional"][:count] == released["positional"]
    for flag, was in released["flags"].items():
        has = now["flags"].pop(flag)
        assert (has["nargs"], has["default"]) == (was["nargs"], was["default"]), flag
        assert has["required"] <= was["required"], flag
        assert has["choices"] is None or set(was["choices"]) <= set(has["choices"]), flag
    assert not any(added["required"] for added in [*now["flags"].values(), *now["positional"][count:]])


def outline(value):
    """The keys of a JSON value, and the types at its leaves. A list goes by its first item."""
    if isinstance(value, dict):
        return {key: outline(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"first": outline(value[0])} if value else {}
    return "number" if type(value) in (int, float) else type(value).__name__


@pytest.mark.parametrize("name", JSON_COMMANDS)
def test_json_keeps_its_keys(name):
    assert not losses(outline(recorded("printed.json")[name]), outline(printed_json(name)))


@pytest.mark.parametrize("name", ["run", "run with options"])
def test_a_run_prints_the_same_means(name):
    posteriors = printed_json(name)["posteriors"]
    for variable, released in recorded("printed.json")[name]["posteriors"].items():
        assert posteriors[variable]["mean"] == pytest.approx(released["mean"], rel=1e-5)


def test_tables_keep_their_columns(tmp_path):
    now = csv_headers(tmp_path)
    for name, columns in recorded("csv-headers.json").items():
        assert now[name][: len(columns)] == columns


@pytest.mark.parametrize(
    ("to", "sign"), [("svg", "<svg"), ("tikz", "tikzpicture"), ("python", "def build("), ("rxinfer", "@model")]
)
def test_every_export_is_still_written(to, sign):
    assert sign in printed("export", REGRESSION, "--to", to)


def test_exit_statuses(tmp_path):
    assert main(["check", REGRESSION]) == 0
    assert main(["check", str(tmp_path / "absent.json")]) == 1
    with pytest.raises(SystemExit) as stop:
        main(["run"])
    assert stop.value.code == 2
