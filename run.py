"""Install the workbench into .venv, then open it or test it. This needs nothing but Python.

python run.py [FILE] [--port N]    open the app
python run.py test [PYTEST ARGS]   run the tests, browser tests included
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def step(command: list[str], remedy: str) -> None:
    if subprocess.call(command, cwd=ROOT):
        sys.exit(remedy)


def install(requirement: str) -> None:
    """Skipped while pyproject.toml is as it was, so that later starts need no network."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT) + requirement.encode())
    stamp = ENVIRONMENT / f"installed-{fingerprint.hexdigest()[:16]}"
    if stamp.exists():
        return
    print("Installing into .venv; this takes a minute or two, once.", flush=True)
    if not any(SCRIPTS.glob("pip*")):
        step(
            [sys.executable, "-m", "venv", str(ENVIRONMENT)],
            "Python could not make .venv. On Debian or Ubuntu, install python3-venv and try again.",
        )
    step(
        [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", requirement],
        "The installation failed; pip's reason is above. Check the network, or delete .venv, and try again.",
    )
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python meets first
        sys.exit("Factor Workbench needs Python 3.11 or newer. Run this again with one.")
    testing = arguments[:1] == ["test"]
    install(".[test]" if testing else ".")
    if testing:
        command = [
            str(SCRIPTS / "python"),
            "-m",
            "pytest",
            "--numprocesses=logical",
            "--maxprocesses=4",
            *arguments[1:],
        ]
        return subprocess.call(command, cwd=ROOT)
    command = [str(SCRIPTS / "factor-workbench"), "serve", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)  # The server takes this process's place, so signals reach it.
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
