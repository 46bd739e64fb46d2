"""Compiling what the exports write."""

import shutil
import subprocess

import pytest

needs_tex = pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftoppm")), reason="no TeX or poppler")


def compiled(source, folder):
    (folder / "figure.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "figure.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-1500:]
    assert "Missing character" not in (folder / "figure.log").read_text(errors="replace")
    return folder / "figure.pdf"
