"""A server for a class prepares its lessons and then forks, which leaves its threads behind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import os, signal
from core import Model, infer
from workbench.results.correction import _in_turn

m = Model()
m.normal(y=m.gaussian("x"), mu=0, tau=1)
_in_turn(infer(m.graph()), bool)
if os.fork():
    raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
signal.alarm(30)
os._exit(not _in_turn(infer(m.graph()), bool).applies)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="processes are not forked here")
def test_a_worker_corrects_runs_after_its_parent_has():
    assert subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parents[3]).returncode == 0
