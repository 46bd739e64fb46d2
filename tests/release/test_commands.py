"""A script that calls the command line of a release keeps working."""

import numpy as np
import pytest

from tests.release.grouped_fit import reference
from tests.release.programs import REGRESSION, csv_headers, printed, printed_json
from tests.release.releases import each_release, entries
from tests.release.surface import commands, losses
from workbench.cli import main


@pytest.mark.parametrize(("release", "command", "released"), entries("commands.json"))
def test_a_command_keeps_its_arguments_and_flags(release, command, released):
    now = commands()[command]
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


@pytest.mark.parametrize(("release", "name", "released"), entries("printed.json"))
def test_json_keeps_its_keys_and_its_means(release, name, released):
    now = printed_json(name)
    assert not losses(outline(released), outline(now))
    for variable, belief in released.get("posteriors", {}).items():
        np.testing.assert_allclose(now["posteriors"][variable]["mean"], belief["mean"], rtol=1e-5, atol=1e-12)
    for term, was in released.get("coefficients", {}).items():
        has = now["coefficients"][term]
        if name == "fit":  # Its few groups had a prior centred on a first fit, so its error bars have changed.
            assert has["mean"] == pytest.approx(was["mean"], abs=0.1 * was["std"])
        else:
            assert has == pytest.approx(has | was, abs=1e-3 * was["std"])


def test_the_grouped_fit_has_the_figures_of_its_new_prior():
    now, (means, stds) = printed_json("fit"), reference()
    rows = [*now["coefficients"].values(), *now["noise_coefficients"].values()]
    np.testing.assert_allclose([row["mean"] for row in rows], means, rtol=1e-5)
    np.testing.assert_allclose([row["std"] for row in rows], stds, rtol=1e-4)


@each_release
def test_tables_keep_their_columns(release, tmp_path):
    now = csv_headers(tmp_path)
    for name, columns in release.recorded("csv-headers.json").items():
        assert now[name][: len(columns)] == columns


@pytest.mark.parametrize(
    ("to", "sign"),
    [("svg", "<svg"), ("tikz", "tikzpicture"), ("python", "def build("), ("rxinfer", "@model"), ("html", "<html")],
)
def test_every_export_is_still_written(to, sign):
    assert sign in printed("export", REGRESSION, "--to", to)


def test_exit_statuses(tmp_path):
    assert main(["check", REGRESSION]) == 0
    assert main(["check", str(tmp_path / "absent.json")]) == 1
    with pytest.raises(SystemExit) as stop:
        main(["run"])
    assert stop.value.code == 2
