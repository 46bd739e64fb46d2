"""The manual's examples run, its links lead somewhere, and its table of pages is complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import core
from core.formulas import fit
from demos.examples import EXAMPLES
from demos.lessons import gallery

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def place(page):
    return page.relative_to(ROOT).as_posix()


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=place)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(examples(page)), encoding="utf-8")
    for table in examples(page, "csv"):
        (tmp_path / "forecasts.csv").write_text(table, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    ran = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    assert ran.returncode == 0, ran.stderr
    for shown in examples(page, "output"):
        assert shown in ran.stdout


@pytest.mark.parametrize("page", PAGES, ids=place)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        found = page.parent / target if target else page
        assert found.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(found), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [place(page) for page in PAGES[1:] if f"({place(page)})" not in text(PAGES[0])] == []


def test_the_manual_stays_short():
    assert sum(len(text(page).split()) for page in PAGES) < 25_000


def test_every_picture_is_shown():
    shown = "".join(map(text, PAGES))
    assert [image.name for image in (ROOT / "docs" / "images").iterdir() if f"/{image.name})" not in shown] == []


def test_every_lesson_is_listed():
    assert [slug for slug in gallery() if f"`{slug}`" not in text(ROOT / "docs/how-to/teach.md")] == []


def test_the_tutorial_quotes_what_the_fits_give():
    slope = fit("body_mass_g ~ flipper_length_mm", EXAMPLES["regression"].path).coefficients.iloc[1]
    nile = fit("flow ~ walk(year)", EXAMPLES["smoother"].path).forecast(10)
    quoted = (
        f"worth {slope['mean']:.1f} ± {slope['std']:.1f} g",
        f"stays at {nile['mean'].iloc[0]:.0f} ",
        f"grows from {nile['std'].iloc[0]:.0f} to {nile['std'].iloc[-1]:.0f}.",
    )
    assert [phrase for phrase in quoted if phrase not in text(ROOT / "docs" / "tutorial.md")] == []


def test_the_file_formats_example_is_a_proper_graph(tmp_path):
    (tmp_path / "example.json").write_text(
        examples(ROOT / "docs/reference/file-format.md", "json")[0], encoding="utf-8"
    )
    assert core.infer(core.load(tmp_path / "example.json"))["mean"].mean == pytest.approx(1.5)
