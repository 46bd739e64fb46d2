"""A test that CI skips has not passed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.skips import NO_SHARED

UNEXPECTED = {
    "module": "pytest.importorskip('no_such_module', reason='no module')",
    "mark": "@pytest.mark.skipif(True, reason='no mark')\ndef test(): ...",
    "fixture": "@pytest.fixture\ndef tool(): pytest.skip('no fixture')\ndef test(tool): ...",
    "body": "def test(): pytest.skip('no body')",
}
EXPECTED = {
    "shared": f"def test(): pytest.skip({NO_SHARED!r})",
    "xfail": "@pytest.mark.xfail\ndef test(): assert False",
}


def run(folder, tests, *options):
    for name, text in tests.items():
        (folder / f"test_{name}.py").write_text(f"import pytest\n{text}\n")
    command = [sys.executable, "-m", "pytest", "-p", "tests.skips", "--continue-on-collection-errors", *options]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_each_unexpected_skip_fails_with_its_reason(tmp_path):
    done = run(tmp_path, UNEXPECTED, "--strict-skips")
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert all(f"Unexpected skip: no {name}" in done.stdout for name in UNEXPECTED), done.stdout


@pytest.mark.parametrize(("tests", "options"), [(EXPECTED, ["--strict-skips"]), (UNEXPECTED, [])])
def test_a_skip_passes_if_it_is_expected_or_the_flag_is_absent(tmp_path, tests, options):
    assert run(tmp_path, tests, *options).returncode == pytest.ExitCode.OK
